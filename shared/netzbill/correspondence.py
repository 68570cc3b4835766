"""What was sent to suppliers and what came of it: facts that are only ever added, and the state that they give.

Each fact is about one message, named by its number. A document's message has the document's number.
"""

from datetime import date, datetime
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from netzbill.legal_time import Commodity
from netzbill.model import CheckedEvent, Model, Number
from netzbill.phrases import FOR_STORAGE, Words

Kind = Literal[
    "price_sheet",
    "terms",
    "mscons_cancellation",
    "earlier_figures",
    "balanced_volume",
    "delivery_note",
    "invoice",
    "dispute",
    "e_invoice",
]
"""In the order in which they go out. `invoice` is every INVOIC, and `dispute` a COMDIS."""
DOCUMENT_KINDS: tuple[Kind, ...] = ("invoice", "e_invoice")
State = Literal["queued", "bundled", "sent", "accepted", "rejected", "not_received", "upheld", "void"]
"""
queued        It waits for its file.
bundled       Its file is written, and may not yet be in the outbox.
sent          It is in the outbox, and unanswered.
accepted      By REMADV 33001, or a delivery note by IFTSTA. An invoice stays so for good.
rejected      By REMADV, or a delivery note by IFTSTA.
not_received  CONTRL or APERAK has refused it, so that it counts as never received.
upheld        A clerk has answered the rejection with COMDIS.
void          It was cancelled or withdrawn, or it cancels what the supplier never accepted. No answer is awaited.
"""
Verdict = Literal["accepted", "rejected", "received", "not_received"]
UNSENT: tuple[State, ...] = ("queued", "bundled")


class Queued(Model):
    """The message itself."""

    fact: Literal["queued"] = "queued"
    serial: int
    """Rises from message to message, with gaps."""
    kind: Kind
    sender: str
    supplier: str
    commodity: Commodity = "electricity"
    identifier: tuple[str, ...] = ()
    """Its type and version, as UNH gives them."""
    application: str = ""
    segments: tuple[str, ...] = ()
    about: str = ""
    """Such as the key of a period. A later message of its kind about the same replaces it."""
    content: str = ""
    """What it announces, as JSON and without its own number and date."""
    last_day: date
    cites: str | None = None
    """An invoice's delivery note, or the message that this one cancels or upholds."""
    lines: tuple[str, ...] = ()
    """What each line of an INVOIC bills, in words."""
    due: Number | None = None
    due_on: date | None = None
    cause: Words = ""
    """Of an e-invoice: why it is no INVOIC."""


class Bundled(Model):
    fact: Literal["bundled"] = "bundled"
    file: str
    reference: str
    """Of the interchange."""
    position: int
    """The message's reference within it."""


class Sent(Model):
    fact: Literal["sent"] = "sent"


class Reason(Model):
    """Why a supplier says no. A code means something only with its tree."""

    tree: str
    code: str
    line: int | None = None
    text: Words = ""


class Answered(Model):
    fact: Literal["answered"] = "answered"
    identifier: tuple[str, ...]
    segments: tuple[str, ...]
    """The answer without what it says about other messages."""
    identity: str
    """The same for an answer that comes again, in whatever file."""
    verdict: Verdict
    reasons: tuple[Reason, ...] = ()
    file: str = ""


class Marked(Model):
    """What the operator has made of it."""

    fact: Literal["marked"] = "marked"
    mark: Literal[
        "upheld", "withdrawn", "cancelled", "cleared", "withheld", "awaited", "set_off", "to_correct", "resent"
    ]
    """A cancellation is `cleared` against an unaccepted invoice, and `withheld` too if that was never received. It is
    `awaited` if the invoice is accepted after all. An instalment is `set_off` by a document that is no INVOIC.
    """
    through: str | None = None
    """The number of the cancellation, the COMDIS or the settling invoice."""
    by: str = ""
    reason: str = ""


Fact = Queued | Bundled | Sent | Answered | Marked
SomeFact = TypeVar("SomeFact", Queued, Bundled, Sent, Answered, Marked)


class MarketRecorded(CheckedEvent):
    """A fact as it is stored, and as it travels so that a restored database can take it back."""

    type: Literal["market_recorded"] = "market_recorded"
    number: str
    step: int
    """Counts the facts about this number, from 0."""
    at: datetime
    what: Annotated[Fact, Field(discriminator="fact")]

    def compact_json(self) -> str:
        """With the name of the fact, although that is a default."""
        head = self.model_dump_json(exclude_defaults=True, exclude={"what"})
        return f'{head[:-1]},"what":{self.what.model_dump_json(exclude_none=True, context=FOR_STORAGE)}}}'


class Dossier:
    """All that is recorded about one message, in order, and what that comes to."""

    def __init__(self, first: MarketRecorded) -> None:
        assert first.what.fact == "queued"
        self.entries = [first]
        self.number, self.message = first.number, first.what
        self.location = first.location
        """Empty for a price sheet."""
        self._marks: dict[str, Marked] = {}
        self.bundled: Bundled | None = None
        self.sent_at: datetime | None = None
        self.standing: State = "sent"
        """What the supplier's answers and a clerk's COMDIS have made of it. These three begin anew if it is resent."""

    def append(self, entry: MarketRecorded) -> None:
        self.entries.append(entry)
        fact = entry.what
        is_final = self.standing == "accepted" and self.message.kind in DOCUMENT_KINDS
        if fact.fact == "bundled":
            self.bundled = self.bundled or fact
        elif fact.fact == "sent":
            self.sent_at = self.sent_at or entry.at
        elif fact.fact == "answered" and fact.verdict != "received" and not is_final:
            self.standing = fact.verdict
        elif fact.fact == "marked":
            self._marks.setdefault(fact.mark, fact)
            if fact.mark == "resent":
                self.bundled, self.sent_at, self.standing = None, None, "sent"
            elif fact.mark == "upheld" and not is_final:
                self.standing = "upheld"

    def facts(self, kind: type[SomeFact]) -> list[SomeFact]:
        return [entry.what for entry in self.entries if type(entry.what) is kind]

    def marked(self, mark: str) -> Marked | None:
        """The first time that it was."""
        return self._marks.get(mark)

    @property
    def refusal(self) -> Answered | None:
        """The latest answer that says no."""
        return next((one for one in reversed(self.facts(Answered)) if one.verdict in _REFUSALS), None)

    @property
    def is_withheld(self) -> bool:
        return bool(self.marked("withheld")) and not self.marked("awaited")

    @property
    def state(self) -> State:
        """A message that is void before it is sent goes out all the same, since what cancels it does too."""
        has_a_file = (bool(self.message.segments) and not self.is_withheld) or self.message.kind == "e_invoice"
        if has_a_file and self.sent_at is None:
            return "bundled" if self.bundled else "queued"
        if self.marked("withdrawn"):
            return "void"
        # A cancellation that never arrived has cleared nothing: the supplier still holds the invoice.
        clears = self.marked("cleared") and not self.marked("awaited") and self.standing != "not_received"
        return "void" if (clears or self.marked("cancelled")) and self.standing != "accepted" else self.standing


_REFUSALS = ("rejected", "not_received")
