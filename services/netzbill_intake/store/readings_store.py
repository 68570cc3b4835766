"""Meter data in SQL. Rows are only ever added, so each invoice can be traced to the values it used."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Connection, func, select
from xxhash import xxh3_128_digest

from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import INTERVAL_S, microseconds
from netzbill.readings import TRUE, Delivery, DeliveryCancelled, ReadingsReceived, RegisterRead, Values
from netzbill.storage.bulk import insert_new, rows_in
from netzbill.storage.schema import blocks, cancelled_deliveries, registers
from netzbill_intake.facts import Register
from netzbill_intake.profiles.series import Block
from netzbill_intake.store.file_store import EVERYWHERE, date_as_first_seen

Delivered = TypeVar("Delivered", Block, Register)


def _packed(values_wh: Values) -> bytes:
    """Little-endian integers of the narrowest width that holds them; the length tells which."""
    largest = max(values_wh.item(values_wh.argmax()), -values_wh.item(values_wh.argmin()))
    width = next(width for width in (2, 4, 8) if largest < 2 ** (8 * width - 1))
    return values_wh.astype(f"<i{width}").tobytes()


def _delivery_columns(delivery: Delivery, content: bytes, received_us: int) -> tuple[Any, ...]:
    delivered_us = microseconds(delivery.delivered_at)
    # An undated file is the same delivery whenever it comes again.
    identity = f"{delivery.content_id or delivered_us} {delivery.reference} ".encode()
    digest = xxh3_128_digest(identity + content)
    return delivered_us, received_us, delivery.source, delivery.reference, delivery.content_id, digest


def add_blocks(connection: Connection, events: Iterable[ReadingsReceived], received_us: int) -> None:
    rows = []
    for event in events:
        start_s, packed = event.start_s, _packed(event.values_wh)
        end_s = start_s + len(event.values_wh) * event.interval_s
        status = event.status.encode() if event.status and event.status.strip(TRUE) else None
        content = f"{event.obis} {start_s} ".encode() + packed + (status or b"")
        delivery = _delivery_columns(event.delivery, content, received_us)
        rows.append((event.location, event.obis, start_s, end_s, packed, status, *delivery))
    insert_new(connection, blocks, rows)


def add_registers(connection: Connection, events: Iterable[RegisterRead], received_us: int) -> None:
    rows = []
    for event in events:
        until_s = int(event.until.timestamp()) if event.until else None
        reading = (event.obis, int(event.read_at.timestamp()), until_s, f"{event.value:f}", event.meter, event.status)
        rows.append((event.location, *reading, *_delivery_columns(event.delivery, repr(reading).encode(), received_us)))
    insert_new(connection, registers, rows)


def add_cancellations(connection: Connection, events: Iterable[DeliveryCancelled]) -> None:
    insert_new(connection, cancelled_deliveries, sorted({(event.location, event.reference) for event in events}))


def delivered_under(connection: Connection, reference: str) -> set[str]:
    """The locations and metering points that hold values of a delivery."""
    return {
        location
        for table in (blocks, registers)
        for location in connection.scalars(select(table.c.location).where(table.c.reference == reference).distinct())
    }


def cancellations(connection: Connection, sources: Collection[str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = defaultdict(set)
    table = cancelled_deliveries
    for location, reference in rows_in(connection, select(table), table.c.location, {*sources, EVERYWHERE}):
        found[location].add(reference)
    return found


def load_blocks(
    connection: Connection, sources: Collection[str], since_s: int, until_s: int | None = None
) -> dict[str, list[tuple[str, Block]]]:
    """By source, each block with its channel."""
    query = select(blocks).where(blocks.c.end_s > since_s)
    if until_s is not None:
        query = query.where(blocks.c.start_s < until_s)
    found: dict[str, list[tuple[str, Block]]] = defaultdict(list)
    for row in rows_in(connection, query, blocks.c.location, sources):
        count = (row.end_s - row.start_s) // INTERVAL_S[PROFILE_CHANNELS[row.channel]]
        block = Block(
            id=row.id,
            start_s=row.start_s,
            end_s=row.end_s,
            values_wh=np.frombuffer(row.packed_wh, f"<i{len(row.packed_wh) // count}"),
            status=row.status,
            delivered_us=row.delivered_us,
            received_us=row.received_us,
            digest=row.digest,
            source=row.source,
            reference=row.reference,
            content_id=row.content_id,
        )
        found[row.location].append((row.channel, block))
    date_as_first_seen(connection, [block for entries in found.values() for _, block in entries])
    return found


def load_registers(connection: Connection, sources: Collection[str]) -> dict[str, list[Register]]:
    found: dict[str, list[Register]] = defaultdict(list)
    for row in rows_in(connection, select(registers).order_by(registers.c.digest), registers.c.location, sources):
        register = Register(
            id=row.id,
            channel=row.channel,
            read_at_s=row.read_at_s,
            until_s=row.until_s,
            value=Decimal(row.value),
            meter=row.meter,
            status=row.status,
            delivered_us=row.delivered_us,
            received_us=row.received_us,
            source=row.source,
            reference=row.reference,
            content_id=row.content_id,
        )
        found[row.location].append(register)
    date_as_first_seen(connection, [entry for entries in found.values() for entry in entries])
    return found


def in_force(entries: Sequence[Delivered], cancelled: Collection[str]) -> list[Delivered]:
    return [entry for entry in entries if entry.reference not in cancelled]


def by_channel(found: Sequence[tuple[str, Block]], cancelled: Collection[str]) -> dict[str, list[Block]]:
    grouped: dict[str, list[Block]] = defaultdict(list)
    for channel, block in found:
        grouped[channel].append(block)
    return {channel: kept for channel, entries in grouped.items() if (kept := in_force(entries, cancelled))}


def extent_s(connection: Connection, source: str, cancelled: Collection[str]) -> tuple[int, int] | None:
    """From a source's first to its last reading."""
    bounds: list[int] = []
    for table, first, last in (
        (blocks, blocks.c.start_s, blocks.c.end_s - 1),
        (registers, registers.c.read_at_s, registers.c.read_at_s),
    ):
        kept = table.c.reference.is_(None) | table.c.reference.not_in(cancelled)
        row = connection.execute(select(func.min(first), func.max(last)).where(table.c.location == source, kept)).one()
        bounds += [bound for bound in row if bound is not None]
    return (min(bounds), max(bounds)) if bounds else None
