"""What a location's registers would bill if its contracts ended on some day, with every missing reading estimated."""

from dataclasses import replace
from datetime import date, datetime, time

from netzbill.legal_time import BERLIN, DAY
from netzbill_intake.facts import Estimate, Facts
from netzbill_intake.outcomes import Outcome, Stop
from netzbill_intake.registers import register_plan


def up_to(facts: Facts, since: date, last_day: date) -> list[Outcome]:
    """The periods from `since` on, which is the first day of one. Those that cannot be estimated keep their stop."""
    rows = tuple(row.but(end=min(row.last_day, last_day)) for row in facts.terms.contracts if row.start <= last_day)
    facts = replace(
        facts,
        terms=facts.terms.but(contracts=rows, paid=()),
        catalog=facts.catalog.but(policy=facts.catalog.policy.but(grace_hours=None)),
        now=max(facts.now, datetime.combine(last_day + DAY, time(), BERLIN)),
        estimates=dict(facts.estimates),
    )
    while True:
        outcomes = list(register_plan.measure(facts, since, since))
        asked = {
            outcome.period.start: Estimate(stop.missing_on, None)
            for outcome in outcomes
            if isinstance(stop := outcome.result, Stop) and stop.missing_on and not stop.needs_yearly_use
        }
        if asked.items() <= facts.estimates.items():
            return outcomes
        facts.estimates |= asked
