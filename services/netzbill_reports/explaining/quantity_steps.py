"""How a line's quantity and band follow from what was measured."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import ClassVar, NamedTuple

from netzbill.legal_time import INTERVAL_S, days, local
from netzbill.lines import Line
from netzbill.money import hundredths, kilo
from netzbill.phrases import Phrase, Words, joined, translatable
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
from netzbill_reports.vocabulary import field_value, spelled
from netzbill_reports.wording import euros, figure, kw, kwh, moment, quantity_of, unrounded

_WINDOWS: dict[str, tuple[Window, str]] = {
    "off_peak": ("off_peak", translatable("{energy} in off-peak hours")),
    "module-3-high": ("high", translatable("{energy} in high-price windows")),
    "module-3-low": ("low", translatable("{energy} in low-price windows")),
    "joint-heating": ("heating", translatable("{energy} in off-peak hours")),
    "reserve": ("reserve", translatable("{energy} in reserve use, up to the ordered kW")),
}
_WHERE = {
    "outside_reserve": translatable("{highest} outside reserve use"),
    "in_reserve": translatable("{highest} during reserve use"),
    "high_load": translatable("{highest} in the high-load windows"),
}
_REACTIVE_HOURS = {
    "all": translatable("{energy} kvarh of {channel}"),
    "high": translatable("{energy} kvarh of {channel} in high-tariff hours"),
    "low": translatable("{energy} kvarh of {channel} in low-tariff hours"),
}
_BANDS = {"low": translatable("Low, {why}"), "high": translatable("High, {why}")}
_AT_LIMIT = {
    "low": translatable("the limit is {hours} h, which itself counts as low"),
    "high": translatable("the limit is {hours} h, which itself counts as high"),
}


@dataclass(frozen=True)
class Step:
    label: Words
    text: Words
    is_quotation: ClassVar[bool] = False


class Quotation(Step):
    """A step in the invoice's own words, which are German."""

    is_quotation = True


DeliveryOf = Callable[[Peak, str], Iterable[Step]]
"""Where the value of a peak, in a channel, came from."""


def parts_under(usage: MeteredUsage, line: Line, library: Library) -> list[Part]:
    """The days that a line prices."""
    stands_alone = line.charge == "monthly" or line.kind == "reactive"
    stretches = usage.own if isinstance(usage, MonthUsage) and stands_alone else usage.stretches
    return parts_of([s for s in stretches if s.start <= line.end and line.start <= s.end], library)


def _losses(part: Part, measured: Decimal, raised: Decimal, unit: str) -> Iterator[Step]:
    if (percent := part.loss_percent) is not None:
        where = Phrase("{level} is metered at {meter}", level=part.contract.level, meter=part.contract.metered_at)
        change = ("− " if percent < 0 else "+ ") + figure(abs(percent))
        yield Step(
            Phrase("Losses"), where + ": " + joined(" ", (figure(measured), unit, change, "% =", figure(raised), unit))
        )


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
        return Phrase("The sheet rounds up to whole kW")
    return Phrase("The sheet rounds to the nearest kW") if part.sheet.rules.round_peak else Phrase("To three decimals")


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


