"""What the aggregator knows of one period: the newest word from intake, its prices, its drafts and its documents."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct, field
from pydantic import Field

from netzbill.events import Announcement, LinesPriced, Objection, UsageMeasured
from netzbill.lines import Line
from netzbill.model import Model, Number
from netzbill.phrases import Words

State = Literal["pending", "stopped", "held", "waiting", "settled"]
"""
pending  A revision is under way; the announcement or some of its answers are still to come.
stopped  Intake cannot bill these days for now.
held     Someone must act: enter a price, approve the draft, or answer a supplier.
waiting  The draft waits for a date, a supplier or another period.
settled  The documents in force are those that are due.
"""
MarketCause = Literal["contested", "not_received", "would_be_rejected", "sending", "supplier"]
WaitsFor = Literal["not_priced", "approval", "not_ended", "earlier_period"] | MarketCause
GateKey = Literal[
    "not_ended",
    "other_period",
    "approve_all",
    "new_rules",
    "after_restore",
    "closed_period",
    "no_replacement",
    "much_money",
    "many_documents",
    "many_locations",
    "new_price",
    "far_off_history",
    "note_contested",
    "not_received",
    "check_fails",
    "unsent",
    "no_outbox",
    "note_unanswered",
    "instalment_unissued",
    "instalment_unanswered",
]
MARKET_GATES: dict[GateKey, tuple[Literal["held", "waiting"], MarketCause]] = {
    "note_contested": ("held", "contested"),
    "not_received": ("held", "not_received"),
    "check_fails": ("held", "would_be_rejected"),
    "unsent": ("waiting", "sending"),
    "no_outbox": ("waiting", "sending"),
    "note_unanswered": ("waiting", "supplier"),
    "instalment_unissued": ("waiting", "supplier"),
    "instalment_unanswered": ("waiting", "supplier"),
}
"""The first that is closed gives the period its state and cause. One with the value `day` is tried again then."""


class ClosedGate(Model):
    """What a draft waits for, as a key with its values. It is worded when it is shown."""

    key: GateKey
    values: dict[str, Words] = Field(default_factory=dict)


class WaitingDraft(Model):
    """What would be issued and cancelled for a period, and why that has not happened."""

    token: str
    """Names exactly this content. An approval is given to the token."""
    net: Number
    cancelled_net: Number
    cancels: tuple[str, ...]
    gates: tuple[ClosedGate, ...]


class Marks(Model):
    """What stays with a period's drafts until it is settled."""

    by_new_rules: bool = False
    after_restore: bool = False
    """A document or a decision that a restore has lost may concern the period."""
    in_wave: bool = False
    """Corrected together with many other locations."""
    approved: str | None = None
    """The token of the draft that a clerk has approved."""
    again: dict[str, str] = Field(default_factory=dict)
    """Documents that a clerk wants replaced even if no amount changes, each with the reason for its recipient."""


NO_MARKS = Marks()


class BilledDays(Struct, frozen=True):
    """The days and the net sum of a period's documents in force."""

    start: date
    end: date
    net_eur: Decimal


class Settlement(Struct):
    key: str
    revision: int = 0
    state: State = "settled"
    announcement: Announcement | None = None
    answers: dict[str, LinesPriced] = field(default_factory=dict)
    numbers: dict[str, str] = field(default_factory=dict)
    """Of the documents in force, by subject."""
    billed: BilledDays | None = None
    waits_for: WaitsFor | None = None
    objection: Objection | None = None
    draft: WaitingDraft | None = None
    marks: Marks = NO_MARKS
    due_us: int | None = None
    """When to try the gates again, if nothing else happens."""
    corrected_us: int | None = None
    """When its latest correction was drafted, unless a clerk has approved that."""
    taken_over: tuple[Line, ...] = ()
    """Of a month that the former system has billed: its lines to date, which the next month takes back."""
    changed: bool = False

    @property
    def is_heard_whole(self) -> bool:
        if isinstance(self.announcement, UsageMeasured):
            return self.answers.keys() >= set(self.announcement.priced_by)
        return self.announcement is not None

    def note(self, event: Announcement | LinesPriced) -> None:
        """Events may come twice, late, and in any order."""
        if (revision := event.revision) > self.revision:
            self.enter("pending")
            self.revision, self.announcement, self.answers = revision, None, {}
        if self.state != "pending":
            return
        self.changed = True
        if event.type == "lines_priced":
            if revision == self.revision:
                self.answers.setdefault(event.service, event)
            return
        if event.by_new_rules:
            self.marks = self.marks.but(by_new_rules=True)
        if revision == self.revision:
            self.announcement = event

    def enter(
        self,
        state: State,
        waits_for: WaitsFor | None = None,
        *,
        objection: Objection | None = None,
        draft: WaitingDraft | None = None,
        due_us: int | None = None,
    ) -> None:
        """The one place where the state changes."""
        details = waits_for, objection, draft, due_us
        if state != self.state or details != (self.waits_for, self.objection, self.draft, self.due_us):
            self.state, self.changed = state, True
            self.waits_for, self.objection, self.draft, self.due_us = details
        if state == "settled":
            self.announcement, self.answers, self.marks = None, {}, NO_MARKS
