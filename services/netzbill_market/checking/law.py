"""Rates that the law fixes, and that no message carries."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from netzbill_market.checking.spans import Span

HIGH_BAND_FROM_HOURS = 2500
# §2(7) KAV: at low voltage, a special contract needs both, the power in two months.
SPECIAL_ABOVE_KWH, SPECIAL_ABOVE_KW = 30_000, 30

_VAT_CUT = Span(date(2020, 7, 1), date(2021, 1, 1))
_GAS_VAT_CUT = Span(date(2022, 10, 1), date(2024, 4, 1))


class _Levies(NamedTuple):
    """In ct/kWh, as the transmission operators publish them each October."""

    kwkg: str
    offshore: str
    section_19: str


_LEVIES = {
    2023: _Levies("0.357", "0.591", "0.417"),
    2024: _Levies("0.275", "0.656", "0.643"),
    2025: _Levies("0.277", "0.816", "1.558"),
    2026: _Levies("0.446", "0.941", "1.559"),
}
_FIXED_CT = {
    # The highest concession fees, §2 KAV.
    "1-08-1-001": "0.61",
    "1-08-3-001": "0.11",
    "1-08-4-001": "1.32",
    "1-08-4-002": "1.59",
    "1-08-4-003": "1.99",
    "1-08-4-004": "2.39",
    # The §19 levy beyond the first gigawatt hour.
    "1-10-4-002": "0.05",
    "1-10-4-003": "0.025",
    # Full relief, and a levy that has run out.
    **dict.fromkeys(("1-10-1-003", "1-10-2-003", "1-10-9-002", "1-11-1-002", "1-10-3-001"), "0"),
}


def vat_percents(day: date, is_gas: bool) -> set[int]:
    """While gas had a lower rate, it applied to the gas itself but not to every service around it."""
    if _VAT_CUT.start <= day < _VAT_CUT.end:
        return {16}
    return {19, 7} if is_gas and _GAS_VAT_CUT.start <= day < _GAS_VAT_CUT.end else {19}


def fixes_price(article: str) -> bool:
    return article in _FIXED_CT or article.startswith(("1-10-", "1-11-"))


def _levy_ct(article: str, levies: _Levies) -> Decimal | None:
    match article:
        case "1-10-1-001" | "1-10-5-001" | "1-10-7-001" | "1-10-9-001":
            return Decimal(levies.kwkg)
        case "1-10-2-001" | "1-10-6-001" | "1-10-8-001" | "1-11-1-001":
            return Decimal(levies.offshore)
        case "1-10-1-004":  # relieved by 80 %
            return Decimal(levies.kwkg) / 5
        case "1-10-2-004":
            return Decimal(levies.offshore) / 5
        case "1-10-4-001":
            return Decimal(levies.section_19)
    return None


def price_eur(article: str, year: int) -> Decimal | None:
    """None if the rate is not known here."""
    if article in _FIXED_CT:
        return Decimal(_FIXED_CT[article]) / 100
    ct = _levy_ct(article, _LEVIES[year]) if year in _LEVIES else None
    return None if ct is None else ct / 100
