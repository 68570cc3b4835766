"""How a register period's use came about, in German: each meter's states, what was carried, and the year before."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from netzbill.daily_weights import HEATING
from netzbill.legal_time import DAY, days, german_date
from netzbill.money import german, kilo
from netzbill.usage import Advance, Carry, RegisterUsage


class MeterRow(NamedTuple):
    """One register between two readings."""

    meter: str
    channel: str
    first_day: str
    first_state: str
    last_day: str
    last_state: str
    difference: str
    conversion: str
    """The way from the difference to kWh; empty where they are the same."""
    energy: str

    def __str__(self) -> str:
        text = f"{self.channel}: {self.first_state} am {self.first_day} bis {self.last_state} am {self.last_day}"
        text += f", Zähler {self.meter}" * bool(self.meter)
        return f"{text}: {self.conversion} = {self.energy}" if self.conversion else f"{text}: {self.energy}"


def _kwh(energy_wh: int) -> str:
    return f"{german(kilo(energy_wh))} kWh"


def _meter_row(advance: Advance, unit: str) -> MeterRow:
    difference = f"{german(advance.difference)} {unit}" + " mit Überlauf" * (advance.last_state < advance.first_state)
    factors = "".join(f" × {name} {german(factor)}" for name, factor in advance.factors.items())
    is_plain = not factors and advance.last_state >= advance.first_state
    return MeterRow(
        meter=advance.meter,
        channel=advance.channel,
        first_day=german_date(advance.first_day),
        first_state=german(advance.first_state),
        last_day=german_date(advance.last_day),
        last_state=german(advance.last_state),
        difference=difference,
        conversion="" if is_plain else difference + factors + " kWh/m³" * (unit == "m³"),
        energy=_kwh(advance.energy_wh),
    )


def meter_rows(usage: RegisterUsage) -> list[MeterRow]:
    unit = "m³" if usage.contract.commodity == "gas" else "kWh"
    return [_meter_row(advance, unit) for advance in usage.advances]


def _method(carry: Carry) -> str:
    weighted = {None: "nach Tagen", HEATING: "nach Gradtagszahlen"}.get(carry.profile, f"nach Profil {carry.profile}")
    if carry.basis is None:
        return f"{weighted} aus {german(carry.yearly_kwh or 0)} kWh im Jahr"
    return f"{weighted} aus dem Verbrauch vom {german_date(carry.basis[0])} bis {german_date(carry.basis[1] - DAY)}"


def _carried(carry: Carry, day: date, billed_wh: int, outside: str) -> str:
    """`billed_wh` is what it adds to this period; `outside` names the period that has these days otherwise."""
    first, until = sorted((carry.read_on, day))
    how = "geschätzt" if carry.is_estimate else "errechnet"
    what = "Hinzu kommen" if billed_wh > 0 else f"Zum {outside} Zeitraum gehören"
    span = f"{german_date(first)} bis {german_date(until - DAY)}"
    return f"{what} {_kwh(abs(billed_wh))} für {span}, {how} {_method(carry)}"


def remarks(usage: RegisterUsage) -> Iterator[str]:
    """What follows the meters' rows, down to the use that is billed."""
    yield from usage.derivation
    start, end = usage.stretches[0].start, usage.stretches[-1].end
    opening, closing = usage.reckoning.opening, usage.reckoning.closing
    if opening and opening.energy_wh:
        yield _carried(opening, start, -opening.energy_wh, "vorigen")
    if closing and closing.energy_wh:
        yield _carried(closing, end + DAY, closing.energy_wh, "nächsten")
    if usage.advances or usage.year_before or opening or closing:
        energy_wh = sum(stretch.energy_wh for stretch in usage.stretches)
        yield f"Verbrauch vom {german_date(start)} bis {german_date(end)} ({days(start, end)} Tage): {_kwh(energy_wh)}"
    if earlier := usage.year_before:
        span = f"{german_date(earlier.start)} bis {german_date(earlier.end)} ({days(earlier.start, earlier.end)} Tage)"
        yield f"Vorjahresverbrauch vom {span}: {_kwh(earlier.energy_wh)}"
