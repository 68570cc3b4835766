"""All that a location's facts make due, or keep from being billed."""

from collections.abc import Mapping, Sequence

from netzbill.legal_time import DAY
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.usage import MONTH, READING, RegisterUsage, kind_of
from netzbill_intake import connection_users, future_values, market_rules, order_plan, spelling
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Known, Outcome, Stop, unpriced
from netzbill_intake.profiles import profile_plan
from netzbill_intake.registers import instalment_plan, register_plan
from netzbill_intake.scope import Scope


class ReachesFurther(Exception):
    """A change has cast doubt on a period before the review's scope."""


def _check_supplier(facts: Facts, outcome: Outcome) -> None:
    usage = outcome.result
    if not isinstance(usage, Stop) and usage.supplier not in facts.catalog.parties.suppliers:
        outcome.result = unpriced(
            NotPriced(
                Phrase("Supplier {supplier} is unknown", supplier=usage.supplier), Phrase("Add it to suppliers.csv.")
            )
        )


def _check_metering_point(facts: Facts, outcome: Outcome) -> None:
    contract = None if isinstance(outcome.result, Stop) else outcome.result.contract
    if contract and (point := contract.metering_point) in facts.foreign_points:
        holder = facts.foreign_points[point or ""]
        remedy = Phrase("Enter the row of {holder} again, with an end or with void set to yes.", holder=holder)
        outcome.result = unpriced(
            NotPriced(
                Phrase("The metering point {point} is also billed under {holder}", point=point, holder=holder), remedy
            )
        )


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
            message=Phrase("{message}, although these days are billed", message=stop.message),
            remedy=Phrase(
                "The invoice stands until new readings come. If none will, `netzbill withdraw` the old ones."
            ),
        )


def _month_before(scope: Scope, known: Mapping[str, Known]) -> Outcome | None:
    for key, entry in known.items():
        result = entry.announced.usage if entry.announced else entry.stop
        if result and entry.period.end == scope.months_since - DAY and key == f"{MONTH}{entry.period.start}":
            return Outcome(entry.period, result)
    return None


def _check_context(scope: Scope, readings: Sequence[Outcome], known: Mapping[str, Known]) -> None:
    for outcome in readings:
        if not scope.covers(outcome.period) and outcome.effect == "stops":
            before = known.get(outcome.period.key)
            if isinstance(outcome.result, Stop) or before is None or before.period != outcome.period:
                raise ReachesFurther
            if isinstance(outcome.result, RegisterUsage) and outcome.result.reckoning != before.reckoning:
                raise ReachesFurther


def plan(facts: Facts, scope: Scope, known: Mapping[str, Known]) -> list[Outcome]:
    """Every period that may have changed, each after those it follows. Raises ReachesFurther."""
    contracts = facts.terms.contracts
    by_profile = [row.has_profile for row in contracts]
    readings = [] if all(by_profile) else list(register_plan.plan(facts, scope.context_since, scope.readings_since))
    elsewhere = {outcome.period.key for outcome in readings if facts.is_elsewhere(outcome.period)}
    _check_context(scope, [outcome for outcome in readings if outcome.period.key not in elsewhere], known)
    market_rules.apply_to_readings(facts, readings)
    month_before = _month_before(scope, known)
    outcomes = [] if all(by_profile) else [*instalment_plan.plan(facts, readings, scope.readings_since), *readings]
    if any(by_profile):
        outcomes += profile_plan.plan(facts, scope.months_since, month_before)
    if len(contracts) > 1:
        spelling.hold_until_answered(facts, outcomes)
    outcomes = connection_users.carry_years_on(contracts, outcomes, facts.horizon)
    stopped: dict[str, Stop] = {}
    has_unknown_supplier = any(row.supplier not in facts.catalog.parties.suppliers for row in contracts)
    for outcome in outcomes:
        if stopped and (blocker := next((stopped[key] for key in outcome.follows if key in stopped), None)):
            outcome.result = blocker
        if has_unknown_supplier:
            _check_supplier(facts, outcome)
        if facts.foreign_points:
            _check_metering_point(facts, outcome)
        if facts.billed:
            _check_readings_of_invoice(facts, outcome)
        if isinstance(outcome.result, Stop):
            stopped[outcome.period.key] = outcome.result
    market_rules.apply_to_months(facts, outcomes, month_before)
    if orders := list(order_plan.plan(facts, readings, scope.readings_since, known)):
        market_rules.apply_to_orders(facts, orders)
    covered = [outcome for outcome in outcomes if scope.covers(outcome.period) and outcome.period.key not in elsewhere]
    return [*covered, *orders, *future_values.plan(facts)]
