"""Monthly instalments (Abschläge), and the invoices that set them off."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from netzbill.contracts import Contract, tenancies
from netzbill.legal_time import months
from netzbill.phrases import Phrase
from netzbill.usage import INSTALMENT, READING, InstalmentUsage, Period, RegisterUsage
from netzbill_intake.calendar import period_of
from netzbill_intake.facts import Adjustment, Facts
from netzbill_intake.outcomes import Outcome, not_before


def _adjustment(facts: Facts, row: Contract, day: date) -> Adjustment | None:
    """The latest for this day, unless the user or the contract's amount has changed since."""
    if not (begun := [one for one in facts.adjustments if one.first_day <= day]):
        return None
    user_since = max(rows[0].start for rows in tenancies(facts.terms.contracts) if rows[0].start <= day)
    return begun[-1] if user_since < begun[-1].first_day and row.instalment == begun[-1].agreed_eur else None


def _amount(facts: Facts, row: Contract, day: date, settled: Sequence[Period]) -> tuple[Decimal | None, str | None]:
    """In €, and the invoice that it follows from. For a day that is settled, what its invoice has set off."""
    if settled and any(period.overlaps(day, day) for period in settled):
        set_off = next((usage for period, usage in facts.instalments if period.overlaps(day, day)), None)
        return (set_off.amount_eur, set_off.follows_from) if set_off else (None, None)
    if facts.adjustments and (adjustment := _adjustment(facts, row, day)):
        return adjustment.amount_eur, adjustment.invoice
    return row.instalment, None


def _is_the_former_systems(facts: Facts, period: Period) -> bool:
    if facts.terms.paid and any(paid.net and paid.month == period.start.replace(day=1) for paid in facts.terms.paid):
        return all(billed.key != period.key for billed in facts.billed)
    return facts.is_elsewhere(period)


def plan(facts: Facts, readings: Sequence[Outcome], since: date) -> Iterator[Outcome]:
    """Those from `since` on, each due once its month has begun. Each joins the `follows` of the period it lies in."""
    measured = [outcome for outcome in readings if isinstance(outcome.result, RegisterUsage)]
    settled = [period for period in facts.billed if period.end >= since and period.key.startswith(READING)]
    for row in facts.terms.contracts:
        if row.has_profile or (row.instalment is None and not facts.instalments):
            continue
        usage: InstalmentUsage | None = None  # Months that are alike share it.
        for start, end in months(max(row.start, since.replace(day=1)), row.last_day):
            if start < since:
                continue
            period = period_of(INSTALMENT, start, end)
            if _is_the_former_systems(facts, period):
                continue
            if start > facts.today:
                if row.instalment is None:
                    break
                stop = not_before(start, Phrase("The next instalment is due when its month begins"))
                yield Outcome(period, stop, effect="voids")
                return
            amount_eur, invoice = _amount(facts, row, start, settled)
            if amount_eur is None:
                continue
            rates = facts.catalog.prices.rates[start.year].fingerprint
            if usage is None or (usage.rates, usage.amount_eur, usage.follows_from) != (rates, amount_eur, invoice):
                usage = InstalmentUsage(
                    rates=rates,
                    supplier=row.supplier,
                    contract=row,
                    kind="instalment",
                    amount_eur=amount_eur,
                    follows_from=invoice,
                )
            yield Outcome(period, usage)
            for outcome in measured:
                if outcome.period.overlaps(start, start):
                    outcome.follows += (period.key,)
