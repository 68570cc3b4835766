"""The billed peak (Höchstleistung) of some days."""

from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, Decimal

from msgspec import Struct

from netzbill.legal_time import german_moment
from netzbill.money import german, kilo
from netzbill.quantities import Part, once_per_row
from netzbill.usage import UNDATED_S, Peak, Stretch


class BilledPeak(Struct, frozen=True):
    power_kw: Decimal
    reason: str


NO_KW = Decimal(0)
NO_PEAK = BilledPeak(NO_KW, "keine Last")
MINIMUM = "vereinbarte Mindestleistung"
"""Stands in the reason of each line that bills it."""


@once_per_row
def billed(part: Part, peak: Peak, less_kw: Decimal) -> BilledPeak:
    """A year's peak mostly stands for months."""
    reason = f"{german(kilo(peak.power_w))} kW"
    if peak.at_s != UNDATED_S:
        reason += f" am {german_moment(peak.at_s)}"
    if (loss_percent := part.loss_percent) is not None:
        reason += f", {'abzüglich' if loss_percent < 0 else 'zuzüglich'} {german(abs(loss_percent))} % Umspannverluste"
    if less_kw:
        reason += f", abzüglich {german(less_kw)} kW Netzreserve"
    if rounding := part.row.rounding:
        reason += ", auf volle kW aufgerundet" if rounding == ROUND_CEILING else ", auf volle kW gerundet"
    return BilledPeak(part.rounded_peak_kw(max(part.with_losses(peak.power_w) - less_kw, NO_KW)), reason)


def higher(first: BilledPeak, second: BilledPeak) -> BilledPeak:
    return second if second.power_kw > first.power_kw else first


def highest(parts: Sequence[Part], peak_of: Callable[[Stretch], Peak | None] = lambda s: s.peak) -> BilledPeak:
    result = NO_PEAK
    for part in parts:
        if peak := peak_of(part.stretch):
            result = higher(result, billed(part, peak, NO_KW))
    return result


def at_least_the_minimum(measured: BilledPeak, parts: Sequence[Part]) -> BilledPeak:
    """The highest minimum capacity of these days counts like a measured peak."""
    minimum_kw = measured.power_kw
    for part in parts:
        if part.contract.minimum_kw:
            minimum_kw = max(minimum_kw, part.contract.minimum_kw)
    if minimum_kw == measured.power_kw:
        return measured
    return BilledPeak(minimum_kw, f"{MINIMUM} von {german(minimum_kw)} kW; gemessen {measured.reason}")


def highest_kw(parts: Sequence[Part]) -> Decimal:
    result_kw = NO_KW
    for part in parts:
        if (peak := part.stretch.peak) and (power_kw := part.billed_kw(peak.power_w)) > result_kw:
            result_kw = power_kw
    return result_kw
