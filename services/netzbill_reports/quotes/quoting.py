"""A quote: a year's usage, put before the same rules that price invoices."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from netzbill.concession_rates import SizeUnknown
from netzbill.contracts import LOW_VOLTAGE, Contract
from netzbill.documents import Tax
from netzbill.events import LinesPriced, UsageMeasured
from netzbill.legal_time import days_in_year
from netzbill.lines import Line, total_eur
from netzbill.prices.catalog import Prices
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import Sheet
from netzbill.problems import NotPriced
from netzbill.quantities import billed_kwh, off_peak_windows, parts_of
from netzbill.time_share import split_by_days
from netzbill.usage import UNDATED_S, MeteredUsage, MonthUsage, Peak, Period, ReactiveSum, RegisterUsage, Stretch
from netzbill_aggregator.drafts import taxes_of
from netzbill_charges import network_charge
from netzbill_charges.peak import highest_kw
from netzbill_levies import concession
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering
from netzbill_reactive.handler import reactive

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
    reserve_minutes: int = 0
    reserve_wh: int | None = None
    excess_varh: Sequence[int] = ()
    """For each reactive rule of the sheet, what lies above its free share."""


def library_of(prices: Prices, year: int) -> Library:
    library = Library()
    library.add(*prices.sheets, prices.rates[year])
    return library


def terms_over(
    rows: Sequence[Contract], prices: Prices, first: date, last: date
) -> Iterator[tuple[date, date, Contract, Sheet]]:
    """The days from `first` to `last`, cut where the contract's row or the sheet's edition changes."""
    for row in rows:
        if row.start <= last and first <= row.last_day:
            for start, end, sheet in prices.editions_over(row.sheet, max(first, row.start), min(last, row.last_day)):
                yield start, end, row, sheet


def _stretches(rows: Sequence[Contract], figures: Figures, prices: Prices) -> Iterator[Stretch]:
    year, peak_w = (rows[0].start, rows[-1].last_day), figures.peak_w
    for start, end, contract, sheet in terms_over(rows, prices, *year):
        off_peak_wh = None if figures.off_peak_wh is None else split_by_days(figures.off_peak_wh, year, start, end)
        window_wh = off_peak_windows(off_peak_wh, contract, sheet)
        if figures.reserve_minutes and sheet.reserve and sheet.reserve.includes_energy:
            if figures.reserve_wh is None:
                cause = f"The reserve price of the sheet {sheet.name} includes the energy drawn as reserve"
                raise NotPriced(cause, "Give that energy with --reserve-kwh.")
            window_wh["reserve"] = split_by_days(figures.reserve_wh, year, start, end)
        yield Stretch(
            start=start,
            end=end,
            contract=contract,
            sheet=sheet.fingerprint,
            rates=prices.rates[start.year].fingerprint,
            energy_wh=split_by_days(figures.energy_wh, year, start, end),
            window_wh=window_wh,
            reserve_minutes=split_by_days(figures.reserve_minutes, year, start, end),
            peak=None if peak_w is None else Peak(power_w=peak_w, at_s=UNDATED_S),
        )


def _reactive_sums(stretches: Sequence[Stretch], figures: Figures, library: Library) -> Iterator[ReactiveSum]:
    """The stated excess as sums that have no free share left."""
    year = stretches[0].start, stretches[-1].end
    for index, part in enumerate(parts_of(stretches, library) if figures.excess_varh else ()):
        rules = part.sheet.reactive
        if len(rules) != len(figures.excess_varh):
            raise NotPriced(
                f"The sheet {part.sheet.name} has {len(rules)} reactive prices",
                "Give --excess-kvarh once for each, in the order of `netzbill sheets show`.",
            )
        for position, (rule, excess_varh) in enumerate(zip(rules, figures.excess_varh, strict=True)):
            own_varh = split_by_days(excess_varh, year, part.stretch.start, part.stretch.end)
            yield ReactiveSum(stretch=index, rule=position, channel=rule.channels[0], reactive_varh=own_varh, base_wh=0)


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


def of_figures(rows: Sequence[Contract], figures: Figures, prices: Prices) -> Quote:
    """`rows` cover the year, and differ only in their municipality's terms."""
    contract = rows[0]
    library = library_of(prices, contract.start.year)
    stretches = tuple(_stretches(rows, figures, prices))
    if figures.peak_w is None:
        return of_usages([RegisterUsage(kind="register", stretches=stretches)], library)
    high_months = _evident_high_months(stretches, library) if figures.high_months is None else figures.high_months
    peaks_w = dict.fromkeys(range(1, (high_months or 0) + 1), figures.peak_w)
    stretches = tuple(stretch.but(monthly_peaks_w=peaks_w) for stretch in stretches)
    lacking = None
    if high_months is None and contract.level in LOW_VOLTAGE and contract.concession is None:
        lacking = "how many months have a peak above 30 kW; give --high-months"
    sums = tuple(_reactive_sums(stretches, figures, library))
    usage = MonthUsage(kind="month", stretches=stretches, own=stretches, closes_year=True, reactive=sums)
    return of_usages([usage], library, lacking)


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
    except SizeUnknown:
        return True
    return False


