"""A metering point's values count for its location, except on days whose contract row names another point."""

from collections.abc import Sequence

from netzbill.contracts import Contract
from netzbill.legal_time import DAY, day_start_s
from netzbill_intake.deliveries import Block, Register


def _own_rows(source: str, contracts: Sequence[Contract]) -> list[Contract] | None:
    """The rows on whose days this source's values count; None if that is all of them."""
    rows = [row for row in contracts if source == row.location or row.metering_point in (None, source)]
    return None if len(rows) == len(contracts) else rows


def _cut(block: Block, row: Contract) -> list[Block]:
    return block.between(day_start_s(row.start, row.commodity), day_start_s(row.last_day + DAY, row.commodity))


def blocks(source: str, found: list[tuple[str, Block]], contracts: Sequence[Contract]) -> list[tuple[str, Block]]:
    if (rows := _own_rows(source, contracts)) is None:
        return found
    return [(channel, part) for channel, block in found for row in rows for part in _cut(block, row)]


def registers(source: str, found: list[Register], contracts: Sequence[Contract]) -> list[Register]:
    if (rows := _own_rows(source, contracts)) is None:
        return found
    return [entry for entry in found if any(row.start <= entry.day <= row.last_day + DAY for row in rows)]
