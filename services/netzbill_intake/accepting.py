"""Stores what arrives, and notes from which day each location must be looked at again."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import TypeVar

from sqlalchemy import Connection

from netzbill.contracts import Contract
from netzbill.derived import Event
from netzbill.events import ContractsPublished, InputJudged, OrderPlaced, Terms
from netzbill.ids import GAS_ENERGY
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, day_of, days, local, microseconds
from netzbill.orders import IMBALANCE
from netzbill.phrases import Phrase
from netzbill.readings import SMALL_BELOW_S, DeliveryCancelled, FileSeen, ReadingsReceived, RegisterRead
from netzbill_intake.calendar import rows_over
from netzbill_intake.deliveries import SEVERAL
from netzbill_intake.store import file_store, order_store, readings_store, rewrites
from netzbill_intake.store.file_store import EVERYWHERE
from netzbill_intake.store.location_store import Location, Locations, sheets_column

Readings = TypeVar("Readings", ReadingsReceived, RegisterRead)
POSTPONE_US = 300 * 10**6
"""Readings that cannot complete a period are looked at when intake is idle, or after this long."""
_NO_DAY = LAST_DAY
"""Services are planned afresh in every review; they send it back to no period."""


def _first_day_changed(old: Terms, new: Terms) -> date:
    if (old.opening, old.paid) != (new.opening, new.paid):
        return FIRST_DAY
    # The day before a row decides whether its predecessor closes the year.
    touched = [row.start - DAY for row in set(old.contracts) ^ set(new.contracts)]
    touched += [day_of(use.start) for use in set(old.reserve_uses) ^ set(new.reserve_uses)]
    return min(touched, default=FIRST_DAY)


def _covers(new: Terms, old: Terms) -> bool:
    """Whether every day that was under contract still is."""
    return all(
        sum(days(start, end) for start, end, _ in rows_over(new.contracts, row.start, row.last_day))
        == days(row.start, row.last_day)
        for row in old.contracts
    )


def _metering_points(terms: Terms) -> set[str]:
    return {row.metering_point for row in terms.contracts if row.metering_point}


def _accept_contracts(rows: Locations, event: ContractsPublished, now_us: int) -> None:
    entry, published_us = rows[event.location], microseconds(event.published_at)
    if published_us <= (entry.terms_us or 0):
        return
    entry.terms_us = published_us
    if entry.horizon:
        event = event.but(terms=entry.kept.kept_terms(event.terms))
    if (text := event.terms.compact_json()) == entry.terms:
        return
    old = Terms.from_column(entry.terms)
    if event.may_lack_rows and not _covers(event.terms, old):
        return
    entry.set_terms(text)
    entry.sheets = sheets_column([*(entry.sheets or "").split(), *(row.sheet for row in event.terms.contracts)])
    entry.touch(_first_day_changed(old, event.terms), now_us)
    before, after = _metering_points(old), _metering_points(event.terms)
    rows.lock(before | after)
    for point in before & after:
        _judge_claims_again(rows, rows[point], now_us)
    for point in before ^ after:
        if point in after:
            _claim(rows, rows[point], entry)
        else:
            _give_up(rows, rows[point], event.location, now_us)
        rows[point].touch(FIRST_DAY, now_us)
        entry.touch(FIRST_DAY, now_us)


def _rows_naming(point: Location, location: Location) -> list[Contract]:
    rows = Terms.from_column(location.terms).contracts
    return [row for row in rows if row.metering_point == point.location]


def _claim(rows: Locations, point: Location, claimant: Location) -> None:
    """A metering point stays with a location that has it on some of the same days, or its use would be billed twice."""
    holder = rows[point.belongs_to] if point.belongs_to else claimant
    held = [] if holder is claimant else _rows_naming(point, holder)
    if any(rows_over(held, row.start, row.last_day) for row in _rows_naming(point, claimant)):
        point.claimed_by = claimant.location
    else:
        point.belongs_to, point.claimed_by = claimant.location, None


def _judge_claims_again(rows: Locations, point: Location, now_us: int) -> None:
    """An edited row may have ended the overlap."""
    if point.claimed_by:
        rows.lock([point.claimed_by])
        rows[point.claimed_by].touch(FIRST_DAY, now_us)
        _claim(rows, point, rows[point.claimed_by])


def _give_up(rows: Locations, point: Location, location: str, now_us: int) -> None:
    if point.claimed_by == location:
        point.claimed_by = None
    elif point.belongs_to == location:
        point.belongs_to, point.claimed_by = point.claimed_by, None
        if point.belongs_to:
            rows.lock([point.belongs_to])
            rows[point.belongs_to].touch(FIRST_DAY, now_us)


def _accept_orders(connection: Connection, rows: Locations, events: Sequence[OrderPlaced], now_us: int) -> None:
    changed = order_store.add(connection, events, now_us)
    rows.lock({order.location for order in changed})
    for order in sorted(changed, key=lambda order: order.order):
        entry = rows[order.location]
        entry.sheets = sheets_column([*filter(None, [order.sheet]), *(entry.sheets or "").split()])
        entry.touch(order.start if order.service == IMBALANCE and order.start else _NO_DAY, now_us)


@lru_cache(maxsize=4096)
def _month_of(instant_s: int, is_gas: bool) -> date:
    moment = local(instant_s)
    return (moment.date() - DAY if is_gas and moment.hour < 6 else moment.date()).replace(day=1)


def _note_block(rows: Locations, event: ReadingsReceived, now_us: int) -> None:
    entry, start_s = rows.owner(event.location), event.start_s
    end_s = start_s + len(event.values_wh) * event.interval_s
    quiet = (entry.quiet_from_s or 0) <= start_s and end_s < (entry.quiet_until_s or 0)
    entry.touch(_month_of(start_s, event.obis == GAS_ENERGY), now_us + POSTPONE_US if quiet else now_us)
    if end_s - start_s < SMALL_BELOW_S and event.delivery.content_id is None:
        entry.unmerged_from_s = min(start_s, entry.unmerged_from_s or start_s)


def _add_what_is_new(
    connection: Connection,
    events: Sequence[Readings],
    new_of: Callable[[Connection, Sequence[Readings]], list[Readings]],
    add: Callable[[Connection, Sequence[Readings], int], None],
    now_us: int,
) -> list[Readings]:
    """Tables are taken a date at a time, since each is compared with what its path has said before."""
    added = [event for event in events if event.delivery.content_id is None]
    add(connection, added, now_us)
    for _, of_one_date in groupby((e for e in events if e.delivery.content_id), lambda e: e.delivery.delivered_at):
        add(connection, new := new_of(connection, list(of_one_date)), now_us)
        added += new
    return added


def _without_deleted_years(rows: Locations, events: Sequence[Event]) -> Iterator[Event]:
    for event in events:
        if isinstance(event, ReadingsReceived | RegisterRead) and rows[event.location].horizon:
            kept = rows[event.location].kept.kept_of(event)
            if kept is not event:
                rows.passed_over.add(event.delivery.source or Phrase("an unnamed feed"))
            yield from [kept] if kept else []
        elif isinstance(event, OrderPlaced) and not rows[event.location].kept.keeps_order(event.order):
            rows.passed_over.add("orders.csv")
        else:
            yield event


def accept(connection: Connection, rows: Locations, events: Sequence[Event], now_us: int) -> None:
    rows.lock({event.location for event in events if event.location})
    events = list(_without_deleted_years(rows, events))
    reread = file_store.note(connection, [event for event in events if isinstance(event, FileSeen)])
    for event in events:
        if isinstance(event, ContractsPublished):
            _accept_contracts(rows, event, now_us)
        elif isinstance(event, InputJudged):
            file_store.note_problems(connection, event)
    if placed := [event for event in events if isinstance(event, OrderPlaced)]:
        _accept_orders(connection, rows, placed, now_us)
    blocks = [event for event in events if isinstance(event, ReadingsReceived)]
    for block in _add_what_is_new(connection, blocks, rewrites.new_blocks, readings_store.add_blocks, now_us):
        _note_block(rows, block, now_us)
    registers = [event for event in events if isinstance(event, RegisterRead)]
    for register in _add_what_is_new(
        connection, registers, rewrites.new_registers, readings_store.add_registers, now_us
    ):
        rows.owner(register.location).touch(day_of(register.read_at) - DAY, now_us)
    cancellations = [event for event in events if isinstance(event, DeliveryCancelled)]
    readings_store.add_cancellations(connection, cancellations)
    sources = {cancellation.location for cancellation in cancellations} - {EVERYWHERE}
    for reference in reread | {one.reference for one in cancellations if one.location == EVERYWHERE}:
        sources |= readings_store.delivered_under(connection, reference)
    if any(one.location == EVERYWHERE for one in cancellations):
        sources |= readings_store.delivered_under(connection, SEVERAL)
    rows.lock(sources)
    for source in sources:
        rows.owner(source).touch(FIRST_DAY, now_us)
