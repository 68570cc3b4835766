"""An operator's price sheet (Preisblatt): one edition, as one TOML file holds it."""

from datetime import date
from functools import cached_property
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from netzbill import ids
from netzbill.contracts import FEED_IN, MODULE_1, MODULE_3, Band, Day, Level, Percent
from netzbill.legal_time import FIRST_DAY, LAST_DAY, Commodity
from netzbill.model import Model, Text, fingerprint
from netzbill.parties import Filled
from netzbill.prices import windows
from netzbill.prices.gas import GasPrices
from netzbill.prices.national import ArticleId, Levies, Price
from netzbill.prices.windows import Schedule, Window
from netzbill.problems import NotPriced
from netzbill.readings import Channel

Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
Entry = TypeVar("Entry")
NATIONAL = "national"
_ELECTRICITY_ONLY = ("annual", "monthly", "reserve", "slp", "module_1", "atypical", "high_tariff", "reactive", "levies")


class Misfit(ValueError):
    """An entry that is valid by itself but does not fit the sheet. Its path lets the message name its line."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(cause)
        self.path = path.split(".")


def _load_profile(channel: str) -> str:
    if ids.PROFILE_CHANNELS.get(channel) != "electricity":
        raise ValueError(f"{channel} is no load profile, which is one of 1.29.0 to 8.29.0")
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
    beyond: Literal["top_band_and_ordinary", "ordinary"]
    eur_per_kw: dict[Level, tuple[Price, Price, Price]]
    article_id: dict[Level, tuple[ArticleId, ArticleId, ArticleId]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        if not 0 < self.band_hours[0] < self.band_hours[1] < self.band_hours[2]:
            raise ValueError("band_hours must rise, such as [200, 400, 600]")
        return self


class SlpTariff(Model):
    text: Filled
    eur_per_year: Price | None = None
    ct_per_kwh: Price
    article_id: ArticleId | None = None
    base_article_id: ArticleId | None = None


class Module1(Model):
    eur_per_year: Price
    levels: tuple[Level, ...] = ("MS/NS", "NS")
    article_id: ArticleId | None = None


class Module3(Model):
    """Outside its windows, and before it applies, the standard SLP price holds."""

    valid_from: Day = date(2025, 4, 1)
    high_ct_per_kwh: Price
    low_ct_per_kwh: Price
    high: tuple[Window, ...]
    low: tuple[Window, ...]
    high_article_id: ArticleId | None = None
    low_article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _windows_are_apart(self) -> Self:
        if windows.overlap(self.high, self.low):
            raise ValueError("a quarter hour lies both in a high and in a low window")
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


class MeterFee(Model):
    text: Filled
    eur_per_year: Price | None = None
    eur_per_month: Price | None = None
    purpose: Literal["operation", "reading", "billing"] = "operation"
    article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.eur_per_year is None) == (self.eur_per_month is None):
            raise ValueError("give either eur_per_year or eur_per_month")
        return self


class ServiceFee(Model):
    text: Filled
    eur: Price | None = None
    by_effort: bool = False
    interest_points: Price | None = None
    taxed: bool = True
    levels: tuple[Level, ...] = ()
    """Where the price holds; empty for every level."""
    article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.eur is not None) + self.by_effort + (self.interest_points is not None) != 1:
            raise ValueError("give one of eur, by_effort = true and interest_points")
        return self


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

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.compact_json())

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
                f"The sheet {self.name} does not price {path}",
                f"Correct the contract or order, or add {path} to your own edition of the sheet in sheets/.",
            )
        return entry

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.name == NATIONAL:
            raise Misfit("name", f"the name {NATIONAL} is kept for the national rates")
        if self.last_day < self.first_day:
            raise Misfit("valid_until", "valid_until lies before valid_from")
        if self.status != "sample" and None in (self.valid_from, self.valid_until):
            raise Misfit("status", "valid_from and valid_until are needed, so that last year's prices never carry on")
        if (self.commodity == "gas") != (self.gas is not None):
            raise Misfit("commodity", "a gas sheet, and only a gas sheet, has its prices under [gas]")
        for name in _ELECTRICITY_ONLY if self.commodity == "gas" else ():
            if getattr(self, name):
                raise Misfit(name, f"{name} is only for electricity")
        if "rlm" not in self.high_tariff and any(rule.hours != "all" for rule in self.reactive):
            raise Misfit("reactive", "a reactive rule for high or low hours needs [high_tariff.rlm]")
        if reserved := sorted(self.slp.keys() & {MODULE_1, MODULE_3, FEED_IN}):
            raise Misfit(f"slp.{reserved[0]}", f"slp.{reserved[0]} would never be billed: it has rules of its own")
        if self.module_3 and not self.module_1:
            raise Misfit("module_3", "module_3 exists only together with module_1")
        return self
