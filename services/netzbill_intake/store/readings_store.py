"""Meter data in SQL. Within the retention rows are only added, so each invoice can be traced to the values it used."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Row, func, select, update
from xxhash import xxh3_128_digest

from netzbill import RULES, search_text
from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import INTERVAL_S, microseconds
from netzbill.readings import TRUE, Delivery, DeliveryCancelled, DeliveryDatedAhead, ReadingsReceived, RegisterRead
from netzbill.storage.bulk import insert_new, rows_in
from netzbill.storage.schema import blocks, cancelled_deliveries, meter_numbers, registers
from netzbill_intake.deliveries import SEVERAL, Block, Delivered, Register
from netzbill_intake.selection import Selector, Withdrawal
from netzbill_intake.store.file_store import EVERYWHERE, date_as_first_seen

_WIDTHS = {width: np.dtype(f"<i{width}") for width in (2, 4, 8)}


def packed(values_wh: NDArray[np.signedinteger]) -> bytes:
    """Little-endian integers of the narrowest width that holds them; the length tells which."""
    largest = max(values_wh.item(values_wh.argmax()), -values_wh.item(values_wh.argmin()))
    return values_wh.astype(_WIDTHS[2 if largest < 2**15 else 4 if largest < 2**31 else 8]).tobytes()


def _digest(content: bytes, content_id: str | None, delivered_us: int, reference: str | None) -> bytes:
    # An undated file is the same delivery whenever it comes again.
    return xxh3_128_digest(f"{content_id or delivered_us} {reference} ".encode() + content)


def _block_content(channel: str, start_s: int, packed_wh: bytes, status: bytes | None, includes_losses: bool) -> bytes:
    return f"{channel} {start_s} ".encode() + packed_wh + (status or b"") + b"+" * includes_losses


def _delivery_columns(delivery: Delivery, content: bytes, received_us: int) -> tuple[Any, ...]:
    delivered_us = microseconds(delivery.delivered_at)
    if isinstance(delivery, DeliveryDatedAhead):
        received_us = min(received_us, microseconds(delivery.received_at))
    digest = _digest(content, delivery.content_id, delivered_us, delivery.reference)
    return delivered_us, received_us, delivery.source, delivery.reference, delivery.content_id, digest, RULES


def add_blocks(connection: Connection, events: Iterable[ReadingsReceived], received_us: int) -> None:
    rows = []
    for event in events:
        start_s, packed_wh = event.start_s, packed(event.values_wh)
        end_s = start_s + len(event.values_wh) * event.interval_s
        status = event.status.encode() if event.status and event.status.strip(TRUE) else None
        content = _block_content(event.obis, start_s, packed_wh, status, event.includes_losses)
        delivery = _delivery_columns(event.delivery, content, received_us)
        rows.append(
            (event.location, event.obis, start_s, end_s, packed_wh, status, *delivery, event.includes_losses, None)
        )
    insert_new(connection, blocks, rows)


def cut_block(connection: Connection, row: Row[*tuple[Any, ...]], first_s: int) -> None:
    """Drops a block's values before an instant. It keeps its id, by which invoices know it."""
    (block,) = block_of(row).between(first_s, row.end_s)
    packed_wh, status = packed(block.values_wh), block.status if (block.status or b"").strip(TRUE.encode()) else None
    content = _block_content(row.channel, first_s, packed_wh, status, block.includes_losses)
    digest = _digest(content, row.content_id, row.delivered_us, row.reference)
    twin = (blocks.c.location == row.location) & (blocks.c.end_s == row.end_s) & (blocks.c.digest == digest)
    if connection.scalar(select(blocks.c.id).where(twin)):
        digest = row.digest  # The delivery has these values twice, and the digests must differ.
    cut = update(blocks).values(start_s=first_s, packed_wh=packed_wh, status=status, digest=digest)
    connection.execute(cut.where(blocks.c.id == row.id))


def add_registers(connection: Connection, events: Iterable[RegisterRead], received_us: int) -> None:
    rows, meters = [], set()
    for event in events:
        until_s = int(event.until.timestamp()) if event.until else None
        reading = (event.obis, int(event.read_at.timestamp()), until_s, f"{event.value:f}", event.meter, event.status)
        rows.append((event.location, *reading, *_delivery_columns(event.delivery, repr(reading).encode(), received_us)))
        if event.meter:
            meters.add((event.location, event.meter, search_text.of_meter(event.meter)))
    insert_new(connection, registers, rows)
    insert_new(connection, meter_numbers, sorted(meters))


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


def _delivered(row: Row[*tuple[Any, ...]]) -> dict[str, Any]:
    return {
        "id": row.id,
        "delivered_us": row.delivered_us,
        "received_us": row.received_us,
        "source": row.source,
        "reference": row.reference,
        "content_id": row.content_id,
        "rules": row.rules or 1,
    }


