"""What is new in a table that comes again: only the values that differ from what its path has said before.

So an export that grows under one name undoes no correction, and a value that is edited and put back counts again.
A table that was only moved or renamed inherits each value's date from its former path.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select

from netzbill.legal_time import from_microseconds, microseconds, utc
from netzbill.readings import TRUE, Delivery, ReadingsReceived, RegisterRead
from netzbill.storage.bulk import rows_in
from netzbill.storage.schema import blocks, registers, seen_files
from netzbill_intake.deliveries import Block, Delivered, Register
from netzbill_intake.profiles.series import lay
from netzbill_intake.selection import future_from_s, is_from_the_future
from netzbill_intake.store import readings_store
from netzbill_intake.store.file_store import EVERYWHERE

Entry = TypeVar("Entry", Block, Register)
_AGAIN = "@"
"""Joins a content's id and a later date, for values with which that content has come back."""


class _Paths:
    """What is known of the paths and contents of some tables, which all have one date."""

    def __init__(self, connection: Connection, deliveries: set[Delivery]) -> None:
        self.now_us = microseconds(next(iter(deliveries)).delivered_at)
        self._cancelled = readings_store.cancellations(connection, ())[EVERYWHERE]
        query = select(seen_files).where(seen_files.c.first_seen_us < self.now_us).order_by(seen_files.c.first_seen_us)
        self._sightings = defaultdict(list)
        for row in rows_in(connection, query, seen_files.c.content_id, {one.content_id or "" for one in deliveries}):
            self._sightings[row.content_id].append(row)
        self.names = {one.source for one in deliveries}
        self.names |= {row.source for rows in self._sightings.values() for row in rows}

    def said_before(self, delivery: Delivery, entries: Sequence[Entry]) -> list[Entry]:
        """What the path has said, apart from this very content under other settings."""
        return [
            entry
            for entry in entries
            if entry.source == delivery.source
            and entry.reference not in self._cancelled
            and (_content(entry) != delivery.content_id or entry.reference == delivery.reference)
        ]

    def said_elsewhere(self, delivery: Delivery, entries: Sequence[Entry]) -> list[Entry]:
        """What another path had said when it held this content."""
        former = next((row for row in self._sightings[delivery.content_id] if row.source != delivery.source), None)
        if former is None:
            return []
        return [
            entry for entry in entries if entry.source == former.source and entry.delivered_us <= former.last_seen_us
        ]

    def overriding(self, delivery: Delivery, said: Sequence[Delivered]) -> Delivery:
        """The delivery under which differing values are stored. Content that comes back gets today's date."""
        sightings = self._sightings[delivery.content_id]
        has_new_settings = any(
            row.source == delivery.source and row.reference != delivery.reference for row in sightings
        )
        latest = max(said, key=lambda entry: entry.delivered_us)
        if not sightings or has_new_settings or _content(latest) == delivery.content_id:
            return delivery
        return delivery.but(content_id=f"{delivery.content_id}{_AGAIN}{self.now_us}")


def _content(entry: Delivered) -> str:
    return (entry.content_id or "").partition(_AGAIN)[0]


def _inherited(delivery: Delivery, entry: Delivered) -> Delivery:
    return delivery.but(content_id=entry.content_id, delivered_at=from_microseconds(entry.delivered_us))


def _repeats(event: ReadingsReceived, said: list[Block], now_us: int) -> tuple[list[Block], NDArray[np.int32]]:
    """Those blocks, and for each value the position of the one that it repeats, or -1."""
    end_s = event.start_s + len(event.values_wh) * event.interval_s
    series = lay(event.obis, said, event.start_s, end_s, event.interval_s, ranked=False)
    status = np.frombuffer((event.status or TRUE * len(event.values_wh)).encode(), np.uint8)
    positions = np.where((series.values_wh == event.values_wh) & (series.status == status), series.winners(), -1)
    for position, block in enumerate(series.blocks):
        # What stood in for the future counts once a rewritten file confirms it.
        if _content(block) != event.delivery.content_id:
            instants_s = np.arange(event.start_s, end_s, event.interval_s)
            has_come = (future_from_s(block.delivered_us) <= instants_s) & (instants_s < future_from_s(now_us))
            positions[(positions == position) & has_come] = -1
    return series.blocks, positions


