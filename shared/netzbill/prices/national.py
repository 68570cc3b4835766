"""Rates that the law sets for every operator: levies, VAT, concession limits, the base rate."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from netzbill.contracts import Percent
from netzbill.model import Model, Number, fingerprint
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced

Price = Annotated[Number, Field(ge=0, max_digits=18, decimal_places=11)]
ArticleId = Annotated[str, Field(pattern=r"^[0-9][0-9-]{8,24}$")]
"""The market's name for a price. `article_id` belongs to an entry's energy price, or to its only one."""


class Levy(Model):
    ct_per_kwh: Price
    first_kwh: Annotated[int, Field(gt=0)] | None = None
    above_ct_per_kwh: Price | None = None
    above_group_c_ct_per_kwh: Price | None = None
    article_id: ArticleId | None = None
    above_article_id: ArticleId | None = None
    above_group_c_article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _has_whole_tiers(self) -> Self:
        if len({self.first_kwh is None, self.above_ct_per_kwh is None, self.above_group_c_ct_per_kwh is None}) > 1:
            raise ValueError(Phrase("first_kwh, above_ct_per_kwh and above_group_c_ct_per_kwh go together"))
        return self


class Levies(Model):
    """A levy that is left out is not raised."""

    kwkg: Levy | None = None
    section_19: Levy | None = None
    offshore: Levy | None = None
    ablav: Levy | None = None


class ConcessionLimits(Model):
    """§2 KAV, in ct/kWh. The lists hold a rate for each size of municipality, and one for all above."""

    inhabitants_up_to: tuple[int, int, int]
    electricity_tariff: tuple[Price, Price, Price, Price]
    electricity_off_peak: Price
    electricity_special: Price
    special_above_kwh: int
    special_above_kw: int
    gas_cooking: tuple[Price, Price, Price, Price]
    gas_tariff: tuple[Price, Price, Price, Price]
    gas_special: Price
    gas_free_above_kwh: int


class YearRates(Model):
    """All national rates of one year; a new year's rates leave the older years' fingerprints alone."""

    year: int
    levies: Levies | None
    vat_percent: dict[date, Percent]
    concession: ConcessionLimits

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.compact_json())

    @cached_property
    def _latest_vat_first(self) -> list[tuple[date, Decimal]]:
        return sorted(self.vat_percent.items(), reverse=True)

    def vat_percent_on(self, day: date) -> Decimal:
        for start, percent in self._latest_vat_first:
            if start <= day:
                return percent
        raise NotPriced(
            Phrase("No VAT rate is known for {day}", day=day),
            Phrase("Enter it under [vat_percent] in sheets/national.toml."),
        )


class National(Model):
    """One file of national rates. A workspace's files add to the shipped one, entry by entry."""

    kind: Literal["national"] = "national"
    source: str = ""
    levies: dict[int, Levies] = Field(default_factory=dict)
    vat_percent: dict[date, Percent] = Field(default_factory=dict)
    base_rate_percent: dict[date, Annotated[Number, Field(ge=-10, le=30)]] = Field(default_factory=dict)
    concession: ConcessionLimits | None = None

    @model_validator(mode="after")
    def _base_rates_start_half_years(self) -> Self:
        for day in self.base_rate_percent:
            if (day.month, day.day) not in ((1, 1), (7, 1)):
                raise ValueError(
                    Phrase("base_rate_percent {day}: the base rate is set for 1 January and 1 July", day=day)
                )
        return self

    def amended_by(self, other: "National") -> "National":
        return National(
            levies=dict(sorted((self.levies | other.levies).items())),
            vat_percent=dict(sorted((self.vat_percent | other.vat_percent).items())),
            base_rate_percent=dict(sorted((self.base_rate_percent | other.base_rate_percent).items())),
            concession=other.concession or self.concession,
        )

    def of_year(self, year: int) -> YearRates:
        if self.concession is None:
            raise ValueError(Phrase("the national rates lack the concession limits"))
        return YearRates(
            year=year,
            levies=self.levies.get(year),
            vat_percent={day: rate for day, rate in self.vat_percent.items() if day.year <= year},
            concession=self.concession,
        )
