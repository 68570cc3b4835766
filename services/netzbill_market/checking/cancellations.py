"""E_0459, and E_3038 for gas: the cancellation of an invoice."""

from decimal import Decimal

from netzbill.phrases import Phrase
from netzbill_market.checking import form, lacks
from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import INSTALMENT, ZERO, Invoice
from netzbill_market.checking.set_offs import set_off_in


def _amounts_eur(invoice: Invoice) -> dict[str, Decimal]:
    amounts: dict[str, Decimal] = {
        Phrase("the gross amount"): invoice.gross_eur,
        Phrase("the prepaid amount"): invoice.prepaid_eur,
        Phrase("the municipal discount"): invoice.discount_eur,
        Phrase("the amount due"): invoice.due_eur,
    }
    for tax in invoice.taxes:
        amounts[Phrase("the net sum at {percent:f} %", percent=tax.rate.percent.normalize())] = tax.net_eur
        amounts[Phrase("the VAT at {percent:f} %", percent=tax.rate.percent.normalize())] = tax.vat_eur
        amounts[Phrase("the amount prepaid at {percent:f} %", percent=tax.rate.percent.normalize())] = tax.prepaid_eur
        amounts[Phrase("the VAT prepaid at {percent:f} %", percent=tax.rate.percent.normalize())] = tax.prepaid_vat_eur
    return amounts


def _compare(case: Case, original: Invoice) -> None:
    cancellation, report = case.invoice, case.report
    if earlier := case.known.cancellation_of(original.head.number):
        report.fail(20, Phrase("{number} cancels it", number=earlier.head.number))
    if cancellation.type != original.type:
        report.fail(
            30, Phrase("it has {own}, and the invoice {original}", own=cancellation.type, original=original.type)
        )
    names_days = not original.dates.isdisjoint(("155", "Z42", "203"))
    if names_days and cancellation.period != original.period:
        report.fail(
            40,
            Phrase(
                "it has {own}, and the invoice {original}",
                own=cancellation.period.words,
                original=original.period.words,
            ),
        )
    taken, billed = _amounts_eur(cancellation), _amounts_eur(original)
    for name in billed | taken:
        if taken.get(name, ZERO) != -billed.get(name, ZERO):
            report.fail(
                50,
                Phrase(
                    "{name} is {taken} €, and the invoice's {billed} €",
                    name=name,
                    taken=taken.get(name, ZERO),
                    billed=billed.get(name, ZERO),
                ),
            )
    if original.type == INSTALMENT and (settling := set_off_in(case.known, original.location, original.head.number)):
        report.fail(54, Phrase("{number} sets it off", number=settling.head.number))
    if cancellation.location != original.location:
        report.fail(
            60,
            Phrase(
                "it names the location {own}, and the invoice {original}",
                own=cancellation.location,
                original=original.location,
            ),
        )


def judge(case: Case) -> None:
    cancellation, known, report = case.invoice, case.known, case.report
    original, dated = known.invoices.get(cancellation.original), cancellation.original_dated
    if not cancellation.original:
        report.fail(10, Phrase("it cites none (RFF+OI)"))
    elif original is None and not known.would_have(cancellation.original, dated.date() if dated else None):
        report.leave(lacks.EARLIER_INVOICES, 10, 20, 30, 40, 50, 54)
    elif original is None or original.is_cancellation:
        report.fail(10, Phrase("no invoice {number} came before it", number=cancellation.original))
    case.check_number(15)
    for fault in form.tax_law_faults(cancellation):
        report.fail(17, fault)
    if original and not original.is_cancellation:
        _compare(case, original)
    for fault in form.head_faults(cancellation):
        report.fail(60, fault)
