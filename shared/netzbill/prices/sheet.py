"""An operator's price sheet (Preisblatt): one edition, as one TOML file holds it."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from netzbill import ids
from netzbill.contracts import (
    FEED_IN,
    LOW_VOLTAGE,
    MODULE_1,
    MODULE_3,
    STANDARD,
    VOLTAGE,
    Band,
    Day,
    Level,
    Percent,
    Positive,
)
from netzbill.legal_time import FIRST_DAY, LAST_DAY, Commodity
from netzbill.model import Model, Number, Text, fingerprint
from netzbill.parties import Filled
from netzbill.phrases import Phrase
from netzbill.prices import windows
from netzbill.prices.gas import GasPrices
from netzbill.prices.national import ArticleId, Levies, Price
from netzbill.prices.windows import Schedule, Window
from netzbill.problems import NotPriced
from netzbill.readings import Channel

NAME_PATTERN = r"^[a-z0-9][a-z0-9_-]{0,39}$"
Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Fee = Annotated[Number, Field(max_digits=18, decimal_places=11)]
"""A price that may be negative, as a deduction is."""
LossPercent = Annotated[Number, Field(ge=-20, le=20, max_digits=8)]
Entry = TypeVar("Entry")
NATIONAL = "national"
MARKET_PRICE_DECIMALS = 11
_ELECTRICITY_ONLY = (
    "annual",
    "monthly",
    "reserve",
    "slp",
    "module_1",
    "atypical",
    "high_tariff",
    "reactive",
    "levies",
    "losses",
    "overrun",
    "singular",
)


class Misfit(ValueError):
    """An entry that is valid by itself but does not fit the sheet. Its path lets the message name its line."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(cause)
        self.path = path.split(".")


def _load_profile(channel: str) -> str:
    if ids.PROFILE_CHANNELS.get(channel) != "electricity":
        raise ValueError(Phrase("{channel} is no load profile, which is one of 1.29.0 to 8.29.0", channel=channel))
    return channel


ProfileChannel = Annotated[Channel, AfterValidator(_load_profile)]


class Rules(Model):
    """The points on which real sheets differ."""

    time_share: Literal["twelfths", "days"]
    band_hours: Annotated[int, Field(gt=0)] = 2500
    band_at_limit: Band = "high"
    round_peak_up: bool = False
    loss_percent: Percent | None = None
    capacity_per_supplier: bool = False
    capacity_notices: bool = False
    round_peak: bool = False
    """To the nearest whole kW."""
    round_use_hours: bool = False
    day_price_decimals: Annotated[int, Field(ge=4, le=11)] | None = None
    """The sheet prints day prices with so many decimals, and bills by them."""
    monthly_price_per: Literal["month", "year"] = "month"
    off_peak_register: Literal["1.8.1", "1.8.2"] = "1.8.2"
    discount_on_base: bool = True
    group_b_on_notice: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.round_peak and self.round_peak_up:
            raise ValueError(Phrase("give round_peak or round_peak_up, not both"))
        if self.day_price_decimals and self.time_share != "days":
            raise ValueError(Phrase('day_price_decimals needs time_share = "days"'))
        return self


class PricePair(Model):
    eur_per_kw: Price
    ct_per_kwh: Price
    article_id: ArticleId | None = None
    capacity_article_id: ArticleId | None = None


class AnnualPrices(Model):
    low: PricePair
    high: PricePair


class Reserve(Model):
    band_hours: tuple[int, int, int] = (200, 400, 600)
    band_at_limit: Literal["lower", "higher"]
    beyond: Literal["top_band_and_ordinary", "ordinary"] | None = None
    eur_per_kw: dict[Level, tuple[Price, Price, Price]]
    article_id: dict[Level, tuple[ArticleId, ArticleId, ArticleId]] = Field(default_factory=dict)
    includes_energy: bool = False

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        if not 0 < self.band_hours[0] < self.band_hours[1] < self.band_hours[2]:
            raise ValueError(Phrase("band_hours must rise, such as [200, 400, 600]"))
        return self


class SlpTariff(Model):
    text: Filled
    eur_per_year: Price | None = None
    ct_per_kwh: Price
    article_id: ArticleId | None = None
    base_article_id: ArticleId | None = None
    heating_ct_per_kwh: Price | None = None
    """For storage heating on a joint meter: the price of the heating's part."""
    heating_percent: Percent | None = None
    """That part, where it is a fixed share. Otherwise it is what was used off-peak."""
    heating_article_id: ArticleId | None = None

    @property
    def heats_off_peak(self) -> bool:
        return self.heating_ct_per_kwh is not None and self.heating_percent is None

    @model_validator(mode="after")
    def _prices_the_heating(self) -> Self:
        if self.heating_percent is not None and self.heating_ct_per_kwh is None:
            raise ValueError(Phrase("heating_percent needs heating_ct_per_kwh"))
        return self


