"""From the values of one channel, in any order, to blocks."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netzbill import ids
from netzbill.legal_time import DAY, day_start_s, german_moment, local, month_end
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.readings import IRREGULAR, MAX_VALUE_WH, PROVISIONAL, TRUE, Delivery, Values
from netzbill_meter_files import limits
from netzbill_meter_files.source import Block, Channel
from netzbill_meter_files.stamps import DAY_S, HOUR_S

READING = np.dtype(
    [
        ("value_wh", np.int64),
        ("start_s", np.uint32),
        ("row", np.uint32),
        ("channel", np.uint32),
        ("status", np.uint8),
        # A wall time of the hour that autumn repeats. `start_s` is its first pass.
        ("twofold", np.bool_),
    ],
    align=True,
)
Readings = NDArray[np.void]


def readings(count: int, **fields: ArrayLike) -> Readings:
    made = np.zeros(count, READING)
    for name, content in fields.items():
        made[name] = content
    return made


class Unbroken(NamedTuple):
    """Values of consecutive intervals, as nearly all come. They need no sorting and cannot contradict each other."""

    start_s: int
    interval_s: int
    values_wh: Values
    status: str
    """A letter for each value."""

    def as_readings(self) -> Readings:
        count = len(self.status)
        starts_s = self.start_s + self.interval_s * np.arange(count)
        return readings(
            count, value_wh=self.values_wh, start_s=starts_s, status=np.frombuffer(self.status.encode(), np.uint8)
        )


def settle(values: Readings) -> tuple[Readings, list[Problem]]:
    """One value for each interval, in the order of time. Of two that contradict each other, neither is kept."""
    values = unfolded(values)
    starts_s = values["start_s"]
    if not np.count_nonzero(starts_s[1:] <= starts_s[:-1]):
        return values, []
    values = values.take(np.argsort(starts_s, kind="stable"))
    _, firsts, counts = np.unique(values["start_s"], return_index=True, return_counts=True)
    settled = values.take(firsts)

    def any_of(condition: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.logical_or.reduceat(condition, firsts)

    # A clock that was set back measures the same quarter hour twice, and both energies flowed.
    shared = any_of(values["status"] == ord(IRREGULAR))
    settled["value_wh"][shared] = np.add.reduceat(values["value_wh"], firsts)[shared]
    settled["status"][shared] = ord(IRREGULAR)
    settled["status"][shared & any_of(values["status"] == ord(PROVISIONAL))] = ord(PROVISIONAL)

    differs = values["value_wh"] != np.repeat(values["value_wh"][firsts], counts)
    contradicted = (any_of(differs) & ~shared) | (np.abs(settled["value_wh"]) > MAX_VALUE_WH)
    problems = [
        _contradiction(values[first], values[first + differs[first : first + count].argmax()])
        for first, count in zip(firsts[contradicted][: limits.PROBLEMS + 1], counts[contradicted], strict=False)
    ]
    return settled[~contradicted], problems


def unfolded(values: Readings) -> Readings:
    """Of two values with one wall time, the later in the file is winter time, unless the file runs backwards."""
    twofold = values["twofold"].nonzero()[0]
    if not len(twofold):
        return values
    values, starts_s = values.copy(), values["start_s"]
    if np.count_nonzero(starts_s[1:] < starts_s[:-1]) > np.count_nonzero(starts_s[1:] > starts_s[:-1]):
        twofold = twofold[::-1]
    passes: Counter[int] = Counter()
    for index, start_s in zip(twofold.tolist(), starts_s[twofold].tolist(), strict=True):
        values["start_s"][index] = start_s + HOUR_S * (passes[start_s] % 2)
        passes[start_s] += 1
    values["twofold"] = False
    return values


def _contradiction(first: np.void, second: np.void) -> Problem:
    where = Phrase(" in line {row}", row=first["row"]) if first["row"] else ""
    return Problem(
        Phrase(
            "the interval from {start} has two values, {second_wh} Wh and{where} {first_wh} Wh; neither is taken",
            start=german_moment(int(first["start_s"])),
            second_wh=second["value_wh"],
            where=where,
            first_wh=first["value_wh"],
        ),
        Phrase("Remove the wrong one. A correction belongs in a file of its own."),
        row=int(second["row"]) or None,
    )


def blocks(
    channel: Channel, settled: Readings, delivery: Delivery, *, includes_losses: bool = False
) -> Iterator[Block]:
    """Cut at gaps and at the ends of months, so that a block holds at most 2,980 values."""
    if not len(settled):
        return
    starts_s, values_wh = settled["start_s"].astype(np.int64), settled["value_wh"].copy()
    status, cuts = settled["status"].tobytes().decode(), [0, len(settled)]
    if starts_s[-1] - starts_s[0] != (len(settled) - 1) * channel.interval_s:
        cuts[1:1] = (np.flatnonzero(np.diff(starts_s) != channel.interval_s) + 1).tolist()
    for first, end in pairwise(cuts):
        piece = Unbroken(int(starts_s[first]), channel.interval_s, values_wh[first:end], status[first:end])
        yield from blocks_by_month(channel, piece, delivery, includes_losses=includes_losses)


def blocks_by_month(
    channel: Channel, piece: Unbroken, delivery: Delivery, *, includes_losses: bool = False
) -> Iterator[Block]:
    start_s, interval_s, values_wh, status = piece
    first = 0
    while first < len(status):
        end = first - (start_s - _next_month_s(start_s, channel.obis)) // interval_s
        letters = status[first:end]
        all_true = letters == TRUE * len(letters)
        yield Block(channel, start_s, values_wh[first:end], None if all_true else letters, delivery, includes_losses)
        first, start_s = end, start_s + (end - first) * interval_s


@lru_cache(maxsize=4096)
def _next_month_s(instant_s: int, obis: str) -> int:
    day = local(instant_s - DAY_S).date()
    while (start_s := day_start_s(day := month_end(day) + DAY, ids.PROFILE_CHANNELS[obis])) <= instant_s:
        pass
    return start_s


def irregular_warning(settled: Readings, location: str | None) -> Iterator[Problem]:
    moved = settled["start_s"][settled["status"] == ord(IRREGULAR)]
    if len(moved):
        yield Problem(
            Phrase(
                "{count:,} intervals{whose} lie off the grid, as after a clock correction, the first at {first}",
                count=len(moved),
                whose=Phrase(" of {location}", location=location) if location else "",
                first=german_moment(int(moved[0])),
            ),
            Phrase("Their energy is kept and marked as irregular; check a peak that falls on one."),
            warning=True,
        )
