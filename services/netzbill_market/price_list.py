"""An edition of a sheet as the market lists it: each article id with its price for a day, a kWh or an order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from netzbill import articles
from netzbill.contracts import STANDARD
from netzbill.legal_time import days_in_year
from netzbill.money import hundredths, round_fraction
from netzbill.prices.sheet import MARKET_PRICE_DECIMALS, Sheet

Kind = Literal["Z64", "Z70", "Z54", "Z67"]
NETWORK_USE: Kind = "Z64"
CONCESSION: Kind = "Z70"
SERVICES: Kind = "Z54"
REACTIVE: Kind = "Z67"
_Listed = Iterator[tuple[str | None, Decimal | None]]

# The law or an agreement prices these, so they are listed without a price.
UNPRICED = (
    *(f"1-07-{agreement}-00{price}" for agreement in (1, 2) for price in (1, 2, 3, 4)),
    articles.SINGULAR,
    *("1-08-1-001", "1-08-3-001", "1-08-4-001", "1-08-4-002", "1-08-4-003", "1-08-4-004"),
    *(f"1-10-{levy}-00{relief}" for levy in (1, 2) for relief in (1, 3, 4)),
    *("1-10-4-001", "1-10-4-002", "1-10-4-003"),
)
INTEREST = "2-02-0-002"


def day_price_eur(price_eur: Decimal, days: int, sheet: Sheet) -> Decimal:
    """Of a price for so many days."""
    return round_fraction(Fraction(price_eur) / days, sheet.rules.day_price_decimals or MARKET_PRICE_DECIMALS)


def _with_capacity_price(sheet: Sheet, year_days: int) -> _Listed:
    for level, bands in sheet.annual.items():
        for band, pair in (("low", bands.low), ("high", bands.high)):
            capacity = articles.listed("capacity", band, level, pair.capacity_article_id)
            yield capacity, day_price_eur(pair.eur_per_kw, year_days, sheet)
            yield articles.listed("energy", band, level, pair.article_id), hundredths(pair.ct_per_kwh)
    for level, pair in sheet.monthly.items():
        for month_days in (28, 29, 30, 31):
            days = month_days if sheet.rules.monthly_price_per == "month" else year_days
            capacity = articles.listed("capacity", "monthly", level, pair.capacity_article_id, month_days)
            yield capacity, day_price_eur(pair.eur_per_kw, days, sheet)
        yield articles.listed("energy", "monthly", level, pair.article_id), hundredths(pair.ct_per_kwh)
    if reserve := sheet.reserve:
        for level, prices_eur in reserve.eur_per_kw.items():
            for index, price_eur in enumerate(prices_eur):
                own = reserve.article_id[level][index] if level in reserve.article_id else None
                yield (
                    articles.listed("reserve", f"band_{index + 1}", level, own),
                    day_price_eur(price_eur, year_days, sheet),
                )


def _with_base_price(sheet: Sheet, year_days: int) -> _Listed:
    for name, tariff in sorted(sheet.slp.items(), key=lambda item: item[0] != STANDARD):
        yield articles.listed("energy", name, own=tariff.article_id), hundredths(tariff.ct_per_kwh)
        if tariff.eur_per_year is not None:
            base = articles.listed("base", name, own=articles.own_base(tariff))
            yield base, day_price_eur(tariff.eur_per_year, year_days, sheet)
        if tariff.heating_ct_per_kwh is not None:
            heating = articles.listed("energy", "joint-heating", own=tariff.heating_article_id)
            yield heating, hundredths(tariff.heating_ct_per_kwh)
    if module := sheet.module_3:
        yield articles.listed("energy", "module-3-high", own=module.high_article_id), hundredths(module.high_ct_per_kwh)
        yield articles.listed("energy", "module-3-low", own=module.low_article_id), hundredths(module.low_ct_per_kwh)


def _module_1(sheet: Sheet, year: int) -> _Listed:
    if module := sheet.module_1:
        price_eur = -day_price_eur(module.eur_per_year, days_in_year(year), sheet)
        yield module.article_id, price_eur
        yield articles.of_module_1("slp", "NS", year), price_eur
        for level in module.levels:
            yield articles.of_module_1("rlm", level, year), price_eur


def _meters(sheet: Sheet, year_days: int) -> _Listed:
    """A deduction, and a fee that depends on the consumption, have no one price to list."""
    for item, fees in sheet.meters.items():
        for fee in fees:
            yearly_eur = fee.eur_per_year if fee.eur_per_month is None else 12 * fee.eur_per_month
            if yearly_eur is not None and yearly_eur >= 0:
                article = articles.listed("metering", f"{item}.{fee.purpose}", own=fee.article_id)
                yield article, day_price_eur(yearly_eur, year_days, sheet)


def _network_use(sheet: Sheet, year: int) -> _Listed:
    year_days = days_in_year(year)
    yield from _with_capacity_price(sheet, year_days)
    yield from _with_base_price(sheet, year_days)
    yield from _module_1(sheet, year)
    yield from _meters(sheet, year_days)
    yield from ((article, None) for article in UNPRICED)


def _services(sheet: Sheet) -> _Listed:
    for service, fees in sheet.services.items():
        for fee in fees:
            article = articles.listed("service", service, own=fee.article_id)
            if fee.eur is not None or article == INTEREST:
                yield article, None if article == INTEREST else fee.eur


def _reactive(sheet: Sheet) -> _Listed:
    for rule in sheet.reactive:
        yield articles.listed("reactive", "", own=rule.article_id), hundredths(rule.ct_per_kvarh)


def of(sheet: Sheet, year: int) -> dict[Kind, Mapping[str, Decimal | None]]:
    """Where several prices share an id, the first has it. Gas lists only its services."""
    return dict(_listings(_Edition(id(sheet), sheet), year))


@dataclass(frozen=True)
class _Edition:
    """A sheet as the key of a cache, which keeps it alive and so keeps its identity unique."""

    identity: int
    sheet: Sheet = field(compare=False)


@lru_cache(maxsize=64)
def _listings(edition: _Edition, year: int) -> Mapping[Kind, Mapping[str, Decimal | None]]:
    sheet = edition.sheet
    listings = {SERVICES: _services(sheet)}
    if articles.has_ids(sheet.commodity, date(year, 1, 1)):
        listings = {NETWORK_USE: _network_use(sheet, year), **listings, REACTIVE: _reactive(sheet)}
    found: dict[Kind, dict[str, Decimal | None]] = {kind: {} for kind in listings}
    for kind, listed in listings.items():
        for article, price_eur in listed:
            if article and articles.is_id(article):
                found[kind].setdefault(article, price_eur)
    return found
