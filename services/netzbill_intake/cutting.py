"""Which of a location's days belong together, and what the days after a cut must remember of those before it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from netzbill.contracts import Contract, tenancies
from netzbill.legal_time import DAY, year_end
from netzbill.orders import Order
from netzbill.retention import Span
from netzbill.usage import (
    MONTH,
    ORDER,
    READING,
    MeteredUsage,
    MonthUsage,
    OrderUsage,
    Period,
    RegisterUsage,
    Usage,
    kind_of,
)
from netzbill_intake.horizon import Horizon
from netzbill_intake.outcomes import Known, Outcome, Stop

_YEARS_BEFORE_TAKE_OVER = 2
"""The first periods after a take-over are worked out from the readings of these years."""


def _usage(entry: Known | None) -> Usage | None:
    return entry.announced.usage if entry and entry.announced else None


def _of_register_period(entry: Known, contracts: Sequence[Contract], measured_until: set[date]) -> Span:
    """One that is stopped still needs the period before it. If it waits for a reading, its end is not yet known."""
    start, end = entry.period.start, entry.period.end
    if entry.stop is None:
        return Span(start, end, evidence=entry.period.key)
    use = next((rows for rows in tenancies(contracts) if rows[0].start <= start <= rows[-1].last_day), None)
    if use and entry.stop.cause in ("readings", "not_ended"):
        end = use[-1].last_day
    return Span(start - DAY if start - DAY in measured_until else start, end, "unsettled", entry.period.key)


def spans(known: Mapping[str, Known], contracts: Sequence[Contract], take_over: date | None) -> Iterator[Span]:
    if take_over:
        yield Span(date(take_over.year - _YEARS_BEFORE_TAKE_OVER, 1, 1), take_over, "take_over", str(take_over))
    measured_until = {entry.period.end for entry in known.values() if isinstance(_usage(entry), RegisterUsage)}
    for key, entry in known.items():
        if not entry.is_current or (entry.stop and entry.stop.cause == "no_contract"):
            continue
        period, usage = entry.period, _usage(entry)
        if kind_of(key) == MONTH:
            yield Span(date(period.start.year, 1, 1), year_end(period.end), evidence=key)
        elif kind_of(key) == READING:
            yield _of_register_period(entry, contracts, measured_until)
        if isinstance(usage, MeteredUsage) and usage.earlier_use:
            yield Span(min(stretch.start for stretch in usage.earlier_use), period.end, evidence=key)
        if isinstance(usage, OrderUsage) and usage.contract:
            yield Span(min(usage.contract.last_day, period.start), period.end, evidence=key)
        if isinstance(usage, OrderUsage) and (first := known.get(f"{ORDER}{usage.billed_with}")):
            yield Span(first.period.start, period.end, evidence=key)


def spans_of_orders(orders: Iterable[Order], kept_from: date) -> Iterator[Span]:
    for order in orders:
        start, key = order.start or order.date, ORDER + order.order
        if order.date >= kept_from:
            yield Span.kept_from(start, "straddles", key)
        yield Span(start, order.end or order.date, evidence=key)


def horizon_at(day: date, known: Mapping[str, Known], contracts: Sequence[Contract], take_over: date | None) -> Horizon:
    days_read = [one for entry in known.values() if entry.period.start >= day for one in entry.reckoning.days_read]
    has_ended = bool(contracts) and contracts[-1].last_day < day
    horizon = Horizon(
        first_day=day,
        # A reading of the day before may open a period. After the last contract, that of the day itself opens none.
        registers_from=day + DAY if has_ended else min([day, *days_read]) - DAY,
        is_after_take_over=take_over is not None and take_over < day,
    )
    if isinstance(first := _usage(known.get(f"{READING}{day}")), RegisterUsage):
        return horizon.but(
            earlier_wh=first.earlier_wh, year_before=first.year_before, earlier_module_1=first.earlier_module_1
        )
    goes_on = any(rows[0].start < day <= rows[-1].last_day for rows in tenancies(contracts))
    last = next((_usage(entry) for entry in known.values() if entry.period.end == day - DAY and _is_month(entry)), None)
    if goes_on and isinstance(last, MonthUsage):
        january = _usage(known.get(f"{MONTH}{day}"))
        return horizon.but(
            earlier_peak_w=january.earlier_peak_w if isinstance(january, MonthUsage) else 0,
            peak_of_year_before_w=max((one.peak.power_w for one in last.stretches if one.peak), default=0),
        )
    return horizon


def _is_month(entry: Known) -> bool:
    return isinstance(_usage(entry), MonthUsage)


def what_is_billed(outcomes: Iterable[Outcome], billed: Iterable[Period], since: date) -> dict[Period, object]:
    """All in a plan that could issue or cancel a document for the days from `since` on."""
    in_force = {period.key for period in billed}
    found: dict[Period, object] = {}
    for outcome in outcomes:
        result = outcome.result
        if outcome.period.start < since:
            continue
        if isinstance(result, RegisterUsage):
            found[outcome.period] = outcome.follows, result.but(year_before=None)  # That is only shown.
        elif not isinstance(result, Stop):
            found[outcome.period] = outcome.follows, result
        elif outcome.period.key in in_force:
            found[outcome.period] = outcome.effect
    return found
