"""What a draft must pass before it gets a number. A gate is a pure function that names what the draft waits for."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from msgspec import Struct, field

from netzbill.events import UsageMeasured
from netzbill.legal_time import DAY, day_start_s, local, span_s
from netzbill.prices.catalog import Policy
from netzbill_aggregator import unusual
from netzbill_aggregator.changes import Change, in_groups
from netzbill_aggregator.settlements import ClosedGate, Settlement


class Verdict(Struct):
    """Why a group of changes waits. With nothing in it, every gate is open."""

    for_approval: list[ClosedGate] = field(default_factory=list)
    for_others: list[ClosedGate] = field(default_factory=list)
    for_market: list[ClosedGate] = field(default_factory=list)
    until_s: int | None = None
    """The instant from which its periods have ended."""

    @property
    def is_open(self) -> bool:
        return not (self.for_approval or self.for_others or self.for_market or self.until_s)

    @property
    def closed_gates(self) -> tuple[ClosedGate, ...]:
        dated = [ClosedGate(key="not_ended", values={"day": str(local(self.until_s).date())})] if self.until_s else []
        return (*self.for_approval, *dated, *self.for_market, *self.for_others)


def billable_from_s(change: Change) -> int:
    """An invoice is due when its period has ended or its service is performed, an instalment when its month begins."""
    if not (change.drafts and isinstance(change.announcement, UsageMeasured)):
        return 0
    usage, period = change.announcement.usage, change.period
    if usage.kind == "instalment":
        return day_start_s(period.start)
    if usage.kind == "order":
        return day_start_s(max(usage.order.date, usage.order.end + DAY) if usage.order.end else usage.order.date)
    return span_s(period.start, period.end, usage.contract.commodity)[1]


def _always_needing_approval(change: Change, policy: Policy) -> Iterator[ClosedGate]:
    marks, closed_until = change.entry.marks, policy.closed_until
    if marks.by_new_rules:
        yield ClosedGate(key="new_rules")
    if marks.after_restore:
        yield ClosedGate(key="after_restore")
    if closed_until and any(one.period_end <= closed_until for one in (*change.cancelled, *change.unpaid)):
        yield ClosedGate(key="closed_period", values={"closed_until": str(closed_until)})
    if policy.approve == "all":
        yield ClosedGate(key="approve_all")


def _waiting_for(other: Change) -> ClosedGate:
    return ClosedGate(key="other_period", values={"start": str(other.period.start), "end": str(other.period.end)})


def _unusual(
    groups: Sequence[Sequence[Change]], settlements: Mapping[str, Settlement], policy: Policy
) -> Iterator[list[ClosedGate]]:
    """For each group in turn."""
    correcting = [group for group in groups if any(change.cancelled for change in group)]
    of_all = list(unusual.of_corrections([change for group in correcting for change in group], policy))
    history = unusual.history_of(settlements, [change for group in groups for change in group])
    for group in groups:
        if any(change.cancelled for change in group):
            yield [*unusual.of_group(group), *of_all]
        else:
            yield [gate for change in group for gate in unusual.far_off(change, history)]


def _wait_for_what_they_follow(verdicts: Mapping[Change, Verdict]) -> None:
    """A draft that builds on a waiting draft waits too, and so does its whole group."""
    has_closed_one = not all(verdict.is_open for verdict in verdicts.values())
    by_key = {change.period.key: change for change in verdicts} if has_closed_one else {}
    while has_closed_one:
        has_closed_one = False
        for change, verdict in verdicts.items():
            for followed in (by_key[key] for key in change.follows if key in by_key):
                if verdict.is_open and not verdicts[followed].is_open:
                    verdict.for_others.append(_waiting_for(followed))
                    has_closed_one = True


def close_for_the_market(verdicts: Mapping[Change, Verdict], closed: Mapping[Change, Sequence[ClosedGate]]) -> None:
    for change, gates in closed.items():
        waits_for = verdicts[change].for_market
        for gate in gates:
            if gate not in waits_for:
                waits_for.append(gate)
    _wait_for_what_they_follow(verdicts)


def _judge_group(group: Sequence[Change], verdict: Verdict, policy: Policy, now_s: float) -> None:
    for change in group:
        verdict.for_approval += _always_needing_approval(change, policy)
        if (from_s := billable_from_s(change)) > now_s:
            verdict.until_s = max(from_s, verdict.until_s or from_s)
    if not verdict.for_approval:
        return
    # Until its periods have ended it may still change, so no clerk is asked yet.
    if verdict.until_s or all(change.entry.marks.approved == change.token() for change in group):
        verdict.for_approval = []
    else:
        verdict.for_approval = list({gate.key: gate for gate in verdict.for_approval}.values())


def judge(
    changes: Sequence[Change], settlements: Mapping[str, Settlement], policy: Policy, now: datetime
) -> dict[Change, Verdict]:
    """The verdict on each of a location's changes. Those of one group share theirs."""
    verdicts: dict[Change, Verdict] = {}
    groups: list[list[Change]] = []
    for group in in_groups(changes):
        verdict = Verdict()
        for change in group:
            verdicts[change] = verdict
            # While a part of a correction is unknown, there is nothing yet that a clerk could approve.
            if change.is_unknown and not verdict.for_others:
                verdict.for_others.append(_waiting_for(change))
        if not verdict.for_others:
            groups.append(group)
    if policy.approve == "unusual":
        for group, doubts in zip(groups, _unusual(groups, settlements, policy), strict=True):
            verdicts[group[0]].for_approval += doubts
    now_s = now.timestamp()
    for group in groups:
        _judge_group(group, verdicts[group[0]], policy, now_s)
    _wait_for_what_they_follow(verdicts)
    return verdicts
