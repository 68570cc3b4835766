"""What each open period would issue and cancel now, and which of those changes can only happen together."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from msgspec import Struct, field

from netzbill.documents import Document
from netzbill.events import Announcement, LinesPriced, Objection, PeriodWithdrawn, UsageMeasured
from netzbill.legal_time import DAY
from netzbill.model import fingerprint
from netzbill.money import ZERO_EUR
from netzbill.prices.library import Library
from netzbill.problems import NotPriced
from netzbill.usage import INSTALMENT, ORDER, READING, MonthUsage, Period
from netzbill_aggregator.drafts import Billed, Draft, TakenOver, drafts
from netzbill_aggregator.market import Market
from netzbill_aggregator.settlements import ClosedGate, Settlement


class Change(Struct, eq=False):
    """What would bring one period's documents in line with its newest revision."""

    entry: Settlement
    announcement: Announcement
    kept: list[Document]
    cancelled: list[Document] = field(default_factory=list)
    drafts: list[Draft] = field(default_factory=list)
    is_unknown: bool = False
    """It cannot be drafted: the period is stopped, lacks a price, or follows such a one. Its documents stand."""
    objection: Objection | None = None
    reason: str = ""
    """Why it cancels something, for the recipient."""
    has_new_prices: bool = False
    """A sheet or a levy has changed under an issued document. That reaches every location which it prices."""
    unpaid: list[Document] = field(default_factory=list)
    """Instalments that it cancels instead of setting them off."""
    awaited: list[ClosedGate] = field(default_factory=list)
    """One for each instalment that it means to set off, and that its supplier has yet to accept."""

    @property
    def period(self) -> Period:
        return self.announcement.period

    @property
    def follows(self) -> list[str]:
        return [link.key for link in self.announcement.follows] if isinstance(self.announcement, UsageMeasured) else []

    @property
    def is_empty(self) -> bool:
        return not (self.is_unknown or self.cancelled or self.drafts)

    @property
    def net_eur(self) -> Decimal:
        return sum((draft.net for draft in self.drafts), ZERO_EUR)

    @property
    def cancelled_eur(self) -> Decimal:
        return sum((document.net for document in self.cancelled), ZERO_EUR)

    def token(self) -> str:
        """Names what a clerk approves: the documents to cancel, and the days, recipient and lines of each draft."""
        content = [
            (one.period_end, one.supplier_id, one.gross, one.instalments, [line.substance for line in one.lines])
            for one in self.drafts
        ]
        cancelled = [document.number for document in self.cancelled]
        return fingerprint(repr((self.announcement.location, self.period.key, cancelled, content)))


def _followed(
    measured: UsageMeasured,
    settlements: Mapping[str, Settlement],
    changes: Mapping[str, Change],
    document: Callable[[str], Document],
) -> list[Billed] | None:
    """What the periods that this one follows bill, or will; None while that is unknown."""
    billed: list[Billed] = []
    for link in measured.follows:
        entry, change = settlements.get(link.key), changes.get(link.key)
        if entry is None or entry.revision != link.revision:
            return None
        if entry.state != "settled" and (change is None or change.is_unknown):
            return None
        billed += change.kept if change else map(document, entry.numbers.values())
        billed += change.drafts if change else ()
        if entry.taken_over:
            billed.append(TakenOver(entry.taken_over))
    return [one for one in billed if one.subject != "reactive"]


def _without_the_unpaid(change: Change, followed: list[Billed], market: Market) -> list[Billed]:
    """On the market's process, only an instalment that its supplier has accepted is set off.

    That holds for one that went out there, even if its supplier has left the process since.
    """
    for one in followed:
        if isinstance(one, Draft) and one.subject == "instalment" and market.serves(one.supplier_id):
            change.awaited.append(ClosedGate(key="instalment_unissued", values={"start": str(one.period_start)}))
        elif isinstance(one, Document) and one.subject == "instalment":
            payment = market.payment(one)
            if payment == "unpaid":
                change.unpaid.append(one)
            elif payment != "paid":
                values = {"number": one.number, "due_on": str(payment), "day": str(payment + DAY)}
                change.awaited.append(ClosedGate(key="instalment_unanswered", values=values))
    return [one for one in followed if one not in change.unpaid]


def is_a_settled_instalment(period: Period, settlements: Mapping[str, Settlement]) -> bool:
    """Whether an invoice in force has settled its days. The market takes no new instalment for those."""
    return period.key.startswith(INSTALMENT) and any(
        key.startswith(READING) and entry.billed and period.overlaps(entry.billed.start, entry.billed.end)
        for key, entry in settlements.items()
    )


