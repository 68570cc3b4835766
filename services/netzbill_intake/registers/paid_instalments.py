"""Instalments that were paid to the former system. The invoice whose period holds their month sets them off."""

from netzbill.documents import SetOff
from netzbill.legal_time import month_end
from netzbill.model import fingerprint
from netzbill.money import ONE, amount_eur, hundredths
from netzbill.phrases import Phrase
from netzbill.take_over import PaidInstalment
from netzbill.usage import INSTALMENT, Period, RegisterUsage
from netzbill_intake.calendar import rows_over
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop

_MEND_THE_ROW = Phrase("Correct its row in instalments.csv, or set its net to 0.")


def _as_set_off(facts: Facts, paid: PaidInstalment) -> SetOff:
    percent = facts.catalog.prices.rates[paid.month.year].vat_percent_on(month_end(paid.month))
    net = amount_eur(paid.net, ONE)
    vat = amount_eur(net, hundredths(percent))
    return SetOff(
        number=paid.number,
        issued_on=paid.issued_on or paid.month,
        period_start=paid.month,
        vat_percent=percent,
        net=net,
        vat=vat,
        gross=net + vat,
    )


def _belongs_to(facts: Facts, paid: PaidInstalment, period: Period) -> bool:
    """By its month's first day under contract. The period of the take-over also gets all that are older."""
    rows = rows_over(facts.terms.contracts, paid.month, month_end(paid.month))
    day = rows[0].start if rows else paid.month
    return day <= period.end and (period.start <= day or period.overlaps(facts.take_over, facts.take_over))


def _doubt(facts: Facts, period: Period, usage: RegisterUsage, paid: list[PaidInstalment]) -> Stop | None:
    for one in paid:
        rows = rows_over(facts.terms.contracts, one.month, month_end(one.month))
        if usage.supplier not in {row.contract.supplier for row in rows}:
            message = Phrase(
                "The instalment {number} is for {month:%Y-%m}, when this supplier had no contract",
                number=one.number,
                month=one.month,
            )
            return Stop(cause="configuration", message=message, remedy=_MEND_THE_ROW)
        if any(billed.key.startswith(INSTALMENT) and billed.overlaps(one.month, one.month) for billed in facts.billed):
            message = Phrase(
                "netzbill has itself issued an instalment for {month:%Y-%m}, the month of {number}",
                month=one.month,
                number=one.number,
            )
            return Stop(cause="configuration", message=message, remedy=_MEND_THE_ROW)
    before = [stretch for stretch in usage.stretches if month_end(stretch.start) < facts.take_over]
    is_issued_here = any(billed.overlaps(period.start, period.start) for billed in facts.billed)
    token = fingerprint(f"no instalments {period.key}")
    if (
        not paid
        and not is_issued_here
        and any(one.contract.instalment for one in before)
        and token not in facts.released
    ):
        message = Phrase(
            "The contract has instalments, but instalments.csv has none for the months before the take-over"
        )
        remedy = Phrase("Enter those that were paid to the former system. If there were none, use `netzbill release`.")
        return Stop(cause="configuration", message=message, remedy=remedy, token=token)
    return None


def _paid(facts: Facts) -> list[PaidInstalment]:
    """The rows of instalments.csv, and those that were removed from it after an invoice had set them off."""
    listed = facts.terms.paid
    removed = [
        PaidInstalment(number=one.number, month=one.period_start, net=one.net, issued_on=one.issued_on)
        for one in facts.set_off_before
        if not any(one.period_start == row.month for row in listed)
        and not any(one.number == row.number and _is_new(facts, row) for row in listed)
    ]
    return sorted((one for one in (*listed, *removed) if one.net), key=lambda one: one.month)


def _is_new(facts: Facts, row: PaidInstalment) -> bool:
    """Under the number of a removed row, it is that row with its month corrected."""
    return all(one.period_start != row.month for one in facts.set_off_before)


def set_off(facts: Facts, outcome: Outcome) -> Outcome:
    usage, period = outcome.result, outcome.period
    if isinstance(usage, RegisterUsage) and (
        facts.terms.paid or facts.set_off_before or period.start < facts.take_over
    ):
        paid = [one for one in _paid(facts) if _belongs_to(facts, one, period)]
        with_paid = usage.but(paid_elsewhere=tuple(_as_set_off(facts, one) for one in paid))
        outcome.result = _doubt(facts, period, usage, paid) or with_paid
    return outcome
