"""The totals and peaks that a table states beside its values, and the series that each belongs to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from netzbill_meter_files import amounts
from netzbill_meter_files.options import Unit
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.layout import Kind, Layout, figure_in, is_control
from netzbill_meter_files.tables.meaning import Series


@dataclass(frozen=True)
class Control:
    is_peak: bool
    texts: tuple[str, ...]
    """One figure, or one for each column of a series that has several."""
    unit: Unit | None
    line: int


def controls_of(series: Series, layout: Layout, rows: Iterable[int], *, is_only: bool) -> list[Control]:
    """`rows` are those of the grid that are no intervals. `is_only` says that no other series is read."""
    own = set(series.candidate.column_indices)
    numbers = (column for column in layout.columns if column.kind is Kind.NUMBER)
    others = {column.index for column in numbers if not words.is_no_energy(column.heading)} - own
    found = []
    for at in rows:
        row = layout.grid.rows[at]
        if not is_control(row) or not _may_speak_of(series, row):
            continue
        figures = {index: figure for index, text in enumerate(row) if (figure := figure_in(text))}
        # A title's one figure stands beside its label, over whichever column that may be.
        is_aligned = len(figures) > 1 or at >= layout.first
        if own & figures.keys() and (is_aligned or is_only):
            places = sorted(own & figures.keys())
        elif is_only and min(figures) not in others:
            places = [min(figures)]
        else:
            continue
        label = " ".join(row)
        units = words.units_in(row[places[0]]) or words.units_in(label)
        texts = tuple(figures[index] for index in places)
        unit = units.pop() if len(units) == 1 else None
        found.append(Control(bool(words.PEAK.search(label)), texts, unit, layout.grid.lines[at]))
    # Several totals are those of days or of tariffs, and none is known to be the whole.
    kinds = Counter(control.is_peak for control in found)
    return [control for control in found if kinds[control.is_peak] == 1]


def _may_speak_of(series: Series, row: list[str]) -> bool:
    """Whether the row names one total or peak, of these values and of this kind of energy."""
    label = " ".join(row)
    is_peak = [bool(words.PEAK.search(text)) for text in row if words.PEAK.search(text) or words.TOTAL.search(text)]
    if len(set(is_peak)) != 1 or words.NO_ENERGY.search(label) or words.NO_CONTROL.search(label):
        return False
    units = words.units_in(label)
    is_reactive = bool(series.unit and amounts.is_reactive(series.unit))
    if units and is_reactive not in map(amounts.is_reactive, units):
        return False
    if words.REACTIVE.search(label) and not is_reactive:
        return False
    return {words.direction_in(label), series.candidate.direction or "import"} != {"import", "export"}
