"""Steps 1 to 82: the head of a network invoice."""

from netzbill.phrases import Phrase
from netzbill_market.checking import arithmetic, articles, form, lacks
from netzbill_market.checking.messages import BY_MONTH, BY_READING, INSTALMENT, NETWORK_SHEET, NOTES, Quantities
from netzbill_market.checking.network.network_case import PRICES_NAMED_FROM, NetworkCase
from netzbill_market.checking.price_sheets import PriceSheets
from netzbill_market.checking.spans import working_day

_WORKING_DAYS_TO_ANSWER_NOTE = 2
_SEPARATE_YEAR_END = "13R"


def _check_assignment(case: NetworkCase) -> None:
    invoice, report = case.invoice, case.report
    case.check_supplied(1, 4)
    if case.supply is None:
        report.leave(lacks.TERMS, 7, 10, 13, 16)
        return
    slices = case.supply.during(invoice.period)
    if any(one.customer_pays for one in slices):
        report.fail(7, Phrase("the billing terms name the customer as the payer"))
    if others := [one for one in slices if one.operator != invoice.head.sender]:
        step = 10 if len(others) == len(slices) else 13
        report.fail(
            step,
            Phrase(
                "the billing terms from {start} are those of {operator}",
                start=others[0].span.start,
                operator=others[0].operator,
            ),
        )


def _check_former_operator(case: NetworkCase, former: str) -> None:
    invoice, report = case.invoice, case.report
    if invoice.period.start >= PRICES_NAMED_FROM:
        if invoice.prices_of != former and invoice.type != INSTALMENT:
            report.fail(18, Phrase("it is {former}", former=former))
        return
    sheets = PriceSheets(case.records.between(former, invoice.head.recipient).sheets, NETWORK_SHEET)
    if sheets.gaps(invoice.period):
        report.leave(lacks.SHEET, 19)
    for line in invoice.lines:
        for price_eur in sheets.prices_eur(line.article, line.span):
            if price_eur is not None and price_eur != line.price_eur:
                report.fail(
                    19,
                    Phrase(
                        "{former} asks {price_eur:f} € for {article}",
                        former=former,
                        price_eur=price_eur,
                        article=line.article,
                    ),
                    line.number,
                )


def check_parties_and_dates(case: NetworkCase) -> None:
    """Steps 1 to 34."""
    invoice, report = case.invoice, case.report
    _check_assignment(case)
    if case.former_operator:
        _check_former_operator(case, case.former_operator)
    case.check_date(20)
    if invoice.issued_on < invoice.period.end:
        if invoice.type != INSTALMENT:
            report.fail(
                23,
                Phrase(
                    "it is dated {issued_on}, and bills {period}",
                    issued_on=invoice.issued_on,
                    period=invoice.period.words,
                ),
            )
        else:
            case.check_time_from_date(24)
            if invoice.due_on <= invoice.period.end:
                report.fail(
                    25,
                    Phrase(
                        "the period ends as {end} begins, and it is due on {due_on}",
                        end=invoice.period.end,
                        due_on=invoice.due_on,
                    ),
                )
    case.check_number(26)
    for fault in form.tax_law_faults(invoice):
        report.fail(27, fault)
    if invoice.due_eur >= 0:
        case.check_time_to_pay(31)
    else:
        case.check_time_to_refund(34)


def check_special_invoice(case: NetworkCase) -> None:
    """Steps 40 to 46, with which the tree ends for a Sonderrechnung."""
    invoice, report = case.invoice, case.report
    if invoice.issued_on < articles.IDS_FROM:
        report.fail(40, Phrase("it is dated {issued_on}", issued_on=invoice.issued_on))
    for earlier in case.known.uncancelled(invoice.location, form.SPECIAL):
        if earlier.original == invoice.original and earlier.special_reasons & invoice.special_reasons:
            report.fail(
                43, Phrase("{number} corrects {original}", number=earlier.head.number, original=invoice.original)
            )
    if not (invoice.original and invoice.special_reasons):
        report.fail(46, Phrase("it must name its reason (GEI) and the invoice that it corrects (RFF+OI)"))
    for fault in form.head_faults(invoice):
        report.fail(46, fault)
    for fault, line_number in arithmetic.all_faults(invoice):
        report.fail(46, fault, line_number)
    report.leave(lacks.JUDGEMENT, 46)


