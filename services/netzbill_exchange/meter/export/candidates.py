"""The series in a table: a column of numbers, or those of its rows that share a location, a channel and a unit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from netzbill.readings import Values
from netzbill_exchange.meter import amounts, limits
from netzbill_exchange.meter.export import words
from netzbill_exchange.meter.export.axis import Axis
from netzbill_exchange.meter.export.layout import Column, Kind
from netzbill_exchange.meter.options import Unit
from netzbill_exchange.meter.source import quoted
from netzbill_exchange.meter.stamps import DAY_S, HOUR_S
from netzbill_exchange.meter.status import status_of


@dataclass(frozen=True, eq=False)
class Candidate:
    axis: Axis
    column: Column
    keys: dict[Column, str]
    rows: Values
    status: Column | None

    @property
    def name(self) -> str:
        return ", ".join([self.column.name, *(quoted(key) for by, key in self.keys.items() if len(by.distinct) > 1)])

    @property
    def labels(self) -> list[str]:
        """What is said of this series alone, the most specific first."""
        return [*self.keys.values(), *self.column.above]

    @cached_property
    def texts(self) -> list[str]:
        cells = self.column.cells
        return list(cells) if len(self.rows) == len(cells) else [cells[row] for row in self.rows.tolist()]

    @cached_property
    def filled(self) -> int:
        return len(self.texts) - sum(map(self.texts.count, filter(amounts.is_empty, set(self.texts))))

    @cached_property
    def stated_unit(self) -> Unit | None:
        labels = [self.column.heading, *self.labels]
        return next((units.pop() for units in map(words.units_in, labels) if len(units) == 1), None)


def interval_rows(axis: Axis) -> Values:
    """The rows that have a time and are no sums."""
    usable = axis.times.known
    if axis.lengths_s is not None:
        is_sum = axis.lengths_s >= DAY_S - HOUR_S
        usable &= ~is_sum if np.count_nonzero(is_sum) < np.count_nonzero(usable) else True
    for column in axis.columns:
        if column.kind is Kind.TEXT and len(column.distinct) < 1000:
            sums = {text for text in column.distinct if words.SUM_ROW.match(text)}
            if sums and sum(map(column.cells.count, sums)) * 4 < len(column.cells):
                usable &= np.array([text not in sums for text in column.cells])
    return np.flatnonzero(usable)


def candidates_of(axis: Axis, rows: Values) -> Iterator[Candidate]:
    keys = [column for column in axis.columns if _is_key(column, rows)]
    statuses = [column for column in axis.columns if column not in keys and _is_status(column)]
    numbers = [c for c in axis.columns if c.kind is Kind.NUMBER and c not in keys and c not in statuses]
    units = [column for column in keys if _holds_units(column, rows)]
    for column in numbers:
        own_keys = [key for key in keys if key not in units or key is _beside(column, units, numbers)]
        for texts, group in _groups(own_keys, rows).items():
            yield Candidate(
                axis, column, dict(zip(own_keys, texts, strict=True)), group, _beside(column, statuses, numbers)
            )


def _beside(column: Column, companions: list[Column], numbers: list[Column]) -> Column | None:
    """The status or unit of a column: the only one, else the next to its right that no other value comes before."""
    if len(companions) == 1:
        return companions[0]
    following = next((companion for companion in companions if companion.index > column.index), None)
    return following if following and not any(column.index < c.index < following.index for c in numbers) else None


def _groups(keys: list[Column], rows: Values) -> dict[tuple[str, ...], Values]:
    if all(len(key.distinct) == 1 for key in keys):
        return {tuple(min(key.distinct) for key in keys): rows}
    # A key that is written only where it changes holds for the rows below.
    by_row = list(zip(*(accumulate(key.cells, lambda above, text: text or above) for key in keys), strict=True))
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[by_row[row]].append(row)
    if len(groups) > limits.COLUMNS:
        raise limits.exceeded("the table", limits.COLUMNS, "series")
    return {texts: np.array(group) for texts, group in groups.items()}


def _sample(column: Column, rows: Values) -> set[str]:
    picked = rows[:50].tolist() + rows[:: 1 + len(rows) // 50].tolist()
    return {column.cells[row] for row in picked} - {""}


def _holds_units(column: Column, rows: Values) -> bool:
    sample = _sample(column, rows)
    is_named = words.UNIT.search(column.heading) and column.kind is Kind.TEXT
    return bool(
        is_named or (sample and all(len(text) > 1 and len(text) < 9 and words.units_in(text) for text in sample))
    )


def _is_key(column: Column, rows: Values) -> bool:
    if not (sample := _sample(column, rows)) or words.STATUS.search(column.heading):
        return False
    if words.OTHER_NUMBER.search(column.heading):
        return False
    if all(words.ids_in(text) == [text] for text in sample):
        return True
    if column.kind is Kind.NUMBER:
        is_named = words.LOCATION.search(column.heading) or words.SITE.search(column.heading)
        return bool(
            is_named
            and not words.units_in(column.heading)
            and 4 * len(column.distinct) <= len(rows) + 3
            and (len(sample) < 4 or all(map(str.isdigit, sample)))
            and not sample <= {"0"}
        )
    if words.LOCATION.search(column.heading) or words.SITE.search(column.heading) or _holds_units(column, rows):
        return True
    return (
        any(words.obis_in(text) or words.direction_in(text) or words.REACTIVE.search(text) for text in sample)
        and len(sample) < 20
    )


def _is_status(column: Column) -> bool:
    if words.STATUS.search(column.heading):
        return not words.units_in(column.heading)
    return (
        column.kind is Kind.TEXT
        and len(column.distinct) < 10
        and all(map(status_of, column.distinct))
        and not column.heading
    )
