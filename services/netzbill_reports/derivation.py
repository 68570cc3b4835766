"""The steps from the readings to one line's amount. Each figure comes from the invoice's stored inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from sqlalchemy import Connection

from netzbill.documents import Document
from netzbill.legal_time import INTERVAL_S, days, from_microseconds, local
from netzbill.lines import Line
from netzbill.model import Model
from netzbill.money import hundredths, kilo
from netzbill.prices.library import Library
from netzbill.prices.sheet import Sheet
from netzbill.quantities import Part, billed_kwh, parts_of
from netzbill.time_share import part_of_year
from netzbill.usage import InstalmentUsage, MeteredUsage, MonthUsage, OrderUsage, Peak, RegisterUsage, Window
from netzbill_aggregator.issuing import Inputs
from netzbill_charges import band, peak, rlm
from netzbill_reports import invoices, traces
from netzbill_reports.load_curve import day_of_interval
from netzbill_reports.price_lists import Edition
from netzbill_reports.wording import delivery, euros, figure, moment, price_of, quantity_of, unrounded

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


class Step(Model):
    label: str
    text: str


def _step(label: str, text: str) -> Step:
    return Step(label=label, text=text)


def exact_eur(line: Line) -> Fraction:
    return Fraction(line.quantity) * Fraction(line.price) * Fraction(line.time_share)


def _unit_price(line: Line) -> str:
    return figure(line.price) + ("" if line.unit == "EUR" else " €")


def _time_share(line: Line) -> str:
    if line.price_per == "month":
        return f"{line.start} to {line.end} counts as {Fraction(line.time_share)} × the monthly price"
    counted = "days" if line.time_basis == "days" else "months"
    return f"{line.start} to {line.end} counts as {line.time_share} of the yearly price, by {counted}"


def _losses(part: Part, measured: Decimal, raised: Decimal, unit: str) -> Iterator[Step]:
    if (percent := part.loss_percent) is not None:
        where = f"{part.contract.level} is metered at {part.contract.metered_at}"
        yield _step("Losses", f"{where}: {figure(measured)} {unit} + {figure(percent)} % = {figure(raised)} {unit}")


@dataclass
class Derivation:
    """Explains the lines of one invoice or instalment."""

    connection: Connection
    library: Library
    document: Document
    inputs: Inputs

    @cached_property
    def earlier(self) -> list[tuple[Document, Inputs]]:
        """The year's invoices that this one builds on, the latest first."""
        chain, inputs = [], self.inputs
        while isinstance(inputs.measured.usage, MonthUsage) and inputs.followed:
            document = invoices.get(self.connection, inputs.followed[0])
            inputs = invoices.inputs(self.connection, document)
            chain.append((document, inputs))
        return chain

    def steps(self, line: Line) -> Iterator[Step]:
        yield from self._taken_back(line) if line.role == "take_back" else self._quantity(line)
        if line.role != "take_back":
            yield _step("Price", f"{price_of(line)}, {self._price_source(line)}")
            if line.price_per:
                yield _step("Time share", _time_share(line))
        product = " × ".join([quantity_of(line), _unit_price(line), *([line.time_share] if line.price_per else [])])
        exact = exact_eur(line)
        result = (
            euros(line.amount) if exact == line.amount else f"{unrounded(exact)} €, rounded to {euros(line.amount)}"
        )
        yield _step("Amount", f"{product} = {result}")

    def edition(self, line: Line) -> Edition | None:
        """That of the sheet which a line cites, if it cites one."""
        usage = self.inputs.measured.usage
        if isinstance(usage, MeteredUsage):
            fingerprints = [stretch.sheet for stretch in usage.stretches if stretch.start <= line.end][-1:]
        else:
            fingerprints = [usage.sheet] if isinstance(usage, OrderUsage) else []
        sheets = (self.library.get(Sheet, fingerprint) for fingerprint in fingerprints)
        return next((Edition.of(sheet) for sheet in sheets if line.entry.startswith(f"{sheet.name}: ")), None)

    def price_list(self, line: Line) -> str | None:
        """The fingerprint of the sheet or the national rates in which a line's entry stands."""
        usage = self.inputs.measured.usage
        if line.role == "take_back":
            return None
        if line.entry.startswith("national: ") and isinstance(usage, MeteredUsage):
            return self._parts(usage, line)[-1].stretch.rates
        return edition.fingerprint if (edition := self.edition(line)) else None

    def _price_source(self, line: Line) -> str:
        path = line.entry.partition(": ")[2]
        if edition := self.edition(line):
            since = f", valid from {edition.valid_from}" if edition.valid_from else ""
            return f"entry {path} of the sheet {edition.name} ({edition.title}, {edition.status}{since})"
        return f"entry {path} of the national rates" if line.entry.startswith("national: ") else f"from {line.entry}"

    def _taken_back(self, line: Line) -> Iterator[Step]:
        former = self.earlier[0][0]
        positions = (
            n
            for n, other in enumerate(former.lines, 1)
            if other.but(role="take_back").negated().substance == line.substance
        )
        text = f"Line {next(positions)} of {former.number} billed {euros(-line.amount)} for {line.start} to {line.end}"
        yield _step("Take-back", f"{text}; this invoice prices those days anew")

    def _parts(self, usage: MeteredUsage, line: Line) -> list[Part]:
        stands_alone = isinstance(usage, MonthUsage) and (line.charge == "monthly" or line.kind == "reactive")
        stretches = usage.own if isinstance(usage, MonthUsage) and stands_alone else usage.stretches
        return parts_of([s for s in stretches if s.start <= line.end and line.start <= s.end], self.library)

    def _quantity(self, line: Line) -> Iterator[Step]:
        usage = self.inputs.measured.usage
        if isinstance(usage, OrderUsage):
            yield from _ordered(usage, line)
        elif isinstance(usage, InstalmentUsage):
            yield _step("Quantity", f"One instalment; the contract agrees {euros(usage.amount_eur)} net a month")
        elif line.unit == "kWh":
            if isinstance(usage, RegisterUsage) and len(usage.stretches) > 1:
                yield _split_by_days(usage, line)
            yield from _energy(self._parts(usage, line), line)
        elif isinstance(usage, MonthUsage) and line.unit == "kvarh":
            yield from self._reactive(usage, line)
        elif isinstance(usage, MonthUsage) and (line.kind, line.unit) == ("capacity", "kW"):
            yield from self._peak(usage, line)
        else:
            is_money = line.unit == "EUR"
            yield _step("Quantity", quantity_of(line) + (", as the reason states" if is_money else ", by the contract"))
        if isinstance(usage, MonthUsage) and line.kind in ("capacity", "energy") and line.charge in ("low", "high"):
            whole_year = usage.whole_year if line.kind == "capacity" else ()
            parts = parts_of(whole_year or usage.stretches, self.library)
            yield from _band(parts, line, closes_year=usage.closes_year or bool(whole_year))

    def _peak(self, usage: MonthUsage, line: Line) -> Iterator[Step]:
        stretches = usage.own if line.charge == "monthly" else usage.whole_year or usage.stretches
        candidates = [
            (part, found, where, (part.contract.reserve_kw or Decimal(0)) if where == "in_reserve" else Decimal(0))
            for part in parts_of(stretches, self.library)
            for where, found in (("", part.stretch.peak), *part.stretch.partial_peaks.items())
            if found
        ]
        billed_kw = [peak.billed(part, found, reserve_kw).power_kw for part, found, _, reserve_kw in candidates]
        # A gas zone bills a slice of the highest; electricity bills one of the candidates whole.
        is_whole = self.document.commodity == "electricity" and line.quantity in billed_kw
        power_kw = line.quantity if is_whole else max(billed_kw)
        part, found, where, reserve_kw = candidates[billed_kw.index(power_kw)]
        per_hour = 3600 // INTERVAL_S[part.contract.commodity]
        interval, factor = ("quarter hour", " × 4") if per_hour == 4 else ("hour", " in 1 h")
        yield _step(
            "Peak",
            f"The highest {interval}{_WHERE.get(where, '')} from {stretches[0].start} to {stretches[-1].end} starts "
            f"{moment(local(found.at_s))}: {figure(kilo(found.power_w // per_hour))} kWh{factor} = "
            f"{figure(kilo(found.power_w))} kW",
        )
        yield from self._delivery_of(found, part.contract.main_channel)
        raised_kw = part.with_losses(found.power_w)
        yield from _losses(part, kilo(found.power_w), raised_kw, "kW")
        if reserve_kw:
            yield _step("Reserve", f"The ordered {figure(reserve_kw)} kW do not count")
        if power_kw != max(raised_kw - reserve_kw, 0):
            how = "The sheet rounds up to whole kW" if part.sheet.rules.round_peak_up else "To three decimals"
            yield _step("Rounding", f"{how}: {figure(power_kw)} kW")
        if power_kw != line.quantity:
            yield _step("Portion", f"Of that, {quantity_of(line)} fall under this price")

    def _delivery_of(self, found: Peak, channel: str) -> Iterator[Step]:
        """Each month's invoice knows its own readings, so the peak is looked up under that of its month."""
        day = day_of_interval(channel, local(found.at_s))
        months = (inputs.measured for inputs in (self.inputs, *(inputs for _, inputs in self.earlier)))
        measured = next((month for month in months if month.period.start <= day <= month.period.end), None)
        if series := measured and traces.load_profile(self.connection, measured):
            for block in [block for block in series.blocks if block.start_s <= found.at_s < block.end_s][-1:]:
                yield _step("Delivery", delivery(block.source, from_microseconds(block.delivered_us)))

    def _reactive(self, usage: MonthUsage, line: Line) -> Iterator[Step]:
        position = int(line.entry.rpartition(".")[2]) - 1
        sums = [
            s for s in usage.reactive if s.rule == position and line.start <= usage.own[s.stretch].start <= line.end
        ]
        rule = self._parts(usage, line)[-1].sheet.reactive[position]
        measured_kvarh, base_kwh = kilo(sum(s.reactive_varh for s in sums)), kilo(sum(s.base_wh for s in sums))
        hours = "" if rule.hours == "all" else f" in {rule.hours}-tariff hours"
        yield _step("Measured", f"{figure(measured_kvarh)} kvarh of {sums[0].channel}{hours}")
        if rule.free_percent:
            free = f"{figure(base_kwh * hundredths(rule.free_percent))} kvarh"
            yield _step("Free", f"{figure(rule.free_percent)} % of {figure(base_kwh)} kWh of {rule.base} = {free}")
        yield _step("Excess", f"{quantity_of(line)}, to three decimals and never below zero")


