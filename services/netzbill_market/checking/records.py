"""What suppliers have received and answered, kept so that a step finds it at once."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, datetime

from netzbill_market.checking.messages import (
    Answer,
    Invoice,
    Message,
    Quantities,
    Receipt,
    Sheet,
    Slice,
    Terms,
    Withdrawal,
)


class Correspondence:
    """All between one operator and one supplier."""

    def __init__(self, sent_otherwise: Collection[str]) -> None:
        self._sent_otherwise = sent_otherwise
        self.since: datetime | None = None
        """The time of the operator's first message."""
        self.invoices: dict[str, Invoice] = {}
        self.invoices_at: dict[str, list[Invoice]] = defaultdict(list)
        self.cancellations: dict[str, list[Invoice]] = defaultdict(list)
        """By the number of the invoice that they cancel."""
        self.quantities: dict[str, Quantities] = {}
        self.quantities_at: dict[str, list[Quantities]] = defaultdict(list)
        self.withdrawn: set[str] = set()
        self.sheets: list[Sheet] = []
        self.remittances: dict[str, list[Answer]] = defaultdict(list)
        self.note_answers: dict[str, list[Answer]] = defaultdict(list)
        self.receipts: dict[str, list[Receipt]] = defaultdict(list)
        self.expected_kinds: set[str] = set()
        """The kinds of sheets and MSCONS that are among the messages at all, sooner or later."""

    def receipts_for(self, message: Message) -> list[Receipt]:
        transaction = message.transaction if isinstance(message, Terms) else ""
        return [
            receipt
            for receipt in self.receipts.get(message.head.interchange, ())
            if receipt.of_number in ("", message.head.number) and receipt.of_transaction in ("", transaction)
        ]

    def last_remittance(self, invoice: Invoice) -> Answer | None:
        answers = self.remittances.get(invoice.head.number)
        # A payment ends the matter, whatever else was said in the same minute.
        return max(answers, key=lambda answer: (answer.head.dated, answer.says == "paid")) if answers else None

    def is_rejected(self, invoice: Invoice) -> bool:
        return (answer := self.last_remittance(invoice)) is not None and answer.says == "rejected"

    def paid_at(self, invoice: Invoice) -> datetime | None:
        answer = self.last_remittance(invoice)
        return answer.head.dated if answer and answer.says == "paid" else None

    def cancellation_of(self, number: str) -> Invoice | None:
        return next((one for one in self.cancellations.get(number, ()) if not self.is_rejected(one)), None)

    def uncancelled(self, location: str, *types: str) -> list[Invoice]:
        invoices = (one for one in self.invoices_at.get(location, ()) if one.type in types)
        return [one for one in invoices if not self.cancellation_of(one.head.number)]

    def standing(self, location: str, *types: str) -> list[Invoice]:
        """The trees' accepted and uncancelled invoices. One that has no answer yet counts as accepted."""
        return [one for one in self.uncancelled(location, *types) if not self.is_rejected(one)]

    def live_quantities(self, location: str, *kinds: str) -> list[Quantities]:
        at_location = self.quantities_at.get(location, ())
        return [one for one in at_location if one.kind in kinds and one.head.number not in self.withdrawn]

    def would_have(self, number: str, day: date | None) -> bool:
        """Whether an invoice of that number and day would be here, had the supplier got it."""
        if number in self._sent_otherwise:
            return False
        return self.since is not None and (day is None or self.since.date() <= day)


class Records:
    """Answers count from the start, since a supplier knows its own mind. An operator's message counts once added."""

    def __init__(self, messages: Iterable[Message], is_complete: bool, sent_otherwise: Collection[str]) -> None:
        self.is_complete = is_complete
        """Whether a missing price sheet, delivery note or set of terms was never sent."""
        self._between: dict[tuple[str, str], Correspondence] = defaultdict(lambda: Correspondence(sent_otherwise))
        self._slices: dict[tuple[str, str], list[Slice]] = {}
        for message in messages:
            self._foresee(message)

    def between(self, operator: str, supplier: str) -> Correspondence:
        return self._between[operator, supplier]

    def slices(self, supplier: str, location: str) -> list[Slice] | None:
        """The days for which a location has billing terms, in order. None if no message tells."""
        return self._slices.get((supplier, location), [] if self.is_complete else None)

    def _foresee(self, message: Message) -> None:
        sender, recipient = message.head.sender, message.head.recipient
        match message:
            case Answer(says="paid" | "rejected"):
                self.between(recipient, sender).remittances[message.about].append(message)
            case Answer(says="upheld"):
                self.between(sender, recipient).note_answers[message.about].append(message)
            case Answer():
                self.between(recipient, sender).note_answers[message.about].append(message)
            case Receipt():
                self.between(recipient, sender).receipts[message.of_interchange].append(message)
            case Sheet() | Quantities():
                self.between(sender, recipient).expected_kinds.add(message.kind)

    def add(self, message: Message) -> None:
        if not isinstance(message, Invoice | Quantities | Withdrawal | Sheet | Terms):
            return
        head = message.head
        known = self.between(head.sender, head.recipient)
        if any(receipt.is_refusal for receipt in known.receipts_for(message)):
            return  # What a CONTRL or APERAK refuses counts as never received.
        known.since = min(known.since or head.dated, head.dated)
        match message:
            case Invoice() if head.number not in known.invoices:
                known.invoices[head.number] = message
                if message.is_cancellation:
                    known.cancellations[message.original].append(message)
                else:
                    known.invoices_at[message.location].append(message)
            case Quantities():
                known.quantities[head.number] = message
                known.quantities_at[message.location].append(message)
            case Withdrawal():
                known.withdrawn.add(message.original)
            case Sheet():
                known.sheets.append(message)
            case Terms():
                self._overlay(message)

    def _overlay(self, terms: Terms) -> None:
        """Later terms replace earlier ones on the days that they name."""
        key, named = (terms.head.recipient, terms.location), [one.span for one in terms.slices]
        kept = [old._replace(span=rest) for old in self._slices.get(key, ()) for rest in old.span.without(named)]
        self._slices[key] = sorted([*kept, *(one for one in terms.slices if one.has_data)], key=lambda one: one.span)
