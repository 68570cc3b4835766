"""E_0503, and E_1007 for gas: invoices for disconnections, costs of late payment and reactive energy."""

from collections.abc import Iterable

from netzbill.phrases import Phrase, joined, translatable
from netzbill_market.checking import arithmetic, form, lacks
from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import REACTIVE_SHEET, SERVICE_SHEET, Line
from netzbill_market.checking.price_sheets import PriceSheets
from netzbill_market.checking.spans import DAY, Span

_DISCONNECTED, _RECONNECTED, _RECONNECTED_AFTER_HOURS = "2-01-7-001", "2-01-7-002", "2-01-7-006"
_FAILED, _CALLED_OFF = "2-01-7-003", {"2-01-7-004", "2-01-7-005"}
_FLAT_COSTS, _VARIABLE_COSTS = "2-02-0-001", "2-02-0-002"
_REACTIVE = ("3-01-0-001", "3-02-0-001", "3-02-0-002")
_UNLISTED = translatable("{article} has {price_eur:f} €, and the sheet none")
_LISTED_OTHERWISE = translatable("{article} has {price_eur:f} €, and the sheet {listed_eur:f} €")


def _sheets(case: Case, kind: str, step: int) -> PriceSheets | None:
    """None unless they cover the invoice's days."""
    sheets = PriceSheets(case.known.sheets, kind)
    if not (gaps := sheets.gaps(case.invoice.period)):
        return sheets
    if case.would_have(kind):
        case.report.fail(step, Phrase("no sheet {kind} covers {span}", kind=kind, span=gaps[0].words))
    else:
        case.report.leave(lacks.SHEET, step)
    return None


def _check_prices(case: Case, sheets: PriceSheets | None, step: int, lines: Iterable[Line]) -> None:
    if sheets is None:
        case.report.leave(lacks.SHEET, step)
        return
    for line in lines:
        for price_eur in sheets.prices_eur(line.article, line.span):
            if price_eur != line.price_eur:
                key = _UNLISTED if price_eur is None else _LISTED_OTHERWISE
                detail = Phrase(key, article=line.article, price_eur=line.price_eur, listed_eur=price_eur)
                case.report.fail(step, detail, line.number)


def _disconnection(case: Case) -> None:
    """Only the order's outcome tells which branch applies, so the billed articles are taken at their word."""
    invoice, report = case.invoice, case.report
    sheets = _sheets(case, SERVICE_SHEET, 12)
    report.leave(lacks.ORDER, 13, 16, 17, 19, 20, 21, 25)
    if not invoice.cited:
        report.fail(13, Phrase("the invoice cites none (RFF+ACE)"))
    for earlier in case.known.uncancelled(invoice.location, form.DISCONNECTION):
        if invoice.cited and earlier.cited == invoice.cited:
            report.fail(15, Phrase("{number} bills {cited}", number=earlier.head.number, cited=invoice.cited))
    billed = {line.article for line in invoice.lines}
    reconnections = billed & {_RECONNECTED, _RECONNECTED_AFTER_HOURS}
    is_carried_out = _DISCONNECTED in billed or reconnections
    if billed & _CALLED_OFF and not is_carried_out:
        _check_prices(case, sheets, 18, invoice.lines)
    elif _FAILED in billed and not is_carried_out:
        _check_prices(case, sheets, 26, invoice.lines)
    elif _DISCONNECTED in billed and len(reconnections) == 1:
        _check_prices(case, sheets, 24, invoice.lines)
    else:
        report.fail(
            23 if _RECONNECTED_AFTER_HOURS in billed else 22,
            Phrase("it bills {billed}", billed=joined(", ", sorted(billed))),
        )


def _late_payment(case: Case) -> None:
    invoice, report = case.invoice, case.report
    sheets = _sheets(case, SERVICE_SHEET, 27)
    overdue = case.known.invoices.get(invoice.original)
    dated_on = invoice.original_dated.date() if invoice.original_dated else None
    if not invoice.original:
        report.fail(28, Phrase("it cites none (RFF+OI)"))
    elif overdue is None and case.known.would_have(invoice.original, dated_on):
        report.fail(28, Phrase("no invoice {number} came before it", number=invoice.original))
    elif overdue is None:
        report.leave(lacks.EARLIER_INVOICES, 28)
    if overdue and overdue.due_on >= invoice.issued_on:
        report.fail(30, Phrase("{number} is not due until {due_on}", number=overdue.head.number, due_on=overdue.due_on))
    else:
        report.leave(lacks.JUDGEMENT, 30)
    # The invoice names no day for the costs, so any sheet since the overdue invoice may have priced them.
    since = Span(min(dated_on or invoice.issued_on, invoice.issued_on), invoice.issued_on + DAY)
    for line in invoice.lines:
        if line.article == _VARIABLE_COSTS:
            report.leave(lacks.JUDGEMENT, 33)
        elif line.article != _FLAT_COSTS:
            report.fail(29, Phrase("it bills {billed}", billed=line.article), line.number)
        elif sheets is None or line.price_eur not in sheets.prices_eur(line.article, since):
            _check_prices(case, sheets, 32, [line])


def _reactive(case: Case) -> None:
    invoice, report = case.invoice, case.report
    report.leave(lacks.MASTER_DATA, 34)
    sheets = _sheets(case, REACTIVE_SHEET, 35)
    # Billing terms name market locations, which a network location's invoice does not.
    if case.supply and case.supply.slices:
        case.check_supplied(36, 37)
    else:
        report.leave(lacks.MASTER_DATA, 36, 37)
    if invoice.issued_on < invoice.period.end:
        report.fail(
            38,
            Phrase(
                "it is dated {issued_on}, and bills {period}", issued_on=invoice.issued_on, period=invoice.period.words
            ),
        )
    if earlier := case.overlapping(invoice.period, form.REACTIVE):
        report.fail(39, Phrase("{number} bills {period}", number=earlier.head.number, period=earlier.period.words))
    report.leave(lacks.METER_VALUES, 40, 41)
    for line in invoice.lines:
        if line.article in _REACTIVE:
            _check_prices(case, sheets, 43, [line])
        else:
            report.fail(42, Phrase("it bills {billed}", billed=line.article), line.number)


def _check_rates(case: Case) -> None:
    for line in case.invoice.lines:
        if case.invoice.type == form.DISCONNECTION and line.rate == arithmetic.UNTAXED:
            case.report.leave(lacks.JUDGEMENT, 10)  # Operators differ on whether a disconnection is taxed.
            continue
        for fault in arithmetic.rate_faults(line, case.invoice):
            case.report.fail(10, fault, line.number)


def judge(case: Case) -> None:
    invoice, report = case.invoice, case.report
    if invoice.type != form.LATE_PAYMENT:
        for fault in form.tax_law_faults(invoice):
            report.fail(2, fault)
    case.check_date(3)
    case.check_number(4)
    for fault, line_number in arithmetic.all_faults(invoice):
        report.fail(5, fault, line_number)
    case.check_time_to_pay(7)
    if invoice.type == form.LATE_PAYMENT:
        _late_payment(case)
    else:
        _check_rates(case)
        (_disconnection if invoice.type == form.DISCONNECTION else _reactive)(case)
    for fault in (*form.head_faults(invoice), *form.total_faults(invoice)):
        report.fail(44, fault)
    for line in invoice.lines:
        for fault in form.line_faults(line, invoice):
            report.fail(44, fault, line.number)
