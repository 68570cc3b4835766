"""Compares what should be billed with what has been announced, and announces the difference."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from netzbill.events import Link, PeriodWithdrawn, UsageMeasured
from netzbill.legal_time import FIRST_DAY
from netzbill.model import Event
from netzbill.problems import NotPriced
from netzbill.usage import Period
from netzbill_intake import order_plan
from netzbill_intake.calendar import MONTH
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, unpriced
from netzbill_intake.profiles import profile_plan
from netzbill_intake.registers import instalment_plan, register_plan

READY = "ready"


@dataclass(slots=True)
class Known:
    """What intake last found and announced for a period."""

    period: Period
    state: str
    stop: Stop | None
    since_us: int
    revision: int | None = None
    announced: UsageMeasured | None = None
    """Of a ready period, if the review needs it."""


@dataclass
class Changes:
    revision: int
    events: list[Event] = field(default_factory=list)
    changed: list[Known] = field(default_factory=list)
    gone: list[str] = field(default_factory=list)


def _with_known_supplier(facts: Facts, outcome: Outcome) -> Outcome:
    usage = outcome.result
    if isinstance(usage, Stop) or usage.supplier in facts.catalog.parties.suppliers:
        return outcome
    return Outcome(
        outcome.period, unpriced(NotPriced(f"Supplier {usage.supplier} is unknown", "Add it to suppliers.csv."))
    )


def plan(facts: Facts, since: date = FIRST_DAY, previous: Outcome | None = None) -> list[Outcome]:
    """Every period that may have changed, each after those it follows. Only months are walked from `since`."""
    readings = list(register_plan.plan(facts))
    outcomes = [*instalment_plan.plan(facts, readings), *readings, *profile_plan.plan(facts, since, previous)]
    stopped: dict[str, Stop] = {}
    planned = []
    for outcome in outcomes:
        blocker = next((stopped[key] for key in outcome.follows if key in stopped), None)
        outcome = Outcome(outcome.period, blocker) if blocker else _with_known_supplier(facts, outcome)
        if isinstance(outcome.result, Stop):
            stopped[outcome.period.key] = outcome.result
        planned.append(outcome)
    return [*planned, *order_plan.plan(facts, readings)]


def _may_stand(entry: Known, outcome: Outcome | None) -> bool:
    """Whether a period's invoice stays until another replaces it. A stopped one must still cover the same days."""
    if outcome is None:
        return False
    if not isinstance(outcome.result, Stop):
        return True
    return outcome.result.keeps_invoice and outcome.period == entry.period


def revise(
    facts: Facts, outcomes: Sequence[Outcome], known: dict[str, Known], since: date, revision: int, now_us: int
) -> Changes:
    changes = Changes(revision)
    planned = {outcome.period.key: outcome for outcome in outcomes}
    reviewed = [entry for key, entry in known.items() if not key.startswith(MONTH) or entry.period.start >= since]
    changes.gone = [entry.period.key for entry in reviewed if entry.period.key not in planned]
    # Withdrawals go first, so that no day is ever in two invoices.
    withdrawn = set()
    for entry in sorted(reviewed, key=lambda entry: entry.period.start):
        if entry.revision and not _may_stand(entry, planned.get(entry.period.key)):
            changes.revision += 1
            changes.events.append(
                PeriodWithdrawn(location=facts.location, period=entry.period, revision=changes.revision)
            )
            withdrawn.add(entry.period.key)
    revisions = {key: entry.revision for key, entry in known.items() if entry.revision}
    for outcome in outcomes:
        key, result = outcome.period.key, outcome.result
        before = known.get(key)
        if isinstance(result, Stop):
            if before is None or before.stop != result or before.period != outcome.period:
                since_us = before.since_us if before and before.state == result.state else now_us
                kept = before.revision if before and key not in withdrawn else None
                changes.changed.append(Known(outcome.period, result.state, result, since_us, kept))
            continue
        follows = tuple(Link(key=other, revision=revisions[other]) for other in outcome.follows)
        said = before.announced if before else None
        if said and (said.period, said.follows, said.usage) == (outcome.period, follows, result):
            continue
        changes.revision += 1
        revisions[key] = changes.revision
        event = UsageMeasured(
            location=facts.location,
            period=outcome.period,
            revision=changes.revision,
            follows=follows,
            usage=result,
            parties=facts.catalog.parties.fingerprint,
            evidence=outcome.evidence,
            measured_us=now_us,
        )
        changes.events.append(event)
        changes.changed.append(Known(outcome.period, READY, None, now_us, changes.revision, event))
    return changes
