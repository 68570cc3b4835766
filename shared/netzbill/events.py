"""The messages between the services. Those that carry meter data stand in `readings`."""

from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from netzbill import contracts
from netzbill.contracts import Contract, LocationId, ReserveUse
from netzbill.correspondence import MarketRecorded
from netzbill.derived import Derived, DerivedEvent, Event
from netzbill.documents import Document
from netzbill.lines import Line
from netzbill.model import CheckedEvent, Model, Number, Text
from netzbill.orders import Order
from netzbill.phrases import Phrase, Words
from netzbill.prices.catalog import Catalog
from netzbill.problems import Problem
from netzbill.readings import DeliveryCancelled, FileSeen, Moment, ReadingsReceived, RegisterRead
from netzbill.take_over import Opening, PaidInstalment
from netzbill.usage import Evidence, Period, Usage

PricingService = Literal["charges", "metering", "levies", "reactive"]
PRICING_SERVICES: tuple[PricingService, ...] = ("charges", "metering", "levies", "reactive")
MAX_KEPT_PROBLEMS = 200


class CatalogPublished(CheckedEvent):
    """Sent to every partition, so that it is ahead of the contracts that name its sheets."""

    type: Literal["catalog_published"] = "catalog_published"
    location: Literal[""] = ""
    published_at: Moment
    catalog: Catalog


class Terms(Model):
    """All of one location's contract rows, reported reserve use, and what the former system has handed over."""

    contracts: tuple[Contract, ...]
    reserve_uses: tuple[ReserveUse, ...] = ()
    opening: Opening | None = None
    paid: tuple[PaidInstalment, ...] = ()

    @field_validator("contracts")
    @classmethod
    def _in_order(cls, rows: tuple[Contract, ...]) -> tuple[Contract, ...]:
        return contracts.in_order(rows)

    @classmethod
    def from_column(cls, stored: str | None) -> Self:
        """A location that only readings have named has none."""
        return cls.model_validate_json(stored) if stored else cls(contracts=())


class ContractsPublished(CheckedEvent):
    type: Literal["contracts_published"] = "contracts_published"
    location: LocationId
    published_at: Moment
    terms: Terms
    may_lack_rows: bool = False
    """A refused row named no valid location. It may be this one's, so no day under contract is given up."""

    @model_validator(mode="after")
    def _is_one_location(self) -> Self:
        if any(row.location != self.location for row in self.terms.contracts):
            raise ValueError(Phrase("a contract row names another location"))
        return self


class OrderPlaced(CheckedEvent):
    """Of two events for one order id, the later placed wins."""

    type: Literal["order_placed"] = "order_placed"
    location: LocationId
    placed_at: Moment
    order: Order
    is_typed: bool = Field(default=False, description="Set by the console, which can change only such an order.")

    @model_validator(mode="after")
    def _is_one_location(self) -> Self:
        if self.order.location != self.location:
            raise ValueError(Phrase("the order names another location"))
        return self


class OrderReceived(OrderPlaced):
    """With the time at which the broker received it. No sender can claim that; admission adds it."""

    received_at: datetime


class InputProblem(Model):
    cause: Words
    remedy: Words
    file: Words = ""
    row: int | None = None
    warning: bool = False


class InputJudged(CheckedEvent):
    """All that is wrong with some input now. It replaces what was said of the same input before."""

    type: Literal["input_judged"] = "input_judged"
    location: Literal[""] = ""
    origin: Text = ""
    """The name of an uploaded file; empty for the workspace."""
    judged_at: Moment
    refused: int
    problems: tuple[InputProblem, ...]
    """The first ones, with refusals before warnings."""

    @classmethod
    def of(cls, problems: Collection[Problem], at: datetime, origin: str = "") -> Self:
        first = sorted(problems, key=lambda problem: problem.warning)[:MAX_KEPT_PROBLEMS]
        kept = tuple(InputProblem.model_validate(problem, from_attributes=True) for problem in first)
        return cls(origin=origin, judged_at=at, refused=sum(not one.warning for one in problems), problems=kept)


class ResendRequested(CheckedEvent):
    """Charges has lost its running state and asks for the year's usage again."""

    type: Literal["resend_requested"] = "resend_requested"
    year: int


class DecisionMade(CheckedEvent):
    """A copy of a clerk's decision. The database has it first, so only `netzbill recover` makes use of this."""

    type: Literal["decision_made"] = "decision_made"
    kind: Literal["withdrawals", "releases", "estimates", "adjustments"]
    fields: dict[str, str | int | None]
    """The columns of its row in the table of that name."""


