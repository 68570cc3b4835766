"""What an article id's price is for, by the BDEW's code list 5.6."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from netzbill.legal_time import days_in_year
from netzbill.phrases import Phrase, translatable

Measure = Literal["kW", "kWh", "MWh", "kvarh"]
Per = Literal["day", "month", "year"]

_MEASURES: dict[str, Measure] = {
    r"1-0(1-[1-8]|7-[12])-00[13]|1-03-[1-7]-00[1-4]|1-0[45]-.*|1-09-\d-001": "kW",
    r"1-0(1-[1-8]|7-[12])-00[24]|1-03-[1-7]-005|1-02-0-0(0[2-7]|1[1-36-8])|1-(08|1[01])-.*|1-09-\d-002": "kWh",
    r"3-.*": "kvarh",
}

_PER = {"day": translatable("{unit}/day"), "month": translatable("{unit}/month"), "year": translatable("{unit}/year")}


class Basis(NamedTuple):
    """What a sheet file prices an article by. Energy is in ct there, and all else in €."""

    measure: Measure | None
    per: Per | None = None
    days: int = 0
    """Of that month or year."""

    @property
    def is_energy(self) -> bool:
        return self.measure in ("kWh", "kvarh")

    @property
    def unit(self) -> str:
        unit = "/".join(filter(None, ("ct" if self.is_energy else "€", self.measure)))
        return Phrase(_PER[self.per], unit=unit) if self.per else unit


class Price(NamedTuple):
    """An article's price as a sheet file takes it, or why it cannot be told."""

    article: str
    value: Decimal | None
    place: str
    """Where the file has it."""
    doubt: str = ""
    """With a value, a warning; without, the reason why there is none."""


def basis_of(article: str, year: int) -> Basis:
    measure = next((measure for pattern, measure in _MEASURES.items() if re.fullmatch(pattern, article)), None)
    if measure in ("kWh", "kvarh") or article.startswith("2-") or article == "1-06-0-038":
        return Basis(measure)
    if monthly := re.fullmatch(r"1-03-[1-7]-00([1-4])", article):
        return Basis(measure, "month", 27 + int(monthly[1]))
    return Basis(measure, "year", days_in_year(year))
