"""The series in a table: a column of numbers, or those of its rows that share a location, a channel and a unit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from netzbill.phrases import Phrase, joined
from netzbill.readings import Values
from netzbill_meter_files import amounts, limits
from netzbill_meter_files.grid import filled_down
from netzbill_meter_files.options import DecimalMark, Unit
from netzbill_meter_files.source import MEANT_AS_MALO, quoted, tidy_id
from netzbill_meter_files.stamps import DAY_S, HOUR_S
from netzbill_meter_files.status import status_of
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.axis import Axis
from netzbill_meter_files.tables.layout import Column, Kind


@dataclass(frozen=True, eq=False)
class Candidate:
    axis: Axis
    column: Column
    keys: dict[Column, str]
    rows: Values
    status: Column | None
    parts: tuple["Candidate", ...] = ()
    """The series that were joined to make this one."""

    @property
    def column_indices(self) -> list[int]:
        return [part.column.index for part in self.parts or [self]]

    @property
    def name(self) -> str:
        if self.parts:
            return joined(Phrase(" with "), (part.name for part in self.parts))
        return ", ".join([self.column.name, *(quoted(key) for by, key in self.keys.items() if len(by.distinct) > 1)])

    @property
    def labels(self) -> list[str]:
        """What is said of this series alone, the most specific first."""
        return [*self.keys.values(), *self.column.above]

    @cached_property
    def direction(self) -> words.Direction | None:
        own = map(words.direction_in, [*self.keys.values(), self.column.heading])
        found = [*filter(None, own), *filter(None, (words.direction_in(text, is_title=True) for text in self.labels))]
        return min(found, key=lambda direction: direction == "either", default=None)

    @cached_property
    def texts(self) -> list[str]:
        cells = self.column.cells
        return list(cells) if len(self.rows) == len(cells) else [cells[row] for row in self.rows.tolist()]

    @cached_property
    def filled(self) -> int:
        return len(self.texts) - sum(map(self.texts.count, filter(amounts.is_empty, set(self.texts))))

    @cached_property
    def rough_numbers(self) -> list[Decimal]:
        """The first ones, before the decimal mark is settled. They decide what a column is, never its amount."""
        first = self.texts[:500]
        mark: DecimalMark = "," if "," in "".join(first) and "." not in amounts.proven_marks(first) else "."
        return [number for text in first if (number := amounts.decimal(text, mark)) is not None]

    @cached_property
    def stated_unit(self) -> Unit | None:
        labels = [self.column.heading, *self.labels]
        return next((units.pop() for units in map(words.units_in, labels) if len(units) == 1), None)


def interval_rows(axis: Axis) -> Values:
    """The rows that have a time and are no sums."""
    usable = axis.times.known
    if axis.lengths_s is not None and (usable & (axis.lengths_s < DAY_S - HOUR_S)).any():
        usable &= axis.lengths_s < DAY_S - HOUR_S
    for column in axis.columns:
        if column.kind is Kind.TEXT and len(column.distinct) < 1000:
            sums = {text for text in column.distinct if words.SUM_ROW.match(text)}
            if sums and sum(map(column.cells.count, sums)) * 4 < len(column.cells):
                usable &= np.array([text not in sums for text in column.cells])
    return np.flatnonzero(usable)


def candidates_of(axis: Axis, rows: Values) -> Iterator[Candidate]:
    keys = [column for column in axis.columns if _is_key(column, rows)]
    statuses = [column for column in axis.columns if column not in keys and _is_status(column, axis)]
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
    by_row = list(zip(*(filled_down(key.cells) for key in keys), strict=True))
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[by_row[row]].append(row)
    if len(groups) > limits.COLUMNS:
        raise limits.exceeded(Phrase("the table"), limits.COLUMNS, "series")
    return {texts: np.array(group) for texts, group in groups.items()}


def _sample(column: Column, rows: Values) -> set[str]:
    picked = rows[:50].tolist() + rows[:: 1 + len(rows) // 50].tolist()
    return {column.cells[row] for row in picked} - {""}


def _holds_units(column: Column, rows: Values) -> bool:
    if words.UNIT.search(column.heading):
        return column.kind is Kind.TEXT
    # A bare W is a status far more often than a unit.
    sample = _sample(column, rows)
    return bool(sample) and all(1 < len(text) < 9 and words.units_in(text) for text in sample)


def _is_key(column: Column, rows: Values) -> bool:
    """Whether the column says to which series a row belongs."""
    sample, heading = _sample(column, rows), column.heading
    if not sample or words.STATUS.search(heading) or words.OTHER_NUMBER.search(heading):
        return False
    if all(words.ids_in(text) == [tidy_id(text)] for text in sample):
        return True
    names_series = bool(words.LOCATION.search(heading) or words.SITE.search(heading))
    if column.kind is Kind.NUMBER:
        # Values may stand under "Anlage 1" too, but only ids repeat so.
        are_ids = all(text.isdigit() or MEANT_AS_MALO.fullmatch(text) for text in sample) and "0" not in sample
        return names_series and are_ids and not words.units_in(heading) and 4 * len(column.distinct) <= len(rows) + 3
    tells_channel = (words.obis_in(text) or words.direction_in(text) or words.REACTIVE.search(text) for text in sample)
    return names_series or _holds_units(column, rows) or (len(sample) < 20 and any(tells_channel))


def _holds_stand_ins(column: Column, axis: Axis) -> bool:
    """Under a bare "Ersatzwert", flags stand beside values. Values have decimals, or stand where the others lack."""
    if column.kind is not Kind.NUMBER or not words.stand_in_status(column.heading):
        return False
    if any(amounts.is_number(text) and not text.isdigit() for text in column.distinct):
        return True
    before = [other for other in axis.columns if other.kind is Kind.NUMBER and other.index < column.index]
    pairs = zip(column.cells, before[-1].cells, strict=True) if before else ()
    return any(own.isdigit() and own not in ("0", "1") and amounts.is_empty(other) for own, other in pairs)


def _is_status(column: Column, axis: Axis) -> bool:
    if _holds_stand_ins(column, axis):
        return False
    if column.heading:
        return bool(words.STATUS.search(column.heading)) and not words.units_in(column.heading)
    return column.kind is Kind.TEXT and len(column.distinct) < 10 and all(map(status_of, column.distinct))