def _exempt(usage: MeteredUsage) -> MeteredUsage:
    return usage.but(stretches=tuple(s.but(contract=s.contract.but(concession="none")) for s in usage.stretches))


def _lacking_facts(sheet: Sheet, usages: Sequence[MeteredUsage]) -> Iterator[str]:
    """Remarks on what the sheet would bill, had the facts been given."""
    contract = usages[-1].contract
    if contract.metering != "rlm":
        return
    unmeasured = sum(isinstance(usage, MonthUsage) and not usage.reactive for usage in usages)
    if sheet.reactive and unmeasured == len(usages):
        yield "Reactive energy is left out: give --excess-kvarh, or a profile that holds its channels."
    elif sheet.reactive and unmeasured:
        yield f"Reactive energy is left out of {unmeasured} of the months, whose channels are not whole."
    if sheet.overrun and not (contract.agreed_kw or contract.connection_kw):
        yield "A fee for a peak above the agreed capacity is left out: give --agreed-kw."


def of_usages(usages: Sequence[MeteredUsage], library: Library, lacking: str | None = None) -> Quote:
    """What the invoices of these periods add up to. `lacking` names a fact that the concession fee would need."""
    state = network_charge.YEAR_START
    lines: list[Line] = []
    remarks: list[str] = []
    for usage in usages:
        answer, state = network_charge.price(_measured(usage), state, library)
        lines = [
            *(line for line in lines if line.role == "period"),
            *_lines([answer, reactive(library).price(_measured(usage))]),
        ]
        remarks += answer.notices
    # Meter fees and levies are priced to date, so the last period has them all.
    last = usages[-1]
    if lacking is None and _lacks_inhabitants(last, library):
        lacking = "the size of the municipality; give --inhabitants or --municipality"
    if lacking:
        last = _exempt(last)
        remarks.append(f"The concession fee is left out: it depends on {lacking}.")
    lines += _lines(service(library).price(_measured(last)) for service in (metering, levies))
    for sheet in {part.sheet.fingerprint: part.sheet for part in parts_of(last.stretches, library)}.values():
        if sheet.status != "final":
            remarks.append(f"The sheet {sheet.name} is marked {sheet.status}.")
        remarks += _lacking_facts(sheet, usages)
    if last.contract.relief_percent is not None and not any(line.charge.endswith("_relieved") for line in lines):
        remarks.append(
            f"The relief changes nothing: it starts above {last.contract.relief_above_kwh:,} kWh, or what "
            "--relief-above-kwh says. For a heat pump, give --levy-exemption heat-pump instead."
        )
    vat_percent = library.get(YearRates, last.rates).vat_percent_on(last.stretches[-1].end)
    return Quote(lines, taxes_of(lines, vat_percent), list(dict.fromkeys(remarks)))


def default_year(prices: Prices, sheet: str, today: date) -> int:
    """This year if an edition holds today, else that of the newest edition."""
    if prices.in_force(sheet, today):
        return today.year
    return max(edition.first_day.year for edition in prices.editions[sheet])
