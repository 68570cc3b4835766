"""E_0459, and E_3038 for gas: the cancellation of an invoice."""

from decimal import Decimal

from netzbill_market.checking import form, lacks
from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import INSTALMENT, ZERO, Invoice
from netzbill_market.checking.set_offs import set_off_in


def _amounts_eur(invoice: Invoice) -> dict[str, Decimal]:
    amounts = {
        "the gross amount": invoice.gross_eur,
        "the prepaid amount": invoice.prepaid_eur,
        "the municipal discount": invoice.discount_eur,
        "the amount due": invoice.due_eur,
    }
    for tax in invoice.taxes:
        amounts[f"the net sum at {tax.rate.percent.normalize():f} %"] = tax.net_eur
        amounts[f"the VAT at {tax.rate.percent.normalize():f} %"] = tax.vat_eur
        amounts[f"the amount prepaid at {tax.rate.percent.normalize():f} %"] = tax.prepaid_eur
        amounts[f"the VAT prepaid at {tax.rate.percent.normalize():f} %"] = tax.prepaid_vat_eur
    return amounts


def _compare(case: Case, original: Invoice) -> None:
    cancellation, report = case.invoice, case.report
    if earlier := case.known.cancellation_of(original.head.number):
        report.fail(20, f"{earlier.head.number} cancels it")
    if cancellation.type != original.type:
        report.fail(30, f"it has {cancellation.type}, and the invoice {original.type}")
    names_days = not original.dates.isdisjoint(("155", "Z42", "203"))
    if names_days and cancellation.period != original.period:
        report.fail(40, f"it has {cancellation.period}, and the invoice {original.period}")
    taken, billed = _amounts_eur(cancellation), _amounts_eur(original)
    for name in billed | taken:
        if taken.get(name, ZERO) != -billed.get(name, ZERO):
            report.fail(50, f"{name} is {taken.get(name, ZERO)} €, and the invoice's {billed.get(name, ZERO)} €")
    if original.type == INSTALMENT and (settling := set_off_in(case.known, original.location, original.head.number)):
        report.fail(54, f"{settling.head.number} sets it off")
    if cancellation.location != original.location:
        report.fail(60, f"it names the location {cancellation.location}, and the invoice {original.location}")


def judge(case: Case) -> None:
    cancellation, known, report = case.invoice, case.known, case.report
    original, dated = known.invoices.get(cancellation.original), cancellation.original_dated
    if not cancellation.original:
        report.fail(10, "it cites none (RFF+OI)")
    elif original is None and not known.would_have(cancellation.original, dated.date() if dated else None):
        report.leave(lacks.EARLIER_INVOICES, 10, 20, 30, 40, 50, 54)
    elif original is None or original.is_cancellation:
        report.fail(10, f"no invoice {cancellation.original} came before it")
    case.check_number(15)
    for fault in form.tax_law_faults(cancellation):
        report.fail(17, fault)
    if original and not original.is_cancellation:
        _compare(case, original)
    for fault in form.head_faults(cancellation):
        report.fail(60, fault)