def _ordered(usage: OrderUsage, line: Line) -> Iterator[Step]:
    order = usage.order
    yield _step("Order", f"{order.order} of {order.date}: {order.service}")
    if usage.measured_wh is not None and order.balanced_kwh is not None:
        measured_kwh = kilo(usage.measured_wh)
        difference = f"{figure(measured_kwh - order.balanced_kwh)} kWh"
        yield _step(
            "Quantity",
            f"{figure(measured_kwh)} kWh measured − {figure(order.balanced_kwh)} kWh balanced = {difference}",
        )
    else:
        yield _step("Quantity", f"{quantity_of(line)}, by the order")


def _split_by_days(usage: RegisterUsage, line: Line) -> Step:
    total_kwh = kilo(sum(stretch.energy_wh for stretch in usage.stretches))
    share = f"{days(line.start, line.end)} of {days(usage.stretches[0].start, usage.stretches[-1].end)}"
    return _step("Split", f"The {figure(total_kwh)} kWh between the readings are split by days; this line has {share}")


def _energy(parts: Sequence[Part], line: Line) -> Iterator[Step]:
    window, hours = _WINDOWS.get(line.charge, (None, ""))
    raised_kwh = Decimal(0)
    for part in parts:
        stretch = part.stretch
        energy_wh = stretch.window_wh.get(window, 0) if window else stretch.energy_wh
        text = f"{figure(kilo(energy_wh))} kWh from {stretch.start} to {stretch.end}"
        yield _step("Energy", f"{text} in {hours}" if window else text)
        yield from _losses(part, kilo(energy_wh), part.with_losses(energy_wh), "kWh")
        raised_kwh += part.with_losses(energy_wh)
    total_kwh = billed_kwh(parts, window)
    if total_kwh != raised_kwh:
        yield _step("Rounding", f"The sum, to three decimals: {figure(total_kwh)} kWh")
    elif len(parts) > 1:
        yield _step("Sum", f"{figure(total_kwh)} kWh")
    if total_kwh != line.quantity:
        rest = f"{figure(total_kwh - line.quantity)} kWh"
        yield _step("Portion", f"{quantity_of(line)} fall under this price; other lines cover {rest}")


def _band(parts: Sequence[Part], line: Line, closes_year: bool) -> Iterator[Step]:
    peak_kw, rules = rlm.ordinary_basis(parts, closes_year).peak.power_kw, parts[-1].sheet.rules
    start, end = parts[0].stretch.start, parts[-1].stretch.end
    share = part_of_year(start, end)
    scaled = "" if share == 1 else f" × {days(start, end) / share}/{days(start, end)} days"
    hours = unrounded(band.use_hours(parts, peak_kw), 2)
    quotient = f"{figure(billed_kwh(parts))} kWh ÷ {figure(peak_kw)} kW{scaled} = {hours} h"
    yield _step("Use-hours", quotient if peak_kw else "0 h, since there was no load")
    limit = f"the limit is {figure(rules.band_hours)} h, which itself counts as {rules.band_at_limit}"
    if parts[-1].contract.band and not closes_year:
        why = "as the contract expects, until the year's last invoice applies the measured band"
    else:
        why = "by the year's measured use-hours" if closes_year else "by the use-hours so far"
    yield _step("Band", f"{line.charge.capitalize()}, {why}; {limit}")
