"""One location's periods on their way to documents: drafted, put before the gates, and issued or left waiting."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from msgspec.structs import replace

from netzbill import RULES
from netzbill.documents import Document, Subject
from netzbill.events import Announcement, LinesPriced, PeriodStopped, UsageMeasured
from netzbill.legal_time import day_start_s, microseconds
from netzbill.lines import Line
from netzbill.money import ZERO_EUR
from netzbill.prices.catalog import Policy
from netzbill.usage import ORDER
from netzbill_aggregator import changes, gates, reasons
from netzbill_aggregator.changes import Change
from netzbill_aggregator.gates import Verdict
from netzbill_aggregator.issuing import Entry, Inputs, Issuer
from netzbill_aggregator.market import Gates, Market
from netzbill_aggregator.settlements import MARKET_GATES, BilledDays, ClosedGate, Settlement, WaitingDraft


@dataclass
class Account:
    settlements: dict[str, Settlement]
    issuer: Issuer
    stored: Callable[[str], Document]
    inputs_of: Callable[[str], Inputs]
    market: Market | None = None
    """None where no supplier is or was on the market's process."""
    changes: list[Change] = field(default_factory=list)
    _rehearsal: tuple[list[Change], list[Entry]] | None = None

    def _document(self, number: str) -> Document:
        return self.issuer.issued.get(number) or self.stored(number)

    def note(self, event: Announcement | LinesPriced) -> None:
        key = event.period if event.type == "lines_priced" else event.period.key
        if key not in self.settlements:
            self.settlements[key] = Settlement(key)
        self.settlements[key].note(event)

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
        for change in changes.plan(self.settlements, self._document, self.issuer.library, self.market):
            if change.is_empty:
                change.entry.enter("settled")
                self._tell_the_market(change)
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
        for document in change.cancelled:
            if document.number in change.entry.marks.again:
                return change.entry.marks.again[document.number]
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
        if market := self.market:
            awaited = {change: change.awaited for change in self._open(verdicts)}
            self._ask_the_market(verdicts, market.announce)
            gates.close_for_the_market(verdicts, awaited)
            self._ask_the_market(verdicts, market.check)
        issued = self._carry_out_all(self._open(verdicts))
        if market and issued:
            market.send(issued)
        for change in self.changes:
            if change.is_unknown:
                _leave_unknown(change)
            elif not verdicts[change].is_open:
                _leave_waiting(change, verdicts[change])
            elif market:
                self._tell_the_market(change)

    def _open(self, verdicts: Mapping[Change, Verdict]) -> list[Change]:
        return [change for change in self.changes if verdicts[change].is_open]

    def _tell_the_market(self, change: Change) -> None:
        if self.market:
            in_force = [self._document(number) for number in change.entry.numbers.values()]
            self.market.settled(change.announcement.location, change.period.key, in_force)

    def _is_on_the_market(self, supplier_id: str) -> bool:
        return self.market is not None and self.market.serves(supplier_id)

    def _ask_the_market(self, verdicts: Mapping[Change, Verdict], ask: Callable[[Sequence[Entry]], Gates]) -> None:
        """Shows it the documents that would be issued now, and closes the gates that it names."""
        passing = self._open(verdicts)
        suppliers = {draft.supplier_id for change in passing for draft in change.drafts}
        suppliers.update(document.supplier.market_id for change in passing for document in change.cancelled)
        if not any(map(self._is_on_the_market, suppliers)):
            return
        if self._rehearsal is None or self._rehearsal[0] != passing:
            self._rehearsal = passing, self._rehearsed(passing)
        by_period = ask(self._rehearsal[1])
        closed: dict[Change, list[ClosedGate]] = {}
        for change in passing:
            periods = [change.period.key, *(self._entry_of(instalment).key for instalment in change.unpaid)]
            closed[change] = [gate for period in periods for gate in by_period.get(period, ())]
        gates.close_for_the_market(verdicts, closed)

    def _rehearsed(self, passing: Sequence[Change]) -> list[Entry]:
        """Carries the changes out on copies, so that no number is used up."""
        settlements = {key: replace(entry) for key, entry in self.settlements.items()}
        issuer = Issuer(self.issuer.library, self.issuer.parties, self.issuer.now, self.issuer.serial)
        stage = Account(settlements, issuer, self.stored, self.inputs_of, self.market)
        copies = [replace(change, entry=settlements[change.period.key]) for change in passing]
        return stage._carry_out_all(copies)

    def _entry_of(self, document: Document) -> Settlement:
        return next(entry for entry in self.settlements.values() if document.number in entry.numbers.values())

    def _carry_out_all(self, passing: Sequence[Change]) -> list[Entry]:
        """The market wants all cancellations first, and an invoice's before those of what it builds on."""
        issued_before = len(self.issuer.entries)
        for change in reversed(passing):
            for document in change.cancelled:
                if self._is_on_the_market(document.supplier.market_id):
                    self.issuer.cancel(change.entry.key, document, change.reason)
        for change in passing:
            for instalment in change.unpaid:
                entry = self._entry_of(instalment)
                self.issuer.cancel(entry.key, instalment, reasons.UNPAID)
                entry.numbers, entry.billed, entry.changed = {}, None, True
            self._carry_out(change)
        return self.issuer.entries[issued_before:]

    def _cancel_off_the_market(self, change: Change, document: Document) -> None:
        if not self._is_on_the_market(document.supplier.market_id):
            self.issuer.cancel(change.entry.key, document, change.reason)

    def _issue_drafts(
        self, change: Change, measured: UsageMeasured, cancelled: dict[Subject, Document]
    ) -> list[Document]:
        """Takes out of `cancelled` what a draft replaces."""
        followed: list[Document] = []
        taken_over: tuple[Line, ...] = ()
        numbers: list[str] = []
        for link in measured.follows:
            before = self.settlements[link.key]
            taken_over += before.taken_over
            for subject, number in before.numbers.items():
                if subject != "reactive":
                    numbers.append(number)
                    followed.append(self._document(number))
        inputs = Inputs(
            measured=measured,
            state_before=change.entry.answers["charges"].state_before,
            followed=tuple(numbers),
            taken_over=taken_over,
            rules=RULES,
        )
        issued = []
        for draft in change.drafts:
            if former := cancelled.pop(draft.subject, None):
                self._cancel_off_the_market(change, former)
                draft = replace(draft, notices=(reasons.of_replacement(change.reason), *draft.notices))
            issued.append(self.issuer.issue(draft, inputs, followed, former.number if former else None))
        return issued

    def _carry_out(self, change: Change) -> None:
        entry, announcement, in_force = change.entry, change.announcement, change.kept
        cancelled = {document.subject: document for document in change.cancelled} if change.cancelled else {}
        if isinstance(announcement, UsageMeasured):
            in_force = in_force + self._issue_drafts(change, announcement, cancelled)
        for document in cancelled.values():
            self._cancel_off_the_market(change, document)
        entry.numbers, net_eur = {}, ZERO_EUR
        for document in in_force:
            entry.numbers[document.subject] = document.number
            net_eur += document.net
        entry.billed = BilledDays(announcement.period.start, announcement.period.end, net_eur) if in_force else None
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
        cancels=tuple(document.number for document in (*change.cancelled, *change.unpaid)),
        gates=verdict.closed_gates,
    )
    if entry.marks.approved not in (None, draft.token):
        entry.marks = entry.marks.but(approved=None)
    if verdict.for_approval:
        entry.enter("held", "approval", draft=draft)
    elif verdict.until_s:
        entry.enter("waiting", "not_ended", draft=draft, due_us=verdict.until_s * 10**6)
    elif verdict.for_market:
        keys = {gate.key for gate in verdict.for_market}
        state, cause = next(MARKET_GATES[key] for key in MARKET_GATES if key in keys)
        days = [date.fromisoformat(gate.values["day"]) for gate in verdict.for_market if "day" in gate.values]
        entry.enter(state, cause, draft=draft, due_us=day_start_s(min(days)) * 10**6 if days else None)
    else:
        entry.enter("waiting", "earlier_period", draft=draft)
