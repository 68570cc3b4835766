"""The network charge of one usage, and the running state that it leaves."""

from decimal import Decimal

from netzbill import pricing
from netzbill.contracts import FEED_IN
from netzbill.events import LinesPriced, RunningState, UsageMeasured
from netzbill.lines import Line
from netzbill.money import ZERO_EUR, german
from netzbill.orders import IMBALANCE
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.problems import NotPriced
from netzbill.quantities import Part, once_per_row, parts_of, role_of
from netzbill.usage import InstalmentUsage, MeteredUsage, MonthUsage, OrderUsage
from netzbill_charges import (
    capacity_notices,
    gas,
    imbalance,
    instalment,
    module_1,
    municipal_discount,
    peak,
    rlm,
    singular_fee,
    slp,
    sums,
)
from netzbill_charges.sums import Sums

YEAR_START = RunningState()
_REDUCIBLE = ("capacity", "energy", "base")


class StateMismatch(NotPriced):
    """The peak reached month by month is not the one that intake measured for the year."""


def _module_1_shortfalls(usage: MeteredUsage, library: Library) -> module_1.Shortfalls:
    """What the floor has kept from the year's earlier settlements, found by pricing them again."""
    shortfalls: module_1.Shortfalls = {}
    for stretches in usage.earlier_module_1:
        parts = parts_of(stretches, library)
        lines = rlm.closed_lines(parts) if parts[-1].contract.metering == "rlm" else slp.lines(parts, "period")
        shortfalls = module_1.reduction(parts, sums.plus({}, lines), shortfalls, "period").shortfalls
    return shortfalls


@once_per_row
def _is_adjusted(part: Part) -> bool:
    contract = part.contract
    return any((contract.has_module_1, contract.singular_fee, contract.singular_equipment, contract.municipal_discount))


def _reduced(usage: MeteredUsage, parts: list[Part], lines: list[Line], standing: Sums, library: Library) -> list[Line]:
    """The lines with module 1, then the fee for singular equipment, and the municipal discount on them all."""
    if not any(map(_is_adjusted, parts)):
        return lines
    role, charge = role_of(usage), [line for line in lines if line.kind in _REDUCIBLE]
    reduction = module_1.reduction(parts, sums.plus(standing, charge), _module_1_shortfalls(usage, library), role)
    lines = [*lines, *reduction.lines, *singular_fee.lines(parts, role)]
    published = sums.plus(standing, (line for line in charge if line.unit != "EUR"))
    return [*lines, *municipal_discount.lines(parts, lines, published, line_by_line=usage.by_market_rules)]


def _standing(before: RunningState, usage: MonthUsage) -> Sums:
    """The charge of earlier months that stands for good. An earlier release kept one sum, for the reduced days."""
    if not before.lacks_standing:
        return before.standing_eur or {}
    reduced = [stretch for stretch in usage.stretches if stretch.contract.has_module_1] or usage.stretches
    return {reduced[0].start: before.settled_eur}


def _peak_so_far_kw(parts: list[Part], own: list[Part], before: RunningState) -> Decimal:
    peak_kw = max(before.peak_kw, peak.highest_kw(own))
    if peak_kw != peak.highest_kw(parts):
        raise StateMismatch(
            Phrase(
                "The running peak of {peak_kw} kW is not the year's measured {measured_kw} kW",
                peak_kw=peak_kw,
                measured_kw=peak.highest_kw(parts),
            ),
            Phrase("This is a fault of netzbill; please report it with the output of `netzbill status`."),
        )
    return peak_kw


def _on_rebilling(before: RunningState, billed_kw: Decimal) -> str:
    earlier_kw = before.peak_kw if before.billed_kw is None else before.billed_kw
    if billed_kw <= earlier_kw or not before.capacity_eur:
        return ""
    earlier = f"bisher {german(earlier_kw)} kW"
    return f"; {earlier}, die mit {german(before.capacity_eur)} € berechneten Monate werden nachberechnet"


def _month(
    measured: UsageMeasured, usage: MonthUsage, before: RunningState, library: Library
) -> tuple[LinesPriced, RunningState]:
    contract = usage.contract
    months: set[int] = set()
    for stretch in usage.stretches:
        months.update(stretch.monthly_peaks_w)
    peak_kw, standing = before.peak_kw, _standing(before, usage)
    try:
        parts, own = parts_of(usage.stretches, library), parts_of(usage.own, library)
        peak_kw = _peak_so_far_kw(parts, own, before)
        is_gas, has_capacity_price = contract.commodity == "gas", contract.metering == "rlm"
        billed_kw = rlm.billed_peak(parts).power_kw if has_capacity_price and not is_gas else peak_kw
        remark = _on_rebilling(before, billed_kw)
        notices = list(capacity_notices.notices(own, usage.earlier_peak_w))
        if is_gas:
            lines = list(gas.month_lines(usage, parts, remark, library))
        elif not has_capacity_price:
            lines = list(slp.lines(parts, role_of(usage)))
        else:
            lines, verdicts = rlm.lines_and_notices(
                usage, parts, own, remark, sum(standing.values(), ZERO_EUR), library
            )
            notices += verdicts
        for_good, capacity_eur = [], ZERO_EUR
        for line in lines:
            if line.role == "period" and line.kind in _REDUCIBLE:
                for_good.append(line)
            elif line.role == "to_date" and line.kind == "capacity":
                capacity_eur += line.amount
        standing_after = sums.plus(standing, for_good)
        lines = _reduced(usage, parts, lines, standing, library)
    except StateMismatch:
        raise
    except NotPriced as refusal:
        return pricing.objection("charges", measured, refusal), before.but(peak_kw=peak_kw)
    after = RunningState(
        months_elapsed=len(months),
        peak_kw=peak_kw,
        capacity_eur=capacity_eur,
        billed_kw=None if billed_kw == peak_kw else billed_kw,
        standing_eur=None if before.lacks_standing else standing_after,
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
    is_gas = usage.contract.commodity == "gas"
    lines = gas.energy_lines(parts, parts, "period") if is_gas else slp.lines(parts, "period")
    return _reduced(usage, parts, list(lines), {}, library)


def price(measured: UsageMeasured, before: RunningState, library: Library) -> tuple[LinesPriced, RunningState]:
    """Raises only StateMismatch; any other cause is part of the answer."""
    if measured.usage.kind == "month" and measured.usage.contract.tariff != FEED_IN:
        return _month(measured, measured.usage, before, library)
    try:
        return pricing.answer("charges", measured, _standalone(measured, library)), before
    except NotPriced as refusal:
        return pricing.objection("charges", measured, refusal), before
