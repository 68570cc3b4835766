"""Consumption between register readings: tariffs, meter changes, overflow, and m³ as kWh."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from math import prod
from typing import NamedTuple

from netzbill.contracts import Contract
from netzbill.daily_weights import BY_DAYS, Weights
from netzbill.legal_time import DAY
from netzbill.money import ONE, german, kilo, round_quantity
from netzbill.phrases import Phrase
from netzbill.usage import Advance
from netzbill_intake.deliveries import Register
from netzbill_intake.outcomes import outranked_stop
from netzbill_intake.registers import gas_factors, quantities
from netzbill_intake.registers.book import WITHDRAW, Book, Unbillable, meter_of, token_of

_TOTAL, _SECOND_TARIFF = ".0", ".2"
_MAX_KWH = 10**10
_GAS_ROUNDING = Decimal("0.005")
"""By this share two conversions of one volume may differ, since each rounds and weighs its factors."""


class Step(NamedTuple):
    """What was used from one reading to the next."""

    start: date
    end: date
    energy_wh: int
    off_peak_wh: int | None = None


@dataclass
class Consumption:
    steps: list[Step] = field(default_factory=list)
    used: list[Register] = field(default_factory=list)
    derivation: list[str] = field(default_factory=list)
    advances: list[Advance] = field(default_factory=list)

    @property
    def energy_wh(self) -> int:
        return sum(step.energy_wh for step in self.steps)

    def add(self, later: "Consumption") -> None:
        self.steps += later.steps
        self.used += later.used
        self.derivation += later.derivation
        self.advances += later.advances

    def within(self, start: date, end: date, weights: Weights = BY_DAYS) -> Step:
        """The use of some of its days. Only between two readings do the weights split it."""
        energy_wh = off_peak_wh = 0
        for step in self.steps:
            whole, first, last = (step.start, step.end), max(start, step.start), min(end, step.end)
            if first <= last:
                energy_wh += weights.split(step.energy_wh, whole, first, last)
                off_peak_wh += weights.split(step.off_peak_wh or 0, whole, first, last)
        has_off_peak = any(step.off_peak_wh is not None for step in self.steps)
        return Step(start, end, energy_wh, off_peak_wh if has_off_peak else None)


def _wh(energy_kwh: Decimal) -> int:
    if energy_kwh > _MAX_KWH:
        raise Unbillable(
            "register",
            Phrase("{energy_kwh:f} kWh is more than any meter counts", energy_kwh=energy_kwh),
            Phrase("Correct the reading."),
        )
    return int(round_quantity(energy_kwh).scaleb(3))


def _step(start: date, until: date, energy_kwh: dict[str, Decimal], digit_kwh: Decimal, off_peak_register: str) -> Step:
    """From one meter's advance by register. `digit_kwh` is what a reading without decimals may be off by."""
    tariffs = {channel: kwh for channel, kwh in energy_kwh.items() if not channel.endswith(_TOTAL)}
    total_kwh = next((kwh for channel, kwh in energy_kwh.items() if channel not in tariffs), None)
    billed_kwh = tariffs_kwh = sum(tariffs.values(), Decimal(0))
    if total_kwh is not None:
        # One tariff register beside the total is a part of it; several must make it up, unless none is in use.
        is_part = len(tariffs) < 2 or not tariffs_kwh
        excess_kwh = tariffs_kwh - total_kwh
        if (excess_kwh if is_part else abs(excess_kwh)) > (len(tariffs) + 1) * digit_kwh:
            message = Phrase(
                "The tariff registers have advanced by {tariffs_kwh} kWh, but the total by {total_kwh} kWh",
                tariffs_kwh=tariffs_kwh,
                total_kwh=total_kwh,
            )
            raise Unbillable("conflict", message, Phrase("Correct the readings, or send the register that is missing."))
        billed_kwh = total_kwh if is_part else tariffs_kwh
    off_peak_kwh = None
    if any(channel.endswith(_SECOND_TARIFF) for channel in tariffs):  # Single-rate meters often count in 1.8.1.
        off_peak_kwh = next((kwh for channel, kwh in tariffs.items() if channel[-2:] == off_peak_register[-2:]), None)
    return Step(
        start, until - DAY, _wh(billed_kwh), None if off_peak_kwh is None else _wh(min(off_peak_kwh, billed_kwh))
    )


