"""The network charge of one usage, and the running state that it leaves."""

from collections.abc import Sequence
from decimal import Decimal

from netzbill import pricing
from netzbill.contracts import FEED_IN
from netzbill.events import LinesPriced, RunningState, UsageMeasured
from netzbill.lines import Line, Role, total_eur
from netzbill.money import german
from netzbill.orders import IMBALANCE
from netzbill.prices.library import Library
from netzbill.problems import NotPriced
from netzbill.quantities import Part, parts_of
from netzbill.usage import InstalmentUsage, MonthUsage, OrderUsage
from netzbill_charges import capacity_notices, gas, imbalance, instalment, peak, reductions, rlm, singular_fee, slp
from netzbill_charges.priced_runs import has_module_1

YEAR_START = RunningState()
_REDUCIBLE = ("capacity", "energy", "base")


class StateMismatch(NotPriced):
    """The peak reached month by month is not the one that intake measured for the year."""


def _reduced(parts: Sequence[Part], lines: list[Line], settled_eur: Decimal, role: Role) -> list[Line]:
    if not any(has_module_1(p.contract) or p.contract.singular_fee or p.contract.municipal_discount for p in parts):
        return lines
    lines += reductions.module_1(parts, [line for line in lines if line.kind in _REDUCIBLE], settled_eur, role)
    lines += singular_fee.lines(parts, role)
    return [*lines, *reductions.municipal_discount(parts, lines)]


def _without_capacity(parts: Sequence[Part], role: Role) -> list[Line]:
    return list(gas.energy_lines(parts, role) if parts[-1].contract.commodity == "gas" else slp.lines(parts, role))


def _peak_so_far_kw(parts: list[Part], own: list[Part], before: RunningState) -> Decimal:
    peak_kw = max(before.peak_kw, peak.highest_kw(own))
    if peak_kw != peak.highest_kw(parts):
        raise StateMismatch(
            f"The running peak of {peak_kw} kW is not the year's measured {peak.highest_kw(parts)} kW",
            "This is a fault of netzbill; please report it with the output of `netzbill status`.",
        )
    return peak_kw


def _month(
    measured: UsageMeasured, usage: MonthUsage, before: RunningState, library: Library
) -> tuple[LinesPriced, RunningState]:
    contract = usage.contract
    months_elapsed = len({month for stretch in usage.stretches for month in stretch.monthly_peaks_w})
    peak_kw = before.peak_kw
    try:
        parts, own = parts_of(usage.stretches, library), parts_of(usage.own, library)
        peak_kw = _peak_so_far_kw(parts, own, before)
        remark = ""
        if peak_kw > before.peak_kw and before.capacity_eur:
            remark = (
                f"; bisher {german(before.peak_kw)} kW, die mit {german(before.capacity_eur)} € "
                f"berechneten Monate ({before.months_elapsed}) werden nachberechnet"
            )
        notices = list(capacity_notices.notices(own, usage.earlier_peak_w))
        if contract.metering == "slp":
            lines = _without_capacity(parts, "to_date")
        elif contract.commodity == "gas":
            lines = [*gas.capacity_lines(parts, remark), *gas.energy_lines(parts, "to_date")]
        else:
            lines, verdicts = rlm.lines_and_notices(usage, parts, own, remark, before.settled_eur, library)
            notices += verdicts
        settled_eur = before.settled_eur
        if has_module_1(contract) or contract.agreement:
            settled_eur += total_eur(line for line in lines if line.role == "period")
        capacity_eur = total_eur(line for line in lines if line.kind == "capacity" and line.role == "to_date")
        lines = _reduced(parts, lines, before.settled_eur, "to_date")
    except StateMismatch:
        raise
    except NotPriced as refusal:
        return pricing.answer("charges", measured, refusal), before.but(peak_kw=peak_kw)
    after = RunningState(
        months_elapsed=months_elapsed, peak_kw=peak_kw, capacity_eur=capacity_eur, settled_eur=settled_eur
    )
    return pricing.answer("charges", measured, lines, notices, before), after


def _standalone(measured: UsageMeasured, library: Library) -> list[Line]:
    usage = measured.usage
    if isinstance(usage, InstalmentUsage):
        return [instalment.line(usage, measured.period)]
    if isinstance(usage, OrderUsage):
        return [imbalance.line(usage, measured.period)] if usage.order.service == IMBALANCE else []
    if usage.contract.tariff == FEED_IN:
        return []
    parts = parts_of(usage.stretches, library)
    return _reduced(parts, _without_capacity(parts, "period"), Decimal(0), "period")


def price(measured: UsageMeasured, before: RunningState, library: Library) -> tuple[LinesPriced, RunningState]:
    """Raises only StateMismatch; any other cause is part of the answer."""
    if isinstance(measured.usage, MonthUsage) and measured.usage.contract.tariff != FEED_IN:
        return _month(measured, measured.usage, before, library)
    return pricing.StatelessPricer("charges", _standalone, library).price(measured), before
