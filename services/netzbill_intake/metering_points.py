"""A metering point's values count for its location, except on days whose contract row names another point."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from netzbill.contracts import Contract
from netzbill.legal_time import DAY, INTERVAL_S, day_start_s
from netzbill_intake.facts import Register
from netzbill_intake.profiles.series import Block


def _own_rows(source: str, contracts: Sequence[Contract]) -> list[Contract] | None:
    """The rows on whose days this source's values count; None if that is all of them."""
    rows = [row for row in contracts if source == row.location or row.metering_point in (None, source)]
    return None if len(rows) == len(contracts) else rows


def _cut(block: Block, row: Contract) -> Iterator[Block]:
    start_s = max(block.start_s, day_start_s(row.start, row.commodity))
    end_s = min(block.end_s, day_start_s(row.last_day + DAY, row.commodity))
    if start_s < end_s:
        part = slice(*((instant_s - block.start_s) // INTERVAL_S[row.commodity] for instant_s in (start_s, end_s)))
        status = block.status and block.status[part]
        yield replace(block, start_s=start_s, end_s=end_s, values_wh=block.values_wh[part], status=status)


def blocks(source: str, found: list[tuple[str, Block]], contracts: Sequence[Contract]) -> list[tuple[str, Block]]:
    if (rows := _own_rows(source, contracts)) is None:
        return found
    return [(channel, part) for channel, block in found for row in rows for part in _cut(block, row)]


def registers(source: str, found: list[Register], contracts: Sequence[Contract]) -> list[Register]:
    if (rows := _own_rows(source, contracts)) is None:
        return found
    return [entry for entry in found if any(row.start <= entry.day <= row.last_day + DAY for row in rows)]
