"""The tables of a sheet file, each from the articles that belong in it."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from netzbill import articles
from netzbill.contracts import Level
from netzbill.legal_time import days_in_year
from netzbill.phrases import Phrase
from netzbill.prices.national import Levies, National
from netzbill_workspace.sheet_import import names
from netzbill_workspace.sheet_import.price_list import CENT, PriceList, written


class Open(NamedTuple):
    """What the clerk must settle: a comment in the file, and a warning."""

    cause: str
    remedy: str


Section = Iterator[str | Open]
_COMPLETE = Phrase("Complete the lines below from the printed sheet, and remove their #.")
_MODULE_1: dict[str, Level] = {"1-02-0-015": "NS", "1-01-9-001": "NS", "1-01-9-002": "MS/NS", "1-01-6-005": "MS/NS"}
_MUNICIPAL = {"1": "off_peak_ct_per_kwh", "3": "special_ct_per_kwh", "4": "tariff_ct_per_kwh"}


def _key(level: Level) -> str:
    return level if level.isascii() and level.isalpha() else f'"{level}"'


def _table(name: str, lines: list[str]) -> Section:
    if lines:
        yield from ("", f"[{name}]", *lines)


def _pair(eur_per_kw: str, ct_per_kwh: str) -> str:
    return f"{{ eur_per_kw = {eur_per_kw}, ct_per_kwh = {ct_per_kwh} }}"


def _monthly_capacity(prices: PriceList, digit: int, by_year: bool) -> dict[str, Decimal]:
    """By article, one for each length of month: what its day price comes to in that month, or in the year."""
    found = {}
    for days in (28, 29, 30, 31):
        if eur_per_month := prices.look(article := f"1-03-{digit}-00{days - 27}"):
            found[article] = eur_per_month / days * days_in_year(prices.year) if by_year else eur_per_month
    return found


def _is_one_price(by_id: dict[str, Decimal]) -> bool:
    return bool(by_id) and max(by_id.values()) - min(by_id.values()) <= CENT


def _shares_out_the_year(prices: PriceList) -> bool:
    """Whether a day of the monthly system costs the same in every month."""
    levels = [_monthly_capacity(prices, digit, by_year=True) for digit in articles.LEVEL_DIGITS.values()]
    several = [by_id for by_id in levels if len(by_id) > 1]
    return bool(several) and all(map(_is_one_price, several))


def rules(prices: PriceList) -> Section:
    yield from _table("rules", ['time_share = "days"'])
    if _shares_out_the_year(prices):
        yield 'monthly_price_per = "year"'
    if any(re.match(r"1-0[13]-[1-7]", article) for article in prices.articles):
        yield Open(
            Phrase("An electronic sheet does not give transformer losses, the rounding of peaks or high-load windows"),
            Phrase("Enter loss_percent, round_peak_up and [atypical] if the printed sheet has them."),
        )


def annual(prices: PriceList) -> Section:
    for level, digit in articles.LEVEL_DIGITS.items():
        if found := prices.take_all(*(f"1-01-{digit}-00{n}" for n in (1, 2, 3, 4))):
            yield from _table(f"annual.{_key(level)}", [f"low = {_pair(*found[:2])}", f"high = {_pair(*found[2:])}"])


def storage(prices: PriceList) -> Section:
    """§19(4) is billed at the high band's capacity price. A price that differs from it stays behind."""
    for level, digit in articles.LEVEL_DIGITS.items():
        printed, high = prices.look(article := f"1-04-{digit}-001"), prices.look(f"1-01-{digit}-003")
        if printed and high and abs(printed - high) <= CENT and prices.take(article):
            yield f"# Storage at {level} ({article}) pays the high band's capacity price."


def monthly(prices: PriceList) -> Section:
    lines = []
    by_year = _shares_out_the_year(prices)
    for level, digit in articles.LEVEL_DIGITS.items():
        by_id = _monthly_capacity(prices, digit, by_year)
        if _is_one_price(by_id) and (found := prices.take_all(*by_id, f"1-03-{digit}-005")):
            eur_per_kw = min(map(written, by_id.values()), key=len)
            lines.append(f"{_key(level)} = {_pair(eur_per_kw, found[-1])}")
    yield from _table("monthly", lines)


