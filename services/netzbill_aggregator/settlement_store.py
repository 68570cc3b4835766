"""Each period's settlement in SQL. Answers that do not yet make an invoice are kept here, so none is lost."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import starmap
from typing import get_args

from msgspec import Struct, structs
from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, func, select, true, update

from netzbill import derived, events
from netzbill.events import Announcement, LinesPriced, Objection, UsageMeasured
from netzbill.lines import Line
from netzbill.money import cents, hundredths
from netzbill.phrases import as_column, from_column
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.schema import market_messages, settlements
from netzbill_aggregator.settlements import (
    NO_MARKS,
    BilledDays,
    MarketCause,
    Marks,
    Settlement,
    State,
    WaitingDraft,
    WaitsFor,
)

ByLocation = dict[str, dict[str, Settlement]]
IS_OPEN = settlements.c.state != "settled"
_BEFORE_A_DRAFT = ("terms", "delivery_note")


@cache
def _answers() -> TypeAdapter[dict[str, LinesPriced]]:
    return TypeAdapter(dict[str, LinesPriced])


@cache
def _lines() -> TypeAdapter[tuple[Line, ...]]:
    return TypeAdapter(tuple[Line, ...])


def _announcement(text: str) -> Announcement:
    # The first format stored only usage, and without its type.
    event = events.decode(text) if text.startswith('{"schema_version"') else UsageMeasured.model_validate_json(text)
    assert isinstance(event, Announcement)
    return event


class _Row(Struct):
    """The columns of the table `settlements`. Its fields are many times quicker to read than those of a query's row."""

    location: str
    period: str
    revision: int
    state: State
    waits_for: WaitsFor | None
    due_us: int | None
    corrected_us: int | None
    cause: str | None = None
    remedy: str | None = None
    measured: str | None = None
    answers: str | None = None
    numbers: str | None = None
    billed_from: date | None = None
    billed_until: date | None = None
    billed_ct: int | None = None
    draft: str | None = None
    draft_change_ct: int | None = None
    marks: str | None = None
    taken_over: str | None = None


_COLUMNS = [settlements.c[name] for name in _Row.__struct_fields__]


def _settlement(row: _Row) -> Settlement:
    billed = None
    if row.billed_from:
        assert row.billed_until is not None
        assert row.billed_ct is not None
        billed = BilledDays(row.billed_from, row.billed_until, hundredths(Decimal(row.billed_ct)))
    return Settlement(
        key=row.period,
        revision=row.revision,
        state=row.state,
        announcement=_announcement(row.measured) if row.measured else None,
        answers=_answers().validate_json(row.answers) if row.answers else {},
        numbers=json.loads(row.numbers) if row.numbers else {},
        billed=billed,
        waits_for=row.waits_for,
        objection=Objection.of(from_column(row.cause), from_column(row.remedy or "")) if row.cause else None,
        draft=WaitingDraft.model_validate_json(row.draft) if row.draft else None,
        marks=Marks.model_validate_json(row.marks) if row.marks else NO_MARKS,
        due_us=row.due_us,
        corrected_us=row.corrected_us,
        taken_over=_lines().validate_json(row.taken_over) if row.taken_over else (),
    )


def _row(location: str, entry: Settlement) -> _Row:
    row = _Row(location, entry.key, entry.revision, entry.state, entry.waits_for, entry.due_us, entry.corrected_us)
    if entry.objection:
        row.cause, row.remedy = map(as_column, entry.objection.words)
    if entry.announcement:
        row.measured = events.encode(entry.announcement).decode()
    if entry.answers:
        row.answers = derived.compact(entry.answers).decode()
    if entry.numbers:
        row.numbers = derived.compact(entry.numbers).decode()
    if billed := entry.billed:
        row.billed_from, row.billed_until, row.billed_ct = billed.start, billed.end, cents(billed.net_eur)
    if draft := entry.draft:
        row.draft, row.draft_change_ct = draft.compact_json(), cents(draft.net - draft.cancelled_net)
    if entry.marks is not NO_MARKS:
        row.marks = entry.marks.compact_json()
    if entry.taken_over:
        row.taken_over = derived.compact(entry.taken_over).decode()
    return row


def load(
    connection: Connection,
    locations: Collection[str],
    wanted: ColumnElement[bool] | None = None,
    into: ByLocation | None = None,
) -> ByLocation:
    """These locations' settlements, or the wanted ones. Those that `into` has already are left as they are."""
    found: ByLocation = defaultdict(dict) if into is None else into
    query = select(*_COLUMNS).where(true() if wanted is None else wanted)
    for row in starmap(_Row, rows_in(connection, query, settlements.c.location, locations)):
        if row.period not in found[row.location]:
            found[row.location][row.period] = _settlement(row)
    return found


def save(connection: Connection, by_location: Mapping[str, Mapping[str, Settlement]]) -> None:
    rows = [
        structs.astuple(_row(location, entry))
        for location, entries in by_location.items()
        for entry in entries.values()
        if entry.changed
    ]
    upsert(connection, settlements, rows, _Row.__struct_fields__)


def due(connection: Connection, now_us: int, limit: int) -> list[str]:
    """Locations with a draft whose gates are to be tried again."""
    query = select(settlements.c.location).where(settlements.c.due_us <= now_us).order_by(settlements.c.due_us)
    return sorted(set(connection.scalars(query.limit(limit))))


def make_all_drafts_due(connection: Connection) -> None:
    has_draft = settlements.c.state.in_(("held", "waiting")) & settlements.c.draft.is_not(None)
    connection.execute(update(settlements).where(has_draft).values(due_us=0))


def wake_for_the_market(connection: Connection, locations: Collection[str]) -> None:
    """Has the gates tried again for the drafts that wait for a message. A price sheet's location is "": any."""
    waits = settlements.c.state.in_(("held", "waiting")) & settlements.c.waits_for.in_(get_args(MarketCause))
    sleeps = settlements.c.draft_change_ct.is_not(None) & settlements.c.due_us.is_distinct_from(0)
    wake = update(settlements).where(waits, sleeps).values(due_us=0)
    connection.execute(wake.where(settlements.c.location.in_(locations)))
    if "" in locations:  # But not where terms or a note are yet to go out and wake it, or each sheet wakes the town.
        unsent = market_messages.c.state.in_(("queued", "bundled")) & market_messages.c.kind.in_(_BEFORE_A_DRAFT)
        others = select(settlements.c.location).where(waits).except_(select(market_messages.c.location).where(unsent))
        connection.execute(wake.where(settlements.c.location.in_(others)))


def wake_those_without_an_outbox(connection: Connection) -> None:
    waits = (settlements.c.state == "waiting") & (settlements.c.waits_for == "sending")
    connection.execute(update(settlements).where(waits).values(due_us=0))


def other_locations_corrected(connection: Connection, since_us: int, besides: Collection[str]) -> int:
    corrected = (settlements.c.corrected_us >= since_us) & settlements.c.location.not_in(besides)
    return connection.scalars(select(func.count(settlements.c.location.distinct())).where(corrected)).one()