def _check_answer_to_note(case: NetworkCase, note: Quantities) -> None:
    """Steps 61 to 64. A supplier that has agreed needs no more time."""
    number, last_day = note.head.number, working_day(note.head.sent_on, _WORKING_DAYS_TO_ANSWER_NOTE)
    answers = case.known.note_answers.get(number, [])
    agreed = [one.head.dated for one in answers if one.says == "agreed" and one.head.dated.date() <= case.arrived_on]
    contested = [one.head.dated for one in answers if one.says == "contested" and one.head.dated.date() <= last_day]
    if contested and not (agreed and max(agreed) >= max(contested)):
        if any(one.says == "upheld" for one in answers):
            case.report.leave(lacks.JUDGEMENT, 64)
        else:
            case.report.fail(
                64, Phrase("{number} was contested on {contested}", number=number, contested=max(contested).date())
            )
    elif not agreed and case.arrived_on <= last_day:
        case.report.fail(
            62,
            Phrase(
                "{number} came on {sent_on}, and can be answered until {last_day}",
                number=number,
                sent_on=note.head.sent_on,
                last_day=last_day,
            ),
        )


def _check_note(case: NetworkCase) -> None:
    invoice, note, report = case.invoice, case.note, case.report
    if not invoice.cited:
        report.fail(55, Phrase("it cites none (RFF+ACE)"))
    elif note is None and case.would_have(*NOTES):
        report.fail(55, Phrase("no note {cited} for this location came before it", cited=invoice.cited))
    elif note is None:
        report.leave(lacks.NOTE, 55, 58, 61, 62, 64, 67)
    else:
        if note.head.number in case.known.withdrawn:
            report.fail(58, Phrase("it cites {number}", number=note.head.number))
        _check_answer_to_note(case, note)
        if gaps := invoice.period.without(energy.span for energy in note.energies):
            report.fail(67, Phrase("{number} lacks {span}", number=note.head.number, span=gaps[0].words))


def _check_type(case: NetworkCase) -> None:
    invoice = case.invoice
    system = "base" if invoice.type in (INSTALMENT, *BY_READING) else "capacity"
    systems = case.supply.price_systems(invoice.period) if case.supply else set()
    if not systems:
        case.report.leave(lacks.TERMS, 70)
    elif systems != {system}:
        case.report.fail(70, Phrase(articles.FOR_SYSTEM[system], type=invoice.type))


def _check_sheet(case: NetworkCase) -> None:
    invoice, report = case.invoice, case.report
    names_prices = invoice.period.start >= PRICES_NAMED_FROM and invoice.type != INSTALMENT
    step = 77 if names_prices else 76
    sheets = case.network_sheets if names_prices else PriceSheets(case.known.sheets, NETWORK_SHEET)
    gaps = sheets.gaps(invoice.period._replace(start=max(invoice.period.start, articles.IDS_FROM)))
    if names_prices and not invoice.prices_of:
        report.fail(step, Phrase("the invoice does not say whose prices apply (RFF+Z56)"))
    elif gaps and case.would_have(NETWORK_SHEET):
        report.fail(
            step,
            Phrase(
                "no sheet{whose} covers {span}",
                whose=Phrase(" with the prices of {prices_of}", prices_of=invoice.prices_of) if names_prices else "",
                span=gaps[0].words,
            ),
        )
    elif gaps:
        report.leave(lacks.SHEET, step)


def check_basis(case: NetworkCase) -> None:
    """Steps 48 to 82."""
    invoice, report = case.invoice, case.report
    step, types = (54, ("13I",)) if invoice.type == _SEPARATE_YEAR_END else (49, (*BY_READING, *BY_MONTH))
    if earlier := case.overlapping(invoice.period, *types):
        report.fail(step, Phrase("{number} bills {period}", number=earlier.head.number, period=earlier.period.words))
    if invoice.type != INSTALMENT:
        _check_note(case)
    _check_type(case)
    _check_sheet(case)
    if invoice.period.start >= articles.IDS_FROM and invoice.type not in (INSTALMENT, *BY_READING, *BY_MONTH):
        report.fail(80, Phrase("it has {given!r}", given=invoice.type))
    for fault in form.head_faults(invoice):
        report.fail(82, fault)
