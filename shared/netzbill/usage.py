"""What intake has measured for a period: all that the pricing services need, and no single reading."""

from datetime import date
from typing import Annotated, Literal

from msgspec import field
from pydantic import Field

from netzbill.contracts import Contract
from netzbill.derived import Derived
from netzbill.documents import SetOff
from netzbill.model import Number
from netzbill.orders import Order

Window = Literal["off_peak", "high", "low", "heating", "reserve"]
"""`heating` is the off-peak use of a joint meter; `reserve` the energy that a reserve price includes."""
PartialPeak = Literal["outside_reserve", "in_reserve", "high_load"]


UNDATED_S = 0
"""The time of a peak that was stated, for a quote or a take-over, and not measured."""


class Peak(Derived, kw_only=True):
    power_w: int
    at_s: int


class Stretch(Derived, kw_only=True):
    """Days under one contract row and one edition of its sheet, within one year. Values are as measured."""

    start: date
    end: date
    contract: Contract
    sheet: str
    rates: str
    energy_wh: int
    window_wh: dict[Window, int] = field(default_factory=dict)
    peak: Peak | None = None
    monthly_peaks_w: dict[int, int] = field(default_factory=dict)
    partial_peaks: dict[PartialPeak, Peak] = field(default_factory=dict)
    reserve_minutes: int = 0
    includes_losses: bool = False
    """The values already hold the transformer losses."""
    by_day_prices: bool = False
    """Yearly prices are billed as the electronic price sheet lists them, whatever the sheet's own time share."""


class ReactiveSum(Derived, kw_only=True):
    """The sums that one reactive rule of a stretch's sheet compares, over the rule's hours."""

    stretch: int
    rule: int
    channel: str
    reactive_varh: int
    base_wh: int


class _Metered(Derived, kw_only=True):
    stretches: tuple[Stretch, ...]
    earlier_use: tuple[Stretch, ...] = ()
    """After a change of metering or a break: the connection user's earlier days in the year of the first stretch."""
    earlier_module_1: tuple[tuple[Stretch, ...], ...] = ()
    """Under module 1: that year's earlier settlements with it, each of which may have left a shortfall."""
    by_market_rules: bool = False
    """It is priced so that an INVOIC can carry it, for a supplier that takes EDIFACT."""

    @property
    def contract(self) -> Contract:
        return self.stretches[-1].contract

    @property
    def rates(self) -> str:
        return self.stretches[-1].rates

    @property
    def supplier(self) -> str:
        return self.contract.supplier


class MonthUsage(_Metered, kw_only=True):
    """A month of a load profile, or one supplier's part of it. `stretches` is the year to date."""

    kind: Literal["month"]
    own: tuple[Stretch, ...]
    closes_year: bool = False
    hands_over: bool = False
    """Another supplier continues the year."""
    whole_year: tuple[Stretch, ...] = ()
    """Once the year is closed, for a former supplier that pays the capacity of its own days."""
    reactive: tuple[ReactiveSum, ...] = ()
    earlier_peak_w: int = 0
    """The highest peak since the agreed capacity was last set."""
    billed_elsewhere: bool = False
    """By the former system. It is priced only so that the next month can take it back."""
    stands_alone: bool = False
    """It is billed like a register period: `stretches` are its own, and `earlier_use` has the year before them."""


class Advance(Derived, kw_only=True):
    """What one register of one meter has counted between two readings."""

    meter: str
    channel: str
    first_day: date
    first_state: Number
    last_day: date
    last_state: Number
    difference: Number
    """In the meter's unit, with an overflow undone."""
    factors: dict[str, Number] = field(default_factory=dict)
    """By their German names."""
    energy_wh: int


class Carry(Derived, kw_only=True):
    """How the use up to a day without a reading follows from the reading of another (Abgrenzung)."""

    read_on: date
    basis: tuple[date, date] | None = None
    """The two readings whose use sets the pace. With neither this nor `yearly_kwh`, the reading counts as it is."""
    yearly_kwh: Number | None = None
    profile: str | None = None
    is_estimate: bool = False
    energy_wh: int = 0
    """From the reading to that day; negative if the reading came later."""

    @property
    def days_read(self) -> tuple[date, ...]:
        return self.read_on, *(self.basis or ())


class Reckoning(Derived, kw_only=True):
    """How a register period was cut and split. Once it is billed, it is always worked out in this way."""

    profile: str | None = None
    keeps_its_days: bool = False
    """A reading within it ends no period."""
    opening: Carry | None = None
    closing: Carry | None = None

    @property
    def days_read(self) -> list[date]:
        return [day for carry in (self.opening, self.closing) if carry for day in carry.days_read]


BY_READINGS = Reckoning()


class EarlierUse(Derived, kw_only=True):
    start: date
    end: date
    energy_wh: int


class RegisterUsage(_Metered, kw_only=True):
    """From one register reading to the next, or from one billing day to the next."""

    kind: Literal["register"]
    earlier_wh: int = 0
    """Billed before in the year of the first stretch, for the levies' tiers. `earlier_use` includes it."""
    advances: tuple[Advance, ...] = ()
    derivation: tuple[str, ...] = ()
    """What no advance shows, in German: quantities, or a flat rate."""
    reckoning: Reckoning = BY_READINGS
    year_before: EarlierUse | None = None
    """The same user's twelve months before it, as far as they are known."""
    paid_elsewhere: tuple[SetOff, ...] = ()
    """Instalments of the former system that it sets off."""

    @property
    def is_estimated(self) -> bool:
        return self.reckoning.closing is not None and self.reckoning.closing.is_estimate


class _Unmetered(Derived, kw_only=True):
    rates: str
    supplier: str
    contract: Contract | None


class OrderUsage(_Unmetered, kw_only=True):
    kind: Literal["order"]
    order: Order
    sheet: str
    measured_wh: int | None = None
    base_rate_percent: dict[date, Number] = field(default_factory=dict)
    by_market_rules: bool = False
    reconnection: str | None = None
    """Of a disconnection: the service that is billed with it."""
    billed_with: str | None = None
    """Of a reconnection: the disconnection's order, whose invoice has billed it."""


class InstalmentUsage(_Unmetered, kw_only=True):
    kind: Literal["instalment"]
    amount_eur: Number
    follows_from: str | None = None
    """The invoice whose use has given the amount, if that is not the contract's."""


MeteredUsage = MonthUsage | RegisterUsage
Usage = Annotated[MonthUsage | RegisterUsage | OrderUsage | InstalmentUsage, Field(discriminator="kind")]


class Evidence(Derived, kw_only=True):
    """Selects, for good, the stored values that a usage was measured from. Readings are only ever added."""

    sources: tuple[str, ...]
    last_block: int = 0
    last_register: int = 0
    cancelled: tuple[str, ...] = ()
    last_withdrawal: int = 0
    ranked: bool = False
    """Rank came before date, and values from the future were set aside. False under the first rules."""


MONTH, READING, INSTALMENT, ORDER = "month:", "reading:", "instalment:", "order:"
"""How the key of each kind of period starts."""


def kind_of(key: str) -> str:
    return key[: key.find(":") + 1]


def first_day_of(key: str) -> date | None:
    """Of the period with this key, unless that is an order's."""
    kind = kind_of(key)
    return date.fromisoformat(key.split(":")[1]) if kind in (MONTH, READING, INSTALMENT) else None


class Period(Derived, kw_only=True):
    """What one invoice covers. The key stays when a correction moves the end."""

    key: str
    start: date
    end: date

    def overlaps(self, start: date, end: date) -> bool:
        return self.start <= end and start <= self.end