class Module1(Model):
    eur_per_year: Price
    eur_per_month: Price | None = None
    """Under the monthly system, if the sheet prints an amount for it."""
    levels: tuple[Level, ...] = ("MS/NS", "NS")
    article_id: ArticleId | None = None


class Module3(Model):
    """Outside its windows, and before it applies, the standard SLP price holds."""

    valid_from: Day = date(2025, 4, 1)
    high_ct_per_kwh: Price
    low_ct_per_kwh: Price
    high: tuple[Window, ...] | None = None
    low: tuple[Window, ...] | None = None
    """None while the windows are not published; contracts under module 3 are then held."""
    clock: Literal["legal", "cet"] = "legal"
    high_article_id: ArticleId | None = None
    low_article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _windows_are_apart(self) -> Self:
        if windows.overlap(self.high or (), self.low or ()):
            raise ValueError(Phrase("a quarter hour lies both in a high and in a low window"))
        return self


class Atypical(Model):
    threshold_percent: Percent
    high_load: Schedule


class ReactiveRule(Model):
    text: Filled
    channels: Annotated[tuple[ProfileChannel, ...], Field(min_length=1)]
    """The first of them that is measured counts."""
    base: ProfileChannel = "1.29.0"
    free_percent: Price
    hours: Literal["all", "high", "low"] = "all"
    ct_per_kvarh: Price
    article_id: ArticleId | None = None


class Overrun(Model):
    """The fee for a peak above the agreed capacity, on top of the capacity price."""

    eur_per_kw: dict[Level, Price] = Field(default_factory=dict)
    surcharge_percent: Annotated[Positive, Field(le=1000)] | None = None
    article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if bool(self.eur_per_kw) == (self.surcharge_percent is not None):
            raise ValueError(Phrase("give either eur_per_kw or surcharge_percent"))
        return self


class SingularPrice(Model):
    """§19(3) StromNEV: the yearly price of one unit of equipment that a customer uses alone."""

    text: Filled
    unit: Literal["m", "km", "piece"] = "piece"
    eur_per_year: Price
    article_id: ArticleId | None = None


class MeterBand(Model):
    up_to_kwh: Positive | None = None
    eur_per_year: Price


class MeterFee(Model):
    text: Filled
    eur_per_year: Fee | None = None
    eur_per_month: Fee | None = None
    bands: tuple[MeterBand, ...] = ()
    """By yearly consumption. A limit belongs to its band."""
    purpose: Literal["operation", "reading", "billing"] = "operation"
    article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.eur_per_year is not None) + (self.eur_per_month is not None) + bool(self.bands) != 1:
            raise ValueError(Phrase("give either eur_per_year or eur_per_month, or bands"))
        for lower_kwh, upper_kwh in pairwise(band.up_to_kwh for band in self.bands):
            if lower_kwh is None or (upper_kwh is not None and upper_kwh <= lower_kwh):
                raise ValueError(Phrase("the bands' limits must rise, and only the last band may have none"))
        return self


class ServiceFee(Model):
    text: Filled
    eur: Price | None = None
    by_effort: bool = False
    interest_points: Price | None = None
    percent: Percent | None = None
    """Of the order's amount."""
    minimum_eur: Price | None = None
    taxed: bool = True
    levels: tuple[Level, ...] = ()
    """Where the price holds; empty for every level."""
    article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.by_effort + sum(price is not None for price in (self.eur, self.interest_points, self.percent)) != 1:
            raise ValueError(Phrase("give one of eur, by_effort = true, percent and interest_points"))
        if self.minimum_eur is not None and not self.by_effort and self.percent is None:
            raise ValueError(Phrase("minimum_eur is only for by_effort = true and for percent"))
        return self

    @property
    def bears_vat(self) -> bool:
        """Late-payment interest is damages, and no payment for a service."""
        return self.taxed and self.interest_points is None


class Concession(Model):
    """Rates that the sheet fixes; any other comes from the law's table."""

    tariff_ct_per_kwh: Price | None = None
    off_peak_ct_per_kwh: Price | None = None
    cooking_ct_per_kwh: Price | None = None
    special_ct_per_kwh: Price | None = None
    tariff_article_id: ArticleId | None = None
    off_peak_article_id: ArticleId | None = None
    cooking_article_id: ArticleId | None = None
    special_article_id: ArticleId | None = None


