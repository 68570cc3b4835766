"""Merges a feed's small blocks into one row a day, so that neither work nor space depends on how finely it cuts.

Nothing is lost: a merged block keeps each part's id, dates and reference, and is taken apart again where they matter.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, delete, func, select
from xxhash import xxh3_64_digest

from netzbill.ids import GAS_ENERGY
from netzbill.legal_time import DAY, day_start_s, local
from netzbill.readings import SMALL_BELOW_S, TRUE
from netzbill.storage.bulk import insert
from netzbill.storage.schema import blocks, periods
from netzbill_intake import parts
from netzbill_intake.deliveries import SEVERAL, Block
from netzbill_intake.selection import future_from_s, is_postdated
from netzbill_intake.store import readings_store

_LONGEST_DAY_S = 25 * 3600
_GAS_DAY_S = 6 * 3600
_DELETED_AT_ONCE = 5000


def _day(channel: str, instant_s: int) -> date:
    return local(instant_s - _GAS_DAY_S * (channel == GAS_ENERGY)).date()


def _status(block: Block) -> bytes:
    return block.status or TRUE.encode() * len(block.values_wh)


def _content(part: Block) -> tuple[object, ...]:
    return part.start_s, part.delivered_us, part.reference, _status(part), *part.values_wh.tolist()


def _chains(stored: Sequence[Block]) -> list[list[Block]]:
    """Runs of adjoining blocks. A message that was consumed again after its merge is dropped here."""
    merged = {_content(part) for block in stored if block.merged_from for part in block.as_delivered()}
    chains: list[list[Block]] = []
    for block in sorted(stored, key=lambda block: (block.start_s, block.id)):
        if merged and not block.merged_from and _content(block) in merged:
            continue
        if chain := next((chain for chain in chains if chain[-1].end_s == block.start_s), None):
            chain.append(block)
        else:
            chains.append([block])
    return chains


def _row(location: str, channel: str, adjoining: Sequence[Block], was_measured: bool) -> dict[str, object]:
    chain = [part for block in adjoining for part in block.as_delivered()]
    first, status, references = chain[0], b"".join(map(_status, chain)), {part.reference for part in chain}
    last_id = max(part.id for part in chain)
    reference = first.reference if len(references) == 1 else SEVERAL
    # An invoice's evidence selects by id. Where there can be none yet, the parts need no ids of their own.
    remembered = parts.pack(
        [
            parts.Part(
                p.id if was_measured else last_id, len(p.values_wh), p.delivered_us, p.received_us // 10**6, p.reference
            )
            for p in chain
        ],
        parts.Frame(first.start_s, (first.end_s - first.start_s) // len(first.values_wh), reference),
    )
    return {
        "id": last_id,
        "location": location,
        "channel": channel,
        "start_s": first.start_s,
        "end_s": chain[-1].end_s,
        "packed_wh": readings_store.packed(np.concatenate([part.values_wh for part in chain], dtype=np.int64)),
        "status": status if status.strip(TRUE.encode()) else None,
        "delivered_us": max(part.delivered_us for part in chain),
        "received_us": max(block.received_us for block in adjoining),
        "source": first.source,
        "reference": reference,
        "digest": xxh3_64_digest(remembered),
        "rules": first.rules,
        "includes_losses": first.includes_losses,
        "merged_from": remembered,
    }


def _groups(rows: Sequence[Row[*tuple[Any, ...]]]) -> Iterator[tuple[str, str, list[Block]]]:
    """Each with its location and channel: the blocks of one day that differ in nothing but what parts remember."""
    groups: dict[tuple[Any, ...], list[Block]] = defaultdict(list)
    for row in rows:
        block, day = readings_store.block_of(row), _day(row.channel, row.start_s)
        is_from_the_future = is_postdated(block) or block.end_s > future_from_s(block.received_us)
        if day == _day(row.channel, block.end_s - 1) and not is_from_the_future:
            groups[row.location, row.channel, day, block.source, block.rules, block.includes_losses].append(block)
    for (location, channel, *_), stored in groups.items():
        if len(stored) > 1:
            yield location, channel, stored


def _measured_until_s(connection: Connection, sources: Collection[str]) -> int:
    was_announced = periods.c.location.in_(sources) & periods.c.revision.is_not(None)
    last_day = connection.scalar(select(func.max(periods.c.last_day)).where(was_announced))
    return day_start_s(last_day + DAY, "gas") if last_day else 0


def merge(connection: Connection, sources: Collection[str], from_s: int, at_most: int) -> tuple[int, int | None]:
    """Looks at up to so many rows from that instant on. Returns how many those were, and where to go on, if at all."""
    is_small = (blocks.c.end_s - blocks.c.start_s < SMALL_BELOW_S) | blocks.c.merged_from.is_not(None)
    query = select(blocks).where(blocks.c.location.in_(sources), blocks.c.content_id.is_(None), is_small)
    # What an earlier call has left of its last day is merged with the rest of that day.
    begun = connection.execute(
        query.where(blocks.c.end_s.between(from_s - _LONGEST_DAY_S, from_s)).limit(at_most)
    ).all()
    rows = connection.execute(query.where(blocks.c.end_s > from_s).order_by(blocks.c.end_s).limit(at_most)).all()
    measured_until_s = _measured_until_s(connection, sources) if len(begun) + len(rows) > 1 else 0
    replaced: list[int] = []
    merged = []
    for location, channel, stored in _groups([*begun, *rows]):
        if len(chains := _chains(stored)) < len(stored):
            replaced += [block.id for block in stored]
            merged += [_row(location, channel, chain, chain[0].start_s < measured_until_s) for chain in chains]
    for first in range(0, len(replaced), _DELETED_AT_ONCE):
        connection.execute(delete(blocks).where(blocks.c.id.in_(replaced[first : first + _DELETED_AT_ONCE])))
    if merged:
        insert(connection, blocks, [tuple(row.values()) for row in merged], names=list(merged[0]))
    return len(begun) + len(rows), rows[-1].end_s if len(rows) == at_most else None
