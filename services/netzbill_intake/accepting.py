"""Stores what arrives, and notes from which day each location must be looked at again."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.events import ContractsPublished, OrderPlaced, Terms
from netzbill.ids import GAS_ENERGY
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, day_of, days, local, microseconds
from netzbill.model import Event
from netzbill.readings import DeliveryCancelled, FileSeen, ReadingsReceived, RegisterRead
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.schema import orders
from netzbill_intake.calendar import rows_over
from netzbill_intake.store import file_store, readings_store
from netzbill_intake.store.file_store import EVERYWHERE
from netzbill_intake.store.location_store import Locations, sheets_column

POSTPONE_US = 300 * 10**6
"""Readings that cannot complete a period are looked at when intake is idle, or after this long."""
_NO_TERMS = Terms(contracts=())
_NO_MONTH = LAST_DAY
"""Orders and registers are planned afresh in every review; they send it back to no month."""


class _OrderRow(NamedTuple):
    id: str
    location: str
    placed_us: int
    body: str


def _first_day_changed(old: Terms, new: Terms) -> date:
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
    entry, published_us, text = rows[event.location], microseconds(event.published_at), event.terms.compact_json()
    if published_us <= (entry.terms_us or 0):
        return
    entry.terms_us = published_us
    if text == entry.terms:
        return
    old = Terms.model_validate_json(entry.terms) if entry.terms else _NO_TERMS
    if event.may_lack_rows and not _covers(event.terms, old):
        return
    entry.terms = text
    entry.sheets = sheets_column([*(entry.sheets or "").split(), *(row.sheet for row in event.terms.contracts)])
    entry.touch(_first_day_changed(old, event.terms), now_us)
    before, after = _metering_points(old), _metering_points(event.terms)
    rows.lock(before ^ after)
    for point in before ^ after:
        if point in after or rows[point].belongs_to == event.location:
            rows[point].belongs_to = event.location if point in after else None
        rows[point].touch(FIRST_DAY, now_us)
        entry.touch(FIRST_DAY, now_us)


def _accept_orders(connection: Connection, rows: Locations, events: Sequence[OrderPlaced], now_us: int) -> None:
    query = select(orders).with_for_update()
    found = rows_in(connection, query, orders.c.id, {event.order.order for event in events})
    stored = {row.id: _OrderRow(*row) for row in found}
    accepted = {}
    for event in events:
        key, placed_us, body = event.order.order, microseconds(event.placed_at), event.order.compact_json()
        former = stored.get(key) or _OrderRow(key, event.location, placed_us=0, body="")
        if placed_us <= former.placed_us:
            continue
        stored[key] = accepted[key] = _OrderRow(key, event.location, placed_us, body)
        if body != former.body:
            rows.lock([former.location])
            entry = rows[event.location]
            entry.sheets = sheets_column([*filter(None, [event.order.sheet]), *(entry.sheets or "").split()])
            entry.touch(_NO_MONTH, now_us)
            rows[former.location].touch(_NO_MONTH, now_us)
    upsert(connection, orders, list(accepted.values()))


@lru_cache(maxsize=4096)
def _month_of(instant_s: int, is_gas: bool) -> date:
    moment = local(instant_s)
    return (moment.date() - DAY if is_gas and moment.hour < 6 else moment.date()).replace(day=1)


def _note_block(rows: Locations, event: ReadingsReceived, now_us: int) -> None:
    entry, start_s = rows.owner(event.location), event.start_s
    end_s = start_s + len(event.values_wh) * event.interval_s
    quiet = (entry.quiet_from_s or 0) <= start_s and end_s < (entry.quiet_until_s or 0)
    entry.touch(_month_of(start_s, event.obis == GAS_ENERGY), now_us + POSTPONE_US if quiet else now_us)


def accept(connection: Connection, rows: Locations, events: Sequence[Event], now_us: int) -> None:
    rows.lock({event.location for event in events if event.location})
    reread = file_store.note(connection, [event for event in events if isinstance(event, FileSeen)])
    for event in events:
        if isinstance(event, ContractsPublished):
            _accept_contracts(rows, event, now_us)
    if placed := [event for event in events if isinstance(event, OrderPlaced)]:
        _accept_orders(connection, rows, placed, now_us)
    blocks = [event for event in events if isinstance(event, ReadingsReceived)]
    readings_store.add_blocks(connection, blocks, now_us)
    for block in blocks:
        _note_block(rows, block, now_us)
    registers = [event for event in events if isinstance(event, RegisterRead)]
    readings_store.add_registers(connection, registers, now_us)
    for register in registers:
        rows.owner(register.location).touch(_NO_MONTH, now_us)
    cancellations = [event for event in events if isinstance(event, DeliveryCancelled)]
    readings_store.add_cancellations(connection, cancellations)
    sources = {cancellation.location for cancellation in cancellations} - {EVERYWHERE}
    for reference in reread | {one.reference for one in cancellations if one.location == EVERYWHERE}:
        sources |= readings_store.delivered_under(connection, reference)
    rows.lock(sources)
    for source in sources:
        rows.owner(source).touch(FIRST_DAY, now_us)
