"""One location's periods on their way to an invoice. Events may come twice, late, and in any order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from netzbill.documents import Document
from netzbill.events import PRICING_SERVICES, LinesPriced, Objection, PeriodWithdrawn, UsageMeasured
from netzbill.problems import NotPriced
from netzbill_aggregator.drafts import drafts
from netzbill_aggregator.issuing import Inputs, Issuer

State = Literal["pending", "held", "settled"]


@dataclass(slots=True)
class Settlement:
    """The newest revision heard of for a period, and the documents in force for it."""

    revision: int = 0
    state: State = "settled"
    objection: Objection | None = None
    measured: UsageMeasured | None = None
    answers: dict[str, LinesPriced] = field(default_factory=dict)
    numbers: dict[str, str] = field(default_factory=dict)
    """By subject."""
    changed: bool = False

    def close(self, state: State, objection: Objection | None = None) -> None:
        self.state, self.objection, self.measured, self.answers, self.changed = state, objection, None, {}, True


@dataclass
class Account:
    settlements: dict[str, Settlement]
    issuer: Issuer
    stored: Callable[[str], Document]

    def document(self, number: str) -> Document:
        return self.issuer.issued.get(number) or self.stored(number)

    def note(self, event: UsageMeasured | LinesPriced | PeriodWithdrawn) -> None:
        key = event.period if isinstance(event, LinesPriced) else event.period.key
        entry = self.settlements.get(key) or self.settlements.setdefault(key, Settlement())
        if event.revision > entry.revision:
            entry.close("pending")
            entry.revision = event.revision
        if event.revision < entry.revision or entry.state != "pending":
            return
        entry.changed = True
        if isinstance(event, LinesPriced):
            entry.answers.setdefault(event.service, event)
        elif isinstance(event, UsageMeasured):
            entry.measured = event
        else:
            self._withdraw(key, entry)
            entry.close("settled")

    def _withdraw(self, key: str, entry: Settlement) -> None:
        for number in entry.numbers.values():
            self.issuer.cancel(key, self.document(number))
        entry.numbers, entry.changed = {}, True

    def settle(self) -> None:
        """A revision comes after those that it follows, so one pass in their order settles all that can be."""
        for entry in sorted(self.settlements.values(), key=lambda entry: entry.revision):
            if entry.measured is None or len(entry.answers) < len(PRICING_SERVICES):
                continue
            measured, answers = entry.measured, [entry.answers[service] for service in PRICING_SERVICES]
            if objection := next((answer.objection for answer in answers if answer.objection), None):
                entry.close("held", objection)
            elif (followed := self._followed(measured)) is not None:
                self._issue(entry, measured, answers, followed)
            # An invoice outlasts a hold only while it covers the same days; the others may be billed elsewhere.
            standing = map(self.document, entry.numbers.values() if entry.state != "settled" else ())
            if any(document.period_end != measured.period.end for document in standing):
                self._withdraw(measured.period.key, entry)

    def _followed(self, measured: UsageMeasured) -> list[Document] | None:
        documents = []
        for link in measured.follows:
            before = self.settlements.get(link.key)
            if before is None or before.state != "settled" or before.revision != link.revision:
                return None
            documents += [self.document(number) for subject, number in before.numbers.items() if subject != "reactive"]
        return documents

    def _issue(
        self, entry: Settlement, measured: UsageMeasured, answers: list[LinesPriced], followed: list[Document]
    ) -> None:
        try:
            wanted = drafts(measured, answers, followed, self.issuer.library)
        except NotPriced as refusal:
            entry.close("held", Objection(cause=refusal.problem.cause, remedy=refusal.problem.remedy))
            return
        key = measured.period.key
        inputs = Inputs(
            measured=measured,
            state_before=entry.answers["charges"].state_before,
            followed=tuple(document.number for document in followed),
        )
        former, entry.numbers = entry.numbers, {}
        for draft in wanted:
            number = former.pop(draft.subject, None)
            if number is None or not draft.says_the_same_as(self.document(number), measured):
                if number is not None:
                    self.issuer.cancel(key, self.document(number))
                number = self.issuer.issue(draft, inputs, replaces=number).number
            entry.numbers[draft.subject] = number
        for number in former.values():
            self.issuer.cancel(key, self.document(number))
        entry.close("settled")