def _highest(found: Peak, where: str, parts: Sequence[Part]) -> Phrase:
    per_hour = 3600 // INTERVAL_S[parts[0].contract.commodity]
    highest = Phrase("The highest quarter hour") if per_hour == 4 else Phrase("The highest hour")
    if where in _WHERE:
        highest = Phrase(_WHERE[where], highest=highest)
    among = {"highest": highest, "start": parts[0].stretch.start, "end": parts[-1].stretch.end}
    if found.at_s == UNDATED_S:
        when = Phrase("{highest} from {start} to {end} is that of opening.csv", **among)
    else:
        when = Phrase("{highest} from {start} to {end} starts {moment}", moment=moment(local(found.at_s)), **among)
    energy = kwh(kilo(found.power_w // per_hour)) + (" × 4" if per_hour == 4 else " in 1 h")
    return when + ": " + energy + " = " + kw(kilo(found.power_w))


def _peak(usage: MonthUsage, line: Line, library: Library, delivery_of: DeliveryOf) -> Iterator[Step]:
    parts = _searched(usage, line, library)
    candidates = [one for one in _candidates(parts) if line.kind == "capacity" or not one.where]
    billed_kw = [peak.billed(one.part, one.peak, one.reserve_kw).power_kw for one in candidates]
    # A gas zone bills a slice of the highest; electricity bills one of the candidates whole.
    is_minimum = peak.MINIMUM in line.reason
    is_whole = usage.contract.commodity == "electricity" and line.quantity in billed_kw
    is_whole = is_whole and line.kind == "capacity" and not is_minimum
    power_kw = line.quantity if is_whole else max(billed_kw)
    part, found, where, reserve_kw = candidates[billed_kw.index(power_kw)]
    yield Step(Phrase("Peak"), _highest(found, where, parts))
    yield from delivery_of(found, part.contract.main_channel)
    raised_kw = part.with_losses(found.power_w)
    yield from _losses(part, kilo(found.power_w), raised_kw, "kW")
    if reserve_kw:
        yield Step(Phrase("Reserve"), Phrase("The ordered {power} do not count", power=kw(reserve_kw)))
    if power_kw != max(raised_kw - reserve_kw, 0):
        yield Step(Phrase("Rounding"), _peak_rounding(part) + ": " + kw(power_kw))
    if is_minimum:
        yield Step(
            Phrase("Minimum"), Phrase("The contract's minimum_kw is billed instead: {power}", power=quantity_of(line))
        )
    elif line.kind == "overrun":
        excess = Phrase("{peak} − the agreed {limit}", peak=kw(power_kw), limit=kw(power_kw - line.quantity))
        yield Step(Phrase("Excess"), excess + " = " + quantity_of(line))
    elif power_kw != line.quantity:
        yield Step(Phrase("Portion"), Phrase("Of that, {quantity} fall under this price", quantity=quantity_of(line)))


def _reactive(usage: MonthUsage, line: Line, library: Library) -> Iterator[Step]:
    position = int(line.entry.rpartition(".")[2]) - 1
    sums = [s for s in usage.reactive if s.rule == position and line.start <= usage.own[s.stretch].start <= line.end]
    rule = parts_under(usage, line, library)[-1].sheet.reactive[position]
    measured_kvarh, base_kwh = kilo(sum(s.reactive_varh for s in sums)), kilo(sum(s.base_wh for s in sums))
    measured = Phrase(_REACTIVE_HOURS[rule.hours], energy=figure(measured_kvarh), channel=sums[0].channel)
    yield Step(Phrase("Measured"), measured)
    if rule.free_percent:
        share = Phrase(
            "{percent} % of {energy} of {channel}",
            percent=figure(rule.free_percent),
            energy=kwh(base_kwh),
            channel=rule.base,
        )
        yield Step(Phrase("Free"), share + " = " + figure(base_kwh * hundredths(rule.free_percent)) + " kvarh")
    yield Step(
        Phrase("Excess"), Phrase("{quantity}, to three decimals and never below zero", quantity=quantity_of(line))
    )


def _ordered(usage: OrderUsage, line: Line) -> Iterator[Step]:
    order = usage.order
    service = spelled(order.service, field_value(order.service, "service"))
    yield Step(
        Phrase("Order"), Phrase("{order} of {day}: {service}", order=order.order, day=order.date, service=service)
    )
    if usage.measured_wh is not None and order.balanced_kwh is not None:
        measured_kwh = kilo(usage.measured_wh)
        both = Phrase(
            "{measured} measured − {balanced} balanced", measured=kwh(measured_kwh), balanced=kwh(order.balanced_kwh)
        )
        yield Step(Phrase("Quantity"), both + " = " + kwh(measured_kwh - order.balanced_kwh))
    else:
        yield Step(Phrase("Quantity"), Phrase("{quantity}, by the order", quantity=quantity_of(line)))
        if line.unit == "piece" and order.amount and order.amount != line.price:
            text = Phrase("The order's amount is {amount}; the sheet's fee gives the price", amount=euros(order.amount))
            yield Step(Phrase("Ordered"), text)


def _split(usage: RegisterUsage, line: Line) -> Step:
    total = kwh(kilo(sum(stretch.energy_wh for stretch in usage.stretches)))
    if profile := usage.reckoning.profile:
        name = spelled(profile, field_value(profile, "profile"))
        split = Phrase("The {energy} are split by the profile {name} between the readings", energy=total, name=name)
    else:
        split = Phrase("The {energy} are split by days between the readings", energy=total)
    all_days = days(usage.stretches[0].start, usage.stretches[-1].end)
    share = Phrase("this line has {days} of {all_days} days", days=days(line.start, line.end), all_days=all_days)
    return Step(Phrase("Split"), split + "; " + share)


def _used(energy_kwh: Decimal, start: date, end: date) -> Phrase:
    return Phrase("{energy} from {start} to {end}", energy=kwh(energy_kwh), start=start, end=end)


def _energy(parts: Sequence[Part], line: Line) -> Iterator[Step]:
    window, hours = _WINDOWS.get(line.charge, (None, ""))
    if (line.kind, line.charge) == ("concession", "special") and "Speicherheizung" in line.reason:
        window, hours = _WINDOWS["joint-heating"]
    raised_kwh = Decimal(0)
    for part in parts:
        stretch = part.stretch
        if window == "heating" and (joint := part.joint_meter) and joint.heating_percent is not None:
            whole = _used(kilo(stretch.energy_wh), stretch.start, stretch.end)
            share = Phrase(
                "{percent} % of {whole} count as heating", percent=figure(joint.heating_percent), whole=whole
            )
            yield Step(Phrase("Energy"), share + ": " + kwh(part.window_kwh(window)))
            raised_kwh += part.window_kwh(window)
            continue
        energy_wh = stretch.window_wh.get(window, 0) if window else stretch.energy_wh
        text = _used(kilo(energy_wh), stretch.start, stretch.end)
        yield Step(Phrase("Energy"), Phrase(hours, energy=text) if window else text)
        yield from _losses(part, kilo(energy_wh), part.with_losses(energy_wh), "kWh")
        raised_kwh += part.with_losses(energy_wh)
    total_kwh = billed_kwh(parts, window)
    if total_kwh != raised_kwh:
        yield Step(Phrase("Rounding"), Phrase("The sum, to three decimals: {energy}", energy=kwh(total_kwh)))
    elif len(parts) > 1:
        yield Step(Phrase("Sum"), kwh(total_kwh))
    if total_kwh != line.quantity:
        own, rest = quantity_of(line), kwh(total_kwh - line.quantity)
        yield Step(
            Phrase("Portion"), Phrase("{own} fall under this price; other lines cover {rest}", own=own, rest=rest)
        )


def _band(parts: Sequence[Part], line: Line, closes_year: bool) -> Iterator[Step]:
    peak_kw, rules = reserve.year_peak(parts).power_kw, parts[-1].sheet.rules
    start, end = parts[0].stretch.start, parts[-1].stretch.end
    share = part_of_year(start, end)
    quotient = kwh(billed_kwh(parts)) + " ÷ " + kw(peak_kw)
    if share != 1:
        quotient += " × " + Phrase("{year}/{days} days", year=days(start, end) / share, days=days(start, end))
    quotient += " = " + unrounded(band.use_hours(parts, peak_kw), 2) + " h"
    if rules.round_use_hours:
        quotient = Phrase("{hours}, rounded to whole hours as the sheet says", hours=quotient)
    yield Step(Phrase("Use-hours"), quotient if peak_kw else Phrase("0 h, since there was no load"))
    if parts[-1].contract.band and not closes_year:
        why = Phrase("as the contract expects, until the year's last invoice applies the measured band")
    else:
        why = Phrase("by the year's measured use-hours") if closes_year else Phrase("by the use-hours so far")
    limit = Phrase(_AT_LIMIT[rules.band_at_limit], hours=figure(rules.band_hours))
    yield Step(Phrase("Band"), Phrase(_BANDS[line.charge], why=why) + "; " + limit)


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
        text = Phrase(
            "The connection user had used {energy} in {day:%Y} before {day}; they count toward any yearly limit",
            energy=kwh(before_kwh),
            day=usage.stretches[0].start,
        )
        yield Step(Phrase("Earlier"), text)


def _shortfall(line: Line) -> Iterator[Step]:
    text = Phrase(
        "In {day:%Y} before {day}, the network charge was too low for the whole flat reduction", day=line.start
    )
    yield Step(Phrase("Shortfall"), text)
    text = Phrase("{amount}: that shortfall, up to the charge that this invoice has left", amount=quantity_of(line))
    yield Step(Phrase("Quantity"), text)


def _meter_band(usage: MeteredUsage, line: Line, library: Library) -> Iterator[Step]:
    part, settled = parts_under(usage, line, library)[-1], parts_of(usage.stretches, library)
    fees = part.sheet.meters.get(line.charge.rpartition(".")[0], ())
    if not any(fee.bands and fee.text == line.text for fee in fees):
        return
    source = Phrase("the contract's meter_band_kwh")
    if not part.contract.meter_band_kwh:
        used = _used(billed_kwh(settled), usage.stretches[0].start, usage.stretches[-1].end)
        source = Phrase("{used}, scaled by days to a year", used=used)
    yield Step(Phrase("Band"), Phrase("By {energy} a year", energy=kwh(yearly_kwh(part, settled))) + ": " + source)


def _storage(usage: MeteredUsage, line: Line, library: Library) -> Iterator[Step]:
    contract = (part := parts_under(usage, line, library)[-1]).contract
    if line.kind == "energy":
        yield Step(Phrase("Storage"), Phrase("A storage plant pays no energy price"))
    elif contract.level and contract.storage_percent is not None:
        share, high = figure(contract.storage_percent), figure(part.sheet.annual[contract.level].high.eur_per_kw)
        text = Phrase(
            "{share} % of the withdrawal is not fed back, and pays that part of {price} €/kW", share=share, price=high
        )
        yield Step(Phrase("Storage"), text)


def _instalment(usage: InstalmentUsage) -> Phrase:
    amount = euros(usage.amount_eur)
    if number := usage.follows_from:
        return Phrase("One instalment; the use on {number} gives {amount} net a month", number=number, amount=amount)
    return Phrase("One instalment; the contract agrees {amount} net a month", amount=amount)


def steps(usage: Usage, line: Line, library: Library, delivery_of: DeliveryOf) -> Iterator[Step]:
    if isinstance(usage, OrderUsage):
        yield from _ordered(usage, line)
    elif isinstance(usage, InstalmentUsage):
        yield Step(Phrase("Quantity"), _instalment(usage))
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
    elif line.unit == "EUR":
        yield Step(Phrase("Quantity"), Phrase("{quantity}, as the reason states", quantity=quantity_of(line)))
    else:
        yield Step(Phrase("Quantity"), Phrase("{quantity}, by the contract", quantity=quantity_of(line)))
    if isinstance(usage, MeteredUsage) and line.kind == "metering":
        yield from _meter_band(usage, line, library)
    if isinstance(usage, MonthUsage) and line.kind in ("capacity", "energy") and line.charge == storage.CHARGE:
        yield from _storage(usage, line, library)
    if isinstance(usage, MonthUsage) and line.kind in ("capacity", "energy") and line.charge in ("low", "high"):
        whole_year = _year_of_band(usage, line, library)
        parts = whole_year or parts_of(usage.stretches, library)
        yield from _band(parts, line, closes_year=usage.closes_year or bool(whole_year))
