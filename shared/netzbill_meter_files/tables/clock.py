"""From wall times to intervals: their length, which end a stamp marks, the time zone, and both clock changes."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from netzbill.legal_time import BERLIN
from netzbill.phrases import Phrase
from netzbill.readings import Values
from netzbill_meter_files import stamps
from netzbill_meter_files.amounts import Mask
from netzbill_meter_files.options import SourceOptions, Stamps, open_point, zone
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.axis import NONE, Axis
from netzbill_meter_files.tables.days import GAS_DAY_S


@dataclass(frozen=True)
class Clock:
    interval_s: int
    side: Stamps
    side_reason: str
    zone: tzinfo
    zone_reason: str


@dataclass(frozen=True)
class Intervals:
    starts_s: Values
    twofold: Mask
    skipped: Mask
    """Rows for the hour that spring skips."""


def interval_of(axis: Axis, rows: Values) -> int:
    """The usual step; a day if there is none."""
    if axis.lengths_s is not None:
        steps_s = axis.lengths_s[rows][axis.lengths_s[rows] > 0]
    else:
        steps_s = np.diff(np.unique(axis.times.wall_s[rows])).astype(np.int64)
    lengths_s, counts = np.unique((steps_s + 30) // 60 * 60, return_counts=True)
    return int(lengths_s[counts.argmax()]) if len(counts) else DAY_S


def clock_of(axis: Axis, rows: Values, interval_s: int, titles: str, options: SourceOptions) -> Clock:
    found_zone, zone_reason = _zone(axis, rows, titles, options)
    return Clock(interval_s, *_side(axis, rows, interval_s, found_zone, titles, options), found_zone, zone_reason)


def _zone(axis: Axis, rows: Values, titles: str, options: SourceOptions) -> tuple[tzinfo, str]:
    if (axis.times.offset_s[rows] != NONE).all():
        return BERLIN, Phrase("the offset of each stamp")
    if options.time_zone:
        return zone(options.time_zone), Phrase("{time_zone}, by the setting", time_zone=options.time_zone)
    if name := words.zone_in(axis.times.heading) or words.zone_in(titles):
        return zone(name), Phrase("{name}, as the table says", name=name)
    if words.LOOSE_CET.search(f"{axis.times.heading} {titles}"):
        before_s, after_s = _offsets_s(axis.times.wall_s[rows], BERLIN)
        if (before_s == 2 * HOUR_S).any() and (before_s == after_s).all() and (before_s == before_s[0]).all():
            cause = Phrase("the time zone is open: the table says CET, which may or may not include summer time")
            raise open_point(cause, "time_zone", "Europe/Berlin", "+01:00")
    return BERLIN, Phrase("Europe/Berlin, since the table names no other")


def _side(
    axis: Axis, rows: Values, interval_s: int, found_zone: tzinfo, titles: str, options: SourceOptions
) -> tuple[Stamps, str]:
    if axis.lengths_s is not None:
        return "start", Phrase("the table gives start and end")
    if options.stamps:
        return options.stamps, Phrase("by the setting")
    clock_s = axis.times.clock_s[rows]
    if (clock_s == DAY_S).any() or (clock_s % QUARTER_S == QUARTER_S - 1).all():
        return "end", Phrase("days end at 24:00 or a second before")
    if side := words.side_in_heading(axis.times.heading) or words.side_in_title(titles):
        return side, Phrase("as the table says")

    wall_s, offsets_s = axis.times.wall_s[rows], axis.times.offset_s[rows]
    if (offsets_s == NONE).all() and found_zone is BERLIN and _changes_on_the_end(wall_s, interval_s):
        return "end", Phrase("the clock change shows it")
    # An export covers whole days, so its first and last stamp tell. Those may be German days or, say, UTC days.
    bounds_s = np.array([wall_s.min(), wall_s.max()])
    given_s = offsets_s[[wall_s.argmin(), wall_s.argmax()]]
    instants_s = bounds_s - np.where(given_s == NONE, _offsets_s(bounds_s, found_zone)[0], given_s)
    german_s = instants_s + _offsets_s(instants_s + HOUR_S, BERLIN)[0]
    votes = _votes(german_s, interval_s) | _votes(bounds_s, interval_s)
    if len(votes) == 1:
        first, last = (f"{at_s % DAY_S // HOUR_S:02}:{at_s // 60 % 60:02}" for at_s in bounds_s.tolist())
        return votes.pop(), Phrase("the table runs from {first} to {last}", first=first, last=last)
    raise open_point(
        Phrase("the stamps are open: they may mark the start or the end of an interval"), "stamps", "start", "end"
    )


def _votes(bounds_s: Values, interval_s: int) -> set[Stamps]:
    votes: set[Stamps] = set()
    for day_starts_s in (0, GAS_DAY_S) if interval_s == HOUR_S else (0,):
        first_s, last_s = ((bounds_s - day_starts_s) % DAY_S).tolist()
        if first_s == 0 or last_s == DAY_S - interval_s:
            votes.add("start")
        if first_s == interval_s or last_s == 0:
            votes.add("end")
    return votes


def _changes_on_the_end(wall_s: Values, interval_s: int) -> bool:
    """Only end stamps cross the spring change as 02:00, 03:15."""
    distinct_s = np.unique(wall_s)
    before_jumps_s = distinct_s[:-1][np.diff(distinct_s) == HOUR_S + interval_s]
    before_s, after_s = _offsets_s(before_jumps_s, BERLIN)
    return bool(((before_s < after_s) & (before_jumps_s % HOUR_S == 0)).any())


def intervals_of(axis: Axis, rows: Values, clock: Clock, has_energy: Mask) -> Intervals:
    """For the rows of one channel. A `twofold` start is that of the repeated hour's first pass."""
    wall_s, given_s = axis.times.wall_s[rows], axis.times.offset_s[rows]
    before_s, after_s = _offsets_s(wall_s, clock.zone)
    is_wall = given_s == NONE
    instants_s = wall_s - np.where(is_wall, before_s, given_s)
    skipped, twofold = is_wall & (before_s < after_s), is_wall & (before_s > after_s)
    if clock.side == "start":
        return Intervals(instants_s, twofold, skipped)

    # The interval that ends with a clock change is stamped by the old clock or by the new one.
    on_the_hour = wall_s % HOUR_S == 0
    for row in np.flatnonzero(skipped & on_the_hour).tolist():
        twins = wall_s == wall_s[row] + HOUR_S
        if has_energy[row] and has_energy[twins].any():
            # Written twice, if the quarter hours in between are fillers. Hours leave no such trace.
            skipped[row] = clock.interval_s == HOUR_S
            continue
        skipped[row] = bool(twins.any()) and not has_energy[row]
        skipped[twins] = not skipped[row]
    for repeated_s in np.unique(wall_s[twofold & on_the_hour]).tolist():
        twins = is_wall & (wall_s == repeated_s + HOUR_S)
        if np.count_nonzero(twins) > np.count_nonzero(wall_s == repeated_s):
            instants_s[twins] -= HOUR_S
            twofold |= twins
    return Intervals(instants_s - clock.interval_s, twofold, skipped)


def _offsets_s(wall_s: Values, found_zone: tzinfo) -> tuple[Values, Values]:
    hours, which = np.unique(wall_s // HOUR_S, return_inverse=True)
    table = np.array([stamps.offsets_s(hour * HOUR_S, found_zone) for hour in hours.tolist()], np.int64).reshape(-1, 2)
    return table[which, 0], table[which, 1]
