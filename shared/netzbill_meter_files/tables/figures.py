"""The unit and the decimal mark of a series. A wrong one is a bill four or a thousand times too high."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import product

from netzbill.problems import Problem, Refusal
from netzbill_meter_files import amounts
from netzbill_meter_files.amounts import Amounts
from netzbill_meter_files.options import DecimalMark, SourceOptions, Unit, ask
from netzbill_meter_files.source import quoted
from netzbill_meter_files.stamps import HOUR_S
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.layout import Kind, Layout, control_number, is_control
from netzbill_meter_files.tables.meaning import Series


@dataclass(frozen=True)
class Control:
    """A total or a peak that the table states beside its values."""

    is_peak: bool
    text: str
    unit: Unit | None
    line: int


@dataclass(frozen=True)
class Figures:
    amounts: Amounts
    unit: Unit
    mark: DecimalMark
    settled_by: Control | None = None


def controls_in(rows: Iterable[tuple[int, list[str]]]) -> list[Control]:
    found = []
    for line, row in rows:
        label = " ".join(row)
        is_peak = bool(words.PEAK.search(label))
        if is_control(row) and (is_peak or words.TOTAL.search(label)) and not words.NO_ENERGY.search(label):
            units = words.units_in(label)
            found.append(Control(is_peak, control_number(row) or "", units.pop() if len(units) == 1 else None, line))
    # Several totals are those of days or of tariffs, and none is known to be the whole.
    kinds = Counter(control.is_peak for control in found)
    return [control for control in found if kinds[control.is_peak] == 1]


def figures_of(
    series: Series, interval_s: int, layout: Layout, controls: list[Control], options: SourceOptions
) -> Figures:
    texts = series.candidate.texts
    marks = _possible_marks(texts, layout, options)
    # Over an hour, kW and kWh are the same figure, but W or MWh are not ruled out.
    units: tuple[Unit, ...] = (series.unit,) if series.unit else ("kWh", "kW")
    if len(marks) == len(units) == 1:
        return Figures(amounts.to_wh(texts, marks[0], amounts.wh_per(units[0], interval_s)), units[0], marks[0])

    telling = [control for control in controls if series.unit or control.unit]
    fitting = []
    for mark, unit in product(marks, units[:1] if interval_s == HOUR_S else units) if telling else ():
        figures = Figures(amounts.to_wh(texts, mark, amounts.wh_per(unit, interval_s)), unit, mark, telling[0])
        if all(_agrees(control, figures, interval_s, layout) for control in telling):
            fitting.append(figures)
    if len(fitting) == 1:
        return fitting[0]
    if not series.unit:
        cause = f"the unit is open: nothing says whether column {series.candidate.name} holds kWh or kW"
        raise Refusal(cause, ask("unit", "kWh", "kW"))
    raise amounts.open_decimal_mark(
        amounts.first_doubtful(texts, ".") or amounts.first_doubtful(texts, ",") or texts[0]
    )


def disagreements(controls: list[Control], figures: Figures, interval_s: int, layout: Layout) -> Iterator[Problem]:
    for control in controls:
        if not _agrees(control, figures, interval_s, layout):
            kind = "peak" if control.is_peak else "total"
            cause = f"the values do not give the {kind} {quoted(control.text)} that is stated here"
            yield Problem(cause, "Check the unit, and that no row is missing.", row=control.line, warning=True)


def _possible_marks(texts: list[str], layout: Layout, options: SourceOptions) -> tuple[DecimalMark, ...]:
    if known := layout.grid.decimal_mark or options.decimal_mark:
        return (known,)
    distinct = set(texts)
    proven = amounts.proven_marks(distinct)
    comma, point = (amounts.first_doubtful(distinct, sign) for sign in ",.")
    if proven:
        # A stray number with the other mark is a bad row. If it could also be read as thousands, all is in doubt.
        commas, points = (sum(sign in text for text in texts) for sign in ",.")
        usual: DecimalMark = min(proven) if len(proven) == 1 else "," if commas >= points else "."
        is_clear = not (point if usual == "," else comma) or (len(proven) == 1 and amounts.groups_thousands(distinct))
        return (usual,) if is_clear else (",", ".")
    if comma or point:
        others = (column for column in layout.columns if column.kind is Kind.NUMBER)
        proven = amounts.proven_marks(text for column in others for text in column.cells[:200])
    if len(proven) == 1 and not (comma and point):
        return (proven.pop(),)
    if comma:
        return (",",) if not point and (_is_german(layout) or layout.grid.delimiter != ",") else (",", ".")
    return (".",) if not point or layout.grid.delimiter == "," else (",", ".")


def _is_german(layout: Layout) -> bool:
    dated = (column for column in layout.columns if column.kind in (Kind.DATE, Kind.STAMP))
    return layout.grid.delimiter == ";" or any(column.cells[0][:10].count(".") == 2 for column in dated)


def _agrees(control: Control, figures: Figures, interval_s: int, layout: Layout) -> bool:
    proven = amounts.proven_marks([control.text])
    mark = proven.pop() if proven else "," if figures.settled_by and _is_german(layout) else figures.mark
    stated = amounts.decimal(control.text, mark) or Decimal()
    values_wh = figures.amounts.values_wh[figures.amounts.values_wh > amounts.UNREADABLE].tolist()
    found_wh = max(values_wh, default=0) if control.is_peak else sum(values_wh)
    wh_per_unit = amounts.wh_per(control.unit or figures.unit, interval_s)
    last_digit = Fraction(10) ** int(stated.as_tuple().exponent)
    return abs(found_wh - Fraction(stated) * wh_per_unit) <= last_digit * wh_per_unit + Fraction(abs(found_wh), 1000)
