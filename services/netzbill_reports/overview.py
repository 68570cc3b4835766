"""A month at a glance: is everything billed, what is stuck, and what has it brought in?"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, Connection, Subquery, exists, func, select

from netzbill.lines import Kind
from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR, hundredths
from netzbill.storage.schema import document_sums, pairing, periods, settlements, totals
from netzbill_intake.outcomes import READY, WITHDRAWN
from netzbill_reports import status
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, paged
from netzbill_reports.spans import Span
from netzbill_reports.status import PeriodStatus, State
from netzbill_reports.wording import KINDS

_BY_URGENCY: tuple[State, ...] = ("billed", "waiting", "held")
_OPEN: tuple[State, ...] = ("held", "waiting")
_FIRST_FEW = 6


class MonthSummary(Model):
    month: date
    """Its first day."""
    net: Number | None
    held_periods: int
    waiting_periods: int


class KindTotal(Model):
    kind: Kind
    net: Number
    net_month_before: Number


class Overview(Model):
    month: date | None
    """None while the ledger is empty."""
    locations: dict[State, int]
    """Each location counts once, under the most urgent of its periods that end in the month."""
    net: Number
    totals: tuple[KindTotal, ...]
    months: tuple[MonthSummary, ...]
    """Every month in which something is billed or open."""
    held: tuple[PeriodStatus, ...] = ()
    waiting: tuple[PeriodStatus, ...] = ()
    """The month's first few; `open_periods` lists them all."""


@dataclass
class _Open:
    """The periods of one state that end in one month."""

    periods: int = 0
    locations: set[str] = field(default_factory=set)


def _locations_in(keys: Subquery) -> ColumnElement[str]:
    """As one text, which is several times quicker than a row for each, or than having SQL count the distinct ones."""
    return func.aggregate_strings(keys.c.location, " ")


def _open_by_month(connection: Connection) -> defaultdict[tuple[date, State], _Open]:
    found: defaultdict[tuple[date, State], _Open] = defaultdict(_Open)
    for state in _OPEN:
        keys = status.heard_of((state,))
        query = select(keys.c.last_day, func.count(), _locations_in(keys)).group_by(keys.c.last_day)
        for last_day, count, locations in connection.execute(query):
            entry = found[last_day.replace(day=1), state]
            entry.periods += count
            entry.locations.update(locations.split())
    return found


def _locations_by_state(connection: Connection, month: Span, held: set[str], waiting: set[str]) -> dict[State, int]:
    """Reads only indexes for the many periods that are billed."""

    def locations_with(*conditions: ColumnElement[bool]) -> set[str]:
        keys = select(periods.c.location).where(periods.c.last_day.between(month.start, month.end), *conditions)
        return set((connection.scalar(select(_locations_in(keys.subquery()))) or "").split())

    # In one process, both services write in one transaction, which spares this look at every billed period.
    if connection.scalar(select(pairing.c.id)) is not None:
        is_settled = exists(settlements.c.state).where(
            settlements.c.state == "settled",
            settlements.c.location == periods.c.location,
            # Given an equality, SQLite would take the primary key, and then read each whole row.
            settlements.c.period.between(periods.c.period, periods.c.period),
            settlements.c.revision == periods.c.revision,
        )
        # What intake has announced waits until it is settled, even if the aggregator has not yet heard of it.
        waiting = waiting | locations_with(periods.c.state.in_((READY, WITHDRAWN)), ~is_settled)
    billed = locations_with(periods.c.state == READY) - waiting - held
    return {"billed": len(billed), "waiting": len(waiting - held), "held": len(held)}


def of_month(connection: Connection, day: date | None = None) -> Overview:
    """The month of a day. By default the latest month with something billed or held, else the first that waits."""
    net_eur: dict[date, dict[str, Decimal]] = {}
    for first_day, kind, net_ct in connection.execute(select(totals)):
        net_eur.setdefault(first_day, {})[kind] = hundredths(Decimal(net_ct))
    still_open = _open_by_month(connection)
    # Instalments are in no total.
    ends = [*connection.scalars(select(document_sums.c.period_end).distinct()), *(day for day, _ in still_open)]
    months = tuple(
        MonthSummary(
            month=first_day,
            net=sum(net_eur[first_day].values(), ZERO_EUR) if first_day in net_eur else None,
            held_periods=still_open[first_day, "held"].periods,
            waiting_periods=still_open[first_day, "waiting"].periods,
        )
        for first_day in sorted({end.replace(day=1) for end in ends})
    )
    if day is None:
        if not months:
            return Overview(month=None, locations=dict.fromkeys(_BY_URGENCY, 0), net=ZERO_EUR, totals=(), months=())
        day = max((one.month for one in months if one.net is not None or one.held_periods), default=months[0].month)
    month = Span.around(day, "month")

    def first_few(state: State) -> tuple[PeriodStatus, ...]:
        count = min(still_open[month.start, state].periods, _FIRST_FEW)
        return tuple(status.listing(connection, (state,), month=month.start, limit=count, quick=True)) if count else ()

    held, waiting = (still_open[month.start, state].locations for state in _OPEN)
    now = net_eur.get(month.start, {})
    before = net_eur.get(month.previous.start, {}) if month.previous else {}
    return Overview(
        month=month.start,
        locations=_locations_by_state(connection, month, held, waiting),
        net=sum(now.values(), ZERO_EUR),
        totals=tuple(
            KindTotal(kind=kind, net=now.get(kind, ZERO_EUR), net_month_before=before.get(kind, ZERO_EUR))
            for kind in KINDS
            if now and (now.get(kind) or before.get(kind))
        ),
        months=months,
        held=first_few("held"),
        waiting=first_few("waiting"),
    )


def open_periods(connection: Connection, state: State, day: date | None = None, page: int = 1) -> Page[PeriodStatus]:
    """Those that are held or wait, in the month of `day` or in any."""
    month = day.replace(day=1) if day else None
    total = connection.scalars(select(func.count()).select_from(status.heard_of((state,), month))).one()
    found = status.listing(connection, (state,), month=month, limit=PAGE_SIZE, offset=offset_of(page), quick=True)
    return paged(Page[PeriodStatus], found, page, total)
