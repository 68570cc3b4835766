"""Monthly instalments (Abschläge), and the invoices that set them off."""

from collections.abc import Iterator, Sequence

from netzbill.legal_time import day_start_s, months
from netzbill.usage import InstalmentUsage, RegisterUsage
from netzbill_intake.calendar import INSTALMENT, period_of
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop


def plan(facts: Facts, readings: Sequence[Outcome]) -> Iterator[Outcome]:
    """An instalment is due once its month has begun. Each joins the `follows` of the period that it lies in."""
    billed = [outcome for outcome in readings if isinstance(outcome.result, RegisterUsage)]
    # Readings may be ahead of the clock; a later instalment would then reopen their invoice.
    due_until = max([facts.today, *(outcome.period.end for outcome in billed)])
    for row in facts.terms.contracts:
        if row.instalment is None:
            continue
        for start, end in months(row.start, row.last_day):
            period = period_of(INSTALMENT, start, end)
            if start > due_until:
                message, review_us = "The next instalment is due when its month begins", day_start_s(start) * 10**6
                yield Outcome(period, Stop(cause="not_ended", message=message, remedy="Nothing.", review_us=review_us))
                return
            rates = facts.catalog.prices.rates[start.year].fingerprint
            yield Outcome(
                period,
                InstalmentUsage(
                    kind="instalment", rates=rates, supplier=row.supplier, contract=row, amount_eur=row.instalment
                ),
            )
            for outcome in billed:
                if outcome.period.start <= start <= outcome.period.end:
                    outcome.follows += (period.key,)
