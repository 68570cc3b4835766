"""Register states (Zählerstände), quantities and gas factors, as every kind of file gives them."""

from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from netzbill import ids
from netzbill.legal_time import DAY, Commodity, day_start_s, utc
from netzbill.library_wording import message_of
from netzbill.phrases import joined
from netzbill.readings import RegisterRead

_GAS_CODES = ("33.86.", "3.0.", "54.0.", "52.0.")


def commodity_of(obis: str) -> Commodity:
    return "gas" if obis.startswith("7-") or ids.channel(obis).startswith(_GAS_CODES) else "electricity"


def day_bound_s(day_s: int, commodity: Commodity, *, is_end: bool) -> int:
    """A plain date means the start of its day, or of its gas day. As the end of a period it is inclusive."""
    day = utc(day_s).date()
    return day_start_s(day + DAY if is_end else day, commodity)


def register_read(value: Decimal, **fields: Any) -> RegisterRead:
    """Raises a ValueError that a person can read."""
    try:
        return RegisterRead(value=value, **fields)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(joined(" ", [*first["loc"], message_of(first)])) from None
