"""One price from the figures of a row. Where it has several, their agreement tells which unit belongs to which."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from netzbill.phrases import Phrase, joined
from netzbill_workspace.sheet_import import units
from netzbill_workspace.sheet_import.code_list import Basis
from netzbill_workspace.sheet_import.units import Unit

_MOST_FIGURES = 4


class Doubt(Exception):
    """Why a row gives no price."""


class Figure(NamedTuple):
    number: Decimal
    column: int
    unit: Unit
    """As far as its own cell and its heading say."""


class UnitCell(NamedTuple):
    unit: Unit
    column: int


class Reading(NamedTuple):
    """A figure with one of the units that it may have."""

    figure: Figure
    unit: Unit
    basis: Basis
    unit_column: int | None = None
    is_assumed: bool = False

    @property
    def value(self) -> Decimal:
        return self.figure.number * self.unit.factor(self.basis)

    @property
    def rounding(self) -> Decimal:
        """How far the value may be off, by the digits that were printed."""
        half_a_digit = Decimal("0.5").scaleb(int(self.figure.number.as_tuple().exponent))
        if self.unit.per == "day":  # A spreadsheet drops the zeros of 0.20000000.
            half_a_digit = min(half_a_digit, Decimal("0.00005"))
        return half_a_digit * self.unit.factor(self.basis)

    @property
    def needs_no_conversion(self) -> bool:
        return self.unit.factor(self.basis) == 1


def _readings(figure: Figure, cells: Sequence[UnitCell], basis: Basis) -> Iterator[Reading]:
    if figure.unit.settles(basis):
        yield Reading(figure, figure.unit, basis)
        return
    own = figure.unit._replace(money=None) if figure.unit == Unit("€") else figure.unit
    telling = [cell for cell in cells if cell.unit != Unit("€")]
    for cell in telling:
        unit = cell.unit.filled_from(figure.unit).filled_from(Unit("€", basis.measure))
        if not own.contradicts(cell.unit) and unit.fits(basis):
            for completed in [unit] if unit.settles(basis) else map(unit.filled_from, units.usual(basis)):
                yield Reading(figure, completed, basis, cell.column, is_assumed=not unit.settles(basis))
    if not telling:
        for unit in units.usual(basis):
            yield Reading(figure, own.filled_from(unit), basis, is_assumed=True)


def _spread(readings: Sequence[Reading]) -> Decimal:
    values = [abs(reading.value) for reading in readings]
    return max(values) / min(values)


def agree(readings: Sequence[Reading]) -> bool:
    first = readings[0]
    return all(abs(abs(one.value) - abs(first.value)) <= one.rounding + first.rounding for one in readings)


def likeliest(
    figures: Sequence[Figure], cells: Sequence[UnitCell], basis: Basis, pairs: Counter[tuple[int, int | None]]
) -> Sequence[Reading]:
    """A unit for each figure. `pairs` counts the columns of figure and unit that other rows have proven to pair."""
    options = [found for figure in figures if (found := list(_readings(figure, cells, basis)))]
    if not options:
        raise Doubt(Phrase("its unit does not fit a price in {unit}", unit=basis.unit))
    if len(options) > _MOST_FIGURES:
        raise Doubt(Phrase("the row has too many numbers"))
    if len(options) > 1:
        # Without a unit of its own, a figure may be the other form of one that has.
        if len({reading.unit for found in options for reading in found}) == 1 and len(cells) == 1:
            others = [list(_readings(found[0].figure, (), basis)) for found in options]
            options = [found + more for found, more in zip(options, others, strict=True)]
        choices = [choice for choice in product(*options) if not all(one.is_assumed for one in choice) or not cells]
        return min(choices or product(*options), key=lambda one: (_spread(one), sum(r.is_assumed for r in one)))
    (found,) = options
    if found[0].is_assumed or len({reading.value for reading in found}) == 1:
        return found[:1]
    proven = [reading for reading in found if pairs[reading.figure.column, reading.unit_column]]
    beside = [reading for reading in found if abs((reading.unit_column or 0) - reading.figure.column) == 1]
    if len(proven or beside) != 1:
        raise Doubt(Phrase("it is open which of the row's units belongs to the price"))
    return proven or beside


def chosen(readings: Sequence[Reading]) -> tuple[Reading, str]:
    """The printed yearly price where there is one, and a warning if the other figures say otherwise."""
    direct = [reading for reading in readings if reading.needs_no_conversion]
    if agree(readings):
        return min(direct or readings, key=lambda reading: reading.rounding), ""
    numbers = joined(Phrase(" and "), (Phrase("{number:f}", number=reading.figure.number) for reading in readings))
    if len(direct) != 1 or direct[0].is_assumed or direct[0].basis.per is None:
        raise Doubt(Phrase("the row's prices {numbers} do not agree", numbers=numbers))
    return direct[0], Phrase(
        "the row's prices {numbers} do not agree, and {number:f} was taken",
        numbers=numbers,
        number=direct[0].figure.number,
    )