def reserve(prices: PriceList) -> Section:
    lines = [
        f"{_key(level)} = [{', '.join(found)}]"
        for level, digit in articles.LEVEL_DIGITS.items()
        if (found := prices.take_all(*(f"1-05-{digit}-00{n}" for n in (1, 2, 3))))
    ]
    if lines:
        yield from _table("reserve", ['band_at_limit = "lower"'])
        yield Open(
            Phrase("What reserve costs beyond 600 hours is not given, so such a year is held"),
            Phrase('Enter beyond = "ordinary" or "top_band_and_ordinary".'),
        )
        yield from _table("reserve.eur_per_kw", lines)


def slp(prices: PriceList) -> Section:
    lines = []
    for article, tariff in names.TARIFFS.items():
        if ct_per_kwh := prices.take(article):
            eur_per_year = prices.take(articles.BASE_OF_ENERGY[article]) if tariff.name not in names.NO_BASE else None
            base = f"eur_per_year = {written(eur_per_year)}, " if eur_per_year else ""
            energy = f'ct_per_kwh = {written(ct_per_kwh)}, article_id = "{article}"'
            lines.append(f'{tariff.name} = {{ text = "{tariff.text}", {base}{energy} }}')
    yield from _table("slp", lines)


def module_1(prices: PriceList) -> Section:
    """A reduction, whichever sign it is printed with. An id with another amount stays behind."""
    amounts = {article: abs(value) for article in _MODULE_1 if (value := prices.look(article))}
    if not amounts:
        return
    eur_per_year = next(iter(amounts.values()))
    same = [article for article, amount in amounts.items() if abs(amount - eur_per_year) <= CENT]
    levels = ", ".join(sorted({f'"{_MODULE_1[article]}"' for article in same}))
    for article in same:
        prices.take(article, any_sign=True)
    yield from _table("module_1", [f"eur_per_year = {written(eur_per_year)}", f"levels = [{levels}]"])
    yield from _module_1_by_month(prices, eur_per_year)


def _module_1_by_month(prices: PriceList, eur_per_year: Decimal) -> Section:
    """Under the monthly system, its day prices share out either the yearly amount or a monthly one."""
    by_month = {}
    for digit, days in product("89", (28, 29, 30, 31)):
        by_year = abs(prices.look(article := f"1-03-{digit}-00{days - 27}") or Decimal(0))
        if abs(by_year - eur_per_year) <= CENT:
            prices.take(article, any_sign=True)
        elif by_year:
            by_month[article] = by_year / days_in_year(prices.year) * days
    if _is_one_price(by_month) and abs(12 * max(by_month.values()) - eur_per_year) <= 12 * CENT:
        for article in by_month:
            prices.take(article, any_sign=True)
        yield f"eur_per_month = {min(map(written, by_month.values()), key=len)}"


def module_3(prices: PriceList) -> Section:
    if found := prices.take_all("1-02-0-017", "1-02-0-018"):
        high, low = found
        yield from ("", Open(Phrase("Module 3 is not billed until it has its time windows"), _COMPLETE))
        yield from ("# [module_3]", f"# high_ct_per_kwh = {high}", f"# low_ct_per_kwh = {low}")
        yield from (f'# {name} = ["QUARTERS HH:MM-HH:MM"]' for name in ("high", "low"))


def reactive(prices: PriceList) -> Section:
    for article in ("3-01-0-001", "3-02-0-001", "3-02-0-002"):
        if ct_per_kvarh := prices.take(article):
            yield from (
                "",
                Open(
                    Phrase("Reactive energy ({article}) is not billed until it has its free share", article=article),
                    _COMPLETE,
                ),
            )
            yield from ("# [[reactive]]", '# text = "Blindarbeit"', '# channels = ["3.29.0", "5.29.0"]')
            yield from ("# free_percent = PERCENT", f"# ct_per_kvarh = {written(ct_per_kvarh)}")
            yield f'# article_id = "{article}"'


