"""The articles that a contract row makes a location pay, as UTILMD announces them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from netzbill import articles
from netzbill.background import Background
from netzbill.concession_rates import Rate, only_heating_is_special, rate_apart, special_rate, tariff_rate
from netzbill.contracts import LOW_VOLTAGE, MODULE_3, STANDARD
from netzbill.documents import Document
from netzbill.legal_time import days_in_year
from netzbill.lines import Kind
from netzbill.model import Model, Number
from netzbill.money import ONE, hundredths
from netzbill.prices.catalog import Prices
from netzbill.problems import NotPriced
from netzbill.quantities import Part, Row, parts_of
from netzbill.usage import MeteredUsage, Stretch
from netzbill_market import allowances, price_list

_LEVIES = {"kwkg": "1-10-1", "offshore": "1-10-2", "ablav": "1-10-3-001", "section_19": "1-10-4"}
# The codes of a time definition (Zählzeitdefinition) are the operator's to choose.
_OFF_PEAK_TIMES, _MODULE_3_TIMES = "SLZ", "MO3"


class Article(Model):
    id: str
    """An article id, or the group id of which the invoice picks some."""
    count: Number | None = None
    """Of meters, or of singular equipment."""
    discount_percent: Number | None = None
    day_price_eur: Number | None = None
    """Of singular equipment, which no price sheet lists."""
    times: tuple[str, str] | None = None
    """The time definition and its register."""


def _parts_of_instalment(document: Document, background: Background, prices: Prices) -> list[Part]:
    """An instalment needs no sheet, and has no energy."""
    contract = background.usage.contract
    sheet = prices.in_force(contract.sheet, document.period_start) if contract else None
    if contract is None or sheet is None:
        return []
    stretch = Stretch(
        start=document.period_start,
        end=document.period_end,
        contract=contract,
        sheet=sheet.fingerprint,
        rates=background.usage.rates,
        energy_wh=0,
        window_wh={"off_peak": 0} if contract.off_peak else {},
        includes_losses=True,
    )
    return [Part(stretch, Row(stretch, sheet, background.rates))]


def parts_billed(document: Document, background: Background, prices: Prices) -> list[Part]:
    """The days that a network invoice or an instalment bills under article ids."""
    parts = []
    if document.subject == "network" and isinstance(background.usage, MeteredUsage):
        parts = parts_of(background.usage.stretches, background.library)
    elif document.subject == "instalment":
        parts = _parts_of_instalment(document, background, prices)
    return [part for part in parts if articles.has_ids(document.commodity, part.stretch.start)]


def _concession_id(rate: Rate, part: Part) -> str | None:
    if rate.article_id and articles.is_id(rate.article_id):
        return rate.article_id
    price_eur = hundredths(rate.ct_per_kwh)
    return articles.of_concession(rate.charge, price_eur, part.rates.concession, part.contract.municipality)


def _agreed_rates(part: Part) -> list[Rate]:
    """By the contract alone. The year's figures may switch a metered location's class without an announcement."""
    contract = part.contract
    if contract.concession == "none":
        return []
    is_special = contract.level not in LOW_VOLTAGE or (contract.concession and not only_heating_is_special(part))
    try:
        rate = special_rate(part) if is_special else tariff_rate(part)
    except NotPriced:  # It holds the invoice, not the instalment.
        return []
    apart = rate_apart(part, rate)
    return [rate, apart.rate] if apart else [rate]


def concession_rates(part: Part) -> dict[str, Decimal]:
    """By article, in €/kWh: the agreed rates, and those of the class to which the location may switch."""
    rates = _agreed_rates(part)
    if rates and part.contract.metering == "rlm" and part.contract.level in LOW_VOLTAGE:
        rates.append(special_rate(part))
        with suppress(NotPriced):
            rates.append(tariff_rate(part))
    return {article: hundredths(rate.ct_per_kwh) for rate in rates if (article := _concession_id(rate, part))}


def _concession(part: Part) -> Iterator[Article]:
    rates = _agreed_rates(part)
    for rate, register in zip(rates, ("HT", "NT"), strict=False):
        if article := _concession_id(rate, part):
            yield Article(id=article, times=(_OFF_PEAK_TIMES, register) if len(rates) > 1 else None)


def _charge(kind: Kind, article: str | None, part: Part, times: tuple[str, str] | None = None) -> Iterator[Article]:
    if article:
        yield Article(id=article, discount_percent=allowances.discount_percent(kind, part), times=times)


def _with_capacity_price(part: Part) -> Iterator[Article]:
    contract, sheet = part.contract, part.sheet
    level = contract.level
    assert level is not None, "only electricity has article ids"
    pair = sheet.monthly.get(level) if contract.system == "monthly" else None
    if contract.system == "annual" and level in sheet.annual:
        pair = sheet.annual[level].high
    charge = "monthly" if contract.system == "monthly" else "high"
    energy = articles.listed("energy", charge, level, pair.article_id if pair else None)
    group = (
        allowances.AGREEMENT_GROUPS[contract.agreement] if contract.agreement else energy and articles.group_of(energy)
    )
    yield from _charge("energy", group, part)
    if contract.reserve_kw and (reserve := articles.listed("reserve", "band_1", level)):
        yield Article(id=articles.group_of(reserve))


def _with_base_price(part: Part) -> Iterator[Article]:
    name = STANDARD if part.contract.has_module_1 else part.contract.tariff
    if (tariff := part.sheet.slp.get(name)) is None:
        return
    if tariff.eur_per_year is not None:
        yield from _charge("base", articles.listed("base", name, own=articles.own_base(tariff)), part)
    energy = articles.listed("energy", name, own=tariff.article_id)
    if part.contract.tariff == MODULE_3 and (module := part.sheet.module_3):
        high = articles.listed("energy", "module-3-high", own=module.high_article_id)
        low = articles.listed("energy", "module-3-low", own=module.low_article_id)
        for article, register in ((energy, "ST"), (high, "HT"), (low, "NT")):
            yield from _charge("energy", article, part, (_MODULE_3_TIMES, register))
    elif part.joint_meter:
        heating = articles.listed("energy", "joint-heating", own=tariff.heating_article_id)
        for article, register in ((energy, "HT"), (heating, "NT")):
            yield from _charge("energy", article, part, (_OFF_PEAK_TIMES, register))
    else:
        yield from _charge("energy", energy, part)


def _meters(part: Part) -> Iterator[Article]:
    counts = Counter(
        articles.listed("metering", f"{item}.{fee.purpose}", own=fee.article_id)
        for item in part.contract.meters
        for fee in part.sheet.meters.get(item, ())
    )
    return (Article(id=article, count=Decimal(count)) for article, count in counts.items() if article)


def _singular(part: Part) -> Iterator[Article]:
    contract, sheet = part.contract, part.sheet
    fees = [(ONE, contract.singular_fee)] if contract.singular_fee else []
    for equipment in contract.singular_equipment or ():
        if price := sheet.singular.get(equipment.item):
            fees.append((equipment.units, price.eur_per_year))
    for units, yearly_eur in fees:
        yield Article(
            id=articles.SINGULAR,
            count=units,
            discount_percent=allowances.discount_percent("base", part),
            day_price_eur=price_list.day_price_eur(yearly_eur, days_in_year(part.stretch.start.year), sheet),
        )


def of(part: Part) -> tuple[Article, ...]:
    contract, sheet = part.contract, part.sheet
    found = list(_with_capacity_price(part) if contract.metering == "rlm" else _with_base_price(part))
    if contract.has_module_1 and sheet.module_1:
        usual = articles.of_module_1(contract.metering, contract.level, part.stretch.start.year)
        found += _charge("reduction", sheet.module_1.article_id or usual, part)
    found += [*_singular(part), *_meters(part), *_concession(part)]
    levies = sheet.levies or part.rates.levies
    found += [Article(id=article) for name, article in _LEVIES.items() if levies and getattr(levies, name)]
    return tuple(sorted(found, key=lambda article: article.id))
