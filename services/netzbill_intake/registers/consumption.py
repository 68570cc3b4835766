"""Consumption between register readings: tariffs, meter changes, overflow, and m³ as kWh."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise

from netzbill.contracts import FEED_IN, Contract
from netzbill.legal_time import local
from netzbill.model import fingerprint
from netzbill.money import ONE, german, kilo, round_quantity
from netzbill.readings import PROVISIONAL
from netzbill_intake.facts import Register
from netzbill_intake.outcomes import Cause, Stop

_GAS_VOLUME, _GAS_QUANTITY = "3.0.0", "33.86.0"
_CALORIFIC_VALUE, _Z_NUMBER = "54.0.", "52.0."
_TOTAL, _OFF_PEAK_TARIFF = ".0", ".2"
_MAX_KWH = 10**10


class Unbillable(Exception):
    doubted_day: date | None = None
    """The day of a reading that no later period may start from."""

    def __init__(self, cause: Cause, message: str, remedy: str, token: str | None = None) -> None:
        self.stop = Stop(cause=cause, message=message, remedy=remedy, token=token)


@dataclass
class Consumption:
    energy_wh: int = 0
    off_peak_wh: int | None = None
    used: list[Register] = field(default_factory=list)
    derivation: list[str] = field(default_factory=list)

    def add(self, energy_kwh: dict[str, Decimal], digit_kwh: Decimal) -> None:
        """One step of one meter, by register. `digit_kwh` is what a reading without decimals may be off by."""
        tariffs = {channel: kwh for channel, kwh in energy_kwh.items() if not channel.endswith(_TOTAL)}
        total_kwh = next((kwh for channel, kwh in energy_kwh.items() if channel not in tariffs), None)
        tariffs_kwh = sum(tariffs.values(), Decimal(0))
        # One tariff register beside the total is a part of it; several must make it up, unless none is in use.
        is_part = total_kwh is not None and (len(tariffs) < 2 or not tariffs_kwh)
        if total_kwh is not None:
            excess_kwh = tariffs_kwh - total_kwh
            if (excess_kwh if is_part else abs(excess_kwh)) > (len(tariffs) + 1) * digit_kwh:
                message = f"The tariff registers have advanced by {tariffs_kwh} kWh, but the total by {total_kwh} kWh"
                raise Unbillable("conflict", message, "Correct the readings, or send the register that is missing.")
        billed_wh = _wh(total_kwh if is_part and total_kwh is not None else tariffs_kwh)
        self.energy_wh += billed_wh
        for channel, kwh in tariffs.items():
            if channel.endswith(_OFF_PEAK_TARIFF):
                self.off_peak_wh = (self.off_peak_wh or 0) + min(_wh(kwh), billed_wh)


def _wh(energy_kwh: Decimal) -> int:
    if energy_kwh > _MAX_KWH:
        raise Unbillable("register", f"{energy_kwh:f} kWh is more than any meter counts", "Correct the reading.")
    return int(round_quantity(energy_kwh).scaleb(3))


def _end_day(entry: Register) -> date:
    """The day after a quantity's last, whether it ends at midnight, at 06:00 or at 23:59."""
    return local((entry.until_s or entry.read_at_s) + 60).date()


def _winner(rivals: Sequence[Register]) -> Register:
    best = min(rivals, key=lambda entry: (-entry.delivered_us, entry.read_at_s, entry.status == PROVISIONAL))
    for entry in rivals:
        if (entry.delivered_us, entry.read_at_s) == (best.delivered_us, best.read_at_s) and entry.value != best.value:
            values = " and ".join(str(value) for value in sorted((best.value, entry.value)))
            message = f"{best.channel} has two values of one delivery date for {best.day}: {values}"
            raise Unbillable("conflict", message, "Send the right one again; for a meter change, name each meter.")
    return best


