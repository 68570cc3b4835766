"""How a line's quantity and band follow from what was measured."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from netzbill.legal_time import INTERVAL_S, days, local
from netzbill.lines import Line
from netzbill.money import hundredths, kilo
from netzbill.prices.library import Library
from netzbill.quantities import Part, billed_kwh, parts_of
from netzbill.time_share import part_of_year
from netzbill.usage import (
    UNDATED_S,
    InstalmentUsage,
    MeteredUsage,
    MonthUsage,
    OrderUsage,
    Peak,
    RegisterUsage,
    Usage,
    Window,
)
from netzbill_charges import band, module_1, overrun, peak, reserve, storage, supplier_change
from netzbill_levies.levies import earlier_kwh
from netzbill_metering.meter_fees import yearly_kwh
from netzbill_reports.wording import euros, figure, moment, quantity_of, unrounded

_WINDOWS: dict[str, tuple[Window, str]] = {
    "off_peak": ("off_peak", "off-peak hours"),
    "module-3-high": ("high", "high-price windows"),
    "module-3-low": ("low", "low-price windows"),
    "joint-heating": ("heating", "off-peak hours"),
    "reserve": ("reserve", "reserve use, up to the ordered kW"),
}
_WHERE = {
    "outside_reserve": " outside reserve use",
    "in_reserve": " during reserve use",
    "high_load": " in the high-load windows",
}


@dataclass(frozen=True)
class Step:
    label: str
    text: str


DeliveryOf = Callable[[Peak, str], Iterable[Step]]
"""Where the value of a peak, in a channel, came from."""


def parts_under(usage: MeteredUsage, line: Line, library: Library) -> list[Part]:
    """The days that a line prices."""
    stands_alone = line.charge == "monthly" or line.kind == "reactive"
    stretches = usage.own if isinstance(usage, MonthUsage) and stands_alone else usage.stretches
    return parts_of([s for s in stretches if s.start <= line.end and line.start <= s.end], library)


def _losses(part: Part, measured: Decimal, raised: Decimal, unit: str) -> Iterator[Step]:
    if (percent := part.loss_percent) is not None:
        where = f"{part.contract.level} is metered at {part.contract.metered_at}"
        change = f"{'−' if percent < 0 else '+'} {figure(abs(percent))} %"
        yield Step("Losses", f"{where}: {figure(measured)} {unit} {change} = {figure(raised)} {unit}")


class _Candidate(NamedTuple):
    """A measured peak that a capacity line may have billed."""

    part: Part
    peak: Peak
    where: str
    reserve_kw: Decimal


def _candidates(parts: Sequence[Part]) -> Iterator[_Candidate]:
    for part in parts:
        if part.stretch.peak:
            yield _Candidate(part, part.stretch.peak, "", Decimal(0))
        for where, found in part.stretch.partial_peaks.items():
            reserve_kw = part.contract.reserve_kw if where == "in_reserve" else None
            yield _Candidate(part, found, where, reserve_kw or Decimal(0))


def _peak_rounding(part: Part) -> str:
    if part.sheet.rules.round_peak_up:
        return "The sheet rounds up to whole kW"
    return "The sheet rounds to the nearest kW" if part.sheet.rules.round_peak else "To three decimals"


def _searched(usage: MonthUsage, line: Line, library: Library) -> list[Part]:
    """The days among which a line's peak was found."""
    if line.charge == "monthly":
        parts = parts_of(usage.own, library)
    elif line.kind == "overrun" or supplier_change.WHOLE_YEAR_REMARK in line.reason:
        parts = supplier_change.closed_year(usage, library) or parts_of(usage.stretches, library)
    else:
        parts = parts_of(usage.stretches, library)
    if line.kind == "overrun":
        return overrun.under_limit(parts, overrun.limit_kw(parts_under(usage, line, library)[-1]))
    return parts


