"""A table as text cells, whether it came from a text file or from a sheet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_meter_files import limits
from netzbill_meter_files.options import DecimalMark


class NoTable(Refusal):
    """The grid holds no load profile at all, as a cover sheet or a sheet of daily sums does."""


@dataclass(frozen=True, slots=True)
class Grid:
    rows: list[list[str]]
    """No blank rows, and no blank cells at the end of a row."""
    lines: list[int]
    """Where each row stands in the file, counted from 1."""
    delimiter: str = ""
    decimal_mark: DecimalMark | None = None
    """Known where a spreadsheet held the numbers as numbers."""
    sheet: str = ""

    @classmethod
    def of(cls, rows: Iterable[list[str]], delimiter: str = "", decimal_mark: DecimalMark | None = None) -> Self:
        grid, cells = cls([], [], delimiter, decimal_mark), 0
        for line, row in enumerate(rows, 1):
            while row and not row[-1]:
                row.pop()
            cells += len(row) or 1
            if len(row) > limits.COLUMNS:
                raise limits.exceeded(Phrase("the row"), limits.COLUMNS, "columns", line)
            if cells > limits.WHOLE_TABLE_CELLS:
                raise limits.exceeded(Phrase("the table"), limits.WHOLE_TABLE_CELLS, "cells")
            if row:
                grid.rows.append(row)
                grid.lines.append(line)
        return grid


def cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def filled_down(texts: Iterable[str]) -> Iterator[str]:
    """What is written only where it changes holds until then."""
    last = ""
    for text in texts:
        yield (last := text or last)


def column_letter(index: int) -> str:
    """As a spreadsheet names it: 0 is A, 26 is AA."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
