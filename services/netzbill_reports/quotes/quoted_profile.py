"""The months of a meter file as usage of the quoted year, which need not be the year that was measured."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from netzbill import legal_time
from netzbill.contracts import Contract, ReserveUse
from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, INTERVAL_S, day_start_s, local, microseconds, month_end
from netzbill.prices.catalog import Policy, Prices
from netzbill.prices.sheet import Sheet
from netzbill.problems import NotPriced, Problem, Refusal
from netzbill.readings import ReadingsReceived
from netzbill.usage import MonthUsage, ReactiveSum, Stretch
from netzbill_intake.deliveries import Block
from netzbill_intake.profiles import judging, measuring
from netzbill_intake.profiles.series import Series, lay
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_events
from netzbill_reports.quotes.quoting import Quote, library_of, of_usages, terms_over

Warn = Callable[[str], None]


@dataclass
class Month:
    first_day: date
    series: Series
    whole: dict[str, Series]
    """Every channel that is complete and final in this month."""
    reserve_uses: Sequence[ReserveUse]


def _blocks(
    path: Path, options: SourceOptions, contract: Contract, location: str | None, warn: Warn
) -> dict[str, list[Block]]:
    """One location's blocks, by channel."""
    found: dict[str, dict[str, list[Block]]] = defaultdict(lambda: defaultdict(list))
    is_gas = contract.commodity == "gas"
    for item in read_events(path, name=path.name, seen_at=legal_time.now(), options=options, is_gas=lambda _: is_gas):
        if isinstance(item, Problem):
            if not item.warning:
                raise Refusal(item.cause, item.remedy, item.file, item.row)
            warn(str(item))
        elif isinstance(item, ReadingsReceived) and PROFILE_CHANNELS.get(item.obis) == contract.commodity:
            end_s = item.start_s + len(item.values_wh) * item.interval_s
            status, delivered_us = (item.status or "").encode() or None, microseconds(item.delivery.delivered_at)
            found[item.location][item.obis].append(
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
    by_location = {name: channels for name, channels in found.items() if contract.main_channel in channels}
    if location is None and len(by_location) > 1:
        named = ", ".join(sorted(by_location)[:5])
        raise Refusal(f"the file holds several locations, such as {named}", "Choose one with --location.", path.name)
    if blocks := by_location.get(location or next(iter(by_location), "")):
        return blocks
    cause = f"the file holds no load profile of {contract.main_channel}" + (f" for {location}" if location else "")
    raise Refusal(cause, "`netzbill inspect FILE` shows what it holds.", path.name)


def read(
    path: Path,
    options: SourceOptions,
    contract: Contract,
    location: str | None,
    warn: Warn,
    reserve_uses: Sequence[ReserveUse] = (),
) -> list[Month]:
    """The whole months of the quoted year if there are twelve, else the file's last twelve; in calendar order."""
    channels, commodity = _blocks(path, options, contract, location, warn), contract.commodity
    blocks = channels[contract.main_channel]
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
        laid = [lay(channel, own, *bounds_s, INTERVAL_S[commodity]) for channel, own in channels.items()]
        months.append(Month(first, series, {one.channel: one for one in laid if judging.is_final(one)}, reserve_uses))
    return sorted(months, key=lambda month: month.first_day.month)


def _reactive_sums(month: Month, measured: Stretch, index: int, sheet: Sheet) -> Iterator[ReactiveSum]:
    for position, rule in enumerate(sheet.reactive if measured.contract.metering == "rlm" else ()):
        channel = next((channel for channel in rule.channels if channel in month.whole), None)
        base = month.whole.get(rule.base) if rule.free_percent else None
        if channel and (base or not rule.free_percent):
            yield measuring.reactive_sum(month.whole[channel], base, measured, index, position, sheet)


def _measure(month: Month, rows: Sequence[Contract], prices: Prices) -> tuple[list[Stretch], list[ReactiveSum]]:
    own: list[Stretch] = []
    reactive: list[ReactiveSum] = []
    first, last_measured = month.first_day.replace(year=rows[0].start.year), month_end(month.first_day)
    for start, end, contract, sheet in terms_over(rows, prices, first, month_end(first)):
        # February may be a day longer in either year.
        if start.day > last_measured.day:
            continue
        until = last_measured if end == month_end(end) else last_measured.replace(day=min(end.day, last_measured.day))
        rates = prices.rates[start.year]
        measured = measuring.stretch(
            month.series, until.replace(day=start.day), until, contract, sheet, rates, month.reserve_uses
        )
        reactive += _reactive_sums(month, measured, len(own), sheet)
        own.append(measured.but(start=start, end=end))
    return own, reactive


def _usages(months: list[Month], rows: Sequence[Contract], prices: Prices) -> list[MonthUsage]:
    result = []
    to_date: tuple[Stretch, ...] = ()
    for month in months:
        own, reactive = _measure(month, rows, prices)
        to_date = measuring.extended(to_date, own)
        result.append(
            MonthUsage(
                kind="month",
                stretches=to_date,
                own=tuple(own),
                closes_year=month is months[-1],
                reactive=tuple(reactive),
            )
        )
    return result


def compared(
    months: list[Month], rows: Sequence[Contract], prices: Prices, both: bool
) -> tuple[dict[str, Quote], list[str]]:
    """A quote for each capacity-price system that is open to the contract, and the remarks on them."""
    contract = rows[0]
    library = library_of(prices, contract.start.year)
    first, last = min(month.first_day for month in months), month_end(max(month.first_day for month in months))
    remarks = [f"The profile is that of {first} to {last}" + (", less than a year." if len(months) < 12 else ".")]
    systems: dict[str, Quote] = {contract.system: of_usages(_usages(months, rows, prices), library)}
    only_annual = contract.reserve_kw or contract.minimum_kw or contract.storage_percent is not None
    if both and contract.metering == "rlm" and contract.level and not only_annual:
        # An agreement under §19(2) StromNEV exists only in the annual system.
        monthly = [row.but(system="monthly", agreement=None) for row in rows]
        try:
            systems["monthly"] = of_usages(_usages(months, monthly, prices), library)
        except NotPriced as refusal:
            remarks.append(f"{refusal.problem.cause}, so there is nothing to compare.")
    return systems, remarks + systems[contract.system].remarks