def _peak(usage: MonthUsage, line: Line, library: Library, delivery_of: DeliveryOf) -> Iterator[Step]:
    parts = _searched(usage, line, library)
    stretches = [part.stretch for part in parts]
    candidates = [one for one in _candidates(parts) if line.kind == "capacity" or not one.where]
    billed_kw = [peak.billed(one.part, one.peak, one.reserve_kw).power_kw for one in candidates]
    # A gas zone bills a slice of the highest; electricity bills one of the candidates whole.
    is_minimum = peak.MINIMUM in line.reason
    is_whole = usage.contract.commodity == "electricity" and line.quantity in billed_kw
    is_whole = is_whole and line.kind == "capacity" and not is_minimum
    power_kw = line.quantity if is_whole else max(billed_kw)
    part, found, where, reserve_kw = candidates[billed_kw.index(power_kw)]
    when = "is that of opening.csv" if found.at_s == UNDATED_S else f"starts {moment(local(found.at_s))}"
    per_hour = 3600 // INTERVAL_S[part.contract.commodity]
    interval, factor = ("quarter hour", " × 4") if per_hour == 4 else ("hour", " in 1 h")
    yield Step(
        "Peak",
        f"The highest {interval}{_WHERE.get(where, '')} from {stretches[0].start} to {stretches[-1].end} "
        f"{when}: {figure(kilo(found.power_w // per_hour))} kWh{factor} = "
        f"{figure(kilo(found.power_w))} kW",
    )
    yield from delivery_of(found, part.contract.main_channel)
    raised_kw = part.with_losses(found.power_w)
    yield from _losses(part, kilo(found.power_w), raised_kw, "kW")
    if reserve_kw:
        yield Step("Reserve", f"The ordered {figure(reserve_kw)} kW do not count")
    if power_kw != max(raised_kw - reserve_kw, 0):
        yield Step("Rounding", f"{_peak_rounding(part)}: {figure(power_kw)} kW")
    if is_minimum:
        yield Step("Minimum", f"The contract's minimum_kw is billed instead: {quantity_of(line)}")
    elif line.kind == "overrun":
        limit_kw = figure(power_kw - line.quantity)
        yield Step("Excess", f"{figure(power_kw)} kW − the agreed {limit_kw} kW = {quantity_of(line)}")
    elif power_kw != line.quantity:
        yield Step("Portion", f"Of that, {quantity_of(line)} fall under this price")


def _reactive(usage: MonthUsage, line: Line, library: Library) -> Iterator[Step]:
    position = int(line.entry.rpartition(".")[2]) - 1
    sums = [s for s in usage.reactive if s.rule == position and line.start <= usage.own[s.stretch].start <= line.end]
    rule = parts_under(usage, line, library)[-1].sheet.reactive[position]
    measured_kvarh, base_kwh = kilo(sum(s.reactive_varh for s in sums)), kilo(sum(s.base_wh for s in sums))
    hours = "" if rule.hours == "all" else f" in {rule.hours}-tariff hours"
    yield Step("Measured", f"{figure(measured_kvarh)} kvarh of {sums[0].channel}{hours}")
    if rule.free_percent:
        free = f"{figure(base_kwh * hundredths(rule.free_percent))} kvarh"
        yield Step("Free", f"{figure(rule.free_percent)} % of {figure(base_kwh)} kWh of {rule.base} = {free}")
    yield Step("Excess", f"{quantity_of(line)}, to three decimals and never below zero")


def _ordered(usage: OrderUsage, line: Line) -> Iterator[Step]:
    order = usage.order
    yield Step("Order", f"{order.order} of {order.date}: {order.service}")
    if usage.measured_wh is not None and order.balanced_kwh is not None:
        measured_kwh = kilo(usage.measured_wh)
        difference = f"{figure(measured_kwh - order.balanced_kwh)} kWh"
        yield Step(
            "Quantity",
            f"{figure(measured_kwh)} kWh measured − {figure(order.balanced_kwh)} kWh balanced = {difference}",
        )
    else:
        yield Step("Quantity", f"{quantity_of(line)}, by the order")
        if line.unit == "piece" and order.amount and order.amount != line.price:
            yield Step("Ordered", f"The order's amount is {euros(order.amount)}; the sheet's fee gives the price")


