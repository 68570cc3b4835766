"""A quote: a year's usage, put before the same rules that price invoices."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from netzbill.contracts import LOW_VOLTAGE, Contract
from netzbill.documents import Tax
from netzbill.events import LinesPriced, UsageMeasured
from netzbill.legal_time import days_in_year
from netzbill.lines import Line, total_eur
from netzbill.prices.catalog import Prices
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.problems import NotPriced
from netzbill.quantities import billed_kwh, parts_of
from netzbill.time_share import split_by_days
from netzbill.usage import MeteredUsage, MonthUsage, Peak, Period, RegisterUsage, Stretch
from netzbill_aggregator.drafts import taxes_of
from netzbill_charges import network_charge
from netzbill_charges.peak import UNDATED_S, highest_kw
from netzbill_levies import concession
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering

_LONGEST_MONTH_HOURS = 745


@dataclass
class Quote:
    lines: list[Line]
    taxes: tuple[Tax, ...]
    remarks: list[str]

    @property
    def net_eur(self) -> Decimal:
        return total_eur(self.lines)

    @property
    def vat_eur(self) -> Decimal:
        return sum((tax.vat for tax in self.taxes), Decimal("0.00"))


@dataclass
class Figures:
    """A year as the user states it."""

    energy_wh: int
    peak_w: int | None
    off_peak_wh: int | None
    high_months: int | None
    """How many monthly peaks lie above the limit of §2(7) KAV."""


def library_of(prices: Prices, year: int) -> Library:
    library = Library()
    library.add(*prices.sheets, prices.rates[year])
    return library


def _stretches(contract: Contract, figures: Figures, prices: Prices) -> Iterator[Stretch]:
    year, peak_w, off_peak_wh = (contract.start, contract.last_day), figures.peak_w, figures.off_peak_wh
    for start, end, sheet in prices.editions_over(contract.sheet, *year):
        yield Stretch(
            start=start,
            end=end,
            contract=contract,
            sheet=sheet.fingerprint,
            rates=prices.rates[start.year].fingerprint,
            energy_wh=split_by_days(figures.energy_wh, year, start, end),
            window_wh={} if off_peak_wh is None else {"off_peak": split_by_days(off_peak_wh, year, start, end)},
            peak=None if peak_w is None else Peak(power_w=peak_w, at_s=UNDATED_S),
        )


def _evident_high_months(stretches: Sequence[Stretch], library: Library) -> int | None:
    """A count that settles the test of §2(7) KAV, where the year's figures leave no doubt about its result."""
    parts = parts_of(stretches, library)
    contract, limits, peak_kw = parts[-1].contract, parts[-1].rates.concession, highest_kw(parts)
    energy_kwh = billed_kwh(parts)
    if peak_kw <= limits.special_above_kw or energy_kwh - billed_kwh(parts, "off_peak") <= limits.special_above_kwh:
        return 0
    other_hours = 24 * days_in_year(contract.start.year) - _LONGEST_MONTH_HOURS
    one_month_holds_kwh = peak_kw * _LONGEST_MONTH_HOURS + limits.special_above_kw * other_hours
    return 2 if contract.concession == "special" or energy_kwh > one_month_holds_kwh else None


def of_figures(contract: Contract, figures: Figures, prices: Prices) -> Quote:
    library = library_of(prices, contract.start.year)
    stretches = tuple(_stretches(contract, figures, prices))
    if figures.peak_w is None:
        return of_usages([RegisterUsage(kind="register", stretches=stretches)], library)
    high_months = _evident_high_months(stretches, library) if figures.high_months is None else figures.high_months
    peaks_w = dict.fromkeys(range(1, (high_months or 0) + 1), figures.peak_w)
    stretches = tuple(stretch.but(monthly_peaks_w=peaks_w) for stretch in stretches)
    lacking = None
    if high_months is None and contract.level in LOW_VOLTAGE and contract.concession is None:
        lacking = "how many months have a peak above 30 kW; give --high-months"
    return of_usages([MonthUsage(kind="month", stretches=stretches, own=stretches, closes_year=True)], library, lacking)


def _measured(usage: MeteredUsage) -> UsageMeasured:
    own = usage.own if isinstance(usage, MonthUsage) else usage.stretches
    period = Period(key="quote", start=own[0].start, end=own[-1].end)
    return UsageMeasured(location="", period=period, revision=0, follows=(), usage=usage, parties="", evidence=None)


def _lines(answers: Iterable[LinesPriced]) -> Iterator[Line]:
    for answer in answers:
        if answer.objection:
            raise NotPriced(answer.objection.cause, answer.objection.remedy)
        yield from answer.lines


def _lacks_inhabitants(usage: MeteredUsage, library: Library) -> bool:
    try:
        list(concession.lines(parts_of(usage.stretches, library), closes_year=True, role="period"))
    except concession.SizeUnknown:
        return True
    return False


def _exempt(usage: MeteredUsage) -> MeteredUsage:
    return usage.but(stretches=tuple(s.but(contract=s.contract.but(concession="none")) for s in usage.stretches))


def of_usages(usages: Sequence[MeteredUsage], library: Library, lacking: str | None = None) -> Quote:
    """What the invoices of these periods add up to. `lacking` names a fact that the concession fee would need."""
    state = network_charge.YEAR_START
    lines: list[Line] = []
    remarks: list[str] = []
    for usage in usages:
        answer, state = network_charge.price(_measured(usage), state, library)
        lines = [*(line for line in lines if line.role == "period"), *_lines([answer])]
        remarks += answer.notices
    # Meter fees and levies are priced to date, so the last period has them all.
    last = usages[-1]
    if lacking is None and _lacks_inhabitants(last, library):
        lacking = "the size of the municipality; give --inhabitants"
    if lacking:
        last = _exempt(last)
        remarks.append(f"The concession fee is left out: it depends on {lacking}.")
    lines += _lines(service(library).price(_measured(last)) for service in (metering, levies))
    for sheet in {part.sheet.fingerprint: part.sheet for part in parts_of(last.stretches, library)}.values():
        if sheet.status != "final":
            remarks.append(f"The sheet {sheet.name} is marked {sheet.status}.")
        if sheet.reactive and last.contract.metering == "rlm":
            remarks.append("Reactive energy is left out.")
    vat_percent = library.get(YearRates, last.rates).vat_percent_on(last.stretches[-1].end)
    return Quote(lines, taxes_of(lines, vat_percent), list(dict.fromkeys(remarks)))


def default_year(prices: Prices, sheet: str, today: date) -> int:
    """This year if an edition holds today, else that of the newest edition."""
    if prices.in_force(sheet, today):
        return today.year
    return max(edition.first_day.year for edition in prices.editions[sheet])