class Link(Derived, kw_only=True):
    key: str
    revision: int


class _Announced(DerivedEvent, kw_only=True):
    """What a review of intake has found for a period. Revisions rise within a location."""

    period: Period
    revision: int
    review_goes_on: bool = False
    """The same review has more to say. The aggregator waits for all of it, so that it sees a correction whole."""
    by_new_rules: bool = False
    """No input has changed; netzbill's rules have."""


class UsageMeasured(_Announced, kw_only=True):
    """A period is complete or has changed."""

    type: Literal["usage_measured"] = "usage_measured"
    follows: tuple[Link, ...]
    """What must be settled first: the month before, or the instalments to set off."""
    usage: Usage
    parties: str
    evidence: Evidence | None
    measured_us: int = 0

    @property
    def priced_by(self) -> tuple[PricingService, ...]:
        """The services that must answer it. An instalment is one agreed amount."""
        return ("charges",) if self.usage.kind == "instalment" else PRICING_SERVICES


class PeriodStopped(_Announced, kw_only=True):
    """Days that were announced before cannot be billed for now. Their invoices stand, and their drafts vanish."""

    type: Literal["period_stopped"] = "period_stopped"


class PeriodWithdrawn(_Announced, kw_only=True):
    """A period no longer exists."""

    type: Literal["period_withdrawn"] = "period_withdrawn"


Announcement = UsageMeasured | PeriodStopped | PeriodWithdrawn


class RunningState(Derived, kw_only=True):
    """The twelfth rule's state after a month."""

    months_elapsed: int = 0
    peak_kw: Number = Decimal(0)
    capacity_eur: Number = Decimal(0)
    settled_eur: Number = Decimal(0)
    """Only in the state of earlier releases: the sum of `standing_eur`, as far as they kept it."""
    standing_eur: dict[date, Number] | None = None
    """Network charge of earlier months that no invoice takes back, by its first day. A reduction must count it."""
    billed_kw: Number | None = None
    """The peak that is billed, where reserve or an agreed minimum makes it another than the measured `peak_kw`."""

    @property
    def lacks_standing(self) -> bool:
        """Whether an earlier release priced some of the year's months, and so kept no `standing_eur`."""
        return self.standing_eur is None and self.months_elapsed > 0


class Objection(Model):
    cause: str
    remedy: str
    phrases: tuple[Words, Words] | None = None
    """The same two as keys with values. Earlier releases sent only the text."""

    @classmethod
    def of(cls, cause: str, remedy: str) -> Self:
        return cls(cause=str(cause), remedy=str(remedy), phrases=(cause, remedy))

    @property
    def words(self) -> tuple[str, str]:
        return self.phrases or (self.cause, self.remedy)


class LinesPriced(DerivedEvent, kw_only=True):
    """One service's answer to one revision: its lines, which may be none, or why it cannot price."""

    type: Literal["lines_priced"] = "lines_priced"
    period: str
    revision: int
    service: PricingService
    lines: tuple[Line, ...] = ()
    notices: tuple[str, ...] = ()
    objection: Objection | None = None
    state_before: RunningState | None = None


class DocumentIssued(DerivedEvent, kw_only=True, omit_defaults=False):
    type: Literal["document_issued"] = "document_issued"
    document: Document
    measured_at: Annotated[datetime | None, Field(description="When intake found the period complete.")] = None


InputEvent = (
    ReadingsReceived
    | RegisterRead
    | DeliveryCancelled
    | FileSeen
    | CatalogPublished
    | ContractsPublished
    | OrderPlaced
    | InputJudged
    | ResendRequested
    | DecisionMade
)
AnyEvent = InputEvent | Announcement | LinesPriced | DocumentIssued | MarketRecorded


@cache
def _any_event() -> TypeAdapter[AnyEvent]:
    return TypeAdapter(Annotated[AnyEvent, Field(discriminator="type")])


def encode(event: Event) -> bytes:
    """Public events are written in full. The others leave out their defaults, but for type and version."""
    if isinstance(event, DocumentIssued):
        return event.model_dump_json().encode()
    head = f'{{"schema_version":{event.schema_version},"type":"{event.type}",'
    return (head + event.compact_json()[1:]).encode()


def decode(payload: bytes | str) -> AnyEvent:
    """Raises pydantic's ValidationError for anything but a known event of a known schema version."""
    return _any_event().validate_json(payload)