@dataclass
class Meter:
    """The book as one contract row reads it."""

    book: Book
    contract: Contract
    off_peak_register: str = "1.8.2"
    gas_days: gas_factors.Days | None = None
    """Of a period whose readings are carried. All that it takes from them is converted by its own factors."""

    def next_reading(self, start: date, latest: date, billed_until: Collection[date]) -> date | None:
        """The day, no later than `latest`, up to which consumption from `start` is known."""
        book = self.book
        quantity = quantities.first_from(book, start, latest)
        if start in book.states and not (quantity and quantity.rank > book.rank_on(start)):
            for day in (day for day in book.days if start < day <= latest and day in book.states):
                # A meter change is no occasion for an invoice, unless one is due then anyway.
                is_due = day == latest or (day.month, day.day) == (1, 1) or day - DAY in billed_until
                if is_due or not book.changes_meter(day):
                    return day
        return quantity.end_day if quantity else None

    def loses_off_peak_on(self, day: date) -> bool:
        """Whether the only meter was changed on this day, and one of the two has a single tariff."""
        book = self.book
        if book.has_several_meters or day not in book.states or not book.changes_meter(day):
            return False
        return any(not any(one.endswith(_SECOND_TARIFF) for one in channels) for channels in book.states[day].values())

    def consumption(self, start: date, until: date) -> Consumption:
        """From one known day to another, over all readings and quantities between them. Raises Unbillable."""
        result = Consumption()
        while start < until:
            reached = until if self._goes_by_states(start, until) else self.next_reading(start, until, ())
            if reached is None:
                message = Phrase("Neither readings nor a quantity say what was used from {start} on", start=start)
                raise Unbillable("gap", message, Phrase("Send what is missing."))
            result.add(self._in_one_piece(start, reached))
            start = reached
        return result

    def _goes_by_states(self, start: date, until: date) -> bool:
        book = self.book
        if start not in book.states or until not in book.states:
            return False
        return all(entry.rank <= book.rank_on(start) for entry in quantities.overlapping(book, start, until))

    def _in_one_piece(self, start: date, until: date) -> Consumption:
        book = self.book
        rank = max((entry.rank for entry in book.quantities.get(start, ()) if entry.end_day == until), default=-1)
        has_states = start in book.states and until in book.states
        if has_states and rank <= min(book.rank_on(start), book.rank_on(until)):
            result = self._by_states(start, until)
            self._check_against_quantities(result, start, until)
        else:
            result = self._by_quantity(start, until)
            quantities.check_overlaps(book, result.used)
            self._check_for_a_lost_tariff(result, start)
            if has_states:
                self._note_outranked_states(result, start, until)
        for entry in result.used:
            if not entry.is_billable and (token := token_of("provisional", [entry])) not in book.released:
                message = Phrase(
                    "The reading {value} of {channel} on {day} is provisional",
                    value=entry.value,
                    channel=entry.channel,
                    day=entry.day,
                )
                raise Unbillable(
                    "provisional", message, Phrase("Wait for a true one, or use `netzbill release`."), token
                )
        return result

    def _tolerance_wh(self, result: Consumption) -> Decimal:
        digits_wh = 1000 * (self.contract.register_factor or ONE) * len(result.used)
        return digits_wh if self.contract.level else 12 * digits_wh + _GAS_ROUNDING * result.energy_wh

    def _note_outranked_states(self, result: Consumption, start: date, until: date) -> None:
        try:
            states = self._by_states(start, until)
        except Unbillable:
            return
        last_word, quantity = max(states.used, key=lambda entry: entry.arrived_us), result.used[0]
        if last_word.came_after(quantity) and abs(states.energy_wh - result.energy_wh) > self._tolerance_wh(states):
            finding = Phrase(
                "The register states give {states_energy_kwh} kWh, not {result_energy_kwh} kWh",
                states_energy_kwh=kilo(states.energy_wh),
                result_energy_kwh=kilo(result.energy_wh),
            )
            self.book.remarks.append(outranked_stop(finding, last_word, quantity, [last_word]))

    def _check_for_a_lost_tariff(self, result: Consumption, start: date) -> None:
        """Without a total, each tariff register that the period before had must have come again."""
        present = {entry.channel for entry in result.used}
        before = {entry.channel for entry in quantities.overlapping(self.book, start - DAY, start)}
        lacking = {channel for channel in before - present if not channel.endswith(_TOTAL)}
        is_released = (token := token_of("gap", result.used)) in self.book.released
        if lacking and not is_released and not any(channel.endswith(_TOTAL) for channel in present):
            message = Phrase(
                "The quantity of {channels} from {start} is missing; the period before had one",
                channels=", ".join(sorted(lacking)),
                start=start,
            )
            raise Unbillable("gap", message, Phrase("Send it. If the register is gone, use `netzbill release`."), token)

    def _as_it_was_on(self, day: date) -> "Meter":
        """A quantity was converted by the gas factors of its own days, not by those of a period that carries it."""
        if self.gas_days is None:
            return self
        contract = next((row for row in self.book.rows if row.start <= day <= row.last_day), self.contract)
        return replace(self, contract=contract, gas_days=None)

    def _check_against_quantities(self, result: Consumption, start: date, until: date) -> None:
        """Quantities must fit the states around them: no more than those give, and for the very same days the same."""
        book, rank = self.book, result.used[0].rank
        given = [e for e in quantities.overlapping(book, start, until) if e.rank >= rank and e.is_billable]
        spans: list[tuple[date, date]] = []
        for entry in sorted(given, key=lambda entry: (-entry.delivered_us, entry.read_at_s, -(entry.until_s or 0))):
            if all(entry.end_day <= first or end <= entry.day for first, end in spans):
                spans.append((entry.day, entry.end_day))
        if not spans:
            return
        first = max((day for day in book.states if day <= min(start, min(spans)[0])), default=None)
        end = min((day for day in book.states if day >= max(until, max(spans)[1])), default=None)
        if first is None or end is None:
            return  # No states enclose them yet.
        states = result
        if (first, end) != (start, until) or self.gas_days:
            states = self._as_it_was_on(first)._by_states(first, end)
        stated = [self._by_quantity(*span, partial=True) for span in sorted(spans)]
        excess_wh = sum(one.energy_wh for one in stated) - states.energy_wh
        is_whole = sum((last - day).days for day, last in spans) == (end - first).days
        token = token_of("conflict", [*states.used, *(entry for one in stated for entry in one.used)])
        if (abs(excess_wh) if is_whole else excess_wh) > self._tolerance_wh(states) and token not in book.released:
            message = Phrase(
                "The register states give {states_energy_kwh} kWh for {first} to {last_day}, but {origin} "
                "has a quantity of {energy_kwh} kWh within it",
                states_energy_kwh=kilo(states.energy_wh),
                first=first,
                last_day=end - DAY,
                origin=given[0].name_beside(states.used[-1]),
                energy_kwh=kilo(states.energy_wh + excess_wh),
            )
            raise Unbillable(
                "conflict",
                message,
                Phrase("{withdraw}, or correct it. `netzbill release` bills the states.", withdraw=WITHDRAW),
                token,
            )

    def _channels(self, present: Sequence[Collection[str]], start: date, until: date) -> list[str]:
        """The registers that every reading has. They must hold the listed ones, and the total or every tariff."""
        everywhere = set(present[0]).intersection(*present)
        anywhere = set().union(*present)
        listed = {channel for channel in self.contract.channels if channel[:3] == min(anywhere)[:3]}
        if self.book.has_several_meters:
            listed &= anywhere  # The others may be another meter's.
        tariffs = {channel for channel in anywhere if not channel.endswith(_TOTAL)}
        totals = anywhere - tariffs
        if lacking := (listed | (totals & everywhere or tariffs or totals)) - everywhere:
            message = Phrase(
                "The readings of {start} and {until} do not both have {channels}",
                start=start,
                until=until,
                channels=", ".join(sorted(lacking)),
            )
            raise Unbillable("gap", message, Phrase("Send the missing register reading."))
        return sorted(everywhere if tariffs <= everywhere else totals)

    def _by_quantity(self, start: date, until: date, partial: bool = False) -> Consumption:
        """With `partial`, it does not matter if a register has quantities for only some of the days."""
        by_channel = quantities.making_up(self.book, start, until)
        begun = by_channel if partial else {entry.channel for entry in quantities.overlapping(self.book, start, until)}
        result, energy_kwh = Consumption(), {}
        for channel in self._channels([by_channel, begun], start, until):
            for entry in by_channel[channel]:
                if entry.value < 0:
                    message = Phrase("The quantity of {channel} from {day} is negative", channel=channel, day=entry.day)
                    raise Unbillable("negative", message, Phrase("Ask for a correction."))
                result.used.append(entry)
                result.derivation.append(f"{channel}: Menge {german(entry.value)} kWh")
            energy_kwh[channel] = sum((entry.value for entry in by_channel[channel]), Decimal(0))
        result.steps.append(_step(start, until, energy_kwh, ONE, self.off_peak_register))
        return result

    def _by_states(self, start: date, until: date) -> Consumption:
        result = Consumption()
        factors, delivered_factors = self._factors(start, until)
        for earlier, later, before, after in self.book.pairs(start, until):
            energy_kwh = {}
            for channel in self._channels([before, after], earlier, later):
                first, last = self.book.winner(before[channel]), self.book.winner(after[channel])
                difference = self._advance(first, last, earlier, later)
                energy_kwh[channel] = prod(factors.values(), start=difference)
                result.used += (first, last)
                advance = Advance(
                    meter=last.meter or first.meter,
                    channel=channel,
                    first_day=earlier,
                    first_state=first.value,
                    last_day=later,
                    last_state=last.value,
                    difference=difference,
                    factors=factors,
                    energy_wh=_wh(energy_kwh[channel]),
                )
                result.advances.append(advance)
            digit_kwh = self.contract.register_factor or ONE
            result.steps.append(_step(earlier, later, energy_kwh, digit_kwh, self.off_peak_register))
        result.used += delivered_factors
        return result

    def _advance(self, first: Register, last: Register, earlier: date, later: date) -> Decimal:
        advance = last.value - first.value
        if advance >= 0 and first.value >= 0:
            return advance
        capacity = Decimal(10) ** (self.contract.register_digits or 0)
        # An overflow is believed only if it is the shorter way round.
        if self.contract.register_digits and 0 <= last.value < first.value < capacity < -2 * advance:
            return advance + capacity
        raise Unbillable(
            "register",
            Phrase(
                "{channel} runs backwards, from {first_value} on {first_day} to {last_value} on {last_day}",
                channel=last.channel,
                first_value=first.value,
                first_day=first.day,
                last_value=last.value,
                last_day=last.day,
            ),
            Phrase(
                "Correct the reading, or take it back with `netzbill withdraw`. For an overflow give "
                "register_digits in the contract; for a change, name each meter."
            ),
            doubted_days=(earlier, later) if self._may_be_too_high(first, last) else (later,),
        )

    def _may_be_too_high(self, first: Register, last: Register) -> bool:
        """Whether the register would run forwards again without `first`."""
        before = [e for e in self.book.entries if e.channel == first.channel and e.day < first.day]
        if self.book.has_several_meters:
            before = [entry for entry in before if meter_of(entry) == meter_of(first)]
        return bool(before) and max(before, key=lambda e: (e.read_at_s, e.delivered_us)).value <= last.value

    def _factors(self, start: date, until: date) -> tuple[dict[str, Decimal], list[Register]]:
        """By their German names, and the deliveries that gave them."""
        contract, delivered = self.contract, []
        factors = {"Wandlerfaktor": contract.register_factor} if contract.register_factor else {}
        if contract.commodity == "gas":
            days = self.gas_days or gas_factors.Days(start, until, start, until)
            for label, column in (("Zustandszahl", "z_number"), ("Brennwert", "calorific_value")):
                factors[label], used = gas_factors.factor(self.book, contract, column, days)
                delivered += used
        return factors, delivered
