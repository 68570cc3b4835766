"""A month at a glance: is everything billed, what is stuck, and what has it brought in?"""

from collections import Counter
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, exists, func, select, union_all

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


def _open_by_month(connection: Connection) -> Counter[tuple[date, str]]:
    """How many periods wait or are held in each month. Two queries use indexes; one over `status.STATE` would not."""
    by_intake = select(periods.c.last_day, periods.c.state, func.count()).where(periods.c.state.in_(_OPEN))
    found: Counter[tuple[date, str]] = Counter()
    for last_day, state, count in connection.execute(by_intake.group_by(periods.c.state, periods.c.last_day)):
        found[last_day.replace(day=1), state] += count
    states = (periods.c.last_day, periods.c.state, settlements.c.state)
    by_aggregator = (
        select(*states, func.count())
        .join_from(settlements, periods, status.SAME_REVISION)
        .where(settlements.c.state.in_((*_OPEN, "pending")), periods.c.state.not_in(_OPEN) | status.HAS_DRAFT)
    )
    for last_day, intakes_state, state, count in connection.execute(by_aggregator.group_by(*states)):
        found[last_day.replace(day=1), "held" if state == "held" else "waiting"] += count
        if intakes_state in _OPEN:  # Its draft stands in the place of intake's stop.
            found[last_day.replace(day=1), intakes_state] -= count
    return +found


def _locations_by_state(connection: Connection, month: Span) -> dict[State, int]:
    """Reads only indexes for the many periods that are billed."""
    in_month = periods.c.last_day.between(month.start, month.end)
    is_settled = exists(settlements.c.state).where(
        settlements.c.state == "settled",
        settlements.c.location == periods.c.location,
        # Given an equality, SQLite would take the primary key, and then read each whole row.
        settlements.c.period.between(periods.c.period, periods.c.period),
        settlements.c.revision == periods.c.revision,
    )
    # What intake has announced waits until it is settled, even if the aggregator has not yet heard of it.
    unsettled = select(periods.c.location).where(periods.c.state.in_((READY, WITHDRAWN)), in_month, ~is_settled)
    held, waiting = (select(status.heard_of((state,), month.start).c.location) for state in _OPEN)
    held_once = held.cte()
    # In one process, both services write in one transaction, which spares this look at every billed period.
    has_workers = connection.scalar(select(pairing.c.id)) is not None
    still_open = union_all(select(held_once), waiting, *([unsettled] if has_workers else [])).cte()
    ready = select(periods.c.location).where(periods.c.state == READY, in_month)
    sources = (union_all(ready, select(still_open)).subquery(), still_open, held_once)
    counts = (select(func.count(source.c.location.distinct())).scalar_subquery() for source in sources)
    every, open_count, held_count = connection.execute(select(*counts)).one()
    return {"billed": every - open_count, "waiting": open_count - held_count, "held": held_count}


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
            held_periods=still_open[first_day, "held"],
            waiting_periods=still_open[first_day, "waiting"],
        )
        for first_day in sorted({end.replace(day=1) for end in ends})
    )
    if day is None:
        if not months:
            return Overview(month=None, locations=dict.fromkeys(_BY_URGENCY, 0), net=ZERO_EUR, totals=(), months=())
        day = max((one.month for one in months if one.net is not None or one.held_periods), default=months[0].month)
    month = Span.around(day, "month")

    def first_few(state: State) -> tuple[PeriodStatus, ...]:
        count = min(still_open[month.start, state], _FIRST_FEW)
        return tuple(status.listing(connection, (state,), month=month.start, limit=count, quick=True)) if count else ()

    now = net_eur.get(month.start, {})
    before = net_eur.get(month.previous.start, {}) if month.previous else {}
    return Overview(
        month=month.start,
        locations=_locations_by_state(connection, month),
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
    total = sum(
        count
        for (first_day, one), count in _open_by_month(connection).items()
        if one == state and month in (None, first_day)
    )
    found = status.listing(connection, (state,), month=month, limit=PAGE_SIZE, offset=offset_of(page), quick=True)
    return paged(Page[PeriodStatus], found, page, total)
