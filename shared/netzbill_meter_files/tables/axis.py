"""The time columns of a table, read as one wall time for each row. Side-by-side tables have an axis each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, permutations

import numpy as np

from netzbill.readings import Values
from netzbill_meter_files import stamps
from netzbill_meter_files.amounts import Mask
from netzbill_meter_files.options import DateOrder, SourceOptions, Stamps
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S
from netzbill_meter_files.tables import days, words
from netzbill_meter_files.tables.layout import TEMPORAL, Column, Kind, Layout

NONE = -(2**40)
"""A part that a stamp lacks."""


@dataclass(frozen=True, eq=False)
class Times:
    """One moment for each row, from one column or from a date and a time."""

    columns: tuple[Column, ...]
    day_s: Values
    clock_s: Values
    offset_s: Values
    date_change_s: int = 0
    """The time of day at which the table begins a new date. `day_s` is the calendar day all the same."""

    @property
    def known(self) -> Mask:
        return np.greater(np.minimum(self.day_s, self.clock_s), NONE)

    @cached_property
    def wall_s(self) -> Values:
        # 00:14:59 is how some write the end 00:15.
        return self.day_s + np.where(self.clock_s % 60 == 59, self.clock_s + 1, self.clock_s)

    @property
    def heading(self) -> str:
        zones = [text for column in self.columns for text in column.above[:2] if words.zone_in(text)]
        return " ".join([*(column.heading for column in self.columns), *zones])


@dataclass(frozen=True, eq=False)
class Axis:
    times: Times
    lengths_s: Values | None
    """On the wall clock, where the table gives both start and end; `times` are then the starts."""
    columns: list[Column]
    """All that are no times and belong to this axis."""


def axes_of(layout: Layout, options: SourceOptions) -> Iterator[Axis]:
    groups: list[tuple[list[Column], list[Column]]] = [([], [])]
    for column in layout.columns:
        temporal, others = groups[-1]
        if column.kind not in TEMPORAL:
            others.append(column)
        elif _is_complete(temporal) and any(c.kind is Kind.NUMBER and c.index > temporal[-1].index for c in others):
            groups.append(([column], []))
        else:
            temporal.append(column)
    for temporal, others in groups:
        if any(column.kind is Kind.NUMBER for column in others):
            # A column that is the same in every row bounds the export, not the interval.
            varying = [c for c in temporal if len(c.distinct) > 1 or c.kind is Kind.DATE] or temporal
            texts = (text for column in varying if column.kind is not Kind.TIME for text in column.distinct)
            if moments := list(_moments(varying, options.date_order or stamps.date_order(texts))):
                yield _on_the_calendar(_axis(moments, others), options.stamps)


def _is_complete(temporal: list[Column]) -> bool:
    return {column.kind for column in temporal} not in (set(), {Kind.DATE}, {Kind.TIME})


def _moments(columns: list[Column], order: DateOrder) -> Iterator[Times]:
    """Each time of day goes with its own date, or with the one date that there is."""
    parts = [part for column in columns for part in _parts(column, order)]
    dated = [part for part in parts if 2 * np.sum(part.day_s != NONE) > np.sum(part.clock_s != NONE)]
    undated = [part for part in parts if part not in dated]
    # A date that a spreadsheet has written as 01.01.2025 00:00 is still only a date.
    dates = [part for part in dated if part.columns[0].kind is Kind.DATE or (undated and (part.clock_s <= 0).all())]
    stamped = [_with_midnights(part) for part in dated if part not in dates]
    if len(dates) > 1:
        dates = [part for part in dates if not words.GAS_DAY.search(part.heading)] or dates
    yield from stamped
    for number, clock in enumerate(undated):
        if not (dates or stamped):
            return
        date = (dates or stamped)[number if len(dates) == len(undated) else 0]
        blank = np.array([not text for text in date.columns[0].cells])
        day_s = date.day_s[np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
        yield Times(date.columns + clock.columns, day_s, clock.clock_s, clock.offset_s)


def _parts(column: Column, order: DateOrder) -> list[Times]:
    if column.kind is not Kind.SPAN:
        return [_parsed(column, column.cells, order)]
    halves = {text: stamps.span(text) or ("", "") for text in {*column.distinct, ""}}
    return [_parsed(column, [halves[text][side] for text in column.cells], order) for side in (0, 1)]


def _parsed(column: Column, texts: Sequence[str], order: DateOrder) -> Times:
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    stamped = (stamps.parse(text, order) or (None, None, None) for text in numbers)
    table = np.array([NONE if part is None else part for stamp in stamped for part in stamp], np.int64).reshape(-1, 3)
    return Times((column,), *table[np.fromiter(map(numbers.__getitem__, texts), np.intp, len(texts))].T)


def _with_midnights(times: Times) -> Times:
    """A bare date among stamps is midnight, unless midnight has its own row: then it heads or sums up its day."""
    bare = (times.day_s != NONE) & (times.clock_s == NONE)
    written = times.wall_s[times.known]
    if np.isin(times.day_s[bare], written).any() or np.isin(times.day_s[bare] + DAY_S, written).any():
        return times
    return replace(times, clock_s=np.where(bare, 0, times.clock_s))


def _axis(moments: list[Times], columns: list[Column]) -> Axis:
    """Two moments are start and end if they lie an interval apart; else they are one moment on two clocks."""
    zoned = [times for times in moments if (times.offset_s != NONE).any() or words.zone_in(times.heading) == "UTC"]
    for start, end in chain(permutations(zoned[:8], 2), permutations(moments[:8], 2)):
        both = start.known & end.known
        if not both.any() or words.zone_in(start.heading) != words.zone_in(end.heading):
            continue
        lengths_s = end.wall_s - start.wall_s
        if start.columns[0] is end.columns[0] and len(end.columns) > 1:
            # Under one date, an end before its start lies in the next day, except when autumn sets the clock back.
            lengths_s[(lengths_s < -HOUR_S) | ((lengths_s == 0) & (start.clock_s == 0))] += DAY_S
        usual_s = int(np.sort(lengths_s[both])[np.count_nonzero(both) // 2])
        if usual_s in (840, 3540, DAY_S - 60):
            lengths_s += 60
        if 0 < usual_s <= DAY_S and (usual_s != HOUR_S or _steps_hourly(start)):
            return Axis(start, np.where(both, lengths_s, NONE), columns)
    return Axis((zoned or moments)[0], None, columns)


def _on_the_calendar(axis: Axis, side: Stamps | None) -> Axis:
    times, known = axis.times, axis.times.known
    change_s = days.date_change_of(times.day_s[known], times.clock_s[known], _stated_date_change_s(axis, side))
    if change_s == QUARTER_S:
        times = replace(times, clock_s=np.where(known & (times.clock_s == 0), DAY_S, times.clock_s))
    elif change_s:
        day_s = np.where(known, days.on_calendar_days(times.day_s, times.clock_s, change_s), times.day_s)
        times = replace(times, day_s=day_s, date_change_s=change_s)
    elif axis.lengths_s is None:
        times = _past_midnight(times)
    days.check_in_step(times.wall_s[known])
    return replace(axis, times=times)


def _stated_date_change_s(axis: Axis, side: Stamps | None) -> int | None:
    """Under the heading "Gastag". With end stamps, 06:00 still belongs to the old gas day."""
    times = axis.times
    if len(times.columns) < 2 or not words.GAS_DAY.search(times.columns[0].heading):
        return None
    is_end = (side or words.side_in_heading(times.heading)) == "end" or (times.clock_s == DAY_S).any()
    return days.GAS_DAY_S + HOUR_S if is_end and axis.lengths_s is None else days.GAS_DAY_S


def _steps_hourly(times: Times) -> bool:
    return bool(np.count_nonzero(times.clock_s[times.known] % HOUR_S) * 2 < np.count_nonzero(times.known))


def _past_midnight(times: Times) -> Times:
    """23:45 followed by 00:00 under the same date means 24:00, also where only some days end so."""
    rows = np.flatnonzero(times.known)
    day_s, clock_s = times.day_s[rows], times.clock_s[rows]
    changes = np.flatnonzero(np.diff(day_s + clock_s, prepend=NONE))
    day_s, clock_s = day_s[changes], clock_s[changes]
    late = np.zeros(len(changes), bool)
    late[1:] = (clock_s[1:] == 0) & (clock_s[:-1] >= 23 * HOUR_S) & (day_s[1:] == day_s[:-1])
    # If the same date goes on after it, another series has begun.
    late[:-1] &= day_s[1:] != day_s[:-1]
    fixed_s = times.clock_s.copy()
    fixed_s[rows[np.repeat(late, np.diff(changes, append=len(rows)))]] = DAY_S
    return replace(times, clock_s=fixed_s)
