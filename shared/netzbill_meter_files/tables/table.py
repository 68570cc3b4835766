"""Reads an export from top to bottom. Every point is settled before the first value leaves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from netzbill import ids
from netzbill.phrases import Phrase, joined, translatable
from netzbill.problems import Problem, Question, Refusal
from netzbill.readings import IRREGULAR, PROVISIONAL, SUBSTITUTE, TRUE, Values
from netzbill_meter_files import amounts, limits, series
from netzbill_meter_files.grid import Grid, NoTable
from netzbill_meter_files.off_grid import nearest_s
from netzbill_meter_files.options import ask, ask_to_accept, open_point, whether_to_accept
from netzbill_meter_files.source import Channel, Finding, Note, Source, quoted
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S
from netzbill_meter_files.status import MISSING, status_of
from netzbill_meter_files.tables.axis import NONE, Axis, axes_of
from netzbill_meter_files.tables.candidates import Candidate, candidates_of, interval_rows
from netzbill_meter_files.tables.clock import Clock, clock_of, interval_of, intervals_of
from netzbill_meter_files.tables.controls import Control, controls_of
from netzbill_meter_files.tables.figures import Figures, check_controls, figures_of
from netzbill_meter_files.tables.layout import layout_of
from netzbill_meter_files.tables.meaning import Interpreter, Series
from netzbill_meter_files.tables.reshape import from_day_matrix, with_units_apart, with_written_stamps
from netzbill_meter_files.tables.stampless import stampless_rows

_POWER_NOTE = translatable("{unit} mean power over {minutes} minutes, decimal mark {mark!r}{settled}")
_ENERGY_NOTE = translatable("{unit} in {minutes} minutes, decimal mark {mark!r}{settled}")
_SIDE_NOTES = {
    "start": translatable("start of the interval: {reason}"),
    "end": translatable("end of the interval: {reason}"),
}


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
        self._form = (
            Phrase("a table with a row or a column for each day")
            if matrix
            else Phrase("a table with a row for each interval")
        )
        self._layout = layout_of(matrix or grid)
        self._interpreter = Interpreter(source, self._layout)
        self._lines = np.array(self._layout.grid.lines[self._layout.first :])
        self._rows: dict[Axis, Values] = {}

    def read(self) -> Iterator[Finding]:
        yield Note(Phrase("form"), self._form)
        intervals_s: dict[Candidate, int] = {}
        for axis in axes_of(self._layout, self._options):
            self._rows[axis] = interval_rows(axis)
            intervals_s |= {found: interval_of(axis, found.rows) for found in candidates_of(axis, self._rows[axis])}
        usable = [candidate for candidate, length_s in intervals_s.items() if length_s in (QUARTER_S, HOUR_S)]
        if not usable:
            raise _no_profile(min(intervals_s.values(), default=DAY_S))
        for candidate, length_s in intervals_s.items():
            if length_s not in (QUARTER_S, HOUR_S):
                yield Note(
                    Phrase("left out"),
                    Phrase("column {name}: it holds {periods}", name=candidate.name, periods=_in_words(length_s)),
                )
        chosen = self._interpreter.choose(usable)
        for one in chosen:
            controls = self._controls(one, usable, is_only=len(chosen) == 1)
            yield from self._read_series(one, interval_of(one.candidate.axis, one.candidate.rows), controls)
        yield from self._interpreter.remarks
        for axis in dict.fromkeys(one.candidate.axis for one in chosen):
            columns = {
                part.column for one in chosen for part in one.candidate.parts or [one.candidate] if part.axis is axis
            }
            yield from stampless_rows(self._layout, axis, self._rows[axis], columns)

    def _controls(self, one: Series, usable: list[Candidate], *, is_only: bool) -> list[Control]:
        axis, first = one.candidate.axis, self._layout.first
        own = one.candidate.parts or [one.candidate]
        if any(other.column.index in one.candidate.column_indices and other not in own for other in usable):
            return []  # A figure under a column that holds several series may be that of any, or of all.
        outside = np.delete(np.arange(len(axis.times.day_s)), self._rows[axis])[:1000]
        return controls_of(one, self._layout, [*range(first), *(first + outside).tolist()], is_only=is_only)

    def _read_series(self, one: Series, interval_s: int, controls: list[Control]) -> Iterator[Finding]:
        candidate, layout = one.candidate, self._layout
        obis = one.obis or self._source.main_channel(one.location)
        if obis == ids.GAS_ENERGY and interval_s != HOUR_S:
            raise Refusal(
                Phrase("column {name} has quarter hours, but gas is billed by the hour", name=candidate.name),
                Phrase("Export hours."),
            )
        figures = figures_of(one, interval_s, layout, controls, self._options)
        clock = clock_of(candidate.axis, candidate.rows, interval_s, self._interpreter.titles, self._options)
        yield Note(
            Phrase("column"),
            Phrase("{name} as {obis}", name=candidate.name, obis=obis)
            + (Phrase(" of {location}", location=one.location) if one.location else ""),
        )
        yield from _explained(figures, clock)
        if change_s := candidate.axis.times.date_change_s:
            yield Note(
                Phrase("dates"),
                Phrase(
                    "they change at {hour:02}:{minute:02}, not at midnight",
                    hour=change_s // HOUR_S,
                    minute=change_s // 60 % 60,
                ),
            )
        if "totals" not in self._options.accept:
            check_controls(controls, figures, interval_s, layout)

        readings, remarks = self._readings(candidate, figures, clock)
        settled, contradictions = series.settle(readings)
        if len(contradictions) > min(limits.PROBLEMS, 8 + len(settled)):
            cause = Phrase(
                "column {name} has several values for many intervals, and nothing tells them apart", name=candidate.name
            )
            raise Refusal(
                cause, Phrase("Add a column location or obis, or split the table."), row=contradictions[0].row
            )
        yield from remarks + contradictions
        yield from series.irregular_warning(settled, one.location)
        yield from series.blocks(Channel(one.location, obis, interval_s), settled, self._source.undated_delivery)

    def _readings(
        self, candidate: Candidate, figures: Figures, clock: Clock
    ) -> tuple[series.Readings, list[Note | Problem]]:
        """The rows that have a value, each on its interval, and what is to be said of the others."""
        values_wh, lines = figures.amounts.values_wh, self._lines[candidate.rows]
        status, remarks = _status(candidate, accepts_unknown="status" in self._options.accept)
        has_value = (values_wh > amounts.UNREADABLE) & (status != ord(MISSING))
        if figures.is_guessed:
            status[:] = ord(PROVISIONAL)
        has_energy = has_value & (values_wh != 0)
        intervals = intervals_of(candidate.axis, candidate.rows, clock, has_energy)
        if len(impossible := lines[intervals.skipped & has_energy]):
            cause = Phrase(
                "the time zone is open: the row has a value, but {zone} skips its hour in spring", zone=clock.zone
            )
            raise open_point(cause, "time_zone", "+01:00", "UTC", row=int(impossible[0]))

        slots_s = nearest_s(intervals.starts_s, clock.interval_s)
        off_grid = (slots_s != intervals.starts_s) | _is_stretched(candidate, clock.interval_s)
        if 2 * np.count_nonzero(off_grid) > len(off_grid):
            raise Refusal(
                Phrase("most stamps lie off the grid of quarter hours and hours"),
                Phrase("Export the meter's load profile."),
            )
        status[off_grid & (status != ord(PROVISIONAL))] = ord(IRREGULAR)

        for at in np.flatnonzero(values_wh == amounts.UNREADABLE)[: limits.PROBLEMS + 1].tolist():
            remarks.append(amounts.unreadable(candidate.texts[at], figures.mark, int(lines[at])))
        if fillers := np.count_nonzero(intervals.skipped):
            remarks.append(
                Note(
                    Phrase("left out"), Phrase("{count} filler rows for the hour that spring skips", count=int(fillers))
                )
            )
        if empty := np.count_nonzero(~has_value & ~intervals.skipped):
            remarks.append(
                Note(
                    Phrase("left out"),
                    Phrase("{count:,} rows without a value in column {name}", count=int(empty), name=candidate.name),
                )
            )

        # Rows without a value still count while the passes of the repeated hour are told apart.
        readings = series.readings(
            len(lines), value_wh=values_wh, start_s=slots_s, row=lines, status=status, twofold=intervals.twofold
        )
        exists = ~intervals.skipped
        return series.unfolded(readings[exists])[has_value[exists]], remarks


def _explained(figures: Figures, clock: Clock) -> Iterator[Finding]:
    key = _POWER_NOTE if amounts.is_power(figures.unit) else _ENERGY_NOTE
    settled = (
        Phrase(", by the control figure in line {line}", line=figures.settled_by.line) if figures.settled_by else ""
    )
    yield Note(
        Phrase("unit"),
        Phrase(key, unit=figures.unit, minutes=clock.interval_s // 60, mark=figures.mark, settled=settled),
    )
    yield Note(Phrase("stamps"), Phrase(_SIDE_NOTES[clock.side], reason=clock.side_reason))
    yield Note(Phrase("time zone"), clock.zone_reason)
    if figures.settled_by and figures.is_guessed:
        cause = Phrase(
            "the point in {figure} and in the values is read the German way, as thousands; since it may mark "
            "decimals, the values are held as provisional",
            figure=figures.settled_by.texts[0],
        )
        yield Problem(cause, ask("decimal_mark", ",", "."), warning=True, asks=(Question("decimal_mark", (",", ".")),))
    if figures.amounts.rounded:
        yield amounts.rounding_warning(figures.amounts.rounded)


def _status(candidate: Candidate, *, accepts_unknown: bool) -> tuple[NDArray[np.uint8], list[Note | Problem]]:
    """A letter for each row. An unknown word makes its value provisional, with a warning."""
    column = candidate.status
    if column is None or not column.distinct:
        return np.full(len(candidate.rows), ord(TRUE), np.uint8), []
    texts = [column.cells[row] for row in candidate.rows.tolist()]
    letters = {text: status_of(text) for text in sorted(set(texts))}
    if column.heading.lower().startswith("ersatzwert"):
        letters = {text: TRUE if text.lower() in ("", "-", "0", "nein", "false") else SUBSTITUTE for text in letters}
    if_unknown = TRUE if accepts_unknown else PROVISIONAL
    codes = {text: ord(letter or if_unknown) for text, letter in letters.items()}
    status = np.fromiter(map(codes.__getitem__, texts), np.uint8, len(texts))
    if accepts_unknown or not (unknown := [quoted(text) for text, letter in letters.items() if letter is None]):
        return status, []
    cause = Phrase(
        "the status {unknown} is unknown; such values are held as provisional", unknown=joined(", ", unknown[:5])
    )
    return status, [
        Problem(
            cause,
            Phrase("If it marks true values, {accept}", accept=ask_to_accept("status")),
            warning=True,
            asks=whether_to_accept("status"),
        )
    ]


def _is_stretched(candidate: Candidate, interval_s: int) -> NDArray[np.bool_]:
    """An hour more or less on the wall clock is only the clock change."""
    if (lengths_s := candidate.axis.lengths_s) is None:
        return np.zeros(len(candidate.rows), bool)
    lengths_s = lengths_s[candidate.rows]
    return np.where(lengths_s == NONE, False, (lengths_s - interval_s) % HOUR_S != 0)


def _in_words(interval_s: int) -> str:
    return (
        Phrase("days or longer periods")
        if interval_s >= DAY_S - HOUR_S
        else Phrase("intervals of {minutes} minutes", minutes=interval_s // 60)
    )


def _no_profile(interval_s: int) -> Refusal:
    remedy = Phrase(
        "Export quarter hours, or hours for gas. Register states go in a table location,obis,read_at,value."
    )
    return NoTable(Phrase("the table holds no load profile, but {periods}", periods=_in_words(interval_s)), remedy)
