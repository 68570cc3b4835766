"""Whether an invoice sets off just the instalments that were paid."""

from collections.abc import Iterator
from typing import NamedTuple

from netzbill.phrases import Phrase, joined
from netzbill_market.checking import lacks
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import BY_READING, INSTALMENT, Invoice
from netzbill_market.checking.records import Correspondence


class Steps(NamedTuple):
    """The step that finds each fault. Gas has the faults without steps."""

    gross_by_rate: int | None = None
    vat_by_rate: int | None = None
    missing: int | None = None
    amount: int | None = None
    unpaid: int | None = None
    twice: int | None = None


def set_off_in(known: Correspondence, location: str, number: str) -> Invoice | None:
    """The invoice that stands and has set an instalment off."""
    settling = known.standing(location, *BY_READING)
    return next((one for one in settling if any(paid.number == number for paid in one.prepayments)), None)


def _leave(case: Case, lack: str, *steps: int | None) -> None:
    case.report.leave(lack, *(step for step in steps if step is not None))


def _open_instalments(case: Case) -> Iterator[Invoice]:
    """Those that touch the period, were paid before the invoice was written, and are not yet set off."""
    invoice, known = case.invoice, case.known
    for instalment in known.uncancelled(invoice.location, INSTALMENT):
        paid_at = known.paid_at(instalment)
        is_due = paid_at and paid_at <= invoice.head.dated and instalment.period.shared_days(invoice.period)
        if is_due and not set_off_in(known, invoice.location, instalment.head.number):
            yield instalment


def _check_by_rate(case: Case, steps: Steps, instalments: list[Invoice]) -> None:
    paid = [tax for instalment in instalments for tax in instalment.taxes]
    for rate in dict.fromkeys(tax.rate for tax in (*case.invoice.taxes, *paid)):
        stated = [tax for tax in case.invoice.taxes if tax.rate == rate]
        gross_eur = total(tax.net_eur + tax.vat_eur for tax in paid if tax.rate == rate)
        vat_eur = total(tax.vat_eur for tax in paid if tax.rate == rate)
        if (stated_eur := total(tax.prepaid_eur for tax in stated)) != gross_eur:
            case.report.fail(
                steps.gross_by_rate,
                Phrase(
                    "{gross_eur} € were prepaid at {rate}, not {stated_eur} €",
                    gross_eur=gross_eur,
                    rate=rate.words,
                    stated_eur=stated_eur,
                ),
            )
        if (stated_eur := total(tax.prepaid_vat_eur for tax in stated)) != vat_eur:
            case.report.fail(
                steps.vat_by_rate,
                Phrase(
                    "{vat_eur} € of VAT were prepaid at {rate}, not {stated_eur} €",
                    vat_eur=vat_eur,
                    rate=rate.words,
                    stated_eur=stated_eur,
                ),
            )


def check_sum(case: Case, steps: Steps) -> None:
    """For an invoice that need not name its instalments."""
    if not case.known.remittances:
        _leave(case, lacks.PAYMENTS, *steps)
        return
    instalments = list(_open_instalments(case))
    _check_by_rate(case, steps, instalments)
    if (paid_eur := total(one.gross_eur for one in instalments)) != case.invoice.prepaid_eur:
        case.report.fail(
            steps.missing,
            Phrase(
                "{paid_eur} € were paid, and {prepaid_eur} € are set off",
                paid_eur=paid_eur,
                prepaid_eur=case.invoice.prepaid_eur,
            ),
        )


def _why_unpaid(case: Case, number: str) -> str | None:
    known = case.known
    instalment = known.invoices.get(number)
    is_instalment = instalment and instalment.type == INSTALMENT and not instalment.is_cancellation
    if not (instalment and is_instalment and instalment.location == case.invoice.location):
        return Phrase("no instalment {number} is known for this location", number=number)
    if known.cancellation_of(number):
        return Phrase("the instalment {number} is cancelled", number=number)
    if known.remittances and not known.paid_at(instalment):
        return Phrase("no payment advice accepts the instalment {number}", number=number)
    return None


def check_each(case: Case, steps: Steps) -> None:
    invoice, known, report = case.invoice, case.known, case.report
    cited: set[str] = set()
    paid, is_all_known = [], True
    for gross_eur, number, issued_on in invoice.prepayments:
        if not number:
            if gross_eur:
                report.fail(
                    steps.amount,
                    Phrase("{gross_eur} € are set off without an instalment's number", gross_eur=gross_eur),
                )
        elif number not in known.invoices and not known.would_have(number, issued_on):
            is_all_known = False
        elif fault := _why_unpaid(case, number):
            report.fail(steps.unpaid, fault)
        else:
            paid.append(instalment := known.invoices[number])
            if gross_eur != instalment.gross_eur:
                report.fail(
                    steps.amount,
                    Phrase(
                        "{number} was for {gross_eur} €, not {other_gross_eur} €",
                        number=number,
                        gross_eur=instalment.gross_eur,
                        other_gross_eur=gross_eur,
                    ),
                )
        if number and (other := invoice if number in cited else set_off_in(known, invoice.location, number)):
            report.fail(
                steps.twice,
                Phrase("{number} is already set off in {other_number}", number=number, other_number=other.head.number),
            )
        cited.add(number)
    if is_all_known:
        _check_by_rate(case, steps, paid)
    else:
        _leave(case, lacks.EARLIER_INVOICES, steps.gross_by_rate, steps.vat_by_rate, steps.amount, steps.unpaid)
    if invoice.type not in BY_READING:
        return
    if missing := [one.head.number for one in _open_instalments(case) if one.head.number not in cited]:
        report.fail(steps.missing, Phrase("it lacks {missing}", missing=joined(", ", missing)))
    if not known.remittances and (cited or known.uncancelled(invoice.location, INSTALMENT)):
        _leave(case, lacks.PAYMENTS, steps.missing, steps.unpaid)
