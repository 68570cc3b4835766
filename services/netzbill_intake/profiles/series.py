"""One channel's values over a span, laid together from its deliveries. Rank comes before date."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from netzbill.readings import PROVISIONAL, TRUE, Values
from netzbill_intake.deliveries import Block

MISSING = 0


class Dispute(NamedTuple):
    """Where a delivery that does not count says otherwise than the one that does."""

    loser: Block
    winner: Block
    flags: NDArray[np.bool_]


class Series(Struct):
    channel: str
    start_s: int
    interval_s: int
    values_wh: Values
    status: NDArray[np.uint8]
    """The status letter of each value, or MISSING."""
    blocks: list[Block]
    """In the order in which they were laid."""
    conflicts: tuple[Dispute, ...] = ()
    """Between deliveries of equal rank, whose dates do not settle it."""
    outranked: tuple[Dispute, ...] = ()
    """A delivery that came last has lost to a higher rank."""
    overlaid: NDArray[np.int32] | None = None
    """Where blocks overlap: the position in `blocks` of the one that gives each value."""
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

    def winners(self) -> NDArray[np.int32]:
        """The position in `blocks` of the one that gives each value, or -1."""
        if self.overlaid is not None:
            return self.overlaid
        positions = np.full(len(self.status), -1, np.int32)
        for position, block in enumerate(self.blocks):
            positions[self.places(block)[0]] = position
        return positions


@lru_cache(maxsize=64)
def _all_true(count: int) -> NDArray[np.uint8]:
    return np.frombuffer(TRUE.encode() * count, np.uint8)


def lay(
    channel: str, blocks: Iterable[Block], start_s: int, end_s: int, interval_s: int, ranked: bool = True
) -> Series:
    """Without `ranked`, as the first rules did: a later provisional value replaces a true one."""
    count = (end_s - start_s) // interval_s
    touching = [block for block in blocks if block.start_s < end_s and block.end_s > start_s]
    if len(touching) == 1 and (only := touching[0]).status is None and only.start_s <= start_s and end_s <= only.end_s:
        first = (start_s - only.start_s) // interval_s
        values_wh = only.values_wh[first : first + count].astype(np.int64, copy=False)
        return Series(channel, start_s, interval_s, values_wh, _all_true(count), touching, plain=True)
    if overlapping := _overlapping(touching):
        parted = (
            part for block in touching for part in (block.as_delivered() if id(block) in overlapping else [block])
        )
        touching = [block for block in parted if block.start_s < end_s and block.end_s > start_s]
    # Name and digest settle a tie alike in any order of arrival.
    touching.sort(key=_precedence if ranked else lambda block: (block.delivered_us, block.status is None, block.digest))
    series = Series(channel, start_s, interval_s, np.zeros(count, np.int64), np.zeros(count, np.uint8), touching)
    if overlapping:
        _overlay(series, ranked)
        _find_disputes(series)
    else:
        for block in touching:
            here, there = series.places(block)
            series.values_wh[here], series.status[here] = block.values_wh[there], _status(block)[there]
    series.plain = not series.conflicts and bool((series.status == ord(TRUE)).all())
    return series


def _overlapping(blocks: list[Block]) -> set[int]:
    """The `id()` of each block that shares an interval with another."""
    found: set[int] = set()
    furthest: Block | None = None
    for block in sorted(blocks, key=lambda block: block.start_s):
        if furthest and block.start_s < furthest.end_s:
            found |= {id(furthest), id(block)}
        if furthest is None or block.end_s > furthest.end_s:
            furthest = block
    return found


def _precedence(block: Block) -> tuple[int, int, bool, str, bytes]:
    return block.rank, block.delivered_us, block.includes_losses, block.source, block.digest


def _status(block: Block) -> NDArray[np.uint8]:
    return _all_true(len(block.values_wh)) if block.status is None else np.frombuffer(block.status, np.uint8)


def _standing(block: Block, there: slice) -> NDArray[np.int8]:
    """Of each value: the location's before a metering point's, then billable before provisional."""
    is_billable: NDArray[np.int8] = (_status(block)[there] != ord(PROVISIONAL)).astype(np.int8)
    return is_billable + np.int8(2 * block.rank)


def _overlay(series: Series, ranked: bool) -> None:
    series.overlaid = np.full(len(series.status), -1, np.int32)
    best = np.full(len(series.status), -1, np.int8)
    for position, block in enumerate(series.blocks):
        here, there = series.places(block)
        standing = _standing(block, there)
        wins = (standing >= best[here]) | (not ranked)
        best[here][wins], series.overlaid[here][wins] = standing[wins], position
        series.values_wh[here][wins] = block.values_wh[there][wins]
        series.status[here][wins] = _status(block)[there][wins]


def _find_disputes(series: Series) -> None:
    """A loser matters if the dates decide nothing, or if it is the last word on its interval and came later."""
    winners, last_word = series.winners(), np.full(len(series.status), -1, np.int32)
    for position, block in sorted(enumerate(series.blocks), key=lambda one: (one[1].arrived_us, one[1].delivered_us)):
        last_word[series.places(block)[0]] = position
    is_provisional = series.status == ord(PROVISIONAL)
    for position, loser in enumerate(series.blocks):
        here, there = series.places(loser)
        differs = loser.values_wh[there] != series.values_wh[here]
        for winning in np.unique(winners[here][differs]).tolist():
            winner, lost = series.blocks[winning], differs & (winners[here] == winning)
            is_equal = (loser.rank == winner.rank) & (
                (_status(loser)[there] == ord(PROVISIONAL)) == is_provisional[here]
            )
            is_late = (last_word[here] == position) & loser.came_after(winner)
            is_tie = loser.delivered_us == winner.delivered_us
            is_undecided = is_tie or loser.may_correct(winner)
            series.conflicts += _dispute(series, loser, winner, lost & is_equal & (is_late | is_undecided))
            series.outranked += _dispute(series, loser, winner, lost & ~is_equal & is_late)


def _dispute(series: Series, loser: Block, winner: Block, within_loser: NDArray[np.bool_]) -> tuple[Dispute, ...]:
    if not within_loser.any():
        return ()
    flags = np.zeros(len(series.status), np.bool_)
    flags[series.places(loser)[0]] = within_loser
    return (Dispute(loser, winner, flags),)


def spans_of(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and the end index of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