def block_of(row: Row[*tuple[Any, ...]]) -> Block:
    # Taking a row apart by position is several times faster than asking it for each name.
    number, _, channel, start_s, end_s, packed_wh, status, *delivery, includes_losses, merged_from = row
    delivered_us, received_us, source, reference, content_id, digest, rules = delivery
    count = (end_s - start_s) // INTERVAL_S[PROFILE_CHANNELS[channel]]
    return Block(
        id=number,
        delivered_us=delivered_us,
        received_us=received_us,
        source=source,
        reference=reference,
        content_id=content_id,
        rules=rules or 1,
        start_s=start_s,
        end_s=end_s,
        values_wh=np.frombuffer(packed_wh, _WIDTHS[len(packed_wh) // count]),
        status=status,
        digest=digest,
        includes_losses=bool(includes_losses),
        merged_from=merged_from,
    )


def register_of(row: Row[*tuple[Any, ...]]) -> Register:
    return Register(
        **_delivered(row),
        channel=row.channel,
        read_at_s=row.read_at_s,
        until_s=row.until_s,
        value=Decimal(row.value),
        meter=row.meter,
        status=row.status,
    )


def _mark_rereadings(entries: Sequence[Delivered]) -> None:
    """Finds what is only an old delivery of a file, stored again because today's rules read it otherwise."""

    def identity(entry: Delivered) -> tuple[str | None, int]:
        return entry.reference, entry.delivered_us if entry.is_dated else 0

    if old := {
        identity(entry): entry for entry in entries if entry.rules < RULES and entry.reference not in (None, SEVERAL)
    }:
        for entry in entries:
            if entry.rules == RULES and (first := old.get(identity(entry))):
                entry.is_reread, entry.received_us = True, first.received_us


def load_blocks(
    connection: Connection, sources: Collection[str], since_s: int, until_s: int | None = None
) -> dict[str, list[tuple[str, Block]]]:
    """By source, each block with its channel."""
    query = select(blocks).where(blocks.c.end_s > since_s)
    if until_s is not None:
        query = query.where(blocks.c.start_s < until_s)
    found: dict[str, list[tuple[str, Block]]] = defaultdict(list)
    for row in rows_in(connection, query, blocks.c.location, sources):
        _, location, channel = row[:3]
        found[location].append((channel, block_of(row)))
    for entries in found.values():
        _mark_rereadings([block for _, block in entries])
    date_as_first_seen(connection, [block for entries in found.values() for _, block in entries])
    return found


def weights(connection: Connection, sources: Collection[str], since_s: int) -> dict[str, int]:
    """By source, what loading its blocks would cost: one for each row, and one for each day of values."""
    cost = func.count() + func.sum(blocks.c.end_s - blocks.c.start_s) // 86_400
    query = select(blocks.c.location, cost).where(blocks.c.end_s > since_s).group_by(blocks.c.location)
    return {source: int(weight) for source, weight in rows_in(connection, query, blocks.c.location, sources)}


def load_registers(connection: Connection, sources: Collection[str], since_s: int = 0) -> dict[str, list[Register]]:
    query = select(registers).where(func.coalesce(registers.c.until_s, registers.c.read_at_s) >= since_s)
    found: dict[str, list[Register]] = defaultdict(list)
    for row in rows_in(connection, query.order_by(registers.c.digest), registers.c.location, sources):
        found[row.location].append(register_of(row))
    for entries in found.values():
        _mark_rereadings(entries)
    date_as_first_seen(connection, [entry for entries in found.values() for entry in entries])
    return found


def extent_s(
    connection: Connection, source: str, cancelled: Collection[str], withdrawals: Sequence[Withdrawal]
) -> tuple[int, int] | None:
    """From a source's first to its last reading."""
    if withdrawals:
        selector = Selector((), cancelled, withdrawals, ranked=False)
        kept = selector.select(load_blocks(connection, [source], 0), load_registers(connection, [source]))
        bounds = [bound for found in kept.blocks.values() for one in found for bound in (one.start_s, one.end_s - 1)]
        bounds += [entry.read_at_s for entry in kept.registers]
    else:
        bounds = []
        for table, first, last in (
            (blocks, blocks.c.start_s, blocks.c.end_s - 1),
            (registers, registers.c.read_at_s, registers.c.read_at_s),
        ):
            in_force = table.c.reference.is_(None) | table.c.reference.not_in(cancelled)
            query = select(func.min(first), func.max(last)).where(table.c.location == source, in_force)
            bounds += [bound for bound in connection.execute(query).one() if bound is not None]
    return (min(bounds), max(bounds)) if bounds else None
