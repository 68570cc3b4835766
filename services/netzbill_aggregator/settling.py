"""One location's periods on their way to documents: drafted, put before the gates, and issued or left waiting."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from netzbill import RULES
from netzbill.documents import Document
from netzbill.events import Announcement, LinesPriced, PeriodStopped, UsageMeasured
from netzbill.legal_time import microseconds
from netzbill.money import ZERO_EUR
from netzbill.prices.catalog import Policy
from netzbill.usage import ORDER
from netzbill_aggregator import changes, gates, reasons
from netzbill_aggregator.changes import Change
from netzbill_aggregator.gates import Verdict
from netzbill_aggregator.issuing import Inputs, Issuer
from netzbill_aggregator.settlements import BilledDays, Settlement, WaitingDraft


@dataclass
class Account:
    settlements: dict[str, Settlement]
    issuer: Issuer
    stored: Callable[[str], Document]
    inputs_of: Callable[[str], Inputs]
    changes: list[Change] = field(default_factory=list)

    def _document(self, number: str) -> Document:
        return self.issuer.issued.get(number) or self.stored(number)

    def note(self, event: Announcement | LinesPriced) -> None:
        key = event.period if isinstance(event, LinesPriced) else event.period.key
        entry = self.settlements.get(key) or self.settlements.setdefault(key, Settlement(key))
        entry.note(event)

    @property
    def is_heard_whole(self) -> bool:
        """Whether all that intake has announced is here and priced. Only then is a correction seen whole."""
        pending = [entry for entry in self.settlements.values() if entry.state == "pending"]
        if not all(entry.is_heard_whole for entry in pending):
            return False
        latest = max(pending, key=lambda entry: entry.revision, default=None)
        return not (latest and latest.announcement and latest.announcement.review_goes_on)

    def await_the_rest(self) -> None:
        """Stops the timer. The last event to come has all gates tried anyway."""
        for entry in self.settlements.values():
            if entry.due_us is not None:
                entry.due_us, entry.changed = None, True

    def draft(self) -> list[Change]:
        """Works out what is due. Returns the corrections that no earlier call has seen."""
        self.changes = []
        for change in changes.plan(self.settlements, self._document, self.issuer.library):
            if change.is_empty:
                change.entry.enter("settled")
            else:
                self.changes.append(change)
        corrections = [change for change in self.changes if change.cancelled]
        for change in corrections:
            change.reason = self._reason(change)
            change.has_new_prices = reasons.PRICES in change.reason
        fresh = [change for change in corrections if change.entry.state == "pending"]
        for change in fresh:
            change.entry.corrected_us = None if change.entry.marks.by_new_rules else microseconds(self.issuer.now)
        return fresh

    def _reason(self, change: Change) -> str:
        if change.entry.marks.by_new_rules:
            return reasons.NEW_RULES
        if isinstance(change.announcement, UsageMeasured):
            return reasons.between(self.inputs_of(change.cancelled[0].number).measured, change.announcement)
        if change.period.key.startswith(ORDER):
            return reasons.ORDER_WITHDRAWN
        start, end, subject = change.period.start, change.period.end, change.cancelled[0].subject
        replacing = [other for other in self.changes if any(draft.subject == subject for draft in other.drafts)]
        is_billed_anew = any(other.period.overlaps(start, end) for other in replacing)
        return reasons.OTHER_DAYS if is_billed_anew else reasons.NOTHING_DUE

    def settle(self, policy: Policy) -> None:
        """Issues the drafts whose gates are all open, in the order of their revisions."""
        verdicts = gates.judge(self.changes, self.settlements, policy, self.issuer.now)
        for change in self.changes:
            if change.is_unknown:
                _leave_unknown(change)
            elif verdicts[change].is_open:
                self._carry_out(change)
            else:
                _leave_waiting(change, verdicts[change])

    def _carry_out(self, change: Change) -> None:
        entry, measured = change.entry, change.announcement
        cancelled = {document.subject: document for document in change.cancelled}
        in_force = list(change.kept)
        if isinstance(measured, UsageMeasured):
            numbers = [self.settlements[key].numbers for key in change.follows]
            followed = [self._document(one[subject]) for one in numbers for subject in one if subject != "reactive"]
            inputs = Inputs(
                measured=measured,
                state_before=entry.answers["charges"].state_before,
                followed=tuple(document.number for document in followed),
                taken_over=tuple(line for key in change.follows for line in self.settlements[key].taken_over),
                rules=RULES,
            )
            for draft in change.drafts:
                if former := cancelled.pop(draft.subject, None):
                    self.issuer.cancel(entry.key, former, change.reason)
                    draft = replace(draft, notices=(reasons.of_replacement(change.reason), *draft.notices))
                in_force.append(self.issuer.issue(draft, inputs, followed, former.number if former else None))
        for document in cancelled.values():
            self.issuer.cancel(entry.key, document, change.reason)
        entry.numbers = {document.subject: document.number for document in in_force}
        net_eur = sum((document.net for document in in_force), ZERO_EUR)
        entry.billed = BilledDays(change.period.start, change.period.end, net_eur) if in_force else None
        entry.enter("settled")


def _leave_unknown(change: Change) -> None:
    change.entry.marks = change.entry.marks.but(approved=None)
    if isinstance(change.announcement, PeriodStopped):
        change.entry.enter("stopped")
    elif change.objection:
        change.entry.enter("held", "not_priced", objection=change.objection)
    else:
        change.entry.enter("waiting", "earlier_period")


def _leave_waiting(change: Change, verdict: Verdict) -> None:
    entry = change.entry
    draft = WaitingDraft(
        token=change.token(),
        net=change.net_eur,
        cancelled_net=change.cancelled_eur,
        cancels=tuple(document.number for document in change.cancelled),
        gates=verdict.closed_gates,
    )
    if entry.marks.approved not in (None, draft.token):
        entry.marks = entry.marks.but(approved=None)
    if verdict.for_approval:
        entry.enter("held", "approval", draft=draft)
    elif verdict.until_s:
        entry.enter("waiting", "not_ended", draft=draft, due_us=verdict.until_s * 10**6)
    else:
        entry.enter("waiting", "earlier_period", draft=draft)
