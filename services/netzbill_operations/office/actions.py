"""The actions that a clerk can take, but for those on files."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import ClassVar

from netzbill.events import OrderPlaced
from netzbill.legal_time import day_of
from netzbill.orders import Order
from netzbill.phrases import Phrase, counted
from netzbill.problems import Refusal
from netzbill.readings import Delivery, RegisterRead
from netzbill.signatures import Signature
from netzbill.storage.database import Database
from netzbill_operations.decisions import Desk, Wanted
from netzbill_operations.market import disputes
from netzbill_reports import entries
from netzbill_reports.quotes.instalments import Proposal
from netzbill_reports.wording import euros, figure
from netzbill_workspace.folder import Workspace, load

SOURCE = "console"
"""The delivery's name of what is typed in."""
_NAMED = 10


def _some(names: Iterable[str]) -> str:
    every = sorted(names)
    return ", ".join(every[:_NAMED]) + (", …" if len(every) > _NAMED else "")


class Action(ABC):
    reason_label: ClassVar[Phrase | None] = Phrase("Reason")
    """What the form asks for; None where no reason is needed."""

    @property
    @abstractmethod
    def title(self) -> Phrase: ...

    @property
    def concerns(self) -> str:
        """The location, if it is one."""
        return ""

    def workspace(self, folder: Path, database: Database) -> Workspace:
        """The workspace as the action bills it. In a rehearsal, no file may change. Raises Unusable."""
        return load(folder)

    @abstractmethod
    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        """Returns what the effect in euros does not say. Raises Refusal."""


class Run(Action):
    reason_label = None
    title = Phrase("Billing run")

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        desk.decide_and_bill()
        return ()


@dataclass(frozen=True)
class _AtLocation(Action):
    location: str

    @property
    def concerns(self) -> str:
        return self.location


@dataclass(frozen=True)
class Release(_AtLocation):
    first_day: date
    token: str
    """Of the values that the clerk has seen."""
    reason_label = Phrase("Why the values are right")

    @property
    def title(self) -> Phrase:
        return Phrase("Release the values of the period from {day}", day=self.first_day)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        desk.release(self.location, self.first_day, self.token, signature)
        return ()


@dataclass(frozen=True)
class Approve(Action):
    locations: tuple[str, ...] | None
    """None: all."""

    @property
    def title(self) -> Phrase:
        if self.locations is None:
            return Phrase("Approve all drafts")
        count = len(self.locations)
        return counted("Approve the drafts of {count} location", "Approve the drafts of {count} locations", count)

    @property
    def concerns(self) -> str:
        return self.locations[0] if self.locations and len(self.locations) == 1 else ""

    def carry_out(self, desk: Desk, signature: Signature) -> Iterator[Phrase]:
        approved, lapsed = desk.approve(self.locations, signature)
        if not approved and not lapsed:
            raise Refusal(Phrase("No draft waits for approval"), Phrase("Someone else may have been quicker."))
        yield Phrase("Drafts approved: {count:,}.", count=approved)
        if lapsed:
            yield Phrase("Not approved, since new input has changed them: {count:,}.", count=lapsed)


@dataclass(frozen=True)
class Withdraw(Action):
    wanted: Wanted

    @property
    def title(self) -> Phrase:
        _, day, file = self.wanted
        if day and file:
            return Phrase("Withdraw the values of {day} from {file}", day=day, file=file)
        if day:
            return Phrase("Withdraw the values of {day}", day=day)
        return Phrase("Withdraw the values from {file}", file=file)

    @property
    def concerns(self) -> str:
        return self.wanted.location or ""

    def carry_out(self, desk: Desk, signature: Signature) -> Iterator[Phrase]:
        locations, files = desk.withdraw(self.wanted, signature)
        yield Phrase("Deliveries: {files}. Locations: {locations}.", files=_some(files), locations=_some(locations))


