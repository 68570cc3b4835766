"""All that a location's facts make due, or keep from being billed."""

from datetime import date

from netzbill.legal_time import FIRST_DAY
from netzbill.problems import NotPriced
from netzbill.usage import MONTH, READING, kind_of
from netzbill_intake import connection_users, future_values, order_plan, spelling
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, unpriced
from netzbill_intake.profiles import profile_plan
from netzbill_intake.registers import instalment_plan, register_plan


def _check_supplier(facts: Facts, outcome: Outcome) -> None:
    usage = outcome.result
    if not isinstance(usage, Stop) and usage.supplier not in facts.catalog.parties.suppliers:
        outcome.result = unpriced(NotPriced(f"Supplier {usage.supplier} is unknown", "Add it to suppliers.csv."))


def _check_readings_of_invoice(facts: Facts, outcome: Outcome) -> None:
    """Billed days that now wait for readings. If a clerk took those back the invoice goes too; else it is held."""
    period, stop = outcome.period, outcome.result
    if not isinstance(stop, Stop) or stop.cause != "readings" or kind_of(period.key) not in (MONTH, READING):
        return
    billed = [
        one
        for one in facts.billed
        if kind_of(one.key) == kind_of(period.key) and one.overlaps(period.start, period.end)
    ]
    if not billed or outcome.effect != "stops":
        return
    if any(period.overlaps(*days) for days in facts.readings.taken_back):
        outcome.effect = "voids"
    else:
        outcome.result = stop.but(
            cause="gap",
            message=f"{stop.message}, although these days are billed",
            remedy="The invoice stands until new readings come. If none will, `netzbill withdraw` the old ones.",
        )


def plan(facts: Facts, since: date = FIRST_DAY, previous: Outcome | None = None) -> list[Outcome]:
    """Every period that may have changed, each after those it follows. Only months are walked from `since`."""
    readings = list(register_plan.plan(facts))
    outcomes = [*instalment_plan.plan(facts, readings), *readings, *profile_plan.plan(facts, since, previous)]
    spelling.hold_until_answered(facts, outcomes)
    outcomes = connection_users.carry_years_on(facts.terms.contracts, outcomes)
    stopped: dict[str, Stop] = {}
    for outcome in outcomes:
        if blocker := next((stopped[key] for key in outcome.follows if key in stopped), None):
            outcome.result = blocker
        _check_supplier(facts, outcome)
        _check_readings_of_invoice(facts, outcome)
        if isinstance(outcome.result, Stop):
            stopped[outcome.period.key] = outcome.result
    return [*outcomes, *order_plan.plan(facts, readings), *future_values.plan(facts)]
