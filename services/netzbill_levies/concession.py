"""The concession fee (§2 KAV), and the switch from tariff customer to special contract."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from netzbill.concession_rates import (
    Apart,
    Rate,
    by_inhabitants,
    only_heating_is_special,
    rate_apart,
    rate_of,
    special_rate,
    tariff_rate,
)
from netzbill.contracts import LOW_VOLTAGE
from netzbill.lines import Line, Role, priced
from netzbill.money import german, hundredths
from netzbill.quantities import Part, Run, billed_kwh, once_per_row, runs


class _Year(NamedTuple):
    """What the test for a special contract looks at."""

    energy_kwh: Decimal
    high_months: int
    closes: bool


_Rates = tuple[Rate, Apart | None, str | None]
"""What a line is split by: its rate, the one for energy billed apart, and the municipality."""


def _measure(parts: Sequence[Part], closes_year: bool) -> _Year:
    is_tested = any(part.contract.level in LOW_VOLTAGE for part in parts)
    high_months = {
        month
        for part in (parts if is_tested else ())
        for month, power_w in part.stretch.monthly_peaks_w.items()
        if part.billed_kw(power_w) > part.rates.concession.special_above_kw
    }
    return _Year(billed_kwh(parts) - billed_kwh(parts, "off_peak"), len(high_months), closes_year)


def _gas(part: Part, year: _Year) -> tuple[Rate, str]:
    contract, limits = part.contract, part.rates.concession
    if contract.metering == "rlm" or contract.concession in ("special", "heating"):
        rate = rate_of(part, "special", "special", "Sondervertrag", limits.gas_special)
        if year.energy_kwh > limits.gas_free_above_kwh:
            free = Rate("free", "entfällt", Decimal(0), "national: concession.gas_free_above_kwh")
            return free, f"Über {german(limits.gas_free_above_kwh)} kWh im Jahr ist die ganze Menge frei"
        return rate, "Sondervertragskunde"
    if contract.concession == "cooking":
        return by_inhabitants(part, "cooking", "Kochen und Warmwasser", limits.gas_cooking), "Tarifkunde"
    return by_inhabitants(part, "tariff", "sonstige Tariflieferung", limits.gas_tariff), "Tarifkunde"


def _electricity(part: Part, year: _Year) -> tuple[Rate, str]:
    contract, limits = part.contract, part.rates.concession

    def tested(verdict: str) -> str:
        facts = f"{german(year.energy_kwh)} kWh, Monate über {limits.special_above_kw} kW: {year.high_months}"
        return f"{verdict} nach §2 Abs. 7 KAV: {facts}"

    if only_heating_is_special(part):
        return tariff_rate(part), "Tarifkunde"
    if contract.concession == "heating" or (contract.concession == "special" and contract.metering == "slp"):
        why = "Sondervertragskunde laut Vertrag"
    elif year.energy_kwh > limits.special_above_kwh and year.high_months >= 2:
        why = tested("Sondervertragskunde")
    elif contract.concession == "special" and not year.closes:
        why = "Sondervertragskunde laut Vertrag, geprüft wird zum Jahresende"
    else:
        why = tested("Tarifkunde") if contract.metering == "rlm" else "Tarifkunde"
        return tariff_rate(part), why
    return special_rate(part), why


@once_per_row
def _above_low_voltage(part: Part) -> tuple[Rate, str] | None:
    """There no use is tested."""
    if part.contract.level is None or part.contract.level in LOW_VOLTAGE:
        return None
    return special_rate(part), "Sondervertragskunde oberhalb der Niederspannung"


def _verdict(part: Part, parts: Sequence[Part], closes_year: bool, earlier: Sequence[Part]) -> tuple[Rate, str]:
    if verdict := _above_low_voltage(part):
        return verdict
    if earlier and part.start.year == earlier[0].start.year:
        parts = [one for one in (*earlier, *parts) if one.start.year == part.start.year]
    return (_gas if part.contract.commodity == "gas" else _electricity)(part, _measure(parts, closes_year))


def _line(run: Run, rate: Rate, energy_kwh: Decimal, why: str, role: Role) -> Line:
    text, price = f"Konzessionsabgabe, {rate.label}", hundredths(rate.ct_per_kwh)
    reason = why + run.loss_remark
    if (terms := run.contract.municipality_terms) and terms.name:
        reason += f"; Gemeinde {terms.name}"
    return priced(
        "concession",
        rate.charge,
        text,
        run,
        energy_kwh,
        "kWh",
        price,
        role=role,
        reason=reason,
        entry=rate.entry,
        article_id=rate.article_id,
    )


def lines(parts: Sequence[Part], closes_year: bool, role: Role, earlier: Sequence[Part] = ()) -> list[Line]:
    """`earlier` are the user's days under another metering. They count toward the limits of their year alone."""
    why_until: dict[date, str] = {}

    def rates(part: Part) -> "_Rates | None":
        if part.contract.concession == "none":
            return None
        rate, why_until[part.end] = _verdict(part, parts, closes_year, earlier)
        return rate, rate_apart(part, rate), part.contract.municipality

    found = []
    for run, (rate, apart, _municipality) in runs(parts, rates):
        if apart:
            apart_kwh = billed_kwh(run.parts, apart.window)
            found.append(_line(run, rate, run.billed_kwh - apart_kwh, why_until[run.end], role))
            found.append(_line(run, apart.rate, apart_kwh, apart.why, role))
        else:
            found.append(_line(run, rate, run.billed_kwh, why_until[run.end], role))
    return found