class Sheet(Model):
    name: Name
    title: Filled
    source: Text = ""
    commodity: Commodity
    status: Literal["final", "provisional", "assumed", "sample"] = "final"
    valid_from: Day | None = None
    valid_until: Day | None = None
    rules: Rules
    annual: dict[Level, AnnualPrices] = Field(default_factory=dict)
    monthly: dict[Level, PricePair] = Field(default_factory=dict)
    reserve: Reserve | None = None
    slp: dict[Name, SlpTariff] = Field(default_factory=dict)
    module_1: Module1 | None = None
    module_3: Module3 | None = None
    atypical: dict[Level, Atypical] = Field(default_factory=dict)
    high_tariff: dict[Literal["rlm", "slp"], Schedule] = Field(default_factory=dict)
    reactive: tuple[ReactiveRule, ...] = ()
    gas: GasPrices | None = None
    meters: dict[Name, Annotated[tuple[MeterFee, ...], Field(min_length=1)]] = Field(default_factory=dict)
    services: dict[Name, Annotated[tuple[ServiceFee, ...], Field(min_length=1)]] = Field(default_factory=dict)
    concession: Concession = Field(default_factory=Concession)
    levies: Levies | None = None
    losses: dict[Level, dict[Level, LossPercent]] = Field(default_factory=dict)
    """By the level of the connection, then by that of the meter."""
    overrun: Overrun | None = None
    singular: dict[Name, SingularPrice] = Field(default_factory=dict)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.compact_json())

    @cached_property
    def by_day_prices(self) -> "Sheet":
        """This edition as the market's electronic price sheet has it, which knows no twelfths."""
        decimals = self.rules.day_price_decimals or MARKET_PRICE_DECIMALS
        return self.but(rules=self.rules.but(time_share="days", day_price_decimals=decimals))

    @property
    def first_day(self) -> date:
        return self.valid_from or FIRST_DAY

    @property
    def last_day(self) -> date:
        return self.valid_until or LAST_DAY

    def need(self, entry: Entry | None, path: str) -> Entry:
        """The entry, or a refusal that names it: what a sheet does not price is never billed as zero."""
        if entry is None:
            raise NotPriced(
                Phrase("The sheet {name} does not price {path}", name=self.name, path=path),
                Phrase(
                    "Correct the contract or order, or add {path} to your own edition of the sheet in sheets/.",
                    path=path,
                ),
            )
        return entry

    def printed_loss_percent(self, level: Level, metered_at: Level) -> Decimal | None:
        for named, percent in self.losses.get(level, {}).items():
            if VOLTAGE[named] == VOLTAGE[metered_at]:
                return percent
        return self.rules.loss_percent if level == "MS" and metered_at in LOW_VOLTAGE else None

    def _check_loss(self, level: Level, metered_at: Level, percent: Decimal) -> None:
        path, steps_down = f"losses.{level}", VOLTAGE[level] - VOLTAGE[metered_at]
        if not steps_down:
            raise Misfit(
                path, Phrase("no transformer lies between {level} and {metered_at}", level=level, metered_at=metered_at)
            )
        if percent * steps_down < 0:
            raise Misfit(path, Phrase("losses are positive for a meter below the level, and negative for one above it"))
        if level == "MS" and metered_at in LOW_VOLTAGE and self.rules.loss_percent is not None:
            raise Misfit(path, Phrase("the losses of MS metered at NS already stand in rules.loss_percent"))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.name == NATIONAL:
            raise Misfit("name", Phrase("the name {national} is kept for the national rates", national=NATIONAL))
        if self.last_day < self.first_day:
            raise Misfit("valid_until", Phrase("valid_until lies before valid_from"))
        if self.status != "sample" and None in (self.valid_from, self.valid_until):
            raise Misfit(
                "status", Phrase("valid_from and valid_until are needed, so that last year's prices never carry on")
            )
        if (self.commodity == "gas") != (self.gas is not None):
            raise Misfit("commodity", Phrase("a gas sheet, and only a gas sheet, has its prices under [gas]"))
        for name in _ELECTRICITY_ONLY if self.commodity == "gas" else ():
            if getattr(self, name):
                raise Misfit(name, Phrase("{name} is only for electricity", name=name))
        if self.commodity == "gas" and self.rules.day_price_decimals:
            raise Misfit("rules.day_price_decimals", Phrase("day_price_decimals is only for electricity"))
        if self.module_1 and STANDARD in self.slp and self.slp[STANDARD].heating_ct_per_kwh is not None:
            raise Misfit(
                "slp.standard", Phrase("modules 1 and 3 build on slp.standard; give the joint meter its own tariff")
            )
        for level, percents in self.losses.items():
            for metered_at, percent in percents.items():
                self._check_loss(level, metered_at, percent)
        if "rlm" not in self.high_tariff and any(rule.hours != "all" for rule in self.reactive):
            raise Misfit("reactive", Phrase("a reactive rule for high or low hours needs [high_tariff.rlm]"))
        if reserved := sorted(self.slp.keys() & {MODULE_1, MODULE_3, FEED_IN}):
            raise Misfit(
                f"slp.{reserved[0]}",
                Phrase("slp.{reserved} would never be billed: it has rules of its own", reserved=reserved[0]),
            )
        if self.module_3 and not self.module_1:
            raise Misfit("module_3", Phrase("module_3 exists only together with module_1"))
        return self