class Registers:
    """A location's register readings and quantities, as one contract row reads them."""

    def __init__(self, entries: Sequence[Register], contract: Contract, released: Collection[str]) -> None:
        self._entries, self._contract, self._released = entries, contract, released
        direction = "2" if contract.tariff == FEED_IN else "1"
        state, quantity = (f"{direction}.8.", f"{direction}.9.") if contract.level else (_GAS_VOLUME, _GAS_QUANTITY)
        self._states: dict[date, dict[str, dict[str, list[Register]]]] = defaultdict(lambda: defaultdict(dict))
        self._quantities: dict[date, list[Register]] = defaultdict(list)
        for entry in entries:
            if entry.channel.startswith(state):
                self._states[entry.day][entry.meter].setdefault(entry.channel, []).append(entry)
            elif entry.channel.startswith(quantity) and _end_day(entry) > entry.day:
                self._quantities[entry.day].append(entry)
        self.days = sorted(self._states.keys() | self._quantities.keys())
        """On which something is known, or starts."""

    def next_reading(self, start: date, latest: date) -> date | None:
        """The day, no later than `latest`, up to which consumption from `start` is known."""
        if start in self._states:
            for day in self.days:
                # A meter change is no occasion for an invoice.
                if start < day <= latest and day in self._states and (day == latest or not self._changes_meter(day)):
                    return day
        ending = [entry for entry in self._quantities.get(start, ()) if _end_day(entry) <= latest]
        return _end_day(max(ending, key=lambda entry: (entry.delivered_us, entry.until_s))) if ending else None

    def _changes_meter(self, day: date) -> bool:
        return len(self._states[day].keys() - {""}) > 1

    def consumption(self, start: date, until: date) -> Consumption:
        """Raises Unbillable."""
        result = Consumption()
        if start in self._states and until in self._states:
            days = [day for day in self.days if start <= day <= until and day in self._states]
            for earlier, later in pairwise(days):
                self._add_advance(result, earlier, later, start, until)
        else:
            self._add_quantities(result, start, until)
        for entry in result.used:
            token = fingerprint(f"provisional {entry.channel} {entry.read_at_s} {entry.value}")
            if entry.status == PROVISIONAL and token not in self._released:
                message = f"The reading {entry.value} of {entry.channel} on {entry.day} is provisional"
                raise Unbillable("provisional", message, "Wait for a true one, or use `netzbill release`.", token)
        return result

    def _channels(self, present: Sequence[Collection[str]], start: date, until: date) -> list[str]:
        """The registers that every reading has. They must hold the listed ones, and the total or every tariff."""
        everywhere = set(present[0]).intersection(*present)
        anywhere = set().union(*present)
        listed = {channel for channel in self._contract.channels if channel[:3] == min(anywhere)[:3]}
        tariffs = {channel for channel in anywhere if not channel.endswith(_TOTAL)}
        totals = anywhere - tariffs
        if lacking := (listed | (totals & everywhere or tariffs or totals)) - everywhere:
            message = f"The readings of {start} and {until} do not both have {', '.join(sorted(lacking))}"
            raise Unbillable("gap", message, "Send the missing register reading.")
        return sorted(everywhere if tariffs <= everywhere else totals)

    def _add_quantities(self, result: Consumption, start: date, until: date) -> None:
        entries = [entry for entry in self._quantities[start] if _end_day(entry) == until]
        energy_kwh = {}
        for channel in self._channels([{entry.channel for entry in entries}], start, until):
            entry = _winner([entry for entry in entries if entry.channel == channel])
            if entry.value < 0:
                message = f"The quantity of {channel} from {start} is negative"
                raise Unbillable("negative", message, "Ask for a correction.")
            energy_kwh[channel] = entry.value
            result.used.append(entry)
            result.derivation.append(f"{channel}: Menge {german(entry.value)} kWh")
        result.add(energy_kwh, ONE)

    def _meter(self, earlier: date, later: date) -> tuple[str, str]:
        before, after = self._states[earlier].keys(), self._states[later].keys()
        named = (before & after) - {""}
        if len(named) == 1:
            return min(named), min(named)
        if not named and "" in before and "" in after:
            return "", ""
        if len(before) == len(after) == 1 and "" in before | after:
            return min(before), min(after)
        message = f"The readings of {earlier} and {later} are not of one meter"
        remedy = "For a meter change, send the old meter's last and the new one's first reading, each with its meter."
        raise Unbillable("register", message, remedy)

    def _add_advance(self, result: Consumption, earlier: date, later: date, start: date, until: date) -> None:
        first_meter, last_meter = self._meter(earlier, later)
        before, after = self._states[earlier][first_meter], self._states[later][last_meter]
        energy_kwh = {}
        for channel in self._channels([before, after], earlier, later):
            first, last = _winner(before[channel]), _winner(after[channel])
            advance = self._advance(first, last)
            text = (
                f"{channel}: {german(first.value)} am {earlier:%d.%m.%Y} bis {german(last.value)} am {later:%d.%m.%Y}"
            )
            text += f", Zähler {last.meter}" * bool(last.meter) + ", mit Überlauf" * (last.value < first.value)
            for label, factor in self._factors(result, start, until):
                advance *= factor
                text += f", × {label} {german(factor)}"
            energy_kwh[channel] = advance
            result.used += (first, last)
            result.derivation.append(f"{text}: {german(kilo(_wh(advance)))} kWh")
        result.add(energy_kwh, self._contract.register_factor or ONE)

    def _advance(self, first: Register, last: Register) -> Decimal:
        advance = last.value - first.value
        if advance >= 0 and first.value >= 0:
            return advance
        capacity = Decimal(10) ** (self._contract.register_digits or 0)
        # An overflow is believed only if it is the shorter way round.
        if self._contract.register_digits and 0 <= last.value < first.value < capacity < -2 * advance:
            return advance + capacity
        error = Unbillable(
            "register",
            f"{last.channel} runs backwards, from {first.value} on {first.day} to {last.value} on {last.day}",
            "Correct the reading. For an overflow give register_digits in the contract; for a change, name each meter.",
        )
        error.doubted_day = last.day
        raise error

    def _factors(self, result: Consumption, start: date, until: date) -> list[tuple[str, Decimal]]:
        contract = self._contract
        factors = [("Wandlerfaktor", contract.register_factor)] if contract.register_factor else []
        if contract.commodity == "gas":
            factors += [
                ("Zustandszahl", self._gas_factor(result, _Z_NUMBER, "z_number", start, until)),
                ("Brennwert", self._gas_factor(result, _CALORIFIC_VALUE, "calorific_value", start, until)),
            ]
        return factors

    def _gas_factor(self, result: Consumption, channel: str, column: str, start: date, until: date) -> Decimal:
        """Delivered for the whole period, else the one value delivered within it, else the contract's."""
        given = [entry for entry in self._entries if entry.channel.startswith(channel)]
        covering = [entry for entry in given if entry.day <= start and _end_day(entry) >= until]
        within = [entry for entry in given if start < _end_day(entry) <= until]
        if covering or len({(entry.read_at_s, entry.until_s) for entry in within}) == 1:
            entry = _winner(covering or within)
        elif len({entry.value for entry in within}) == 1:
            entry = within[0]
        elif not within and (agreed := getattr(self._contract, column)):
            return Decimal(agreed)
        else:
            message = f"No single {column.replace('_', ' ')} is known for {start} to {until}"
            raise Unbillable("register", message, f"Send one for the whole period, or give {column} in the contract.")
        if entry.value <= 0:
            raise Unbillable("negative", f"The {column} of {entry.day} is {entry.value}", "Ask for a correction.")
        result.used.append(entry)
        return entry.value
