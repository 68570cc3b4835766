"""Where each period stands: billed, waiting or held, and why. Intake and the aggregator each know a part."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, Literal

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    Subquery,
    and_,
    case,
    exists,
    func,
    select,
    tuple_,
    union_all,
)

from netzbill.former_wording import recognised
from netzbill.legal_time import from_microseconds, month_end
from netzbill.model import Model, Number
from netzbill.phrases import Words, from_column
from netzbill.storage.schema import periods, settlements
from netzbill.usage import MONTH, READING
from netzbill_aggregator.settlements import ClosedGate, WaitingDraft
from netzbill_intake.outcomes import RUNNING, WITHDRAWN, Interval, Stop
from netzbill_reports import gate_wording

State = Literal["billed", "waiting", "held"]

SAME_REVISION = and_(
    settlements.c.location == periods.c.location,
    settlements.c.period == periods.c.period,
    settlements.c.revision == periods.c.revision,
)
PERIODS = periods.outerjoin(settlements, SAME_REVISION)
HAS_DRAFT = settlements.c.draft.is_not(None)
_IS_WAITING_CORRECTION = HAS_DRAFT & settlements.c.numbers.is_not(None)
_STOPPED_BY_INTAKE = periods.c.state.in_(("held", "waiting", RUNNING)) & ~HAS_DRAFT
STATE: ColumnElement[str] = case(
    (_STOPPED_BY_INTAKE, periods.c.state),
    ((settlements.c.state == "settled") & (periods.c.state == WITHDRAWN), "gone"),
    (settlements.c.state == "settled", "billed"),
    (settlements.c.state == "held", "held"),
    else_="waiting",
)
CAUSE: ColumnElement[str | None] = case(
    (_STOPPED_BY_INTAKE, periods.c.cause),
    (settlements.c.state == "settled", None),
    else_=func.coalesce(settlements.c.waits_for, "pricing"),
)


class DraftStatus(Model):
    """What would be issued and cancelled for a period."""

    net: Number
    """0.00 if it only cancels."""
    cancelled_net: Number
    difference: Number
    cancels: tuple[str, ...]
    gates: tuple[ClosedGate, ...]
    """What it waits for."""


class PeriodStatus(Model):
    location: str
    period: str
    period_start: date
    period_end: date
    state: State
    cause: str | None
    message: Words
    remedy: Words
    since: datetime
    intervals: tuple[Interval, ...]
    release_token: str | None
    """Set where `netzbill release` can end the hold."""
    draft: DraftStatus | None = None


def heard_of(states: tuple[State, ...], month: date | None = None, first: int | None = None) -> Subquery:
    """The keys of the periods in these open states, found by index.

    It misses those that the aggregator has not yet heard of. With `first`, it may stop once it has the first so many.
    """
    keys = (periods.c.location, periods.c.first_day, periods.c.period, periods.c.last_day)
    in_month = [periods.c.last_day.between(month.replace(day=1), month_end(month))] if month else []
    # A draft stands in the place of intake's stop.
    has_a_draft = exists().where(SAME_REVISION, settlements.c.state.in_(("held", "waiting")), HAS_DRAFT)
    by_intake = select(*keys).where(periods.c.state.in_(states), *in_month, ~has_a_draft)
    is_wanted = settlements.c.state.in_([*states, "pending"] if "waiting" in states else states)
    by_aggregator = select(*keys).join_from(settlements, periods, SAME_REVISION)
    by_aggregator = by_aggregator.where(is_wanted, ~_STOPPED_BY_INTAKE, *in_month)
    if first:
        by_aggregator = select(
            by_aggregator.order_by(settlements.c.location, periods.c.first_day, periods.c.period)
            .limit(first)
            .subquery()
        )
    return union_all(by_intake, by_aggregator).subquery()


def _among(keys: Subquery, limit: int | None = None, offset: int = 0) -> ColumnElement[bool]:
    some = select(keys.c.location, keys.c.period)
    if limit or offset:
        some = some.order_by(keys.c.location, keys.c.first_day, keys.c.period).limit(limit).offset(offset)
    return tuple_(periods.c.location, periods.c.period).in_(some.correlate(None))


def _filtered(
    query: Select[*tuple[Any, ...]], location: str | None, month: date | None, states: tuple[State, ...]
) -> Select[*tuple[Any, ...]]:
    query = query.select_from(PERIODS).where(STATE.in_(states))
    if location:
        query = query.where(periods.c.location == location)
    if month:
        query = query.where(periods.c.last_day.between(month.replace(day=1), month_end(month)))
    return query


def listing(
    connection: Connection,
    states: tuple[State, ...] = ("held", "waiting"),
    *,
    location: str | None = None,
    month: date | None = None,
    limit: int | None = None,
    offset: int = 0,
    quick: bool = False,
) -> Iterator[PeriodStatus]:
    """The periods in these states, by location and date. A period belongs to the month of its last day.

    `quick` is for open periods in a large ledger; it leaves out those still on their way to the aggregator.
    """
    query: Select[*tuple[Any, ...]] = select(
        *(periods.c[name] for name in ("location", "period", "first_day", "last_day", "since_us", "stop")),
        STATE.label("state"),
        CAUSE.label("cause"),
        settlements.c.cause.label("objection"),
        settlements.c.remedy,
        settlements.c.draft,
    )
    if quick and not location:
        query = query.select_from(PERIODS).where(
            _among(heard_of(states, month, limit and offset + limit), limit, offset)
        )
    else:
        query = _filtered(query, location, month, states).limit(limit).offset(offset)
    query = query.order_by(periods.c.location, periods.c.first_day, periods.c.period)
    return map(_status_of, connection.execute(query))


def _draft_status(stored: str) -> DraftStatus:
    draft = WaitingDraft.model_validate_json(stored)
    return DraftStatus(
        net=draft.net,
        cancelled_net=draft.cancelled_net,
        difference=draft.net - draft.cancelled_net,
        cancels=draft.cancels,
        gates=draft.gates,
    )


def _status_of(row: Row[*tuple[Any, ...]]) -> PeriodStatus:
    draft = _draft_status(row.draft) if row.draft else None
    stop = Stop.model_validate_json(row.stop) if row.stop and not draft else None
    if draft:
        message, remedy = gate_wording.message(draft.gates), gate_wording.REMEDIES[row.cause]
    elif stop:
        message, remedy = stop.message, stop.remedy
    elif row.cause in gate_wording.WITHOUT_DRAFT:
        message, remedy = gate_wording.WITHOUT_DRAFT[row.cause], gate_wording.REMEDIES[row.cause]
    else:
        message, remedy = (recognised(from_column(text or "")) for text in (row.objection, row.remedy))
    return PeriodStatus(
        location=row.location,
        period=row.period,
        period_start=row.first_day,
        period_end=row.last_day,
        state=row.state,
        cause=row.cause,
        message=message,
        remedy=remedy,
        since=from_microseconds(row.since_us),
        intervals=stop.intervals if stop else (),
        release_token=stop.token if stop else None,
        draft=draft,
    )


def counts(
    connection: Connection, ended_before: date | None = None, quick: bool = False
) -> dict[tuple[State, str], int]:
    """How many periods wait or are held, by state and cause."""
    query = _filtered(select(STATE.label("state"), CAUSE.label("cause")), None, None, ("held", "waiting"))
    if quick:
        query = query.where(_among(heard_of(("held", "waiting"))))
    if ended_before:
        query = query.where(periods.c.last_day < ended_before)
    found = query.subquery()
    grouped = select(found.c.state, found.c.cause, func.count()).group_by(found.c.state, found.c.cause)
    return {(state, cause): count for state, cause, count in connection.execute(grouped)}


def locations_unbilled_in(connection: Connection, year: int) -> int:
    """How many locations have days of this year under contract that no invoice covers yet."""
    query = select(func.count(periods.c.location.distinct())).select_from(PERIODS)
    query = query.where(
        periods.c.period.startswith(MONTH) | periods.c.period.startswith(READING),
        periods.c.first_day <= date(year, 12, 31),
        (periods.c.last_day >= date(year, 1, 1)) | (periods.c.cause == "readings"),
        STATE.not_in(("billed", "gone")),
        periods.c.cause.is_distinct_from("no_contract"),
        ~_IS_WAITING_CORRECTION,
    )
    return connection.scalars(query).one()


def locations_with_waiting_correction_in(connection: Connection, year: int) -> int:
    query = select(func.count(settlements.c.location.distinct())).where(
        _IS_WAITING_CORRECTION,
        settlements.c.billed_from <= date(year, 12, 31),
        settlements.c.billed_until >= date(year, 1, 1),
    )
    return connection.scalars(query).one()
