"""From values to the sums and peaks that prices apply to."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from netzbill.contracts import MODULE_3, Contract, ReserveUse
from netzbill.legal_time import day_start_s, span_s
from netzbill.money import round_fraction
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import ReactiveRule, Sheet
from netzbill.prices.windows import Schedule, mask
from netzbill.quantities import heats_off_peak, loss_percent_of
from netzbill.readings import Values
from netzbill.usage import PartialPeak, Peak, ReactiveSum, Stretch, Window
from netzbill_intake.profiles.series import Series


def _values(series: Series, start: date, end: date, contract: Contract) -> tuple[int, Values]:
    start_s, end_s = span_s(start, end, contract.commodity)
    return start_s, series.between(start_s, end_s)


def with_uniform_losses(series: Series, contract: Contract, sheet: Sheet) -> tuple[Series, bool]:
    """The series, and whether its values hold the transformer losses.

    If only some do, such as a market location's message under a correction from a table, the others are raised.
    """
    if not contract.has_losses or not any(holding := [block.includes_losses for block in series.blocks]):
        return series, False
    lacking = ~np.array(holding)[series.winners()]
    if lacking.all():
        return series, False
    if not lacking.any():
        return series, True
    factor = 1 + Fraction(loss_percent_of(contract, sheet) or 0) / 100
    values_wh = series.values_wh.copy()
    values_wh[lacking] = [int(round_fraction(wh * factor, 0)) for wh in values_wh[lacking].tolist()]
    return replace(series, values_wh=values_wh), True


def _peak(series: Series, start_s: int, values_wh: Values, within: NDArray[np.bool_] | None = None) -> Peak:
    if within is None:
        index = int(values_wh.argmax())
    else:
        candidates = np.flatnonzero(within)
        index = int(candidates[values_wh[candidates].argmax()])
    return Peak(power_w=series.power_w(max(values_wh.item(index), 0)), at_s=start_s + index * series.interval_s)


def _in_reserve(uses: Sequence[ReserveUse], start_s: int, count: int) -> NDArray[np.bool_]:
    within = np.zeros(count, np.bool_)
    for use in uses:
        first, end = (max((int(moment.timestamp()) - start_s) // 900, 0) for moment in (use.start, use.end))
        within[first:end] = True
    return within


def _window_sums(values_wh: Values, start: date, end: date, contract: Contract, sheet: Sheet) -> dict[Window, int]:
    sums: dict[Window, int] = {}
    windows: list[Window] = ["off_peak"] if contract.off_peak else []
    if heats_off_peak(contract, sheet):
        windows.append("heating")
    for window in windows:
        high_tariff = sheet.need(sheet.high_tariff.get(contract.metering), f"high_tariff.{contract.metering}")
        sums[window] = int(values_wh[~mask(high_tariff, start, end)].sum())
    if contract.tariff == MODULE_3 and (module := sheet.module_3) and module.valid_from <= end:
        first = max(start, module.valid_from)
        applying_wh = values_wh[(day_start_s(first) - day_start_s(start)) // 900 :]
        high, low = sheet.need(module.high, "module_3.high"), sheet.need(module.low, "module_3.low")
        sums["high"] = int(applying_wh[mask(Schedule(windows=high, clock=module.clock), first, end)].sum())
        sums["low"] = int(applying_wh[mask(Schedule(windows=low, clock=module.clock), first, end)].sum())
    return sums


def stretch(
    series: Series,
    start: date,
    end: date,
    contract: Contract,
    sheet: Sheet,
    rates: YearRates,
    reserve_uses: Sequence[ReserveUse],
) -> Stretch:
    """The sums and peaks of some days, which must lie in one month."""
    series, includes_losses = with_uniform_losses(series, contract, sheet)
    start_s, values_wh = _values(series, start, end, contract)
    subsets: dict[PartialPeak, NDArray[np.bool_]] = {}
    reserve_minutes, window_wh = 0, _window_sums(values_wh, start, end, contract, sheet)
    if contract.reserve_kw:
        in_reserve = _in_reserve(reserve_uses, start_s, len(values_wh))
        subsets = {"in_reserve": in_reserve, "outside_reserve": ~in_reserve}
        reserve_minutes = 15 * int(np.count_nonzero(in_reserve))
        if sheet.reserve and sheet.reserve.includes_energy:
            percent = None if includes_losses else loss_percent_of(contract, sheet)
            # The ordered kW count after losses, and the values before them.
            ordered_wh = int(contract.reserve_kw * 250 * 100 / (100 + (percent or 0)))
            window_wh["reserve"] = int(np.minimum(values_wh[in_reserve], ordered_wh).sum())
    # Also without an agreement: one that a later row brings is judged on the whole year.
    if contract.metering == "rlm" and contract.level in sheet.atypical:
        subsets["high_load"] = mask(sheet.atypical[contract.level].high_load, start, end)
    peak, partial_peaks = _peak(series, start_s, values_wh), {}
    for name, some in subsets.items():
        if some.any():
            partial_peaks[name] = _peak(series, start_s, values_wh, some)
    return Stretch(
        start=start,
        end=end,
        contract=contract,
        sheet=sheet.fingerprint,
        rates=rates.fingerprint,
        energy_wh=int(np.add.reduce(values_wh)),
        window_wh=window_wh,
        peak=peak,
        monthly_peaks_w={start.month: peak.power_w},
        partial_peaks=partial_peaks,
        reserve_minutes=reserve_minutes,
        includes_losses=includes_losses,
    )


def _sum_in_hours(series: Series, over: Stretch, rule: ReactiveRule, sheet: Sheet) -> int:
    _, values_wh = _values(series, over.start, over.end, over.contract)
    if rule.hours == "all":
        return int(values_wh.sum())
    high = mask(sheet.high_tariff["rlm"], over.start, over.end)
    return int(values_wh[high if rule.hours == "high" else ~high].sum())


def reactive_sum(
    series: Series, base: Series | None, over: Stretch, index: int, position: int, sheet: Sheet
) -> ReactiveSum:
    """What the sheet's rule at `position` compares, for the period's stretch at `index`."""
    rule = sheet.reactive[position]
    return ReactiveSum(
        stretch=index,
        rule=position,
        channel=series.channel,
        reactive_varh=_sum_in_hours(series, over, rule, sheet),
        base_wh=_sum_in_hours(base, over, rule, sheet) if base else 0,
    )


def _higher(earlier: Peak | None, later: Peak | None) -> Peak | None:
    if earlier is None or later is None:
        return earlier or later
    return later if later.power_w > earlier.power_w else earlier


def _joined(earlier: Stretch, later: Stretch) -> Stretch:
    monthly_peaks_w, window_wh = earlier.monthly_peaks_w.copy(), earlier.window_wh.copy()
    partial_peaks = earlier.partial_peaks.copy()
    for month, power_w in later.monthly_peaks_w.items():
        monthly_peaks_w[month] = max(power_w, monthly_peaks_w.get(month, 0))
    for window, energy_wh in later.window_wh.items():
        window_wh[window] = window_wh.get(window, 0) + energy_wh
    for name, peak in later.partial_peaks.items():
        partial_peaks[name] = _higher(partial_peaks.get(name), peak) or peak
    return Stretch(
        start=earlier.start,
        end=later.end,
        contract=later.contract,
        sheet=later.sheet,
        rates=later.rates,
        energy_wh=earlier.energy_wh + later.energy_wh,
        window_wh=window_wh,
        peak=_higher(earlier.peak, later.peak),
        monthly_peaks_w=monthly_peaks_w,
        partial_peaks=partial_peaks,
        reserve_minutes=earlier.reserve_minutes + later.reserve_minutes,
        includes_losses=later.includes_losses,
    )


def _continues(earlier: Stretch, later: Stretch) -> bool:
    is_one_row = earlier.contract is later.contract or earlier.contract.start == later.contract.start
    return is_one_row and earlier.sheet == later.sheet and earlier.includes_losses == later.includes_losses


def extended(to_date: Sequence[Stretch], own: Sequence[Stretch]) -> tuple[Stretch, ...]:
    """The year to date with one more period. It grows by contract rows and editions, not by months."""
    stretches = list(to_date)
    for later in own:
        last = stretches[-1] if stretches else None
        if last and _continues(last, later):
            stretches[-1] = _joined(last, later)
        else:
            stretches.append(later)
    return tuple(stretches)
