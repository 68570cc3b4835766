"""Reads an export from top to bottom. Every point is settled before the first value leaves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from netzbill import ids
from netzbill.problems import Problem, Refusal
from netzbill.readings import IRREGULAR, PROVISIONAL, SUBSTITUTE, TRUE, Values
from netzbill_meter_files import amounts, limits, series, stamps
from netzbill_meter_files.grid import Grid, NoTable
from netzbill_meter_files.off_grid import nearest_s
from netzbill_meter_files.options import ask
from netzbill_meter_files.source import Channel, Finding, Note, Source, quoted
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S
from netzbill_meter_files.status import MISSING, status_of
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.axis import NONE, Axis, axes_of
from netzbill_meter_files.tables.candidates import Candidate, candidates_of, interval_rows
from netzbill_meter_files.tables.clock import Clock, clock_of, interval_of, intervals_of
from netzbill_meter_files.tables.figures import Control, Figures, controls_in, disagreements, figures_of
from netzbill_meter_files.tables.layout import layout_of
from netzbill_meter_files.tables.meaning import Interpreter, Series
from netzbill_meter_files.tables.reshape import from_day_matrix, with_units_apart, with_written_stamps


def read_export(source: Source, grid: Grid) -> Iterator[Finding]:
    findings = list(_Export(source, grid).read())
    remarks = dict.fromkeys(finding for finding in findings if isinstance(finding, Note | Problem))
    yield from remarks
    yield from (finding for finding in findings if not isinstance(finding, Note | Problem))


class _Export:
    def __init__(self, source: Source, grid: Grid) -> None:
        self._source, self._options = source, source.options
        grid = with_units_apart(with_written_stamps(grid))
        matrix = from_day_matrix(grid, source.zone, source.options.date_order)
        self._form = "a table with a row or a column for each day" if matrix else "a table with a row for each interval"
        self._layout = layout_of(matrix or grid)
        self._interpreter = Interpreter(source, self._layout)
        self._lines = np.array(self._layout.grid.lines[self._layout.first :])
        self._rows: dict[Axis, Values] = {}

    def read(self) -> Iterator[Finding]:
        yield Note("form", self._form)
        intervals_s: dict[Candidate, int] = {}
        for axis in axes_of(self._layout, self._options.date_order):
            self._rows[axis] = interval_rows(axis)
            intervals_s |= {found: interval_of(axis, found.rows) for found in candidates_of(axis, self._rows[axis])}
        usable = [candidate for candidate, length_s in intervals_s.items() if length_s in (QUARTER_S, HOUR_S)]
        if not usable:
            raise _no_profile(min(intervals_s.values(), default=DAY_S))
        for candidate, length_s in intervals_s.items():
            if length_s not in (QUARTER_S, HOUR_S):
                yield Note("left out", f"column {candidate.name}: it holds {_in_words(length_s)}")
        chosen = self._interpreter.choose(usable)
        controls = self._controls(chosen[0].candidate.axis) if len(chosen) == 1 else []
        for one in chosen:
            yield from self._read_series(one, intervals_s[one.candidate], controls)
        yield from self._interpreter.remarks
        for axis in dict.fromkeys(one.candidate.axis for one in chosen):
            yield from self._other_rows(axis, [one.candidate for one in chosen if one.candidate.axis is axis])

    def _outside(self, axis: Axis) -> list[int]:
        """The rows below the headings that are no intervals."""
        return [int(row) for row in np.delete(np.arange(len(axis.times.day_s)), self._rows[axis])]

    def _controls(self, axis: Axis) -> list[Control]:
        grid, first = self._layout.grid, self._layout.first
        rows = [*range(first), *(first + row for row in self._outside(axis)[:1000])]
        return controls_in((grid.lines[row], grid.rows[row]) for row in rows)

    def _read_series(self, one: Series, interval_s: int, controls: list[Control]) -> Iterator[Finding]:
        candidate, layout = one.candidate, self._layout
        obis = one.obis or self._source.main_channel(one.location)
        if obis == ids.GAS_ENERGY and interval_s != HOUR_S:
            raise Refusal(f"column {candidate.name} has quarter hours, but gas is billed by the hour", "Export hours.")
        figures = figures_of(one, interval_s, layout, controls, self._options)
        clock = clock_of(candidate.axis, candidate.rows, interval_s, self._interpreter.titles, self._options)
        yield Note("column", f"{candidate.name} as {obis}" + (f" of {one.location}" if one.location else ""))
        yield from _explained(figures, clock)
        yield from disagreements(controls, figures, interval_s, layout)

        readings, remarks = self._readings(candidate, figures, clock)
        settled, contradictions = series.settle(readings)
        if len(contradictions) > min(limits.PROBLEMS, 8 + len(settled)):
            cause = f"column {candidate.name} has several values for many intervals, and nothing tells them apart"
            raise Refusal(cause, "Add a column location or obis, or split the table.", row=contradictions[0].row)
        yield from remarks + contradictions
        yield from series.irregular_warning(settled, one.location)
        yield from series.blocks(Channel(one.location, obis, interval_s), settled, self._source.undated_delivery)

    def _readings(
        self, candidate: Candidate, figures: Figures, clock: Clock
    ) -> tuple[series.Readings, list[Note | Problem]]:
        """The rows that have a value, each on its interval, and what is to be said of the others."""
        values_wh, lines = figures.amounts.values_wh, self._lines[candidate.rows]
        status, remarks = _status(candidate)
        has_value = (values_wh > amounts.UNREADABLE) & (status != ord(MISSING))
        has_energy = has_value & (values_wh != 0)
        intervals = intervals_of(candidate.axis, candidate.rows, clock, has_energy)
        if len(impossible := lines[intervals.skipped & has_energy]):
            cause = f"the time zone is open: the row has a value, but {clock.zone} skips its hour in spring"
            raise Refusal(cause, ask("time_zone", "+01:00", "UTC"), row=int(impossible[0]))

        slots_s = nearest_s(intervals.starts_s, clock.interval_s)
        off_grid = (slots_s != intervals.starts_s) | _is_stretched(candidate, clock.interval_s)
        if 2 * np.count_nonzero(off_grid) > len(off_grid):
            raise Refusal("most stamps lie off the grid of quarter hours and hours", "Export the meter's load profile.")
        status[off_grid & (status != ord(PROVISIONAL))] = ord(IRREGULAR)

        for at in np.flatnonzero(values_wh == amounts.UNREADABLE)[: limits.PROBLEMS + 1].tolist():
            remarks.append(amounts.unreadable(candidate.texts[at], figures.mark, int(lines[at])))
        if fillers := np.count_nonzero(intervals.skipped):
            remarks.append(Note("left out", f"{fillers} filler rows for the hour that spring skips"))
        if empty := np.count_nonzero(~has_value & ~intervals.skipped):
            remarks.append(Note("left out", f"{empty:,} rows without a value in column {candidate.name}"))

        # Rows without a value still count while the passes of the repeated hour are told apart.
        readings = series.readings(
            len(lines), value_wh=values_wh, start_s=slots_s, row=lines, status=status, twofold=intervals.twofold
        )
        exists = ~intervals.skipped
        return series.unfolded(readings[exists])[has_value[exists]], remarks

    def _other_rows(self, axis: Axis, candidates: list[Candidate]) -> Iterator[Finding]:
        """Sums and remarks are left out. A value whose stamp cannot be read is a problem."""
        left_out, known = 0, axis.times.known
        columns = {candidate.column for candidate in candidates}
        for row in self._outside(axis):
            stamp = " ".join(filter(None, (column.cells[row] for column in axis.times.columns)))
            if not any(amounts.is_number(column.cells[row]) for column in columns):
                continue
            is_dated_sum = axis.times.day_s[row] != NONE and not any(":" in c.cells[row] for c in axis.times.columns)
            is_sum = is_dated_sum or known[row] or words.STATISTIC.search(" ".join(self._layout.cells(row)))
            if is_sum or not any(map(str.isdigit, stamp)):
                left_out += 1
            else:
                yield stamps.unreadable(stamp, int(self._lines[row]))
        if left_out:
            yield Note("left out", f"{left_out:,} rows of sums or other figures without an interval")


def _explained(figures: Figures, clock: Clock) -> Iterator[Finding]:
    per = "mean power over" if amounts.is_power(figures.unit) else "in"
    settled = f", by the control figure in line {figures.settled_by.line}" if figures.settled_by else ""
    yield Note("unit", f"{figures.unit} {per} {clock.interval_s // 60} minutes, decimal mark {figures.mark!r}{settled}")
    yield Note("stamps", f"{clock.side} of the interval: {clock.side_reason}")
    yield Note("time zone", clock.zone_reason)
    if figures.settled_by and figures.mark == "," and amounts.first_doubtful([figures.settled_by.text], "."):
        cause = f"the point in {figures.settled_by.text} and in the values is read the German way, as thousands"
        yield Problem(cause, f"To confirm or change that: {ask('decimal_mark', ',', '.')}", warning=True)
    if figures.amounts.rounded:
        yield amounts.rounding_warning(figures.amounts.rounded)


def _status(candidate: Candidate) -> tuple[NDArray[np.uint8], list[Note | Problem]]:
    """A letter for each row, and a warning of words that are unknown."""
    column = candidate.status
    if column is None or not column.distinct:
        return np.full(len(candidate.rows), ord(TRUE), np.uint8), []
    texts = [column.cells[row] for row in candidate.rows.tolist()]
    letters = {text: status_of(text) for text in sorted(set(texts))}
    if column.heading.lower().startswith("ersatzwert"):
        letters = {text: TRUE if text.lower() in ("", "-", "0", "nein", "false") else SUBSTITUTE for text in letters}
    codes = {text: ord(letter or TRUE) for text, letter in letters.items()}
    status = np.fromiter(map(codes.__getitem__, texts), np.uint8, len(texts))
    if not (unknown := [quoted(text) for text, letter in letters.items() if letter is None]):
        return status, []
    cause = f"the status {', '.join(unknown[:5])} is unknown; such values count as true"
    return status, [Problem(cause, "If they are provisional, leave those rows out.", warning=True)]


def _is_stretched(candidate: Candidate, interval_s: int) -> NDArray[np.bool_]:
    """An hour more or less on the wall clock is only the clock change."""
    if (lengths_s := candidate.axis.lengths_s) is None:
        return np.zeros(len(candidate.rows), bool)
    lengths_s = lengths_s[candidate.rows]
    return np.where(lengths_s == NONE, False, (lengths_s - interval_s) % HOUR_S != 0)


def _in_words(interval_s: int) -> str:
    return "days or longer periods" if interval_s >= DAY_S - HOUR_S else f"intervals of {interval_s // 60} minutes"


def _no_profile(interval_s: int) -> Refusal:
    remedy = "Export quarter hours, or hours for gas. Register states go in a table location,obis,read_at,value."
    return NoTable(f"the table holds no load profile, but {_in_words(interval_s)}", remedy)