def _priced(change: Change, measured: UsageMeasured, followed: list[Billed] | None, library: Library) -> None:
    answers: list[LinesPriced] = []
    for service in measured.priced_by:
        answers.append(answer := change.entry.answers[service])
        change.objection = change.objection or answer.objection
    if change.objection or followed is None:
        change.is_unknown = True
        return
    try:
        wanted = drafts(measured, answers, followed, library)
    except NotPriced as refusal:
        change.is_unknown = True
        change.objection = Objection.of(refusal.problem.cause, refusal.problem.remedy)
        return
    change.entry.taken_over = ()
    if isinstance(measured.usage, MonthUsage) and measured.usage.billed_elsewhere and not change.kept:
        change.entry.taken_over = tuple(line for draft in wanted for line in draft.lines if line.role == "to_date")
        return
    if not change.kept:
        change.drafts = wanted
        return
    in_force, change.kept = {document.subject: document for document in change.kept}, []
    for draft in wanted:
        former = in_force.get(draft.subject)
        if former and draft.bills_the_same_as(former) and former.number not in change.entry.marks.again:
            change.kept.append(in_force.pop(draft.subject))
        else:
            change.drafts.append(draft)
    change.cancelled = list(in_force.values())


def _priced_for_the_market(
    change: Change,
    measured: UsageMeasured,
    followed: list[Billed] | None,
    settlements: Mapping[str, Settlement],
    library: Library,
    market: Market,
) -> None:
    _priced(change, measured, followed and _without_the_unpaid(change, followed, market), library)
    is_too_late = change.drafts and is_a_settled_instalment(measured.period, settlements)
    if is_too_late and (
        market.serves(measured.usage.supplier) or market.has_carried(measured.location, measured.period.key)
    ):
        change.drafts = []


def plan(
    settlements: Mapping[str, Settlement], document: Callable[[str], Document], library: Library, market: Market | None
) -> list[Change]:
    """One for each period that is not settled. A revision comes after those it follows, so one pass does."""
    changes: dict[str, Change] = {}
    for entry in sorted(settlements.values(), key=lambda entry: entry.revision):
        if (announcement := entry.announcement) is None:
            continue
        change = Change(entry, announcement, kept=list(map(document, entry.numbers.values())))
        if isinstance(announcement, UsageMeasured):
            followed = _followed(announcement, settlements, changes, document)
            if market:
                _priced_for_the_market(change, announcement, followed, settlements, library, market)
            else:
                _priced(change, announcement, followed, library)
        elif isinstance(announcement, PeriodWithdrawn):
            change.kept, change.cancelled = [], change.kept
        else:
            change.is_unknown = True
        changes[entry.key] = change
    return list(changes.values())


def _builds_on(later: Document, earlier: Document) -> bool:
    if earlier.subject == "instalment":
        return any(set_off.period_start == earlier.period_start for set_off in later.set_offs)
    return earlier.subject == "network" and any(
        line.role == "take_back" and line.start <= earlier.period_end <= line.end for line in later.lines
    )


def _concerns(document: Document, other: Change) -> bool:
    """Whether another period would bill the document's days anew, or has a document that builds on it."""
    if other.period.key.startswith(ORDER):
        return False
    is_alike = other.period.key.startswith(INSTALMENT) == (document.subject == "instalment")
    bills_its_days = is_alike and other.period.overlaps(document.period_start, document.period_end)
    if bills_its_days and not isinstance(other.announcement, PeriodWithdrawn):
        return True
    return any(_builds_on(later, document) for later in other.kept + other.cancelled)


def in_groups(changes: Sequence[Change]) -> list[list[Change]]:
    """The changes that pass the gates together, so that no day is ever billed twice, or by half a correction."""
    if not any(change.cancelled or change.is_unknown for change in changes):
        return [[change] for change in changes]
    group_of = {change: [change] for change in changes}
    for change in changes:
        if change.period.key.startswith(ORDER):
            continue
        for document in change.kept if change.is_unknown else change.cancelled:
            for other in changes:
                if group_of[other] is not group_of[change] and _concerns(document, other):
                    joined = group_of[change] + group_of[other]
                    group_of.update(dict.fromkeys(joined, joined))
    return list({id(group): group for group in group_of.values()}.values())
