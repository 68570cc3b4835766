"""Invoices that have no decision tree: gas network use and Mehr-/Mindermengen. Their handbook alone is checked."""

from collections.abc import Iterator
from datetime import date

from netzbill.phrases import Phrase
from netzbill_market.checking import arithmetic, articles, form, lacks, set_offs
from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import BALANCED_VOLUME, BY_READING, INSTALMENT, Line

_NO_TREE = "a decision tree; only sums, dates and references are checked, by the handbook"
_GAS_IDS = "whether the parties take gas under an id from the list for electricity"
_ELECTRICITY_LIST = "293"
_GAS_CITES_INSTALMENTS_FROM = date(2026, 1, 1)
_BALANCING, _NETWORK_USE = "Z11", "Z12"


def _article_faults(line: Line, type: str) -> Iterator[str]:
    if type == INSTALMENT:
        is_admitted = line.article == articles.INSTALMENT
    elif type == "MMM":
        is_admitted = line.article in (articles.SURPLUS, articles.SHORTFALL, articles.ENERGY_TAX)
    else:
        is_admitted = articles.is_number(line.article)
    if not is_admitted:
        yield Phrase("{article!r} is no article number for this type of invoice", article=line.article)
    if line.article == articles.SURPLUS and line.factor != -1:
        yield Phrase("a surplus (Mehrmenge) needs the factor -1")
    if line.article == articles.SHORTFALL and line.factor != 1:
        yield Phrase("a shortfall (Mindermenge) takes no factor")


def _check_balanced_volume(case: Case) -> None:
    invoice = case.invoice
    if _BALANCING not in invoice.dates:
        if _NETWORK_USE not in invoice.dates:
            case.report.fail(None, Phrase("it names neither when balancing began (DTM+Z11) nor network use (DTM+Z12)"))
    elif not invoice.cited:
        case.report.fail(None, Phrase("it does not cite the MSCONS with the balanced volume (RFF+ACE)"))
    elif not case.would_have(BALANCED_VOLUME):
        case.report.leave("the balanced volume (MSCONS)")
    elif all(one.head.number != invoice.cited for one in case.known.live_quantities(invoice.location, BALANCED_VOLUME)):
        case.report.fail(
            None, Phrase("{cited} is no balanced volume that stands for this location", cited=invoice.cited)
        )


def _check_set_offs(case: Case) -> None:
    invoice = case.invoice
    if all(one.number for one in invoice.prepayments) or (
        invoice.type in BY_READING and invoice.period.start >= _GAS_CITES_INSTALMENTS_FROM
    ):
        set_offs.check_each(case, set_offs.Steps())
    else:
        case.report.leave(lacks.PAYMENTS)


def judge(case: Case) -> None:
    invoice, report = case.invoice, case.report
    report.leave(_NO_TREE)
    if invoice.is_gas and _ELECTRICITY_LIST in (invoice.issuer.code_list, invoice.payer.code_list):
        report.leave(_GAS_IDS)
    case.check_number(None)
    for fault in (*form.tax_law_faults(invoice), *form.head_faults(invoice), *form.total_faults(invoice)):
        report.fail(None, fault)
    if invoice.due_eur < 0:
        case.check_time_to_refund(None)
    else:
        case.check_time_from_date(None)
    for line in invoice.lines:
        of_form, of_rate = form.line_faults(line, invoice), arithmetic.rate_faults(line, invoice)
        for fault in (*of_form, *of_rate, *_article_faults(line, invoice.type)):
            report.fail(None, fault, line.number)
    for fault, line_number in arithmetic.all_faults(invoice):
        report.fail(None, fault, line_number)
    if invoice.head.use_case == form.IMBALANCE_CASE:
        _check_balanced_volume(case)
    else:
        _check_set_offs(case)