def _split(usage: RegisterUsage, line: Line) -> Step:
    total_kwh = kilo(sum(stretch.energy_wh for stretch in usage.stretches))
    share = f"{days(line.start, line.end)} of {days(usage.stretches[0].start, usage.stretches[-1].end)}"
    method = f"the profile {usage.reckoning.profile}" if usage.reckoning.profile else "days"
    return Step(
        "Split", f"The {figure(total_kwh)} kWh are split by {method} between the readings; this line has {share} days"
    )


def _energy(parts: Sequence[Part], line: Line) -> Iterator[Step]:
    window, hours = _WINDOWS.get(line.charge, (None, ""))
    if (line.kind, line.charge) == ("concession", "special") and "Speicherheizung" in line.reason:
        window, hours = _WINDOWS["joint-heating"]
    raised_kwh = Decimal(0)
    for part in parts:
        stretch = part.stretch
        if window == "heating" and (joint := part.joint_meter) and joint.heating_percent is not None:
            whole = f"{figure(kilo(stretch.energy_wh))} kWh from {stretch.start} to {stretch.end}"
            heating = f"{figure(part.window_kwh(window))} kWh"
            yield Step("Energy", f"{figure(joint.heating_percent)} % of {whole} count as heating: {heating}")
            raised_kwh += part.window_kwh(window)
            continue
        energy_wh = stretch.window_wh.get(window, 0) if window else stretch.energy_wh
        text = f"{figure(kilo(energy_wh))} kWh from {stretch.start} to {stretch.end}"
        yield Step("Energy", f"{text} in {hours}" if window else text)
        yield from _losses(part, kilo(energy_wh), part.with_losses(energy_wh), "kWh")
        raised_kwh += part.with_losses(energy_wh)
    total_kwh = billed_kwh(parts, window)
    if total_kwh != raised_kwh:
        yield Step("Rounding", f"The sum, to three decimals: {figure(total_kwh)} kWh")
    elif len(parts) > 1:
        yield Step("Sum", f"{figure(total_kwh)} kWh")
    if total_kwh != line.quantity:
        rest = f"{figure(total_kwh - line.quantity)} kWh"
        yield Step("Portion", f"{quantity_of(line)} fall under this price; other lines cover {rest}")


def _band(parts: Sequence[Part], line: Line, closes_year: bool) -> Iterator[Step]:
    peak_kw, rules = reserve.year_peak(parts).power_kw, parts[-1].sheet.rules
    start, end = parts[0].stretch.start, parts[-1].stretch.end
    share = part_of_year(start, end)
    scaled = "" if share == 1 else f" × {days(start, end) / share}/{days(start, end)} days"
    hours = unrounded(band.use_hours(parts, peak_kw), 2)
    quotient = f"{figure(billed_kwh(parts))} kWh ÷ {figure(peak_kw)} kW{scaled} = {hours} h"
    if rules.round_use_hours:
        quotient += ", rounded to whole hours as the sheet says"
    yield Step("Use-hours", quotient if peak_kw else "0 h, since there was no load")
    limit = f"the limit is {figure(rules.band_hours)} h, which itself counts as {rules.band_at_limit}"
    if parts[-1].contract.band and not closes_year:
        why = "as the contract expects, until the year's last invoice applies the measured band"
    else:
        why = "by the year's measured use-hours" if closes_year else "by the use-hours so far"
    yield Step("Band", f"{line.charge.capitalize()}, {why}; {limit}")


def _year_of_band(usage: MonthUsage, line: Line, library: Library) -> list[Part]:
    """The closed year, if a former supplier's line has its band. Earlier releases gave it to capacity alone."""
    return supplier_change.closed_year(usage, library) if band.MEASURED in line.reason else []


