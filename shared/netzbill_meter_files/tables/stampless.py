"""The rows below the headings that are no intervals: sums and remarks, or values that have lost their stamp."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.readings import Values
from netzbill_meter_files import amounts, stamps
from netzbill_meter_files.source import Note
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.axis import NONE, Axis
from netzbill_meter_files.tables.clock import interval_of
from netzbill_meter_files.tables.layout import UNLABELLED_FIGURES, Column, Layout


def stampless_rows(layout: Layout, axis: Axis, interval_rows: Values, columns: set[Column]) -> Iterator[Note | Problem]:
    """Sums and remarks are left out. A value of `columns` whose stamp cannot be read is a problem."""
    outside = np.delete(np.arange(len(axis.times.day_s)), interval_rows).tolist()
    with_figure = [row for row in outside if any(amounts.is_number(column.cells[row]) for column in columns)]
    known = axis.times.known
    unlabelled = [row for row in with_figure if not (known[row] or words.STATISTIC.search(" ".join(layout.cells(row))))]
    left_out, interval_s = len(with_figure), interval_of(axis, interval_rows)
    for next_at, group in groupby(unlabelled, key=lambda row: int(interval_rows.searchsorted(row))):
        run = list(group)
        neighbours_s = axis.times.wall_s[interval_rows[max(next_at - 1, 0) : next_at + 1]]
        fills_a_gap = 0 < np.ptp(neighbours_s) // interval_s - 1 <= len(run)
        stamp_cells = {row: [column.cells[row] for column in axis.times.columns] for row in run}
        blank = [row for row, cells in stamp_cells.items() if not any(cells)]
        are_blanks_values = len(blank) > UNLABELLED_FIGURES
        for row, cells in stamp_cells.items():
            is_blank_value = are_blanks_values and not any(cells)
            if fills_a_gap or is_blank_value or _is_damaged(cells, has_date=axis.times.day_s[row] != NONE):
                left_out -= 1
                yield stamps.unreadable(" ".join(filter(None, cells)), layout.grid.lines[layout.first + row])
    if left_out:
        yield Note(
            Phrase("left out"), Phrase("{count:,} rows of sums or other figures without an interval", count=left_out)
        )


def _is_damaged(cells: list[str], *, has_date: bool) -> bool:
    """A date without a time heads or sums up its day, and a word is a label."""
    if any(map(words.ERROR.match, cells)):
        return True
    stamp = " ".join(cells)
    return ":" in stamp if has_date else any(map(str.isdigit, stamp))
