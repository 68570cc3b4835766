"""Steps 805 to 940: the totals of a network invoice."""

from collections.abc import Iterable
from decimal import Decimal

from netzbill.phrases import Phrase, joined
from netzbill_market.checking import arithmetic, articles, form, lacks, set_offs
from netzbill_market.checking.messages import BY_READING, INSTALMENT, MODULE_1_CAP, Line
from netzbill_market.checking.network.network_case import NetworkCase
from netzbill_market.checking.spans import hull

_SET_OFF_STEPS = set_offs.Steps(gross_by_rate=820, vat_by_rate=825, missing=925, amount=927, unpaid=930, twice=935)
_SET_OFF_STEPS_BEFORE_2023 = set_offs.Steps(gross_by_rate=817, vat_by_rate=818, missing=922)


def _check_all_billed(case: NetworkCase) -> None:
    invoice = case.invoice
    if case.supply is None:
        case.report.leave(lacks.TERMS, 805)
        return
    since_ids = invoice.period._replace(start=max(invoice.period.start, articles.IDS_FROM))
    announced = {term.article for term in case.supply.own_terms(since_ids)} - {articles.MANUAL_READING}
    billed = {line.article for line in invoice.lines}
    met = {one for one in announced if any(articles.is_announced_by(article, one) for article in billed)}
    unannounced = (article for article in billed if not any(articles.is_announced_by(article, one) for one in met))
    if any(map(articles.is_concession, unannounced)):  # Another class has taken the announced one's place.
        met |= set(filter(articles.is_concession, announced))
    if missing := sorted(announced - met):
        case.report.fail(805, Phrase("it lacks {missing}", missing=joined(", ", missing)))


def _sum_eur(lines: Iterable[Line]) -> Decimal:
    return arithmetic.total(line.amount_eur for line in lines)


def _check_module_1(case: NetworkCase) -> None:
    """The reduction may take the network charge to zero. Its cap gives back what goes beyond, and no more."""
    lines = case.invoice.lines
    concerned = [
        one for one in lines if articles.is_module_1(one.article) or articles.is_reduced_by_module_1(one.article)
    ]
    forward = [line for line in concerned if line.quantity >= 0 and line.span.shared_days(case.invoice.period)]
    reductions = [line for line in forward if articles.is_module_1(line.article)]
    if not reductions:
        return
    if len({hull(one.span for one in forward if one.article == line.article).start for line in forward}) > 1 and any(
        line.quantity < 0 for line in concerned
    ):
        case.report.leave(lacks.EARLIER_INVOICES, 810)  # Some lines are to date and others are not.
    elif (left_eur := _sum_eur(forward)) < 0:
        case.report.fail(810, Phrase("it leaves a network charge of {left_eur} €", left_eur=left_eur))
    elif left_eur > 0:
        for capped in (line for line in reductions if line.adjustment(MODULE_1_CAP)):
            if own_eur := _sum_eur(line for line in forward if line.span.shared_days(capped.span)):
                case.report.fail(
                    810,
                    Phrase("the cap in line {number} leaves {own_eur} € to pay", number=capped.number, own_eur=own_eur),
                )


def check(case: NetworkCase) -> None:
    invoice, report = case.invoice, case.report
    if invoice.type != INSTALMENT:
        _check_all_billed(case)
        _check_module_1(case)
    sums = {
        815: arithmetic.net_faults,
        830: arithmetic.vat_faults,
        900: arithmetic.gross_faults,
        905: arithmetic.due_faults,
        910: arithmetic.total_discount_faults,
    }
    for step, faults in sums.items():
        for fault in faults(invoice):
            report.fail(step, fault)
    if invoice.period.start >= articles.IDS_FROM:
        set_offs.check_each(case, _SET_OFF_STEPS)
    elif invoice.type in BY_READING:
        set_offs.check_sum(case, _SET_OFF_STEPS_BEFORE_2023)
    for fault in form.total_faults(invoice):
        report.fail(940, fault)