def _earlier_energy(usage: MeteredUsage, line: Line, library: Library) -> Iterator[Step]:
    """What the limits of levies and of the concession fee count before the invoice's own days."""
    year = usage.stretches[0].start.year
    if line.kind.startswith("levy_"):
        before_kwh = earlier_kwh(usage, library)
    else:
        before_kwh = billed_kwh(parts_of(usage.earlier_use, library))
    if before_kwh and line.start.year == year:
        used = f"The connection user had used {figure(before_kwh)} kWh in {year} before {usage.stretches[0].start}"
        yield Step("Earlier", f"{used}; they count toward any yearly limit")


def _shortfall(line: Line) -> Iterator[Step]:
    when = f"In {line.start.year} before {line.start}"
    yield Step("Shortfall", f"{when}, the network charge was too low for the whole flat reduction")
    yield Step("Quantity", f"{quantity_of(line)}: that shortfall, up to the charge that this invoice has left")


def _meter_band(usage: MeteredUsage, line: Line, library: Library) -> Iterator[Step]:
    part, settled = parts_under(usage, line, library)[-1], parts_of(usage.stretches, library)
    fees = part.sheet.meters.get(line.charge.rpartition(".")[0], ())
    if not any(fee.bands and fee.text == line.text for fee in fees):
        return
    source = "the contract's meter_band_kwh"
    if not part.contract.meter_band_kwh:
        span = f"from {usage.stretches[0].start} to {usage.stretches[-1].end}"
        source = f"{figure(billed_kwh(settled))} kWh {span}, scaled by days to a year"
    yield Step("Band", f"By {figure(yearly_kwh(part, settled))} kWh a year: {source}")


def _storage(usage: MeteredUsage, line: Line, library: Library) -> Iterator[Step]:
    contract = (part := parts_under(usage, line, library)[-1]).contract
    if line.kind == "energy":
        yield Step("Storage", "A storage plant pays no energy price")
    elif contract.level and contract.storage_percent is not None:
        share, high = figure(contract.storage_percent), figure(part.sheet.annual[contract.level].high.eur_per_kw)
        yield Step("Storage", f"{share} % of the withdrawal is not fed back, and pays that part of {high} €/kW")


def steps(usage: Usage, line: Line, library: Library, delivery_of: DeliveryOf) -> Iterator[Step]:
    if isinstance(usage, OrderUsage):
        yield from _ordered(usage, line)
    elif isinstance(usage, InstalmentUsage):
        origin = f"the use on {usage.follows_from} gives" if usage.follows_from else "the contract agrees"
        yield Step("Quantity", f"One instalment; {origin} {euros(usage.amount_eur)} net a month")
    elif line.unit == "kWh":
        if isinstance(usage, RegisterUsage) and len(usage.stretches) > 1:
            yield _split(usage, line)
        yield from _energy(parts_under(usage, line, library), line)
        if line.kind != "energy":
            yield from _earlier_energy(usage, line, library)
    elif line.text == module_1.MADE_UP_TEXT:
        yield from _shortfall(line)
    elif isinstance(usage, MonthUsage) and line.unit == "kvarh":
        yield from _reactive(usage, line, library)
    elif isinstance(usage, MonthUsage) and line.kind in ("capacity", "overrun") and line.unit == "kW":
        yield from _peak(usage, line, library, delivery_of)
    else:
        is_money = line.unit == "EUR"
        yield Step("Quantity", quantity_of(line) + (", as the reason states" if is_money else ", by the contract"))
    if isinstance(usage, MeteredUsage) and line.kind == "metering":
        yield from _meter_band(usage, line, library)
    if isinstance(usage, MonthUsage) and line.kind in ("capacity", "energy") and line.charge == storage.CHARGE:
        yield from _storage(usage, line, library)
    if isinstance(usage, MonthUsage) and line.kind in ("capacity", "energy") and line.charge in ("low", "high"):
        whole_year = _year_of_band(usage, line, library)
        parts = whole_year or parts_of(usage.stretches, library)
        yield from _band(parts, line, closes_year=usage.closes_year or bool(whole_year))