def _runs(event: ReadingsReceived, positions: NDArray[np.int32]) -> Iterator[tuple[int, ReadingsReceived]]:
    """The event cut wherever the position changes."""
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(positions)) + 1).tolist(), len(positions)]):
        fields = {name: getattr(event, name) for name in ReadingsReceived.model_fields}
        fields |= {"start": utc(event.start_s + first * event.interval_s), "values_wh": event.values_wh[first:end]}
        fields["status"] = event.status and event.status[first:end]
        yield int(positions[first]), ReadingsReceived(**fields)


def _new_of_block(event: ReadingsReceived, stored: list[Block], paths: _Paths) -> list[ReadingsReceived]:
    end_s = event.start_s + len(event.values_wh) * event.interval_s
    touching = [block for block in stored if block.start_s < end_s and event.start_s < block.end_s]
    if said := paths.said_before(event.delivery, touching):
        _, positions = _repeats(event, said, paths.now_us)
        delivery = paths.overriding(event.delivery, said)
        return [run.but(delivery=delivery) for position, run in _runs(event, np.minimum(positions, 0)) if position < 0]
    if said := paths.said_elsewhere(event.delivery, touching):
        said, positions = _repeats(event, said, paths.now_us)
        runs = _runs(event, positions)
        return [run.but(delivery=_inherited(run.delivery, said[at])) if at >= 0 else run for at, run in runs]
    return [event]


def new_blocks(connection: Connection, events: Sequence[ReadingsReceived]) -> list[ReadingsReceived]:
    paths = _Paths(connection, {event.delivery for event in events})
    query = select(blocks).where(
        blocks.c.end_s > min(event.start_s for event in events),
        blocks.c.start_s < max(event.start_s + len(event.values_wh) * event.interval_s for event in events),
        blocks.c.source.in_(paths.names),
        blocks.c.content_id.is_not(None),
        blocks.c.delivered_us < paths.now_us,
    )
    stored = defaultdict(list)
    for row in rows_in(connection, query, blocks.c.location, {event.location for event in events}):
        stored[row.location, row.channel].append(readings_store.block_of(row))
    return [new for event in events for new in _new_of_block(event, stored[event.location, event.obis], paths)]


def _repeated(event: RegisterRead, said: Sequence[Register], now_us: int) -> Register | None:
    last = max(said, key=lambda entry: entry.delivered_us)
    was_future, is_future = (is_from_the_future(last.measured_at_s, at_us) for at_us in (last.delivered_us, now_us))
    is_confirmed = was_future and not is_future and _content(last) != event.delivery.content_id
    return last if (last.value, last.status) == (event.value, event.status) and not is_confirmed else None


def _new_of_register(event: RegisterRead, stored: list[Register], paths: _Paths) -> list[RegisterRead]:
    if said := paths.said_before(event.delivery, stored):
        is_new = not _repeated(event, said, paths.now_us)
        return [event.but(delivery=paths.overriding(event.delivery, said))] if is_new else []
    said = paths.said_elsewhere(event.delivery, stored)
    if said and (repeated := _repeated(event, said, paths.now_us)):
        return [event.but(delivery=_inherited(event.delivery, repeated))]
    return [event]


def new_registers(connection: Connection, events: Sequence[RegisterRead]) -> list[RegisterRead]:
    paths = _Paths(connection, {event.delivery for event in events})
    query = select(registers).where(
        registers.c.source.in_(paths.names),
        registers.c.content_id.is_not(None),
        registers.c.delivered_us < paths.now_us,
    )
    stored = defaultdict(list)
    for row in rows_in(connection, query, registers.c.location, {event.location for event in events}):
        stored[row.location, row.channel, row.read_at_s, row.until_s, row.meter].append(readings_store.register_of(row))
    new = []
    for event in events:
        until_s = int(event.until.timestamp()) if event.until else None
        key = event.location, event.obis, int(event.read_at.timestamp()), until_s, event.meter
        new += _new_of_register(event, stored[key], paths)
    return new
