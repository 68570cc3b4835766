"""Where a table's titles end and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import takewhile, zip_longest

from netzbill.phrases import Phrase
from netzbill_meter_files import amounts, limits, stamps
from netzbill_meter_files.grid import Grid, NoTable, cell, column_letter, filled_down
from netzbill_meter_files.source import quoted
from netzbill_meter_files.tables import words


class Kind(Enum):
    EMPTY = auto()
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    TIME = auto()
    STAMP = auto()
    SPAN = auto()


TEMPORAL = (Kind.DATE, Kind.TIME, Kind.STAMP, Kind.SPAN)
UNLABELLED_FIGURES = 3
"""So many rows with neither a stamp nor a label may be a sum, a peak and a mean. More are values."""
_TITLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    kind: Kind
    heading: str
    above: list[str]
    """The heading and whatever else stands over this column alone, the nearest first."""
    cells: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{column_letter(self.index)} {quoted(self.heading)}" if self.heading else column_letter(self.index)

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}


@dataclass(frozen=True)
class Layout:
    grid: Grid
    first: int
    """The first row of data."""
    titles: list[list[str]]
    """The rows above the data, without the headings."""
    columns: list[Column]

    def cells(self, row: int) -> list[str]:
        return self.grid.rows[self.first + row]


def kind_of(text: str) -> Kind:
    if amounts.is_empty(text):
        return Kind.EMPTY
    if stamp := stamps.parse(text) or stamps.parse(text, "mdy"):
        return Kind.TIME if stamp.day_s is None else Kind.DATE if stamp.clock_s is None else Kind.STAMP
    if stamps.span(text):
        return Kind.SPAN
    return Kind.NUMBER if amounts.is_number(text) else Kind.TEXT


def layout_of(grid: Grid) -> Layout:
    width = max(map(len, grid.rows))
    if width * len(grid.rows) > 2 * limits.WHOLE_TABLE_CELLS:
        raise limits.exceeded(Phrase("the table"), limits.WHOLE_TABLE_CELLS, "cells")
    kinds = _kinds(grid, width)
    numbers = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER]
    temporal = [index for index, kind in enumerate(kinds) if kind in TEMPORAL]
    if not temporal or not numbers:
        raise NoTable(
            Phrase(
                "no column of {content} was found", content=Phrase("values") if temporal else Phrase("dates and times")
            ),
            Phrase("A load profile needs both; the plain table has the columns location,obis,start,value."),
        )
    first = _first_row(grid.rows, temporal, numbers)
    top = grid.rows[:first]
    header = _header_row(top, temporal, numbers)
    top = [row if index == header else _without_figures(row) for index, row in enumerate(top)]
    cells = list(zip_longest(*grid.rows[first:], [""] * width, fillvalue=""))
    overs = [_over_each_column(row, width) for row in reversed(top)]
    headings = top[header] if header is not None else []
    columns = [
        Column(index, kind, cell(headings, index), [over[index] for over in overs if over[index]], cells[index][:-1])
        for index, kind in enumerate(kinds)
    ]
    return Layout(grid, first, [row for index, row in enumerate(top) if index != header], columns)


def _over_each_column(row: list[str], width: int) -> list[str]:
    # Control totals and customer numbers happen to stand over a column, but say nothing about it.
    if is_control(row) or (words.OTHER_NUMBER.search(row[0]) and len(row) == 2):
        return [""] * width
    padded = row + [""] * (width - len(row))
    # One id over each group of columns is what merged cells leave behind.
    if sum(bool(words.ids_in(text)) for text in row) > 1:
        return list(filled_down(padded))
    return padded


def _without_figures(row: list[str]) -> list[str]:
    """The unit of a figure in a title, such as the agreed capacity, is not that of the values."""
    if is_control(row):
        return row
    has_number = any(amounts.is_number(text) and len(text) < 8 for text in row)
    return [words.without_units(text) if has_number or words.has_figure(text) else text for text in row]


def is_control(row: list[str]) -> bool:
    label = next(filter(None, row), "")
    named = words.TOTAL.search(label) or words.PEAK.search(label) or words.STATISTIC.search(label)
    return bool(named and any(map(figure_in, row)))


def figure_in(text: str) -> str | None:
    """The figure in `809,5` or in `Summe: 809,5 kWh`."""
    figure = re.sub(r"^[^0-9]*[:=] *| *[kM]?(?:Wh?|varh?)$", "", text[:200])
    return figure if amounts.is_number(figure) and not words.ids_in(figure) else None


def _kinds(grid: Grid, width: int) -> list[Kind]:
    """By a vote among a sample of the rows that have a date or a time."""
    rows = grid.rows
    sample = rows[:60] + rows[60 :: 1 + len(rows) // 60 | 1]
    kinded = [found for row in sample if set(found := [kind_of(text) for text in row]) & set(TEMPORAL)]
    with_values = [row for row in kinded if Kind.NUMBER in row]
    kinds = []
    for index in range(width):
        votes = Counter(row[index] for row in with_values or kinded if index < len(row))
        if votes.keys() <= {Kind.EMPTY}:
            rare = [text for row in rows[_end_of_titles(sample) :] if (text := cell(row, index))]
            votes = Counter(map(kind_of, rare[:: 1 + len(rare) // 20]))
        del votes[Kind.EMPTY]
        # A spreadsheet shows midnight as a bare date.
        if 4 * votes[Kind.STAMP] >= votes[Kind.DATE]:
            votes[Kind.STAMP] += votes.pop(Kind.DATE, 0)
        kinds.append(max(votes, key=lambda kind: (votes[kind], kind.value)) if votes.total() else Kind.EMPTY)
    return kinds


def _end_of_titles(rows: list[list[str]]) -> int:
    """Roughly: the last of the first rows that has no date or time."""
    undated = [at for at, row in enumerate(rows[:30]) if not any(kind_of(text) in TEMPORAL for text in row)]
    return undated[-1] + 1 if undated and undated[-1] + 1 < len(rows) else 0


def _first_row(rows: list[list[str]], temporal: list[int], numbers: list[int]) -> int:
    def has(row: list[str], indices: list[int], *kinds: Kind) -> bool:
        return any(kind_of(cell(row, index)) in kinds for index in indices)

    def is_headings(row: list[str]) -> bool:
        return has(row, numbers, Kind.TEXT) and not has(row, temporal, *TEMPORAL) and not has(row, numbers, Kind.NUMBER)

    def is_unlabelled(row: list[str]) -> bool:
        return has(row, numbers, Kind.NUMBER) and not cell(row, temporal[0]) and not is_control(row)

    def is_data(row: list[str]) -> bool:
        stamp = cell(row, temporal[0])
        is_damaged = bool(stamp[:1].isdigit() or words.ERROR.match(stamp)) and has(row, numbers, Kind.NUMBER)
        return is_damaged or has(row, temporal[:1], *TEMPORAL)

    for index, row in enumerate(rows[:_TITLE_ROWS]):
        if is_data(row) and not is_control(row):
            # A title may start with a date too, but then the headings are still to come.
            following = rows[index + 1 : index + 8]
            headings = next((at for at, later in enumerate(following) if is_headings(later)), None)
            if headings is None or (index and is_headings(rows[index - 1]) and has(row, numbers, Kind.NUMBER)):
                unlabelled = list(takewhile(is_unlabelled, reversed(rows[:index])))
                return index - len(unlabelled) if len(unlabelled) > UNLABELLED_FIGURES else index
    raise NoTable(
        Phrase("no values start within the first {count} rows", count=_TITLE_ROWS),
        Phrase("Remove what stands above the table."),
    )


def _header_row(top: list[list[str]], temporal: list[int], numbers: list[int]) -> int | None:
    """The last row that names the time column and a value column; failing that, the fullest."""

    def fitness(index: int) -> tuple[bool, int, int]:
        named = [kind_of(cell(top[index], column)) is Kind.TEXT for column in (temporal[0], *numbers)]
        has_both = named[0] and any(cell(top[index], column) for column in numbers)
        return has_both, 0 if has_both else sum(named), index

    candidates = [index for index, row in enumerate(top) if not is_control(row) or words.TIME.search(row[0])]
    best = max(candidates, key=fitness, default=None)
    return best if best is not None and any(cell(top[best], column) for column in numbers) else None
