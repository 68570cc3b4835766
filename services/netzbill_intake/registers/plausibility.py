"""Whether a household or a small business can have used this much. A digit too many is the usual cause."""

from collections.abc import Collection, Sequence
from datetime import date
from fractions import Fraction

from netzbill.legal_time import DAY, Commodity, days
from netzbill.money import kilo, round_fraction
from netzbill.prices.catalog import Policy
from netzbill.time_share import part_of_year
from netzbill.usage import Period
from netzbill_intake.registers.book import Unbillable, token_of
from netzbill_intake.registers.consumption import Consumption, Step


def _a_year_before(day: date) -> date:
    return date(day.year - 1, day.month, 1) + (day.day - 1) * DAY


def _previous_year_wh(period: Period, history: Sequence[Step]) -> int | None:
    """The use of the twelve months before the period; None unless all of their days are known."""
    first, last = _a_year_before(period.start), period.start - DAY
    inside = [step for step in history if first <= step.end and step.start <= last]
    if sum(days(max(first, step.start), min(last, step.end)) for step in inside) < days(first, last):
        return None
    return Consumption(inside).within(first, last).energy_wh


def check(
    period: Period,
    used: Consumption,
    history: Sequence[Step],
    commodity: Commodity,
    policy: Policy,
    released: Collection[str],
) -> None:
    """Raises Unbillable. A longer period is scaled down to a year; a shorter one is never scaled up."""
    yearly_wh = Fraction(used.energy_wh) / max(part_of_year(period.start, period.end), Fraction(1))
    is_gas = commodity == "gas"
    if (previous_wh := _previous_year_wh(period, history)) is None:
        limit_kwh = policy.gas_use_limit_kwh if is_gas else policy.use_limit_kwh
        limit_wh, why = 1000 * limit_kwh, f"more than {limit_kwh:,} kWh a year, with no earlier year to compare"
    else:
        floor_kwh = policy.gas_use_floor_kwh if is_gas else policy.use_floor_kwh
        limit_wh = max(1000 * floor_kwh, policy.use_factor * previous_wh)
        why = f"where the twelve months before had {round_fraction(Fraction(previous_wh, 1000), 0):,} kWh"
    if yearly_wh > limit_wh and (token := token_of("implausible_use", used.used)) not in released:
        raise Unbillable(
            "implausible_use",
            f"{kilo(used.energy_wh).normalize():,f} kWh would be billed for {period.start} to {period.end}, {why}",
            "Correct the reading or the contract's factor, or accept the use with `netzbill release`.",
            token,
            doubted_days=() if used.used[0].until_s else (period.end + DAY,),
        )
