"""Monthly instalments (Abschläge), and the invoices that set them off."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from netzbill.contracts import Contract
from netzbill.legal_time import day_start_s, months
from netzbill.usage import INSTALMENT, READING, InstalmentUsage, Period, RegisterUsage
from netzbill_intake.calendar import period_of
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop


def _amount_eur(facts: Facts, row: Contract, day: date) -> Decimal | None:
    """The row's amount. For a day that an invoice in force has settled, the one that this invoice has set off."""
    if not any(period.key.startswith(READING) and period.overlaps(day, day) for period in facts.billed):
        return row.instalment
    return next((amount_eur for period, amount_eur in facts.instalments_eur if period.overlaps(day, day)), None)


def _is_the_former_systems(facts: Facts, period: Period) -> bool:
    is_paid = any(paid.month == period.start.replace(day=1) for paid in facts.terms.paid)
    return facts.is_elsewhere(period) or (is_paid and all(billed.key != period.key for billed in facts.billed))


def plan(facts: Facts, readings: Sequence[Outcome], since: date) -> Iterator[Outcome]:
    """Those from `since` on, each due once its month has begun. Each joins the `follows` of the period it lies in."""
    measured = [outcome for outcome in readings if isinstance(outcome.result, RegisterUsage)]
    for row in facts.terms.contracts:
        if row.has_profile or (row.instalment is None and not facts.instalments_eur):
            continue
        for start, end in months(max(row.start, since.replace(day=1)), row.last_day):
            if start < since:
                continue
            period = period_of(INSTALMENT, start, end)
            if _is_the_former_systems(facts, period):
                continue
            if start > facts.today:
                if row.instalment is None:
                    break
                message, review_us = "The next instalment is due when its month begins", day_start_s(start) * 10**6
                stop = Stop(cause="not_ended", message=message, remedy="Nothing.", review_us=review_us)
                yield Outcome(period, stop, effect="voids")
                return
            if (amount_eur := _amount_eur(facts, row, start)) is None:
                continue
            rates = facts.catalog.prices.rates[start.year].fingerprint
            usage = InstalmentUsage(
                kind="instalment", rates=rates, supplier=row.supplier, contract=row, amount_eur=amount_eur
            )
            yield Outcome(period, usage)
            for outcome in measured:
                if outcome.period.overlaps(start, start):
                    outcome.follows += (period.key,)
