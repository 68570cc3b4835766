"""Steps 100 to 799: which questions each line is asked. A line that fails some of them is asked no more."""

from collections.abc import Iterator

from netzbill.phrases import Phrase
from netzbill_market.checking import arithmetic, articles, form, lacks
from netzbill_market.checking.messages import BY_MONTH, BY_READING, ENERGY, INSTALMENT, PIECES, POWER, Line
from netzbill_market.checking.network import energies, months, prices, resultants, terms, year_end
from netzbill_market.checking.network.network_case import BY_READING_STEPS, MONTH_STEPS, YEAR_END_STEPS, NetworkCase

_MOST_DAYS_SHARED_BY_INSTALMENTS = 10


def _check_start(case: NetworkCase, line: Line, step: int) -> None:
    if line.span.start < case.invoice.period.start:
        case.report.fail(step, Phrase("it starts on {start}", start=line.span.start), line.number)


def _instalment(case: NetworkCase, line: Line) -> None:
    invoice, report = case.invoice, case.report
    report.leave(lacks.JUDGEMENT, 200)
    _check_start(case, line, 205)
    if settling := case.overlapping(invoice.period, "JVR", "ZVR", *BY_MONTH):
        report.fail(
            210,
            Phrase("{number} bills {period}", number=settling.head.number, period=settling.period.words),
            line.number,
        )
    for earlier in case.known.standing(invoice.location, INSTALMENT):
        if earlier.period.shared_days(invoice.period) > _MOST_DAYS_SHARED_BY_INSTALMENTS:
            report.fail(
                215,
                Phrase("{number} is for {period}", number=earlier.head.number, period=earlier.period.words),
                line.number,
            )
    if line.article != articles.INSTALMENT:
        report.fail(220, Phrase("it has {given!r}", given=line.article), line.number)


def _by_reading(case: NetworkCase, line: Line) -> None:
    steps = BY_READING_STEPS
    _check_start(case, line, 300)
    if not terms.check(case, line, steps):
        return
    if line.unit == ENERGY:
        billed = [resultants.of_line(one) for one in case.invoice.lines if one.span.end > articles.IDS_FROM]
        energies.check(case, resultants.of_line(line), billed, steps)
    prices.check(case, line, line.span, steps)


def _by_month(case: NetworkCase, line: Line) -> None:
    is_month = case.invoice.type == "MVR"
    steps = MONTH_STEPS if is_month else YEAR_END_STEPS
    if not terms.check(case, line, steps):
        return
    if line.unit == POWER:
        if line.quantity > 0 or not (line.quantity or is_month):
            energies.check_peak(case, line, 494 if is_month else 677)
        if line.quantity or not is_month:
            prices.check(case, line, line.span, steps)
        return
    resultant = case.resultants[line.article]
    if line is not resultant.last:
        return
    if resultant.fault:
        case.report.fail(440 if is_month else 640, resultant.fault, line.number)
    elif resultant.span.start < articles.IDS_FROM:
        case.report.fail(
            445 if is_month else 645, Phrase("it starts on {start}", start=resultant.span.start), line.number
        )
    else:
        (months if is_month else year_end).check(case, resultant)


def _unit_faults(line: Line) -> Iterator[str]:
    if (unit := articles.unit(line.article)) is None:
        return
    if line.unit != unit:
        yield Phrase(
            "{article} is billed in {unit}, not in {other_unit}", article=line.article, unit=unit, other_unit=line.unit
        )
    is_by_day = unit in (POWER, PIECES) and line.article != articles.MANUAL_READING
    if (line.time_unit, line.price_per) != (("DAY", "DAY") if is_by_day else ("", "")):
        yield Phrase(
            "{article} has {price}",
            article=line.article,
            price=Phrase("a price by the day") if is_by_day else Phrase("no price by time"),
        )


def check(case: NetworkCase, line: Line) -> None:
    invoice, report = case.invoice, case.report
    if line.span.end <= articles.IDS_FROM:
        report.leave(lacks.OLD_RULES, 100)
        return
    if invoice.type != INSTALMENT and line.span.start < articles.IDS_FROM:
        report.fail(115, Phrase("it bills {billed}", billed=line.span.words), line.number)
        if articles.is_number(line.article):
            report.fail(120, Phrase("it has {given}", given=line.article), line.number)
            return
    for fault in arithmetic.line_faults(line):
        report.fail(125, fault, line.number)
    for fault in arithmetic.rate_faults(line, invoice):
        report.fail(130, fault, line.number)
    if line.span.end > invoice.period.end:
        report.fail(135, Phrase("its last day is {last_day}", last_day=line.span.last_day), line.number)
    if invoice.type == INSTALMENT:
        _instalment(case, line)
        other = 225
    elif invoice.type in BY_READING:
        _by_reading(case, line)
        other = BY_READING_STEPS.other
    else:
        _by_month(case, line)
        other = (MONTH_STEPS if invoice.type == "MVR" else YEAR_END_STEPS).other
    for fault in (*form.line_faults(line, invoice), *_unit_faults(line), *terms.count_faults(case, line)):
        report.fail(other, fault, line.number)
