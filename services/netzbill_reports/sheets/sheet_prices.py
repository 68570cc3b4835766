"""Every price and rule of a sheet in words, under the name that a contract or an order uses for it."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from netzbill.contracts import MODULE_1, MODULE_3
from netzbill.prices.gas import CapacityRow, EnergyRow
from netzbill.prices.national import Levies
from netzbill.prices.sheet import ServiceFee, Sheet
from netzbill.prices.windows import Schedule

_CT, _YEARLY, _MONTHLY, _PER_KW = "ct/kWh", "€/year", "€/month", "€/kW/year"


class Entry(NamedTuple):
    name: str
    text: str
    net: Decimal | None
    unit: str
    untaxed: Decimal = Decimal(0)
    """The part of `net` that bears no VAT."""


def _hours(schedule: Schedule) -> str:
    text = "; ".join(schedule.windows) + ", in CET all year" * (schedule.clock == "cet")
    if holidays := schedule.except_holidays:
        text += f", not on holidays of {holidays.state}" + " (catholic)" * holidays.catholic
        text += "".join(f" or {day}" for day in holidays.also)
    return text


def rules(sheet: Sheet) -> Iterator[str]:
    rule = sheet.rules
    yield f"Yearly prices are shared out by {rule.time_share}."
    if sheet.annual:
        yield f"Exactly {rule.band_hours:,} use-hours are in the {rule.band_at_limit} band."
    if rule.round_peak_up:
        yield "The peak is rounded up to whole kW."
    if rule.round_peak:
        yield "The peak is rounded to the nearest kW."
    if rule.round_use_hours:
        yield "Use-hours are rounded to whole hours."
    if rule.day_price_decimals:
        yield f"Days are billed at day prices of {rule.day_price_decimals} decimals."
    if rule.off_peak_register != "1.8.2":
        yield f"The register {rule.off_peak_register} is off-peak."
    if not rule.discount_on_base:
        yield "The municipal discount covers only capacity and energy."
    if rule.group_b_on_notice:
        yield "The levies' lower tiers need levy_group B or C."
    for level, percents in sheet.losses.items():
        for metered_at, percent in percents.items():
            yield f"{level} metered at {metered_at} bears {percent} % transformer losses."
    if sheet.annual:
        yield "A storage plant pays its storage_percent of the high band's capacity price, and no energy price."
    if rule.loss_percent is not None:
        yield f"MS metered at NS bears {rule.loss_percent} % transformer losses."
    if rule.capacity_per_supplier:
        yield "Each supplier pays the capacity of its own days."
    if rule.capacity_notices:
        yield "A peak above agreed_kw or connection_kw brings a notice."
    if reserve := sheet.reserve:
        extra = " and the top band" if reserve.beyond == "top_band_and_ordinary" else ""
        yield f"Reserve: a band's limit belongs to the {reserve.band_at_limit} band."
        if reserve.beyond:
            yield f"Reserve beyond {reserve.band_hours[-1]} h pays the ordinary charge{extra}."
        if reserve.includes_energy:
            yield "The reserve price includes the energy drawn as reserve."
    for metering, schedule in sheet.high_tariff.items():
        yield f"High tariff for {metering}: {_hours(schedule)}"
    for level, atypical in sheet.atypical.items():
        yield f"Atypical use at {level}: {atypical.threshold_percent} % lower within {_hours(atypical.high_load)}"


def _annual(sheet: Sheet) -> Iterator[Entry]:
    for level, prices in sheet.annual.items():
        for band, pair in (("low", prices.low), ("high", prices.high)):
            yield Entry(level, f"capacity, {band} band", pair.eur_per_kw, _PER_KW)
            yield Entry(level, f"energy, {band} band", pair.ct_per_kwh, _CT)


def _monthly(sheet: Sheet) -> Iterator[Entry]:
    for level, pair in sheet.monthly.items():
        yield Entry(level, "capacity", pair.eur_per_kw, f"€/kW/{sheet.rules.monthly_price_per}")
        yield Entry(level, "energy", pair.ct_per_kwh, _CT)


def _reserve(sheet: Sheet) -> Iterator[Entry]:
    if reserve := sheet.reserve:
        for level, prices in reserve.eur_per_kw.items():
            for first, last, price in zip((0, *reserve.band_hours), reserve.band_hours, prices, strict=False):
                yield Entry(level, f"{first} to {last} h", price, _PER_KW)


def _tariffs(sheet: Sheet) -> Iterator[Entry]:
    for name, tariff in sheet.slp.items():
        if tariff.eur_per_year is not None:
            yield Entry(name, f"{tariff.text}, base", tariff.eur_per_year, _YEARLY)
        yield Entry(name, f"{tariff.text}, energy", tariff.ct_per_kwh, _CT)
        if tariff.heating_ct_per_kwh is not None:
            part = "off-peak" if tariff.heating_percent is None else f"{tariff.heating_percent} %"
            yield Entry(name, f"{tariff.text}, heating ({part})", tariff.heating_ct_per_kwh, _CT)
    if flat := sheet.module_1:
        yield Entry(MODULE_1, f"reduction at {', '.join(flat.levels)}", flat.eur_per_year, _YEARLY)
        yield from _fixed(MODULE_1, "reduction under the monthly system", None, flat.eur_per_month)
    if timed := sheet.module_3:
        for name, windows, ct_per_kwh in (
            ("high", timed.high, timed.high_ct_per_kwh),
            ("low", timed.low, timed.low_ct_per_kwh),
        ):
            hours = "windows not entered" if windows is None else _hours(Schedule(windows=windows, clock=timed.clock))
            yield Entry(MODULE_3, f"{name} from {timed.valid_from}: {hours}", ct_per_kwh, _CT)


def _fixed(name: str, text: str, eur_per_year: Decimal | None, eur_per_month: Decimal | None) -> Iterator[Entry]:
    for eur, unit in ((eur_per_year, _YEARLY), (eur_per_month, _MONTHLY)):
        if eur is not None:
            yield Entry(name, text, eur, unit)


def _gas(sheet: Sheet) -> Iterator[Entry]:
    for name, table in sheet.gas or ():
        measure, unit = ("kW", _PER_KW) if name == "rlm_capacity" else ("kWh", _CT)
        if table and (curve := table.sigmoid):
            yield Entry(name, f"sigmoid a / (1 + (x / {curve.b:,f} {measure})^{curve.c}) + d: a", curve.a, unit)
            yield Entry(name, "sigmoid: d", curve.d, unit)
        rows: Iterable[EnergyRow | CapacityRow] = table.rows if table else ()
        for number, row in enumerate(rows, 1):
            text = f"{table.model} {number}, " + (f"up to {row.limit:,f} {measure}" if row.limit else "no limit")
            yield from _fixed(name, text, row.eur_per_year, row.eur_per_month)
            yield Entry(name, text, row.ct_per_kwh if isinstance(row, EnergyRow) else row.eur_per_kw, unit)


def _reactive(sheet: Sheet) -> Iterator[Entry]:
    for rule in sheet.reactive:
        free = f", above {rule.free_percent} % of {rule.base}" if rule.free_percent else ""
        yield Entry(" or ".join(rule.channels), f"{rule.text}, {rule.hours} hours{free}", rule.ct_per_kvarh, "ct/kvarh")


def _meters(sheet: Sheet) -> Iterator[Entry]:
    for name, fees in sheet.meters.items():
        for fee in fees:
            yield from _fixed(name, fee.text, fee.eur_per_year, fee.eur_per_month)
            for band in fee.bands:
                limit = f"up to {band.up_to_kwh:,f} kWh a year" if band.up_to_kwh else "above"
                yield Entry(name, f"{fee.text}, {limit}", band.eur_per_year, _YEARLY)


def _overrun(sheet: Sheet) -> Iterator[Entry]:
    if overrun := sheet.overrun:
        for level, eur_per_kw in overrun.eur_per_kw.items():
            yield Entry(level, "peak above the agreed capacity", eur_per_kw, _PER_KW)
        if percent := overrun.surcharge_percent:
            yield Entry("all", "peak above the agreed capacity", None, f"capacity price + {percent} %")


def _singular(sheet: Sheet) -> Iterator[Entry]:
    for name, price in sheet.singular.items():
        yield Entry(name, price.text, price.eur_per_year, f"€/{price.unit}/year")


def _how_priced(fee: ServiceFee) -> str:
    if fee.by_effort:
        return "by effort"
    return f"base rate + {fee.interest_points} %" if fee.percent is None else f"{fee.percent} % of the amount"


def _services(sheet: Sheet) -> Iterator[Entry]:
    for name, fees in sheet.services.items():
        fixed = []
        for fee in fees:
            text = (
                fee.text + ", untaxed" * (not fee.bears_vat) + f", only at {', '.join(fee.levels)}" * bool(fee.levels)
            )
            if fee.eur is None:
                yield Entry(name, text, None, _how_priced(fee))
                if (least := fee.minimum_eur) is not None:
                    yield Entry(name, f"{text}, at least", least, "€", Decimal(0) if fee.bears_vat else least)
            else:
                fixed.append(Entry(name, text, fee.eur, "€", Decimal(0) if fee.bears_vat else fee.eur))
                yield fixed[-1]
        if len(fixed) > 1:
            net_eur = sum((entry.net or Decimal(0) for entry in fixed), Decimal(0))
            yield Entry(name, "together", net_eur, "€", sum((entry.untaxed for entry in fixed), Decimal(0)))


def _concession(sheet: Sheet) -> Iterator[Entry]:
    for name, ct_per_kwh in sheet.concession:
        if ct_per_kwh is not None:
            yield Entry(name.removesuffix("_ct_per_kwh"), "fixed by the sheet", ct_per_kwh, _CT)


def levies(rates: Levies | None) -> Iterator[Entry]:
    for name, levy in rates or ():
        if levy is not None:
            yield Entry(name, f"first {levy.first_kwh:,} kWh" if levy.first_kwh else "all", levy.ct_per_kwh, _CT)
            if levy.first_kwh:
                yield Entry(name, "above", levy.above_ct_per_kwh, _CT)
                yield Entry(name, "above, group C", levy.above_group_c_ct_per_kwh, _CT)


def sections(sheet: Sheet) -> list[tuple[str, Iterator[Entry]]]:
    return [
        ("Annual capacity-price system (level in contracts.csv)", _annual(sheet)),
        ("Monthly capacity-price system (level and system in contracts.csv)", _monthly(sheet)),
        ("Reserve capacity (reserve_kw in contracts.csv)", _reserve(sheet)),
        ("Capacity overrun (agreed_kw or connection_kw in contracts.csv)", _overrun(sheet)),
        ("Equipment used alone, §19(3) (singular_equipment in contracts.csv)", _singular(sheet)),
        ("SLP and §14a (tariff in contracts.csv)", _tariffs(sheet)),
        ("Gas (metering in contracts.csv)", _gas(sheet)),
        ("Reactive energy (channels in contracts.csv)", _reactive(sheet)),
        ("Metering items (meters in contracts.csv)", _meters(sheet)),
        ("Services (service in orders.csv)", _services(sheet)),
        ("Concession fee", _concession(sheet)),
        ("Levies, in place of the national ones", levies(sheet.levies)),
    ]
