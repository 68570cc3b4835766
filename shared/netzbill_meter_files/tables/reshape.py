"""Brings other shapes of table into the one with a row for each interval."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from itertools import zip_longest

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_meter_files import amounts, limits, stamps
from netzbill_meter_files.grid import Grid, cell
from netzbill_meter_files.options import DateOrder
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.layout import Kind, kind_of

_SEARCHED_ROWS = 40
_SERIAL = re.compile(r"[3-7][0-9]{4}(?:[.,][0-9]{1,20})?|1[0-9]{9}(?:000)?")
_WITH_UNIT = re.compile(r"(-?[0-9][0-9.,]{0,30})\s?([km](?:w|var)h?|wh)", re.IGNORECASE)
_SPREADSHEET_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30, tzinfo=UTC), datetime(1970, 1, 1, tzinfo=UTC)
_NUMBERED = re.compile(r"(?:[hqvw]|vs|qh|wert|stunde|intervall?)? ?([0-9]{1,3})", re.IGNORECASE)
_DAY = re.compile(r"datum|date|\btag|day", re.IGNORECASE)
_TIME_OF_DAY = re.compile("zeit|time|gastag", re.IGNORECASE)
_PER_DAY = {*range(24, 26), *range(96, 101)}


def with_written_stamps(grid: Grid) -> Grid:
    """Spreadsheet serials and Unix times, under a heading that speaks of time, written out."""
    for at, row in enumerate(grid.rows[:_SEARCHED_ROWS]):
        for index, heading in enumerate(row):
            below = [cell(later, index) for later in grid.rows[at + 1 : at + 4]]
            is_time = words.TIME.search(heading) and not words.units_in(heading)
            if is_time and len(below) == 3 and all(map(_SERIAL.fullmatch, below)):
                for later in grid.rows[at + 1 :]:
                    if _SERIAL.fullmatch(cell(later, index)):
                        later[index] = _written(later[index])
    return grid


def with_units_apart(grid: Grid) -> Grid:
    """A column of cells like `0,125 kWh` as a column of numbers and one of units."""
    sample = grid.rows[:: 1 + len(grid.rows) // 500]
    for index in reversed(range(max(map(len, sample)))):
        filled = [text for row in sample if (text := cell(row, index))]
        middle = filled[len(filled) // 2 :][:3]
        if len(middle) == 3 and all(map(_WITH_UNIT.fullmatch, middle)):
            for row in grid.rows:
                match = _WITH_UNIT.fullmatch(cell(row, index))
                if index < len(row):
                    row[index : index + 1] = match.groups() if match else (row[index], "")
    return grid


def _written(serial: str) -> str:
    if serial.isdigit() and len(serial) >= 10:
        return (_UNIX_EPOCH + timedelta(seconds=int(serial[:10]))).isoformat()
    minutes = round(Decimal(serial.replace(",", ".")) * 1440)
    return f"{_SPREADSHEET_EPOCH + timedelta(minutes=minutes):%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def from_day_matrix(grid: Grid, zone: tzinfo, order: DateOrder | None) -> Grid | None:
    """A table with a row for each day, or a column for each, as a long one. None if it is neither."""
    for at, row in enumerate(grid.rows[:_SEARCHED_ROWS]):
        if len(row) >= 24 and (times := _times_of(row)):
            return _melted(grid, at, times, zone, order)
        if sum(kind_of(text) is Kind.DATE for text in row[1:]) >= 2 and not any(map(amounts.is_number, row)):
            first_cells = [later[0] for later in grid.rows[at : at + 110]]
            if len(grid.rows) - at <= 110 and _times_of(first_cells):
                days = [list(column) for column in zip_longest(*grid.rows[at:], fillvalue="")]
                turned = replace(grid, rows=grid.rows[:at] + days, lines=grid.lines[:at] + [grid.lines[at]] * len(days))
                return _melted(turned, at, _times_of(days[0]), zone, order)
    return None


def _times_of(headings: list[str]) -> dict[int, str]:
    """The headings that are times of day, by column. Intervals that are only numbered are given their span."""
    times = {index: text for index, text in enumerate(headings) if kind_of(text) in (Kind.TIME, Kind.SPAN)}
    if len(times) >= 23:
        return times
    numbers = {index: int(match[1]) for index, text in enumerate(headings) if (match := _NUMBERED.fullmatch(text))}
    is_count = len(numbers) in _PER_DAY and list(numbers.values()) == list(range(1, len(numbers) + 1))
    if not is_count or not _DAY.search(" ".join(headings)) or any(map(_TIME_OF_DAY.search, headings)):
        return {}
    step_s = HOUR_S if len(numbers) < 96 else QUARTER_S
    spans = [f"{_hhmm(start_s)}-{_hhmm(start_s + step_s)}" for start_s in range(0, DAY_S, step_s)]
    return dict(zip(numbers, spans, strict=False))


def _melted(grid: Grid, at: int, times: dict[int, str], zone: tzinfo, order: DateOrder | None) -> Grid:
    headings, body = grid.rows[at], grid.rows[at + 1 :]
    first, last = min(times), max(times)
    if len(body) * len(times) * (first + 3) > 2 * limits.WHOLE_TABLE_CELLS:
        raise limits.exceeded(Phrase("the table"), limits.WHOLE_TABLE_CELLS, "cells")
    order = order or stamps.date_order(text for row in body for text in row[:first])
    spare = next((index for index in range(last + 1, len(headings)) if words.STATISTIC.search(headings[index])), None)
    # A status beside each value, and what stands left of the values except the days' sums, go with every interval.
    has_status = all(words.STATUS.search(cell(headings, index + 1)) for index in times)
    keys = [index for index in range(first) if not _is_figure(headings[index])]
    clocks = list(times.values())
    next_day = _first_of_next_day(clocks)

    corner = " ".join(sorted(words.units_in(" ".join(headings[:first]))))
    titles = [[" ".join(row)] for row in grid.rows[:at]]
    rows = [*titles, [*(headings[index] for index in keys), "Zeit", f"Wert {corner}".strip(), "Status"]]
    lines = grid.lines[: at + 1]
    for row, line in zip(body, grid.lines[at + 1 :], strict=True):
        dated = ((index, stamps.parse(cell(row, index), order)) for index in keys)
        date_index, day_s = next(((index, s.day_s) for index, s in dated if s and s.day_s is not None), (None, 0))
        if date_index is None:
            is_damaged = any(map(str.isdigit, row[0])) or words.ERROR.match(row[0])
            if is_damaged and not words.STATISTIC.search(" ".join(row[:first])):
                raise Refusal(stamps.unreadable(row[0], line).cause, Phrase("Correct the date."), row=line)
            continue
        values = [cell(row, index) for index in times]
        day_clocks = list(enumerate(clocks))
        if not has_status and last - first + 1 == len(times):
            values += row[last + 1 : spare]
            day_clocks = _in_sequence(day_clocks, values, day_s, zone, line, len(headings[last + 1 : spare]))
        for (position, clock), value in zip(day_clocks, values, strict=False):
            written = [cell(row, index) for index in keys]
            written[keys.index(date_index)] = _iso_date(day_s + DAY_S * (position >= next_day))
            rows.append([*written, clock, value, cell(row, first + 2 * position + 1) if has_status else ""])
            lines.append(line)
    return replace(grid, rows=rows, lines=lines)


def _is_figure(heading: str) -> bool:
    return bool(words.TOTAL.search(heading) or words.PEAK.search(heading)) and not words.TIME.search(heading)


def _in_sequence(
    clocks: list[tuple[int, str]], values: list[str], day_s: int, zone: tzinfo, line: int, named_spares: int
) -> list[tuple[int, str]]:
    """On a day of 23 or 25 hours, values that simply follow one another no longer stand under their headings."""
    if len(clocks) not in (24, 96):
        return clocks
    per_hour = len(clocks) // 24
    count = max((position + 1 for position, value in enumerate(values) if value), default=0)
    begins_s = 6 * HOUR_S if _clock_s(clocks[0][1]) >= 6 * HOUR_S else 0  # a gas day
    for hour in range(24):
        before_s, after_s = stamps.offsets_s(day_s + begins_s + hour * HOUR_S, zone)
        change = hour * per_hour
        if before_s < after_s and count == len(clocks) - per_hour and all(values[change : change + per_hour]):
            return clocks[:change] + clocks[change + per_hour :]
        if before_s > after_s and count == len(clocks) + per_hour:
            return clocks[: change + per_hour] + clocks[change:]
    if count > len(clocks) + named_spares:
        raise Refusal(
            Phrase("the row has {count} values for {intervals} intervals", count=count, intervals=len(clocks)),
            Phrase("Correct the row."),
            row=line,
        )
    return clocks


def _first_of_next_day(clocks: list[str]) -> int:
    """Where the headings pass midnight: a last 00:00, or the small hours of a gas day."""
    times_s = [_clock_s(clock) for clock in clocks]
    return next((at for at in range(1, len(clocks)) if times_s[at] < times_s[at - 1] - 22 * HOUR_S + 1), len(clocks))


def _clock_s(heading: str) -> int:
    stamp = stamps.parse((stamps.span(heading) or [heading])[0])
    return (stamp and stamp.clock_s) or 0


def _hhmm(clock_s: int) -> str:
    return f"{clock_s // HOUR_S:02}:{clock_s // 60 % 60:02}"


def _iso_date(day_s: int) -> str:
    return f"{_UNIX_EPOCH + timedelta(seconds=day_s):%Y-%m-%d}"
