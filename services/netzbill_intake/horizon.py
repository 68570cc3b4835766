"""Where a location's history begins once its old years are deleted, and what of any input lies after that."""

from datetime import date
from functools import lru_cache

from netzbill.contracts import Contract, tenancies
from netzbill.events import Terms
from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, FIRST_DAY, day_start_s, month_end, utc
from netzbill.model import Model
from netzbill.orders import Order
from netzbill.readings import ReadingsReceived, RegisterRead
from netzbill.usage import EarlierUse, Stretch
from netzbill_intake.deliveries import day_counted_for

DELETED_USER = "(deleted)"


class Horizon(Model):
    first_day: date = FIRST_DAY
    """No period begins before it."""
    registers_from: date = FIRST_DAY - DAY
    """Earlier than the first day, where a reading of before opens the first period."""
    is_after_take_over: bool = False

    # The sums by which the deleted days still bear on the first period that is kept.
    earlier_wh: int = 0
    year_before: EarlierUse | None = None
    earlier_module_1: tuple[tuple[Stretch, ...], ...] = ()
    earlier_peak_w: int = 0
    peak_of_year_before_w: int = 0

    def first_s(self, channel: str) -> int:
        return day_start_s(self.first_day, PROFILE_CHANNELS[channel])

    def keeps_register(self, last_s: int) -> bool:
        """`last_s` is when a state was read, or when a quantity ends."""
        return day_counted_for(last_s) >= self.registers_from

    def keeps_order(self, order: Order) -> bool:
        return (order.start or order.date) >= self.first_day

    def kept_of(self, event: ReadingsReceived | RegisterRead) -> ReadingsReceived | RegisterRead | None:
        """The event itself, its later part, or nothing."""
        if isinstance(event, RegisterRead):
            return event if self.keeps_register(int((event.until or event.read_at).timestamp())) else None
        first_s = self.first_s(event.obis)
        if (skipped := (first_s - event.start_s) // event.interval_s) <= 0:
            return event
        if skipped >= len(event.values_wh):
            return None
        fields = {name: getattr(event, name) for name in ReadingsReceived.model_fields}
        fields |= {"start": utc(first_s), "values_wh": event.values_wh[skipped:]}
        return ReadingsReceived(**fields | {"status": event.status and event.status[skipped:]})

    def kept_rows(self, contracts: tuple[Contract, ...]) -> list[Contract]:
        """Former users go. A present user's old rows stay, without the address, since they say when the use began."""
        kept: list[Contract] = []
        for rows in tenancies(contracts):
            if rows[-1].last_day >= self.first_day:
                kept += [row if row.last_day >= self.first_day else row.but(site=None) for row in rows]
            elif contracts[-1].last_day >= self.first_day:
                # Its end and its meter's factor still say how the reading that opens the first period counts.
                needed = [row for row in rows if not row.has_profile and row.last_day >= self.registers_from]
                kept += [row.but(site=None, connection_user=DELETED_USER, instalment=None) for row in needed]
        return kept

    def kept_terms(self, terms: Terms) -> Terms:
        if self.first_day == FIRST_DAY:
            return terms
        first_s = day_start_s(self.first_day)
        kept = terms.but(
            contracts=tuple(self.kept_rows(terms.contracts)),
            reserve_uses=tuple(use for use in terms.reserve_uses if use.end.timestamp() > first_s),
        )
        if self.is_after_take_over:
            return kept.but(opening=None, paid=tuple(p for p in terms.paid if month_end(p.month) >= self.first_day))
        return kept


NOTHING_DELETED = Horizon()


@lru_cache(maxsize=256)
def from_json(text: str | None) -> Horizon:
    return Horizon.model_validate_json(text) if text else NOTHING_DELETED


def at(first_day: date) -> Horizon:
    """For a location that has no history to carry over."""
    return Horizon(first_day=first_day, registers_from=first_day - DAY)
