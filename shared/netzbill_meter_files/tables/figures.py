"""The unit and the decimal mark of a series. A wrong one is a bill four or a thousand times too high."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

from netzbill.phrases import Phrase, joined
from netzbill.problems import Refusal
from netzbill_meter_files import amounts
from netzbill_meter_files.amounts import Amounts
from netzbill_meter_files.options import (
    DecimalMark,
    SourceOptions,
    Unit,
    ask_to_accept,
    open_point,
    whether_to_accept,
)
from netzbill_meter_files.source import quoted
from netzbill_meter_files.stamps import HOUR_S
from netzbill_meter_files.tables.controls import Control
from netzbill_meter_files.tables.layout import Kind, Layout
from netzbill_meter_files.tables.meaning import Series


@dataclass(frozen=True)
class Figures:
    amounts: Amounts
    unit: Unit
    mark: DecimalMark
    settled_by: Control | None = None
    is_guessed: bool = False
    """The points are read as thousands only because the table is German: its control figure has the same points."""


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
        is_guessed = len(marks) > 1 and fitting[0].mark == "," and all(map(_has_doubtful_point, telling))
        return replace(fitting[0], is_guessed=is_guessed)
    if not series.unit:
        cause = Phrase(
            "the unit is open: nothing says whether column {name} holds kWh or kW", name=series.candidate.name
        )
        raise open_point(cause, "unit", "kWh", "kW")
    raise amounts.open_decimal_mark(
        amounts.first_doubtful(texts, ".") or amounts.first_doubtful(texts, ",") or texts[0]
    )


def check_controls(controls: list[Control], figures: Figures, interval_s: int, layout: Layout) -> None:
    for control in controls:
        # A figure without a unit has that of its column, or is a total in kWh or a peak in kW.
        usual = replace(control, unit=control.unit or ("kW" if control.is_peak else "kWh"))
        if not any(_agrees(one, figures, interval_s, layout) for one in (control, usual)):
            stated = joined(Phrase(" and "), map(quoted, control.texts))
            if control.is_peak:
                cause = Phrase("the values do not give the peak {stated} that is stated here", stated=stated)
            else:
                cause = Phrase("the values do not give the total {stated} that is stated here", stated=stated)
            remedy = Phrase(
                "Check the unit, and that no row is missing. If the values are right, {accept}",
                accept=ask_to_accept("totals"),
            )
            raise Refusal(cause, remedy, row=control.line, asks=whether_to_accept("totals"))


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
    # 987 beside 1,250 is how an English spreadsheet writes whole numbers.
    if comma and any(len(text) == 3 and text.isdigit() for text in distinct):
        return (",", ".")
    if comma:
        return (",",) if not point and (_is_german(layout) or layout.grid.delimiter != ",") else (",", ".")
    return (".",) if not point or layout.grid.delimiter == "," else (",", ".")


def _has_doubtful_point(control: Control) -> bool:
    return amounts.first_doubtful(control.texts, ".") is not None


def _is_german(layout: Layout) -> bool:
    dated = (column for column in layout.columns if column.kind in (Kind.DATE, Kind.STAMP))
    return layout.grid.delimiter == ";" or any(column.cells[0][:10].count(".") == 2 for column in dated)


def _agrees(control: Control, figures: Figures, interval_s: int, layout: Layout) -> bool:
    proven = amounts.proven_marks(control.texts)
    mark = proven.pop() if proven else "," if figures.settled_by and _is_german(layout) else figures.mark
    of_columns = [amounts.decimal(text, mark) or Decimal() for text in control.texts]
    stated = max(of_columns) if control.is_peak else sum(of_columns, Decimal())
    values_wh = figures.amounts.values_wh[figures.amounts.values_wh > amounts.UNREADABLE].tolist()
    found_wh = max(values_wh, default=0) if control.is_peak else sum(values_wh)
    wh_per_unit = amounts.wh_per(control.unit or figures.unit, interval_s)
    last_digit = Fraction(10) ** int(stated.as_tuple().exponent)
    return abs(found_wh - Fraction(stated) * wh_per_unit) <= last_digit * wh_per_unit + Fraction(abs(found_wh), 1000)
