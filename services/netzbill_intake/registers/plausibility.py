"""Whether a household or a small business can have used this much. A digit too many is the usual cause."""

from collections.abc import Collection, Sequence
from datetime import date
from fractions import Fraction

from netzbill.legal_time import DAY, FIRST_DAY, Commodity, a_year_before
from netzbill.money import kilo, round_fraction
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Policy
from netzbill.time_share import part_of_year
from netzbill.usage import EarlierUse, Period
from netzbill_intake.registers.book import Unbillable, token_of
from netzbill_intake.registers.consumption import Consumption, Step


def use_before(period: Period, history: Sequence[Step], since: date = FIRST_DAY) -> EarlierUse | None:
    """Of the twelve months before the period, as far back from it as all days are known."""
    earliest, first, last = max(a_year_before(period.start), since), period.start, period.start - DAY
    for step in sorted(history, key=lambda step: step.end, reverse=True):
        if step.end >= first - DAY:
            first = max(earliest, min(first, step.start))
    if first > last:
        return None
    return EarlierUse(start=first, end=last, energy_wh=Consumption(list(history)).within(first, last).energy_wh)


def check(
    period: Period,
    used: Consumption,
    earlier: EarlierUse | None,
    commodity: Commodity,
    policy: Policy,
    released: Collection[str],
) -> None:
    """Raises Unbillable. A longer period is scaled down to a year; a shorter one is never scaled up.

    The `earlier` use counts only if it covers all twelve months.
    """
    yearly_wh = Fraction(used.energy_wh) / max(part_of_year(period.start, period.end), Fraction(1))
    is_gas = commodity == "gas"
    previous_wh = earlier.energy_wh if earlier and earlier.start == a_year_before(period.start) else None
    if previous_wh is None:
        limit_kwh = policy.gas_use_limit_kwh if is_gas else policy.use_limit_kwh
        limit_wh, why = (
            1000 * limit_kwh,
            Phrase("more than {limit_kwh:,} kWh a year, with no earlier year to compare", limit_kwh=limit_kwh),
        )
    else:
        floor_kwh = policy.gas_use_floor_kwh if is_gas else policy.use_floor_kwh
        limit_wh = max(1000 * floor_kwh, policy.use_factor * previous_wh)
        why = Phrase(
            "where the twelve months before had {previous_kwh:,} kWh",
            previous_kwh=round_fraction(Fraction(previous_wh, 1000), 0),
        )
    if yearly_wh > limit_wh and (token := token_of("implausible_use", used.used)) not in released:
        raise Unbillable(
            "implausible_use",
            Phrase(
                "{energy_kwh:,f} kWh would be billed for {start} to {end}, {why}",
                energy_kwh=kilo(used.energy_wh).normalize(),
                start=period.start,
                end=period.end,
                why=why,
            ),
            Phrase("Correct the reading or the contract's factor, or accept the use with `netzbill release`."),
            token,
            doubted_days=() if not used.advances else (period.end + DAY,),
        )
