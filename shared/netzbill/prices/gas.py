"""The price tables of a gas sheet."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Generic, Literal, Self, TypeVar

from pydantic import Field, model_validator

from netzbill.contracts import Positive
from netzbill.model import Model
from netzbill.money import hundredths
from netzbill.phrases import Phrase
from netzbill.prices.national import ArticleId, Price


class _Row(Model):
    eur_per_year: Price | None = None
    eur_per_month: Price | None = None

    @model_validator(mode="after")
    def _has_one_fixed_amount(self) -> Self:
        if self.eur_per_year is not None and self.eur_per_month is not None:
            raise ValueError(Phrase("give eur_per_year or eur_per_month, not both"))
        return self


class EnergyRow(_Row):
    up_to_kwh: Positive | None = None
    ct_per_kwh: Price

    @property
    def limit(self) -> Decimal | None:
        return self.up_to_kwh

    @property
    def price_eur(self) -> Decimal:
        return hundredths(self.ct_per_kwh)


class CapacityRow(_Row):
    up_to_kw: Positive | None = None
    eur_per_kw: Price

    @property
    def limit(self) -> Decimal | None:
        return self.up_to_kw

    @property
    def price_eur(self) -> Decimal:
        return self.eur_per_kw


class Sigmoid(Model):
    """a / (1 + (x / b)^c) + d, in ct/kWh or €/kW."""

    a: Price
    b: Positive
    c: Annotated[Positive, Field(le=20)]
    d: Price
    decimals: Annotated[int, Field(ge=0, le=9)] = 4


Row = TypeVar("Row", EnergyRow, CapacityRow)


class GasTable(Model, Generic[Row]):
    model: Literal["step", "zone", "sockel", "sigmoid"]
    rows: tuple[Row, ...] = ()
    sigmoid: Sigmoid | None = None
    article_id: ArticleId | None = None
    base_article_id: ArticleId | None = None

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        if (self.model == "sigmoid") != (self.sigmoid is not None) or (self.model == "sigmoid") == bool(self.rows):
            raise ValueError(Phrase("the model sigmoid takes sigmoid = {{a, b, c, d}}; every other model takes rows"))
        for lower, upper in pairwise(row.limit for row in self.rows):
            if lower is None or (upper is not None and upper <= lower):
                raise ValueError(Phrase("the rows' limits must rise, and only the last row may have none"))
        if self.model == "zone" and any(row.eur_per_year or row.eur_per_month for row in self.rows[1:]):
            raise ValueError(Phrase("only the first zone may have a fixed amount; use the model sockel"))
        return self


class GasPrices(Model):
    rlm_energy: GasTable[EnergyRow] | None = None
    rlm_capacity: GasTable[CapacityRow] | None = None
    slp: GasTable[EnergyRow] | None = None
