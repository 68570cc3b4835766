"""One channel's values over a span, laid together from its deliveries. The later delivery wins."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from netzbill.readings import TRUE, Values

MISSING = 0


@dataclass(slots=True)
class Block:
    id: int
    start_s: int
    end_s: int
    values_wh: NDArray[np.signedinteger]
    status: bytes | None
    delivered_us: int
    received_us: int
    digest: bytes = b""
    source: str = ""
    reference: str | None = None
    content_id: str | None = None


@dataclass(slots=True)
class Series:
    channel: str
    start_s: int
    interval_s: int
    values_wh: Values
    status: NDArray[np.uint8]
    """The status letter of each value, or MISSING."""
    blocks: list[Block]
    """In the order in which they were laid."""
    conflicts: NDArray[np.bool_] | None = None
    """Where two deliveries of the same date disagree."""
    plain: bool = False
    """Known to be complete, true and undisputed, which spares most checks."""

    def instant_s(self, index: int) -> int:
        return self.start_s + index * self.interval_s

    def power_w(self, energy_wh: int) -> int:
        return energy_wh * (3600 // self.interval_s)

    def between(self, start_s: int, end_s: int) -> Values:
        return self.values_wh[(start_s - self.start_s) // self.interval_s : (end_s - self.start_s) // self.interval_s]

    def places(self, block: Block) -> tuple[slice, slice]:
        """Where a block lies in the series, and which part of the block that is."""
        offset = (block.start_s - self.start_s) // self.interval_s
        first, end = max(offset, 0), min(offset + len(block.values_wh), len(self.values_wh))
        return slice(first, end), slice(first - offset, end - offset)


@lru_cache(maxsize=64)
def _all_true(count: int) -> NDArray[np.uint8]:
    return np.frombuffer(TRUE.encode() * count, np.uint8)


def lay(channel: str, blocks: Iterable[Block], start_s: int, end_s: int, interval_s: int) -> Series:
    count = (end_s - start_s) // interval_s
    touching = [block for block in blocks if block.start_s < end_s and block.end_s > start_s]
    if len(touching) == 1 and (only := touching[0]).status is None and only.start_s <= start_s and end_s <= only.end_s:
        values_wh = only.values_wh[(start_s - only.start_s) // interval_s :][:count].astype(np.int64, copy=False)
        return Series(channel, start_s, interval_s, values_wh, _all_true(count), touching, plain=True)
    # The digest settles a tie alike in any order of arrival.
    touching.sort(key=lambda block: (block.delivered_us, block.status is None, block.digest))
    series = Series(channel, start_s, interval_s, np.zeros(count, np.int64), np.zeros(count, np.uint8), touching)
    for _, same_date in groupby(touching, lambda block: block.delivered_us):
        _lay_one_date(series, list(same_date))
    series.plain = (
        series.conflicts is None
        and all(block.status is None for block in touching)
        and np.count_nonzero(series.status) == count
    )
    return series


def _lay_one_date(series: Series, blocks: list[Block]) -> None:
    spans = sorted((block.start_s, block.end_s) for block in blocks)
    overlapping = any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    laid = np.zeros(len(series.status), np.bool_) if overlapping else None
    for block in blocks:
        here, there = series.places(block)
        values_wh = block.values_wh[there]
        if laid is not None:
            if series.conflicts is None:
                series.conflicts = np.zeros_like(laid)
            series.conflicts[here] = laid[here] & (series.conflicts[here] | (series.values_wh[here] != values_wh))
            laid[here] = True
        elif series.conflicts is not None:
            series.conflicts[here] = False
        series.values_wh[here] = values_wh
        series.status[here] = ord(TRUE) if block.status is None else np.frombuffer(block.status, np.uint8)[there]


def spans_of(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and the end index of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
