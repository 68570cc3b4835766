"""Compares what should be billed with what has been announced, and announces the difference."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

from msgspec.structs import replace

from netzbill.events import Announcement, Link, PeriodStopped, PeriodWithdrawn, UsageMeasured
from netzbill.legal_time import microseconds
from netzbill.usage import BY_READINGS, MONTH, ORDER, READING, Period, RegisterUsage, Usage, kind_of
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import READY, WITHDRAWN, Known, Outcome, Stop
from netzbill_intake.scope import Scope


@dataclass
class Changes:
    revision: int
    events: list[Announcement] = field(default_factory=list)
    changed: list[Known] = field(default_factory=list)
    gone: list[str] = field(default_factory=list)


def _compete(one: Period, other: Period) -> bool:
    """Whether an invoice for the one rules out an invoice for the other."""
    kinds = {kind_of(one.key), kind_of(other.key)}
    is_alike = kinds == {MONTH, READING} or (len(kinds) == 1 and ORDER not in kinds)
    return one.key == other.key or (is_alike and one.overlaps(other.start, other.end))


class _Revision:
    """One review's announcements for one location."""

    def __init__(self, facts: Facts, known: dict[str, Known], revision: int, by_new_rules: bool) -> None:
        self._facts, self._known, self._by_new_rules = facts, known, by_new_rules
        self._now_us = microseconds(facts.now)
        self._revisions = {key: entry.revision for key, entry in known.items() if entry.revision}
        self._maybe_billed = facts.billed + [entry.period for entry in known.values() if entry.may_be_billed]
        self.changes = Changes(revision)

    def _next_revision(self, key: str) -> int:
        self.changes.revision += 1
        self._revisions[key] = self.changes.revision
        return self.changes.revision

    def _announce(self, kind: type[PeriodStopped | PeriodWithdrawn], period: Period) -> int:
        event = kind(
            location=self._facts.location,
            period=period,
            revision=self._next_revision(period.key),
            review_goes_on=True,
            by_new_rules=self._by_new_rules,
        )
        self.changes.events.append(event)
        return event.revision

    def gone(self, entry: Known) -> None:
        if entry.announced_as is None:
            self.changes.gone.append(entry.period.key)
        elif entry.is_current:
            revision = self._announce(PeriodWithdrawn, entry.period) if entry.may_be_billed else entry.revision
            withdrawn = Known(entry.period, WITHDRAWN, None, self._now_us, revision, "withdrawal")
            self.changes.changed.append(replace(withdrawn, reckoning=entry.reckoning))

    def stopped(self, outcome: Outcome, stop: Stop) -> None:
        """The aggregator hears of a stop only where it may have an invoice or a draft for those days."""
        period, before = outcome.period, self._known.get(outcome.period.key)
        entry = Known(period, stop.state, stop, self._now_us)
        if before:
            entry.revision, entry.announced_as = before.revision, before.announced_as
            entry.reckoning = before.reckoning
            entry.since_us = before.since_us if before.state == stop.state else self._now_us
        is_announced = before and before.announced_as == "stop" and before.period == period
        if outcome.effect == "voids" and before and before.may_be_billed:
            entry.revision, entry.announced_as = self._announce(PeriodWithdrawn, before.period), "withdrawal"
        elif (
            outcome.effect == "stops" and not is_announced and any(_compete(period, one) for one in self._maybe_billed)
        ):
            entry.revision, entry.announced_as = self._announce(PeriodStopped, period), "stop"
        if before is None or entry != replace(before, announced=None):
            self.changes.changed.append(entry)

    def ready(self, outcome: Outcome, usage: Usage) -> None:
        period, before = outcome.period, self._known.get(outcome.period.key)
        follows = tuple([Link(key=other, revision=self._revisions[other]) for other in outcome.follows])
        said = before.announced if before and not self._by_new_rules else None
        if said and (said.period, said.follows, said.usage) == (period, follows, usage):
            return
        has_other_evidence = said is None or said.evidence != outcome.evidence
        event = UsageMeasured(
            location=self._facts.location,
            period=period,
            revision=self._next_revision(period.key),
            review_goes_on=True,
            by_new_rules=self._by_new_rules or (has_other_evidence and self._facts.was_reread(outcome.evidence)),
            follows=follows,
            usage=usage,
            parties=self._facts.catalog.parties.fingerprint,
            evidence=outcome.evidence,
            measured_us=self._now_us,
        )
        self.changes.events.append(event)
        reckoning = usage.reckoning if isinstance(usage, RegisterUsage) else BY_READINGS
        self.changes.changed.append(Known(period, READY, None, self._now_us, event.revision, "usage", event, reckoning))

    def close(self) -> Changes:
        """Marks the last announcement as the last."""
        if events := self.changes.events:
            last, events[-1] = events[-1], events[-1].but(review_goes_on=False)
            for entry in self.changes.changed:
                if entry.announced is last:
                    entry.announced = cast(UsageMeasured, events[-1])
        return self.changes


def revise(
    facts: Facts,
    outcomes: Sequence[Outcome],
    known: dict[str, Known],
    scope: Scope,
    revision: int,
    by_new_rules: bool = False,
) -> Changes:
    """With `by_new_rules`, every period that is ready is announced again, to be priced by today's rules."""
    review = _Revision(facts, known, revision, by_new_rules)
    planned = {outcome.period.key for outcome in outcomes}
    for entry in sorted(known.values(), key=lambda entry: entry.period.start):
        if scope.covers(entry.period) and entry.period.key not in planned:
            review.gone(entry)
    for outcome in outcomes:
        if isinstance(outcome.result, Stop):
            review.stopped(outcome, outcome.result)
        else:
            review.ready(outcome, outcome.result)
    return review.close()
