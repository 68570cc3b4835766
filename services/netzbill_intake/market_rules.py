"""Marks the usage of suppliers that take EDIFACT, so that it is priced as an INVOIC can carry it.

A period that has an invoice keeps that invoice's rules, so a change of the supplier's setting corrects nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from netzbill import articles
from netzbill.money import german, kilo, round_ratio
from netzbill.orders import Order
from netzbill.usage import MONTH, ORDER, MonthUsage, OrderUsage, Period, RegisterUsage, Stretch
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome
from netzbill_intake.profiles import measuring


def _apply_to(facts: Facts, key: str, supplier: str) -> bool:
    billed = facts.billed_by.get(key)
    if billed and billed.supplier == supplier:
        return billed.market_rules
    return supplier in facts.catalog.parties.on_edifact


def _by_day_prices(stretches: Iterable[Stretch], market_rules: bool) -> tuple[Stretch, ...]:
    """Only what has article ids has an electronic price sheet."""
    return tuple(
        one.but(by_day_prices=market_rules and articles.has_ids(one.contract.commodity, one.start)) for one in stretches
    )


def _in_whole_kwh(usage: RegisterUsage) -> RegisterUsage:
    """Gas is billed in whole kWh (G 685). Rounding the running sum makes the stretches add up."""
    sums_wh = list(accumulate((stretch.energy_wh for stretch in usage.stretches), initial=0))
    sums_kwh = [int(round_ratio(sum_wh, 1000, 0)) for sum_wh in sums_wh]
    stretches = tuple(
        stretch.but(energy_wh=1000 * (after_kwh - before_kwh))
        for stretch, (before_kwh, after_kwh) in zip(usage.stretches, pairwise(sums_kwh), strict=True)
    )
    if stretches == usage.stretches:
        return usage
    step = f"{german(kilo(sums_wh[-1]))} kWh, auf volle kWh gerundet: {german(sums_kwh[-1])} kWh"
    return usage.but(stretches=stretches, derivation=(*usage.derivation, step))


def apply_to_readings(facts: Facts, outcomes: Iterable[Outcome]) -> None:
    for outcome in outcomes:
        usage = outcome.result
        if isinstance(usage, RegisterUsage) and _apply_to(facts, outcome.period.key, usage.supplier):
            usage = usage.but(by_market_rules=True, stretches=_by_day_prices(usage.stretches, True))
            outcome.result = _in_whole_kwh(usage) if usage.contract.commodity == "gas" else usage


def _apply_to_month(facts: Facts, period: Period, usage: MonthUsage) -> bool:
    """A month of the former system goes by the invoice that has taken it back, once there is one."""
    if usage.billed_elsewhere:
        later = [key for key in facts.billed_by if key.startswith(f"{MONTH}{period.start.year}") and key > period.key]
        if later:
            return facts.billed_by[min(later)].market_rules
    return _apply_to(facts, period.key, usage.supplier)


def _stands_alone(usage: MonthUsage, before: MonthUsage) -> bool:
    """An invoice at base and energy prices may take nothing back (E_0406, step 300).

    The first month under these rules still does, to bring the year so far to day prices. Once a month has stood
    alone, the rest of its year must too.
    """
    if usage.contract.metering != "slp" or usage.contract.commodity == "gas" or usage.billed_elsewhere:
        return False
    return before.stands_alone or (usage.by_market_rules and before.by_market_rules)


def _alone(usage: MonthUsage, before: MonthUsage) -> MonthUsage:
    had_module_1 = any(stretch.contract.has_module_1 for stretch in before.stretches)
    return usage.but(
        stands_alone=True,
        stretches=usage.own,
        earlier_use=measuring.extended(before.earlier_use, before.stretches),
        earlier_module_1=(*before.earlier_module_1, before.stretches) if had_module_1 else before.earlier_module_1,
    )


def month_under(market_rules: bool, usage: MonthUsage, before: MonthUsage | None) -> MonthUsage:
    """The month as it is billed with or without these rules. `before` is the one that it continues."""
    if market_rules or any(stretch.by_day_prices for stretch in usage.stretches):
        usage = usage.but(
            by_market_rules=market_rules,
            stretches=_by_day_prices(usage.stretches, market_rules),
            own=_by_day_prices(usage.own, market_rules),
            whole_year=_by_day_prices(usage.whole_year, market_rules),
        )
    return _alone(usage, before) if before and _stands_alone(usage, before) else usage


def apply_to_months(facts: Facts, outcomes: Iterable[Outcome], month_before: Outcome | None) -> None:
    """A month's whole year to date is priced by that month's rules, so the year adds up whichever they were."""
    if not (facts.catalog.parties.on_edifact or facts.billed_by or month_before):
        return
    results = {month_before.period.key: month_before.result} if month_before else {}
    for outcome in outcomes:
        usage = outcome.result
        if not isinstance(usage, MonthUsage):
            continue
        before = results.get(outcome.follows[0]) if outcome.follows else None
        market_rules = _apply_to_month(facts, outcome.period, usage)
        usage = month_under(market_rules, usage, before if isinstance(before, MonthUsage) else None)
        if usage.stands_alone:
            outcome.follows = ()
        outcome.result = results[outcome.period.key] = usage


def _articles_of(facts: Facts, service: str) -> set[str | None]:
    return {
        articles.listed("service", service, own=fee.article_id)
        for sheet in facts.catalog.prices.sheets
        for fee in sheet.services.get(service, ())
    }


def _disconnections(facts: Facts) -> Iterator[tuple[Order, Order | None]]:
    """Each order for a bare disconnection, with the reconnection that follows it, if one is ordered."""
    disconnection: Order | None = None
    ordered = [(order, _articles_of(facts, order.service)) for order in facts.orders if not order.void]
    for order, ids in sorted(
        ordered, key=lambda one: (one[0].date, articles.DISCONNECTION not in one[1], one[0].order)
    ):
        is_reconnection = not ids.isdisjoint(articles.RECONNECTIONS)
        if articles.DISCONNECTION in ids:
            if disconnection:
                yield disconnection, None
            disconnection = None if is_reconnection else order
        elif is_reconnection and disconnection:
            yield disconnection, order
            disconnection = None
    if disconnection:
        yield disconnection, None


def _reconnection_service(facts: Facts, usage: OrderUsage, ordered: Order | None) -> str | None:
    """The ordered one, else the disconnection's namesake, else the sheet's first in regular hours."""
    sheet = next(sheet for sheet in facts.catalog.prices.sheets if sheet.fingerprint == usage.sheet)
    priced = [name for name, fees in sheet.services.items() if all(fee.eur is not None for fee in fees)]
    regular = [name for name in priced if _articles_of(facts, name) == {articles.RECONNECTIONS[0]}]
    namesake = usage.order.service.replace("disconnection", "reconnection")
    if ordered and ordered.service in priced:
        return ordered.service
    return namesake if namesake in regular else next(iter(regular), None)


def apply_to_orders(facts: Facts, outcomes: Sequence[Outcome]) -> None:
    """A disconnection's invoice also bills the reconnection (E_0503, step 22), unless that has its own already."""
    by_key = {outcome.period.key: outcome for outcome in outcomes}
    for key, outcome in by_key.items():
        if isinstance(outcome.result, OrderUsage):
            outcome.result = outcome.result.but(by_market_rules=_apply_to(facts, key, outcome.result.supplier))
    for disconnection, reconnection in _disconnections(facts):
        first = by_key.get(ORDER + disconnection.order)
        second = by_key.get(ORDER + reconnection.order) if reconnection else None
        if first is None or (second and second.period.key in facts.billed_by):
            continue
        if isinstance(first.result, OrderUsage):
            service = _reconnection_service(facts, first.result, reconnection) if first.result.by_market_rules else None
            first.result, bills_both = first.result.but(reconnection=service), service is not None
        else:  # It is stopped, and its invoice stands.
            bills_both = first.period.key in facts.billed_by and facts.billed_by[first.period.key].market_rules
        if bills_both and second and isinstance(second.result, OrderUsage):
            second.result = second.result.but(billed_with=disconnection.order)
