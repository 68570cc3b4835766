"""What looks wrong in a valid sheet. The limits are wide: they catch slips, not unusual prices."""

from collections.abc import Iterator
from decimal import Decimal

from netzbill.money import hundredths
from netzbill.phrases import Phrase, joined
from netzbill.prices.national import Levies, National
from netzbill.prices.sheet import Sheet
from netzbill.problems import Problem
from netzbill_workspace import article_checks
from netzbill_workspace.sheet_files import PriceFile
from netzbill_workspace.toml_file import KeyPath

_MEETING_HOURS_TOLERANCE = Decimal("0.05")
_CHECK = Phrase("Compare it with the printed sheet.")
Finding = tuple[KeyPath, str]


def _in_range(path: KeyPath, value: Decimal, lowest: str, highest: str, unit: str) -> Iterator[Finding]:
    if value and value < Decimal(lowest):
        yield (
            path,
            Phrase("{value} {unit} is very low", value=value, unit=unit)
            + (Phrase("; it looks like € where ct is meant") if "ct" in unit else ""),
        )
    elif value > Decimal(highest):
        yield (
            path,
            Phrase("{value} {unit} is very high", value=value, unit=unit)
            + (Phrase("; it looks like ct where € is meant") if "€" in unit else ""),
        )


def _energy_prices(sheet: Sheet) -> Iterator[tuple[KeyPath, Decimal, str]]:
    for level, prices in sheet.annual.items():
        yield ("annual", level, "low"), prices.low.ct_per_kwh, "0.5"
        yield ("annual", level, "high"), prices.high.ct_per_kwh, "0.05"
    for level, pair in sheet.monthly.items():
        yield ("monthly", level), pair.ct_per_kwh, "0.05"
    for name, tariff in sheet.slp.items():
        yield ("slp", name), tariff.ct_per_kwh, "0.5"
        if tariff.heating_ct_per_kwh is not None:
            yield ("slp", name), tariff.heating_ct_per_kwh, "0.5"
    for index, rule in enumerate(sheet.reactive):
        yield ("reactive", index, "ct_per_kvarh"), rule.ct_per_kvarh, "0.1"
    if sheet.module_3:
        yield ("module_3", "high_ct_per_kwh"), sheet.module_3.high_ct_per_kwh, "0.5"
        yield ("module_3", "low_ct_per_kwh"), sheet.module_3.low_ct_per_kwh, "0.2"
    if sheet.gas:
        for name, table, lowest in (("rlm_energy", sheet.gas.rlm_energy, "0.01"), ("slp", sheet.gas.slp, "0.1")):
            for index, row in enumerate(table.rows if table else ()):
                yield ("gas", name, "rows", index), row.ct_per_kwh, lowest


def _capacity_prices(sheet: Sheet) -> Iterator[Finding]:
    hours = sheet.rules.band_hours
    for level, prices in sheet.annual.items():
        for band, pair in (("low", prices.low), ("high", prices.high)):
            yield from _in_range(("annual", level, band), pair.eur_per_kw, "1", "600", "€/kW")
        low, high = (pair.eur_per_kw + hours * hundredths(pair.ct_per_kwh) for pair in (prices.low, prices.high))
        if abs(low - high) > max(low, high) * _MEETING_HOURS_TOLERANCE:
            yield (
                ("annual", level),
                Phrase(
                    "the {level} pairs do not meet near {hours} h: {low:.2f} and {high:.2f} € per kW",
                    level=level,
                    hours=hours,
                    low=low,
                    high=high,
                ),
            )
    for level, pair in sheet.monthly.items():
        eur_per_month = pair.eur_per_kw / (12 if sheet.rules.monthly_price_per == "year" else 1)
        if level in sheet.annual and abs(eur_per_month * 6 - sheet.annual[level].high.eur_per_kw) > 1:
            yield (
                ("monthly", level),
                Phrase("the monthly {level} price is not a sixth of the high band's yearly price", level=level),
            )
    for level, bands in sheet.reserve.eur_per_kw.items() if sheet.reserve else ():
        if list(bands) != sorted(bands):
            yield (
                ("reserve", "eur_per_kw", level),
                Phrase("the reserve prices of {level} do not rise with the hours", level=level),
            )


