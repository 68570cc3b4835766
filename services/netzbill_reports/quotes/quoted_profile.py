"""The months of a meter file as usage of the quoted year, which need not be the year that was measured."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from netzbill import legal_time
from netzbill.contracts import Contract
from netzbill.legal_time import DAY, INTERVAL_S, day_start_s, local, microseconds, month_end
from netzbill.prices.catalog import Policy, Prices
from netzbill.problems import NotPriced, Problem, Refusal
from netzbill.readings import ReadingsReceived
from netzbill.usage import MonthUsage, Stretch
from netzbill_intake.deliveries import Block
from netzbill_intake.profiles import judging, measuring
from netzbill_intake.profiles.series import Series, lay
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_events
from netzbill_reports.quotes.quoting import Quote, library_of, of_usages

Warn = Callable[[str], None]


@dataclass
class Month:
    first_day: date
    series: Series


def _blocks(path: Path, options: SourceOptions, contract: Contract, location: str | None, warn: Warn) -> list[Block]:
    by_location: dict[str, list[Block]] = defaultdict(list)
    is_gas = contract.commodity == "gas"
    for item in read_events(path, name=path.name, seen_at=legal_time.now(), options=options, is_gas=lambda _: is_gas):
        if isinstance(item, Problem):
            if not item.warning:
                raise Refusal(item.cause, item.remedy, item.file, item.row)
            warn(str(item))
        elif isinstance(item, ReadingsReceived) and item.obis == contract.main_channel:
            end_s = item.start_s + len(item.values_wh) * item.interval_s
            status, delivered_us = (item.status or "").encode() or None, microseconds(item.delivery.delivered_at)
            by_location[item.location].append(
                Block(
                    id=0,
                    delivered_us=delivered_us,
                    received_us=0,
                    start_s=item.start_s,
                    end_s=end_s,
                    values_wh=item.values_wh,
                    status=status,
                    includes_losses=item.includes_losses,
                )
            )
    if location is None and len(by_location) > 1:
        named = ", ".join(sorted(by_location)[:5])
        raise Refusal(f"the file holds several locations, such as {named}", "Choose one with --location.", path.name)
    if blocks := by_location.get(location or next(iter(by_location), "")):
        return blocks
    cause = f"the file holds no load profile of {contract.main_channel}" + (f" for {location}" if location else "")
    raise Refusal(cause, "`netzbill inspect FILE` shows what it holds.", path.name)


def read(path: Path, options: SourceOptions, contract: Contract, location: str | None, warn: Warn) -> list[Month]:
    """The whole months of the quoted year if there are twelve, else the file's last twelve; in calendar order."""
    blocks, commodity = _blocks(path, options, contract, location, warn), contract.commodity
    first_s, end_s = min(block.start_s for block in blocks), max(block.end_s for block in blocks)
    whole = [
        first
        for first, _ in legal_time.months(local(first_s).date().replace(day=1), local(end_s).date())
        if first_s <= day_start_s(first, commodity) and day_start_s(month_end(first) + DAY, commodity) <= end_s
    ]
    of_year = [first for first in whole if first.year == contract.start.year]
    chosen = of_year if len(of_year) == 12 else whole[-12:]
    if not chosen or (len(chosen) < 12 and chosen[0].year != chosen[-1].year):
        remedy = "Give twelve whole months, or whole months of one calendar year."
        raise Refusal(f"the profile runs from {local(first_s):%F %R} to {local(end_s):%F %R}", remedy, path.name)
    months, peak_w = [], 0
    for first in chosen:
        bounds_s = day_start_s(first, commodity), day_start_s(month_end(first) + DAY, commodity)
        series = lay(contract.main_channel, blocks, *bounds_s, INTERVAL_S[commodity])
        if stop := judging.missing(series, end_s) or judging.doubtful(series, ()):
            raise Refusal(stop.message, "Complete or correct the profile.", path.name)
        if stop := judging.implausible(series, peak_w, Policy(), ()):
            warn(f"{path.name}: {stop.message}.")
        peak_w = max(peak_w, series.power_w(int(series.values_wh.max())))
        months.append(Month(first, series))
    return sorted(months, key=lambda month: month.first_day.month)


def _stretches(month: Month, contract: Contract, prices: Prices) -> Iterator[Stretch]:
    first, last_measured = month.first_day.replace(year=contract.start.year), month_end(month.first_day)
    for start, end, sheet in prices.editions_over(contract.sheet, first, month_end(first)):
        # February may be a day longer in either year.
        if start.day > last_measured.day:
            continue
        until = last_measured if end == month_end(end) else last_measured.replace(day=min(end.day, last_measured.day))
        rates = prices.rates[start.year]
        measured = measuring.stretch(month.series, until.replace(day=start.day), until, contract, sheet, rates, ())
        yield measured.but(start=start, end=end)


def _usages(months: list[Month], contract: Contract, prices: Prices) -> list[MonthUsage]:
    result = []
    to_date: tuple[Stretch, ...] = ()
    for month in months:
        own = tuple(_stretches(month, contract, prices))
        to_date = measuring.extended(to_date, own)
        result.append(MonthUsage(kind="month", stretches=to_date, own=own, closes_year=month is months[-1]))
    return result


def compared(months: list[Month], contract: Contract, prices: Prices, both: bool) -> tuple[dict[str, Quote], list[str]]:
    """A quote for each capacity-price system that is open to the contract, and the remarks on them."""
    library = library_of(prices, contract.start.year)
    first, last = min(month.first_day for month in months), month_end(max(month.first_day for month in months))
    remarks = [f"The profile is that of {first} to {last}" + (", less than a year." if len(months) < 12 else ".")]
    systems: dict[str, Quote] = {contract.system: of_usages(_usages(months, contract, prices), library)}
    if both and contract.metering == "rlm" and contract.level:
        # An agreement under §19(2) StromNEV exists only in the annual system.
        monthly = contract.but(system="monthly", agreement=None)
        try:
            systems["monthly"] = of_usages(_usages(months, monthly, prices), library)
        except NotPriced as refusal:
            remarks.append(f"{refusal.problem.cause}, so there is nothing to compare.")
    return systems, remarks + systems[contract.system].remarks