@dataclass(frozen=True)
class Estimate(_AtLocation):
    """Without a location, every reading that is overdue."""

    yearly_kwh: Decimal | None = None

    @property
    def title(self) -> Phrase:
        if not self.location:
            return Phrase("Estimate all overdue readings")
        if self.yearly_kwh is None:
            return Phrase("Estimate the missing reading")
        return Phrase("Estimate the missing reading by {use} kWh a year", use=figure(self.yearly_kwh))

    def carry_out(self, desk: Desk, signature: Signature) -> Iterator[Phrase]:
        found = desk.estimate(self.location or None, self.yearly_kwh, signature)
        left = [one.location for one in found if one.needs_yearly_use]
        yield Phrase("Readings estimated: {count:,}.", count=len(found) - len(left))
        if left:
            yield Phrase("Not estimated, since no earlier use is known: {locations}.", locations=_some(left))


@dataclass(frozen=True)
class AdjustInstalment(_AtLocation):
    title = Phrase("Let the instalment follow the last invoice")

    def carry_out(self, desk: Desk, signature: Signature) -> Iterator[Phrase]:
        for one in desk.adjust_instalments([self.location], signature):
            if isinstance(one, Proposal):
                amount = euros(one.amount_eur)
                yield Phrase("From {day} the instalment is {amount} net.", day=one.first_day, amount=amount)
            else:
                raise Refusal(Phrase("The instalment stays as it is"), one.cause)


@dataclass(frozen=True)
class EnterReading(_AtLocation):
    reading: RegisterRead

    @property
    def title(self) -> Phrase:
        given = self.reading
        values = {"value": figure(given.value), "obis": given.obis, "day": day_of(given.read_at)}
        return Phrase("Enter the reading {value} of register {obis} for {day}", **values)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        with desk.database.reading() as connection:
            known = entries.offers(connection, self.location).registers
        desk.take_in(lambda at: [self.reading.but(delivery=Delivery(delivered_at=at, source=SOURCE))])
        if not known or self.reading.obis in known:
            return ()
        return [Phrase("So far this location was read on other registers: {codes}.", codes=", ".join(sorted(known)))]


@dataclass(frozen=True)
class EnterOrder(_AtLocation):
    order: Order
    is_new: bool
    """Otherwise it is meant to replace the one with its id."""

    @property
    def title(self) -> Phrase:
        if self.order.void:
            return Phrase("Void the order {order}", order=self.order.order)
        return Phrase("Enter the order {order} for {day}", order=self.order.order, day=self.order.date)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        if desk.workspace and any(row.order == self.order.order for row in desk.workspace.orders):
            cause = Phrase("The order {order} stands in orders.csv", order=self.order.order)
            raise Refusal(cause, Phrase("Change it there, or the next run would undo the change."))
        with desk.database.reading() as connection:
            is_typed = entries.order_is_typed(connection, self.order.order)
        if is_typed is False or (is_typed and self.is_new):
            cause = Phrase("There is an order {order} already", order=self.order.order)
            raise Refusal(cause, Phrase("Choose another id, or change that order where it was entered."))
        desk.take_in(lambda at: [OrderPlaced(location=self.location, placed_at=at, order=self.order, is_typed=True)])
        return ()


@dataclass(frozen=True)
class _OnMessage(Action):
    number: str


@dataclass(frozen=True)
class Correct(_OnMessage):
    @property
    def title(self) -> Phrase:
        return Phrase("Replace {number} and send it anew", number=self.number)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        desk.record(lambda connection: disputes.correct(connection, [self.number], signature))
        return ()


@dataclass(frozen=True)
class Uphold(_OnMessage):
    reason_label = Phrase("Why it is right; the supplier reads this")

    @property
    def title(self) -> Phrase:
        return Phrase("Uphold {number}", number=self.number)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        desk.record(lambda connection: disputes.uphold(connection, [self.number], signature))
        return ()


@dataclass(frozen=True)
class Reissue(_OnMessage):
    @property
    def title(self) -> Phrase:
        return Phrase("Issue {number} again with today's addresses", number=self.number)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        desk.reissue([self.number], signature)
        return ()
