"""Article ids in a sheet that the BDEW's code list does not have for that kind of price."""

import re
from collections.abc import Iterator

from netzbill import articles
from netzbill.phrases import Phrase
from netzbill.prices.sheet import PricePair, Sheet
from netzbill_workspace.toml_file import KeyPath

_SLP_ENERGY = "|".join(articles.BASE_OF_ENERGY)
_SLP_BASE = "|".join(articles.BASE_OF_ENERGY.values())
_ANY_ID = r"\d-\d\d-\d-\d{3}"
_INDIVIDUAL = r"1-07-[12]-00[1-4]"
_Entry = tuple[KeyPath, str | None, str]
"""Where an id stands, the id, and the pattern of those that fit there."""


def _pair(path: KeyPath, pair: PricePair, capacity: str, energy: str) -> Iterator[_Entry]:
    yield (*path, "capacity_article_id"), pair.capacity_article_id, f"{capacity}|{_INDIVIDUAL}"
    yield (*path, "article_id"), pair.article_id, f"{energy}|{_INDIVIDUAL}"


def _entries(sheet: Sheet) -> Iterator[_Entry]:
    for level, prices in sheet.annual.items():
        group = f"1-01-{articles.LEVEL_DIGITS[level]}"
        yield from _pair(("annual", level, "low"), prices.low, f"{group}-001", f"{group}-002")
        yield from _pair(("annual", level, "high"), prices.high, f"{group}-003", f"{group}-004")
    for level, pair in sheet.monthly.items():
        group = f"1-03-{articles.LEVEL_DIGITS[level]}"
        yield from _pair(("monthly", level), pair, f"{group}-00[1-4]", f"{group}-005")
    for level, ids in sheet.reserve.article_id.items() if sheet.reserve else ():
        for band, article in enumerate(ids, 1):
            yield ("reserve", "article_id", level), article, f"1-05-{articles.LEVEL_DIGITS[level]}-00{band}"
    for name, tariff in sheet.slp.items():
        yield ("slp", name, "article_id"), tariff.article_id, _SLP_ENERGY
        yield ("slp", name, "heating_article_id"), tariff.heating_article_id, _SLP_ENERGY
        yield ("slp", name, "base_article_id"), tariff.base_article_id, _SLP_BASE
    if sheet.module_1:
        yield ("module_1", "article_id"), sheet.module_1.article_id, r"1-02-0-015|1-01-6-005|1-0[13]-[89]-00\d"
    if sheet.module_3:
        yield ("module_3", "high_article_id"), sheet.module_3.high_article_id, "1-02-0-017"
        yield ("module_3", "low_article_id"), sheet.module_3.low_article_id, "1-02-0-018"
    for name, price in sheet.singular.items():
        yield ("singular", name, "article_id"), price.article_id, r"1-07-3-\d{3}"
    for name, fees in sheet.meters.items():
        # Metering operators have their own lists, from 4 on.
        yield from ((("meters", name), fee.article_id, r"1-06-\d-\d{3}|[4-9]-.+") for fee in fees)
    for name, services in sheet.services.items():
        yield from ((("services", name), fee.article_id, _ANY_ID) for fee in services)


def findings(sheet: Sheet) -> Iterator[tuple[KeyPath, str]]:
    for path, article, fitting in _entries(sheet):
        if article and not re.fullmatch(rf"{fitting}|\d{{13}}", article):
            yield (
                path,
                Phrase(
                    "{article} is no article id for this price, so suppliers would reject its invoices", article=article
                ),
            )
