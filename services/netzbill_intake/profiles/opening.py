"""The months of the take-over's year that the former system has billed, from the figures of opening.csv."""

from collections.abc import Sequence

from netzbill.contracts import LOW_VOLTAGE, MODULE_3, Contract
from netzbill.legal_time import days
from netzbill.model import fingerprint
from netzbill.money import kilo
from netzbill.phrases import Phrase
from netzbill.prices.sheet import Sheet
from netzbill.problems import NotPriced
from netzbill.quantities import heats_off_peak
from netzbill.take_over import Opening
from netzbill.time_share import split_by_days
from netzbill.usage import MONTH, UNDATED_S, MonthUsage, Peak, Period, Stretch
from netzbill_intake.calendar import Month, period_of, rows_over
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, unpriced

_OR_PROFILE = Phrase("remove the row from opening.csv, and send the load profile from 1 January on.")


def _check_that_sums_suffice(contract: Contract, sheet: Sheet) -> None:
    by_the_hour = contract.reserve_kw or contract.off_peak or heats_off_peak(contract, sheet)
    if by_the_hour or contract.agreement == "atypical" or contract.tariff == MODULE_3:
        raise NotPriced(
            Phrase("This contract is billed by when the energy was used, which opening.csv does not say"),
            Phrase("So {or_profile}", or_profile=_OR_PROFILE),
        )


def _monthly_peaks_w(facts: Facts, opening: Opening, period: Period, contract: Contract) -> dict[int, int]:
    """The year's peak in as many months as were high. Only the concession fee at low voltage counts them."""
    peak_w, months = int(opening.peak_kw * 1000), range(period.start.month, period.end.month + 1)
    limit_kw = facts.catalog.prices.rates[period.end.year].concession.special_above_kw
    is_tested = (
        contract.level in LOW_VOLTAGE and contract.concession in (None, "special") and opening.peak_kw > limit_kw
    )
    if not is_tested or len(months) == 1:
        return dict.fromkeys(months, peak_w)
    if not opening.high_months:
        cause = Phrase(
            "The concession fee depends on how many months before the take-over had a peak above {limit_kw} kW",
            limit_kw=limit_kw,
        )
        raise NotPriced(cause, Phrase("Give high_months in opening.csv, or {or_profile}", or_profile=_OR_PROFILE))
    return {month: peak_w if index < opening.high_months else 0 for index, month in enumerate(months)}


def _stretches(facts: Facts, opening: Opening, period: Period) -> list[Stretch]:
    prices, stretches = facts.catalog.prices, []
    for first, last, contract in rows_over(facts.terms.contracts, period.start, period.end):
        for start, end, sheet in prices.editions_over(contract.sheet, first, last):
            _check_that_sums_suffice(contract, sheet)
            stretch = Stretch(
                start=start,
                end=end,
                contract=contract,
                sheet=sheet.fingerprint,
                rates=prices.rates[start.year].fingerprint,
                energy_wh=split_by_days(int(opening.kwh * 1000), (period.start, period.end), start, end),
                peak=Peak(power_w=int(opening.peak_kw * 1000), at_s=UNDATED_S),
                monthly_peaks_w=_monthly_peaks_w(facts, opening, period, contract),
            )
            stretches.append(stretch)
    return stretches


def _doubt(facts: Facts, opening: Opening, period: Period, stretches: Sequence[Stretch]) -> Stop | None:
    most_kwh = opening.peak_kw * (24 * days(period.start, period.end) + 1)
    if opening.kwh > most_kwh or opening.peak_kw > 4 * opening.kwh:
        message = Phrase(
            "opening.csv gives {kwh} kWh and a peak of {peak_kw} kW, which cannot both be true",
            kwh=opening.kwh,
            peak_kw=opening.peak_kw,
        )
        return Stop(cause="configuration", message=message, remedy=Phrase("Correct the row."))
    policy, mean_kw = facts.catalog.policy, opening.kwh / (24 * days(period.start, period.end))
    token = fingerprint(f"opening peak {opening.compact_json()}")
    is_spike = opening.peak_kw > policy.spike_floor_kw and opening.peak_kw > policy.spike_factor**2 * mean_kw
    if is_spike and token not in facts.released:
        message = Phrase(
            "opening.csv gives a peak of {peak_kw} kW, but a mean load of only {mean_kw:.1f} kW",
            peak_kw=opening.peak_kw,
            mean_kw=mean_kw,
        )
        remedy = Phrase("Correct the row. If it is right, use `netzbill release`.")
        return Stop(cause="implausible_peak", message=message, remedy=remedy, token=token)
    terms = {(one.sheet, one.contract.but(start=None, end=None, supplier=None, site=None)) for one in stretches}
    token = fingerprint(f"opening {opening.compact_json()} {[one.start for one in stretches]}")
    if len(terms) > 1 and token not in facts.released:
        message = Phrase(
            "Prices or terms changed before the take-over, so {kwh} kWh must be split",
            kwh=kilo(int(opening.kwh * 1000)),
        )
        remedy = Phrase("`netzbill release` splits them by days. Or {or_profile}", or_profile=_OR_PROFILE)
        return Stop(cause="configuration", message=message, remedy=remedy, token=token)
    return None


def outcome(facts: Facts, opening: Opening, months: Sequence[Month]) -> Outcome:
    """One period in the place of these months."""
    period = period_of(MONTH, months[0].period.start, months[-1].period.end)
    try:
        if facts.take_over.day != 1:
            raise NotPriced(
                Phrase("opening.csv needs a take-over on the first of a month"),
                Phrase("Change start, or {or_profile}", or_profile=_OR_PROFILE),
            )
        stretches = tuple(_stretches(facts, opening, period))
    except NotPriced as refusal:
        return Outcome(period, unpriced(refusal))
    usage = MonthUsage(
        kind="month", stretches=stretches, own=stretches, hands_over=months[-1].hands_over, billed_elsewhere=True
    )
    return Outcome(period, _doubt(facts, opening, period, stretches) or usage)