def _yearly_fees(sheet: Sheet) -> Iterator[tuple[KeyPath, Decimal | None, int]]:
    """Each with the least that a year plausibly costs."""
    for name, tariff in sheet.slp.items():
        yield ("slp", name), tariff.eur_per_year, 1
    if sheet.module_1:
        yield ("module_1", "eur_per_year"), sheet.module_1.eur_per_year, 10
    for name, fees in sheet.meters.items():
        for fee in fees:
            yield ("meters", name), fee.eur_per_year, 1
            yield from ((("meters", name), band.eur_per_year, 1) for band in fee.bands)
    for level, eur_per_kw in sheet.overrun.eur_per_kw.items() if sheet.overrun else ():
        yield ("overrun", "eur_per_kw", level), eur_per_kw, 1


def _wrong_scales(sheet: Sheet) -> Iterator[Finding]:
    for path, eur, lowest in _yearly_fees(sheet):
        if eur and abs(eur) < lowest:
            yield path, Phrase("{eur} € a year is very low; it looks like a day price", eur=eur)
    percents: dict[KeyPath, Decimal | None] = {("slp", name): one.heating_percent for name, one in sheet.slp.items()}
    percents["overrun", "surcharge_percent"] = sheet.overrun.surcharge_percent if sheet.overrun else None
    for path, percent in percents.items():
        if percent and percent <= 2:
            yield (
                path,
                Phrase("{percent} % is very low; it looks like a factor where a percentage is meant", percent=percent),
            )
    for name, tariff in sheet.slp.items():
        if (tariff.heating_ct_per_kwh or 0) > tariff.ct_per_kwh:
            yield ("slp", name), Phrase("the heating's price is above the tariff's own; the two look swapped")


def _concession(sheet: Sheet, national: National) -> Iterator[Finding]:
    if (law := national.concession) is None:
        return
    limits = {"tariff": law.gas_tariff[-1], "cooking": law.gas_cooking[-1], "special": law.gas_special}
    if sheet.commodity == "electricity":
        limits = {
            "tariff": law.electricity_tariff[-1],
            "off_peak": law.electricity_off_peak,
            "special": law.electricity_special,
        }
    for name, limit in limits.items():
        path = ("concession", f"{name}_ct_per_kwh")
        if (rate := getattr(sheet.concession, path[1])) is not None:
            if rate > limit:
                yield (
                    path,
                    Phrase(
                        "the concession rate {rate} ct/kWh is above the legal limit of {limit} (§2 KAV)",
                        rate=rate,
                        limit=limit,
                    ),
                )
            yield from _in_range(path, rate, str(limit / 20), "1000", "ct/kWh")


def _levies(levies: Levies, at: KeyPath) -> Iterator[Finding]:
    for name, levy in levies:
        if levy is not None:
            yield from _in_range((*at, name), levy.ct_per_kwh, "0.001" if name == "ablav" else "0.02", "5", "ct/kWh")
            for above in filter(None, (levy.above_ct_per_kwh, levy.above_group_c_ct_per_kwh)):
                yield from _in_range((*at, name), above, "0.005", "5", "ct/kWh")


def _findings(content: Sheet | National, national: National) -> Iterator[Finding]:
    if isinstance(content, National):
        for year, levies in content.levies.items():
            yield from _levies(levies, ("levies", str(year)))
            if lacking := [name for name in ("kwkg", "section_19", "offshore") if getattr(levies, name) is None]:
                yield (
                    ("levies", str(year)),
                    Phrase(
                        "{year} has no {lacking}, so that is not billed",
                        year=year,
                        lacking=joined(Phrase(" and no "), lacking),
                    ),
                )
        for day, percent in content.vat_percent.items():
            yield from _in_range(("vat_percent", str(day)), percent, "1", "30", "%")
        return
    for path, ct_per_kwh, lowest in _energy_prices(content):
        yield from _in_range(path, ct_per_kwh, lowest, "40", "ct/kWh")
    yield from _capacity_prices(content)
    yield from _wrong_scales(content)
    yield from article_checks.findings(content)
    if content.module_3 and None in (content.module_3.high, content.module_3.low):
        yield ("module_3",), Phrase("module_3 lacks its high or low windows, so contracts under it are held")
    yield from _concession(content, national)
    if content.levies:
        yield from _levies(content.levies, ("levies",))


def warnings(entry: PriceFile, national: National) -> list[Problem]:
    return [entry.file.problem(path, cause, _CHECK, warning=True) for path, cause in _findings(entry.content, national)]
