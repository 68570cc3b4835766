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
from netzbill.usage import InstalmentUsage, MeteredUsage, MonthUsage, OrderUsage, Peak, RegisterUsage, Usage, Window
from netzbill_charges import band, module_1, peak, rlm, supplier_change
from netzbill_levies.levies import earlier_kwh
from netzbill_reports.wording import euros, figure, moment, quantity_of, unrounded

_WINDOWS: dict[str, tuple[Window, str]] = {
    "off_peak": ("off_peak", "off-peak hours"),
    "module-3-high": ("high", "high-price windows"),
    "module-3-low": ("low", "low-price windows"),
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
        yield Step("Losses", f"{where}: {figure(measured)} {unit} + {figure(percent)} % = {figure(raised)} {unit}")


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


def _peak(usage: MonthUsage, line: Line, library: Library, delivery_of: DeliveryOf) -> Iterator[Step]:
    whole_year = usage.whole_year if supplier_change.WHOLE_YEAR_REMARK in line.reason else ()
    stretches = usage.own if line.charge == "monthly" else whole_year or usage.stretches
    candidates = list(_candidates(parts_of(stretches, library)))
    billed_kw = [peak.billed(one.part, one.peak, one.reserve_kw).power_kw for one in candidates]
    # A gas zone bills a slice of the highest; electricity bills one of the candidates whole.
    is_whole = usage.contract.commodity == "electricity" and line.quantity in billed_kw
    power_kw = line.quantity if is_whole else max(billed_kw)
    part, found, where, reserve_kw = candidates[billed_kw.index(power_kw)]
    per_hour = 3600 // INTERVAL_S[part.contract.commodity]
    interval, factor = ("quarter hour", " × 4") if per_hour == 4 else ("hour", " in 1 h")
    yield Step(
        "Peak",
        f"The highest {interval}{_WHERE.get(where, '')} from {stretches[0].start} to {stretches[-1].end} starts "
        f"{moment(local(found.at_s))}: {figure(kilo(found.power_w // per_hour))} kWh{factor} = "
        f"{figure(kilo(found.power_w))} kW",
    )
    yield from delivery_of(found, part.contract.main_channel)
    raised_kw = part.with_losses(found.power_w)
    yield from _losses(part, kilo(found.power_w), raised_kw, "kW")
    if reserve_kw:
        yield Step("Reserve", f"The ordered {figure(reserve_kw)} kW do not count")
    if power_kw != max(raised_kw - reserve_kw, 0):
        how = "The sheet rounds up to whole kW" if part.sheet.rules.round_peak_up else "To three decimals"
        yield Step("Rounding", f"{how}: {figure(power_kw)} kW")
    if power_kw != line.quantity:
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


def _split_by_days(usage: RegisterUsage, line: Line) -> Step:
    total_kwh = kilo(sum(stretch.energy_wh for stretch in usage.stretches))
    share = f"{days(line.start, line.end)} of {days(usage.stretches[0].start, usage.stretches[-1].end)}"
    return Step("Split", f"The {figure(total_kwh)} kWh between the readings are split by days; this line has {share}")


def _energy(parts: Sequence[Part], line: Line) -> Iterator[Step]:
    window, hours = _WINDOWS.get(line.charge, (None, ""))
    raised_kwh = Decimal(0)
    for part in parts:
        stretch = part.stretch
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
    peak_kw, rules = rlm.ordinary_basis(parts, closes_year).peak.power_kw, parts[-1].sheet.rules
    start, end = parts[0].stretch.start, parts[-1].stretch.end
    share = part_of_year(start, end)
    scaled = "" if share == 1 else f" × {days(start, end) / share}/{days(start, end)} days"
    hours = unrounded(band.use_hours(parts, peak_kw), 2)
    quotient = f"{figure(billed_kwh(parts))} kWh ÷ {figure(peak_kw)} kW{scaled} = {hours} h"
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


def steps(usage: Usage, line: Line, library: Library, delivery_of: DeliveryOf) -> Iterator[Step]:
    if isinstance(usage, OrderUsage):
        yield from _ordered(usage, line)
    elif isinstance(usage, InstalmentUsage):
        yield Step("Quantity", f"One instalment; the contract agrees {euros(usage.amount_eur)} net a month")
    elif line.unit == "kWh":
        if isinstance(usage, RegisterUsage) and len(usage.stretches) > 1:
            yield _split_by_days(usage, line)
        yield from _energy(parts_under(usage, line, library), line)
        if line.kind != "energy":
            yield from _earlier_energy(usage, line, library)
    elif line.text == module_1.MADE_UP_TEXT:
        yield from _shortfall(line)
    elif isinstance(usage, MonthUsage) and line.unit == "kvarh":
        yield from _reactive(usage, line, library)
    elif isinstance(usage, MonthUsage) and (line.kind, line.unit) == ("capacity", "kW"):
        yield from _peak(usage, line, library, delivery_of)
    else:
        is_money = line.unit == "EUR"
        yield Step("Quantity", quantity_of(line) + (", as the reason states" if is_money else ", by the contract"))
    if isinstance(usage, MonthUsage) and line.kind in ("capacity", "energy") and line.charge in ("low", "high"):
        whole_year = _year_of_band(usage, line, library)
        parts = whole_year or parts_of(usage.stretches, library)
        yield from _band(parts, line, closes_year=usage.closes_year or bool(whole_year))