def _fees(prices: PriceList, known: dict[str, names.Named], key: str) -> list[str]:
    return [
        f'{fee.name} = [{{ text = "{fee.text}", {key} = {written(eur)}, article_id = "{article}" }}]'
        for article, fee in known.items()
        if (eur := prices.take(article, any_sign=article in names.DEDUCTIONS))
    ]


def meters(prices: PriceList) -> Section:
    yield from _table("meters", _fees(prices, names.METERS, "eur_per_year"))


def services(prices: PriceList) -> Section:
    if lines := _fees(prices, names.SERVICES, "eur"):
        yield from _table("services", lines)
        yield Open(
            Phrase("Every service is entered with VAT"),
            Phrase("Add taxed = false where the printed sheet charges none."),
        )


def municipal_rates(prices: PriceList) -> Section:
    for article in prices.articles:
        match = re.fullmatch(r"1-08-([134])-(\d{8})(?:-03)?", article)
        if match and (ct_per_kwh := prices.take(article)):
            yield Open(
                Phrase(
                    "{article}: the municipality {municipality} has its own concession rate, which no sheet holds",
                    article=article,
                    municipality=match[2],
                ),
                Phrase(
                    "Enter {rate} as its {column} in municipalities.csv.",
                    rate=written(ct_per_kwh),
                    column=_MUNICIPAL[match[1]],
                ),
            )


def _national_rates(national: National, year: int) -> Iterator[tuple[str, Decimal | None]]:
    if law := national.concession:
        yield from (("1-08-1-001", law.electricity_off_peak), ("1-08-3-001", law.electricity_special))
        yield from ((f"1-08-4-00{size}", ct) for size, ct in enumerate(law.electricity_tariff, 1))
    levies = national.levies.get(year, Levies())
    for digit, levy in enumerate((levies.kwkg, levies.offshore, levies.ablav, levies.section_19), 1):
        yield f"1-10-{digit}-001", levy.ct_per_kwh if levy else None
    yield "1-10-4-002", levies.section_19.above_ct_per_kwh if levies.section_19 else None
    yield "1-10-4-003", levies.section_19.above_group_c_ct_per_kwh if levies.section_19 else None


def national_rates(prices: PriceList, national: National) -> Section:
    """Levies and the legal concession rates belong to no sheet, so they are only compared."""
    for article, known in _national_rates(national, prices.year):
        if (printed := prices.take(article)) and printed != known:
            ours = Phrase("has no such rate") if known is None else Phrase("has {known}", known=known)
            in_levies = Phrase("[levies.{year}] in sheets/national.toml", year=prices.year)
            where = in_levies if "-10-" in article else "[concession]"
            cause = Phrase(
                "{article} is {printed} ct/kWh, where netzbill {ours}",
                article=article,
                printed=written(printed),
                ours=ours,
            )
            yield Open(cause, Phrase("If the file is right, enter it under {where}.", where=where))


def remaining(prices: PriceList) -> Section:
    for price in prices.doubts:
        verdict = Phrase("is doubtful") if price.value else Phrase("is left out")
        yield Open(
            Phrase(
                "{article} ({place}) {verdict}: {doubt}",
                article=price.article,
                place=price.place,
                verdict=verdict,
                doubt=price.doubt,
            ),
            Phrase("Compare it with the printed sheet."),
        )
    for price in prices.left_over():
        if (price.value or 0) < 0:
            why = Phrase("it is negative")
        elif re.match(r"1-0(1-[1-79]|2|3|5)-", price.article):
            why = Phrase("a price that goes with it is lacking or does not agree")
        else:
            why = Phrase("a sheet has no place for it")
        cause = Phrase(
            "{article} ({place}) at {price} is left out: {why}",
            article=price.article,
            place=price.place,
            price=prices.described(price),
            why=why,
        )
        yield Open(cause, Phrase("Enter it by hand if you bill it."))
