"""The terms of a contract row, as a page shows them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from netzbill.contracts import Contract, Equipment, Municipality
from netzbill.phrases import Phrase, joined
from netzbill_reports.vocabulary import CONTRACT_CHOICES
from netzbill_reports.wording import euros, figure

_SHOWN_APART = ("location", "supplier", "sheet", "start", "end", "metering", "level", "metered_at", "site")
_CHOICES: dict[tuple[str, Any], Phrase] = {
    **CONTRACT_CHOICES,
    ("system", "monthly"): Phrase("Monthly capacity-price system"),
    ("band", "low"): Phrase("low band"),
    ("band", "high"): Phrase("high band"),
    ("concession", "none"): Phrase("no fee"),
    ("off_peak", True): Phrase("yes"),
    ("off_peak", False): Phrase("no"),
}


def _worded(name: str, value: object) -> str:
    """The names of a sheet's items and tariffs stay as they are typed."""
    match value:
        case tuple():
            return joined(", ", (_worded(name, one) for one in value))
        case Equipment():
            return figure(value.units) + f" × {value.item}"
        case str() if name == "billing_day":
            return Phrase("{day:%e %B}", day=date.fromisoformat(f"2024-{value}"))
        case Decimal() if name in ("instalment", "singular_fee"):
            return euros(value)
        case Decimal() | int() if not isinstance(value, bool):
            return figure(value)
    return _CHOICES.get((name, value), str(value))


def terms(row: Contract) -> Iterator[tuple[str, str]]:
    """Each field that is set and has no column of its own on the page, with those of the row's municipality."""
    for name, field in Contract.model_fields.items():
        value = getattr(row, name)
        if isinstance(value, Municipality):
            yield from ((own, _worded(own, one)) for own, one in value if one not in (None, ""))
        elif name not in _SHOWN_APART and value != field.default:
            yield name, _worded(name, value)
