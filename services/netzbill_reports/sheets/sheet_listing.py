"""Price sheets and national rates for people."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill import legal_time
from netzbill.money import ONE, hundredths, round_ratio
from netzbill.prices.national import National
from netzbill.prices.sheet import NATIONAL, Sheet
from netzbill.problems import Problem, Unusable
from netzbill_reports.sheets import sheet_prices
from netzbill_reports.sheets.sheet_prices import Entry
from netzbill_workspace import sheet_files
from netzbill_workspace.sheet_files import PriceFile

EDITIONS_HEADER = ("name", "for", "from", "until", "status", "file", "title")
PRICES_HEADER = ("name", "price", "net", "gross", "unit")


class Section(NamedTuple):
    title: str
    rows: list[tuple[object, ...]]


class Listing(NamedTuple):
    """One edition, or the national rates: some lines of text, then a table for each section that has prices."""

    heading: list[str]
    sections: list[Section]


def editions(files: Sequence[PriceFile]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for entry in files:
        place, sheet = "shipped" if entry.shipped else entry.file.name, entry.content
        if isinstance(sheet, Sheet):
            first, last = sheet.valid_from or "any", sheet.valid_until or "any"
            rows.append((sheet.name, sheet.commodity, first, last, sheet.status, place, sheet.title))
        else:
            years = min(sheet.levies, default=None), max(sheet.levies, default=None)
            rows.append((NATIONAL, "both", *(str(year or "") for year in years), None, place, "Levies, VAT, KAV"))
    return sorted(rows, key=lambda row: (row[0] == NATIONAL, row[0], str(row[2])))


def chosen(files: list[PriceFile], name: str, year: int | None) -> list[PriceFile]:
    """The files of that name, the newest last."""
    if name == NATIONAL:
        return [entry for entry in files if isinstance(entry.content, National)]
    sheets = [
        sheet
        for sheet in reversed(sheet_files.editions_named(sheet_files.prices_of(files), name))
        if year is None or sheet.first_day.year <= year <= sheet.last_day.year
    ]
    if not sheets:
        raise Unusable([Problem(f"No edition of the sheet {name} is valid in {year}", "`netzbill sheets` lists them.")])
    sheets.sort(key=lambda sheet: sheet.first_day)
    return [next(entry for entry in files if entry.content == sheet) for sheet in sheets]


def national_sources(files: Iterable[PriceFile]) -> list[str]:
    return [entry.content.source for entry in files if isinstance(entry.content, National)]


def _gross(entry: Entry, vat_percent: Decimal) -> Decimal | None:
    """With as many decimals as the net price has, and at least two."""
    if entry.net is None:
        return None
    gross = entry.untaxed + (entry.net - entry.untaxed) * (ONE + hundredths(vat_percent))
    return round_ratio(*gross.as_integer_ratio(), max(len(f"{entry.net:f}".partition(".")[2]), 2))


def _section(title: str, entries: Iterable[Entry], vat_percent: Decimal) -> Section:
    return Section(title, [(one.name, one.text, one.net, _gross(one, vat_percent), one.unit) for one in entries])


def _vat_percent(national: National, sheet: Sheet | None) -> Decimal:
    day = sheet.valid_until if sheet and sheet.valid_until else legal_time.day_of(legal_time.now())
    return national.of_year(day.year).vat_percent_on(day)


def of_sheet(sheet: Sheet, national: National) -> Listing:
    vat_percent = _vat_percent(national, sheet)
    validity = f"{sheet.valid_from} to {sheet.last_day}" if sheet.valid_from else "undated"
    heading = [
        f"{sheet.name}: {sheet.title}",
        f"{sheet.commodity}, {validity}, {sheet.status}; gross prices include {vat_percent} % VAT",
        *(f"  {rule}" for rule in sheet_prices.rules(sheet)),
    ]
    sections = [_section(title, entries, vat_percent) for title, entries in sheet_prices.sections(sheet)]
    return Listing(heading, [section for section in sections if section.rows])


def _concession_limits(national: National) -> Iterator[Entry]:
    if (law := national.concession) is None:
        return
    sizes = [f"up to {count:,} inhabitants" for count in law.inhabitants_up_to] + ["larger municipalities"]
    for name in ("electricity_tariff", "gas_cooking", "gas_tariff"):
        for size, ct_per_kwh in zip(sizes, getattr(law, name), strict=True):
            yield Entry(name, size, ct_per_kwh, "ct/kWh")
    yield Entry("electricity_off_peak", "off-peak", law.electricity_off_peak, "ct/kWh")
    test = f"in low voltage above {law.special_above_kwh:,} kWh and {law.special_above_kw} kW"
    yield Entry("electricity_special", test, law.electricity_special, "ct/kWh")
    yield Entry("gas_special", f"free above {law.gas_free_above_kwh:,} kWh", law.gas_special, "ct/kWh")


def of_national(national: National, year: int | None, sources: Iterable[str] = ()) -> Listing:
    heading = ["national: the rates that hold for every operator"]
    heading += [f"  {source}" for source in sources if source]
    heading += [f"  VAT from {since}: {percent} %" for since, percent in national.vat_percent.items()]
    for since, percent in national.base_rate_percent.items():
        if year in (None, since.year):
            heading.append(f"  Base rate for the half-year from {since}: {percent} %")
    if year and year not in national.levies:
        heading.append(f"  No levies are known for {year}.")
    sections = []
    for levied, levies in national.levies.items():
        if year in (None, levied):
            vat_percent = national.of_year(levied).vat_percent_on(legal_time.LAST_DAY)
            sections.append(_section(f"Levies {levied}", sheet_prices.levies(levies), vat_percent))
    sections.append(_section("Concession fee (§2 KAV)", _concession_limits(national), _vat_percent(national, None)))
    return Listing(heading, [section for section in sections if section.rows])
