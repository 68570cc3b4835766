"""What an article id stands for, by the BDEW's list of articles, version 5.6."""

import re
from calendar import monthrange
from collections.abc import Callable, Iterable
from datetime import date
from functools import lru_cache
from typing import Literal

from netzbill.phrases import Phrase, translatable
from netzbill_market.checking.messages import ENERGY, PIECES, POWER
from netzbill_market.checking.spans import Span

IDS_FROM = date(2023, 1, 1)
INSTALMENT = "9990001000376"
SURPLUS, SHORTFALL, ENERGY_TAX = "9990001000748", "9990001000756", "9990001000764"
MANUAL_READING = "1-06-0-038"
"""The one network article that is billed by occasion."""

PriceSystem = Literal["base", "capacity"]
FOR_SYSTEM = {
    "base": translatable("{type} is for a location with a base price"),
    "capacity": translatable("{type} is for a location with a capacity price"),
}


def _ids(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(pattern)
    return lambda article: compiled.fullmatch(article) is not None


is_number = _ids(r"\d{13}")
is_module_1 = _ids(r"1-01-6-005|1-01-9-00[12]|1-02-0-015|1-03-[89]-00[1-4]|1-07-4-001")
is_individual = _ids(r"1-07-[12]-00[1-4]")
is_concession = _ids(r"1-08-.*")
is_special_concession = _ids(r"1-08-3-.*")
is_tariff_concession = _ids(r"1-08-[1245]-.*")
is_off_peak_concession = _ids(r"1-08-[12]-.*")
is_above_low_voltage = _ids(r"1-0[13]-[1-5]-.*")
is_low_band = _ids(r"(1-01-[1-8]|1-07-[12])-00[12]")
is_high_band = _ids(r"(1-01-[1-8]|1-07-[12])-00[34]")
is_reduced_by_module_1 = _ids(r"(1-01-[67]|1-07-[12])-00[1-4]|1-02-0-0(01|02|17|18)|1-03-[67]-00[1-5]")

_is_by_month_length = _ids(r"1-03-\d-00[1-4]")
_is_tiered = _ids(r"1-10-[456]-.*|1-08-[25]-.*")
_has_base_price = _ids(r"1-02-.*")
_has_capacity_price = _ids(r"1-0[13459]-.*|1-07-[124](-.*)?")
_UNITS = {
    POWER: _ids(r"(1-01-[1-8]|1-07-[12])-00[13]|1-03-[1-7]-00[1-4]|1-04-[1-7]-001|1-05-[1-7]-00[1-3]|1-09-[1-5]-001"),
    ENERGY: _ids(
        r"(1-01-[1-8]|1-07-[12])-00[24]|1-02-0-0(0[2-7]|1[1-3]|1[6-8])|1-03-[1-7]-005|1-09-[1-5]-002"
        r"|1-08-[13]-001|1-08-4-00[1-4]|1-08-3-\d{8}|1-08-[14]-\d{8}-0[1-3]|1-08-[25]-\d{8}-0[1-3]-[1-9]"
        r"|1-10-[12]-00[134]|1-10-3-001|1-10-[456]-00[1-3]|(1-10-[789]|1-11-1)-00[12]"
    ),
    PIECES: _ids(r"1-02-0-0(0[189]|1[04])|1-06-[135]-00[12]|1-06-7-0(0[1-9]|[12]\d|3[0-5])|1-06-0-03[6-9]|1-07-3-001"),
}
_FAMILIES = {
    "energy price": _ids(r"1-0[12379]-.*"),
    "concession fee": is_concession,
    "KWKG levy": _ids(r"1-10-[1579]-.*"),
    "offshore levy": _ids(r"1-10-[268]-.*|1-11-.*"),
}
_VALID_UNTIL = {"1-10-3-001": date(2024, 1, 1), "1-01-6-005": date(2025, 1, 1)}
_VALID_FROM = {"1-01-9-002": date(2025, 1, 1)}


@lru_cache(maxsize=1024)
def unit(article: str) -> str | None:
    """None for what an ordinary network invoice cannot bill; the ids of special invoices (SOR) are among that."""
    if is_module_1(article):
        return PIECES
    return next((unit for unit, has_unit in _UNITS.items() if has_unit(article)), None)


def group(article: str) -> str:
    return article.rpartition("-")[0]


def is_announced_by(article: str, announced: str) -> bool:
    return announced in (article, group(article))


def are_tiers(article: str, other: str) -> bool:
    """Whether two ids share one energy between them, so that only their sum is in the delivery note."""
    return _is_tiered(article) and group(article) == group(other)


def family(article: str) -> str:
    """An id can take the place of another of its family, as on a change of band."""
    return next((name for name, belongs in _FAMILIES.items() if belongs(article)), group(article))


def price_systems(ids: Iterable[str]) -> set[PriceSystem]:
    return {
        "base" if _has_base_price(article) else "capacity"
        for article in ids
        if _has_base_price(article) or _has_capacity_price(article)
    }


def why_not_admitted(article: str, span: Span, system: PriceSystem) -> str | None:
    if unit(article) is None:
        return Phrase("{article} is no article id of an ordinary network invoice", article=article)
    if price_systems([article]) - {system}:
        return Phrase("{article} belongs to the other price system", article=article)
    if span.start < _VALID_FROM.get(article, date.min) or span.end > _VALID_UNTIL.get(article, date.max):
        return Phrase("{article} is not valid from {span}", article=article, span=span.words)
    if _is_by_month_length(article):
        length = 27 + int(article[-1])
        if {monthrange(day.year, day.month)[1] for day in (span.start, span.last_day)} != {length}:
            return Phrase("{article} is for months of {length} days", article=article, length=length)
    return None
