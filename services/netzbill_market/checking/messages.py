"""What the check keeps of each message. Nothing here changes once it is read."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from netzbill.phrases import Phrase
from netzbill_market.checking.spans import Span, hull

ZERO = Decimal(0)
ENERGY, POWER, PIECES = "KWH", "KWT", "H87"

INSTALMENT = "ABS"
BY_READING = ("JVR", "ZVR", "ABR")
"""The invoice types of a location with base and energy price."""
BY_MONTH = ("MVR", "13I")
"""The invoice types of a location with a capacity price."""


@dataclass(frozen=True)
class Head:
    source: str
    """The file's name."""
    interchange: str
    reference: str
    """The message's reference within its interchange."""
    number: str
    sender: str
    recipient: str
    use_case: str
    """The Prüfidentifikator."""
    dated: datetime
    packed: datetime
    """When its interchange was made. Both times are German legal time."""

    @property
    def sent_on(self) -> date:
        """The earliest day on which it can have arrived."""
        return max(self.dated, self.packed).date()


@dataclass(frozen=True)
class Message:
    head: Head


@dataclass(frozen=True)
class Unreadable(Message):
    """A message in a sound interchange that lacks what it takes to judge it."""

    type: str
    fault: str


class Rate(NamedTuple):
    percent: Decimal
    category: str

    @property
    def words(self) -> str:
        return Phrase("{percent} % ({category})", percent=self.percent, category=self.category)


class Adjustment(NamedTuple):
    """An allowance or a surcharge on a line (ALC)."""

    is_surcharge: bool
    kind: str
    percent: Decimal | None
    base_eur: Decimal | None
    discount_eur: Decimal | None


MUNICIPAL_DISCOUNT, MODULE_1_CAP = "Z01", "Z05"


@dataclass(frozen=True)
class Line:
    number: int
    article: str
    quantity: Decimal
    unit: str
    factor: Decimal
    time: Decimal | None
    time_unit: str
    span: Span
    """The invoice's own days, where a line names none."""
    states_span: bool
    amount_eur: Decimal
    adjusted_eur: Decimal | None
    price_eur: Decimal
    price_per: str
    rate: Rate
    adjustments: tuple[Adjustment, ...]

    def adjustment(self, kind: str) -> Adjustment | None:
        return next((one for one in self.adjustments if one.kind == kind), None)


class Party(NamedTuple):
    code_list: str
    name: str
    town: str
    country: str
    tax_number: str


class Prepayment(NamedTuple):
    gross_eur: Decimal
    number: str
    issued_on: date | None


class TaxTotal(NamedTuple):
    rate: Rate
    net_eur: Decimal
    vat_eur: Decimal
    prepaid_eur: Decimal
    prepaid_vat_eur: Decimal


@dataclass(frozen=True)
class Invoice(Message):
    """An INVOIC, a cancellation too."""

    type: str
    is_cancellation: bool
    is_copy: bool
    is_gas: bool
    location: str
    period: Span
    """Without a stated period, the day of the service or else of the invoice."""
    dates: frozenset[str]
    """The qualifiers of the dates in its head."""
    period_hours: frozenset[str]
    """The times of day at which the period starts and ends."""
    due_on: date
    currency: str
    issuer: Party
    payer: Party
    cited: str
    """The delivery note, order or balanced volume that it cites (RFF+ACE)."""
    original: str
    original_dated: datetime | None
    prices_of: str
    special_reasons: frozenset[str]
    lines: tuple[Line, ...]
    gross_eur: Decimal
    prepayments: tuple[Prepayment, ...]
    discount_eur: Decimal
    due_eur: Decimal
    taxes: tuple[TaxTotal, ...]

    @property
    def issued_on(self) -> date:
        return self.head.dated.date()

    @property
    def prepaid_eur(self) -> Decimal:
        return sum((one.gross_eur for one in self.prepayments), ZERO)


class Energy(NamedTuple):
    register: str
    """The OBIS code without its channel, such as 1.9.0."""
    span: Span
    kwh: Decimal


class Peak(NamedTuple):
    month: date | None
    kw: Decimal


BASE_PRICE_NOTE, CAPACITY_PRICE_NOTE, YEAR_BEFORE_SUPPLY, BALANCED_VOLUME = "Z41", "Z42", "Z27", "Z23"
NOTES = (BASE_PRICE_NOTE, CAPACITY_PRICE_NOTE)


@dataclass(frozen=True)
class Quantities(Message):
    """An MSCONS: a delivery note, the year's figures before a supplier change, or a balanced volume."""

    kind: str
    location: str
    energies: tuple[Energy, ...]
    peaks: tuple[Peak, ...]

    @property
    def span(self) -> Span:
        return hull(energy.span for energy in self.energies)


@dataclass(frozen=True)
class Withdrawal(Message):
    """The cancellation of an MSCONS."""

    original: str


NETWORK_SHEET, MUNICIPAL_SHEET, SERVICE_SHEET, REACTIVE_SHEET = "Z64", "Z70", "Z54", "Z67"


@dataclass(frozen=True)
class Sheet(Message):
    """A PRICAT."""

    kind: str
    valid_from: date
    prices_of: str
    is_unused: bool
    prices_eur: dict[str, Decimal]


class Term(NamedTuple):
    """An article id or a group of ids that the operator has announced for a location."""

    article: str
    pieces: Decimal | None
    discount_percent: Decimal
    surcharge_percent: Decimal
    """Negative for an allowance."""
    price_eur: Decimal | None
    prices_of: str
    of_former_supplier: bool


class Slice(NamedTuple):
    span: Span
    operator: str
    has_data: bool
    customer_pays: bool
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Terms(Message):
    """One transaction of a UTILMD: how a location is billed."""

    transaction: str
    location: str
    slices: tuple[Slice, ...]


@dataclass(frozen=True)
class Answer(Message):
    """What a REMADV says of one invoice, or an IFTSTA or COMDIS of one delivery note."""

    about: str
    says: Literal["paid", "rejected", "agreed", "contested", "upheld"]


@dataclass(frozen=True)
class Receipt(Message):
    """A CONTRL or APERAK. An empty field stands for all that the interchange holds."""

    of_interchange: str
    of_number: str
    of_transaction: str
    is_refusal: bool
