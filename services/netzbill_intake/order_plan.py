"""Each order is a period of its own, whatever else the location has due."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from netzbill.legal_time import day_start_s, days
from netzbill.model import fingerprint
from netzbill.orders import IMBALANCE, Order
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.usage import ORDER, OrderUsage, Period, RegisterUsage
from netzbill_intake.calendar import rows_over
from netzbill_intake.deliveries import dated_ahead
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Known, Outcome, Stop, remark, unpriced

_AHEAD_AT_MOST = timedelta(days=366)


def _days(order: Order) -> tuple[date, date]:
    return order.start or order.date, order.end or order.date


def _period(order: Order) -> Period:
    start, end = _days(order)
    return Period(key=ORDER + order.order, start=start, end=end)


def _measured_wh(order: Order, period: Period, readings: Sequence[Outcome]) -> int | None:
    """The volume of the billed periods that make up exactly this one."""
    inside = [
        stretch
        for outcome in readings
        if isinstance(outcome.result, RegisterUsage)
        and period.start <= outcome.period.start
        and outcome.period.end <= period.end
        for stretch in outcome.result.stretches
    ]
    suppliers = {stretch.contract.supplier for stretch in inside}
    if order.supplier and suppliers and order.supplier not in suppliers:
        raise NotPriced(
            Phrase("Order {order} names a supplier who did not supply those days", order=order.order),
            Phrase("Correct or remove its supplier."),
        )
    if len(suppliers) > 1:
        raise NotPriced(
            Phrase("Order {order} balances days of several suppliers", order=order.order),
            Phrase("Enter one order for each supplier's days."),
        )
    whole = sum(days(stretch.start, stretch.end) for stretch in inside) == days(period.start, period.end)
    return sum(stretch.energy_wh for stretch in inside) if whole else None


def _usage(facts: Facts, order: Order, period: Period, readings: Sequence[Outcome]) -> OrderUsage | Stop:
    day = period.end if order.service == IMBALANCE else order.date
    # A reconnection or a reminder often comes after the contract has ended.
    contract = next((row for row in reversed(facts.terms.contracts) if row.start <= day), None)
    supplier = order.supplier or (contract.supplier if contract else None)
    sheet = order.sheet or (contract.sheet if contract else None)
    if supplier is None or sheet is None:
        raise NotPriced(
            Phrase("Order {order} is for {day}, when the location had no contract yet", order=order.order, day=day),
            Phrase("Add the contract, or give the order's columns supplier and sheet."),
        )
    debtors = {row.contract.supplier for row in rows_over(facts.terms.contracts, period.start, period.start)}
    if order.service != IMBALANCE and order.supplier is None and debtors - {supplier}:
        raise NotPriced(
            Phrase("Order {order} begins under one supplier and is dated under another", order=order.order),
            Phrase("Say in its column supplier who owes it."),
        )
    if supplier not in facts.catalog.parties.suppliers:
        raise NotPriced(
            Phrase("Order {order} names the unknown supplier {supplier}", order=order.order, supplier=supplier),
            Phrase("Add it to suppliers.csv."),
        )
    if order.service == IMBALANCE and contract and contract.has_profile:
        raise NotPriced(
            Phrase("Order {order} balances a location with a load profile", order=order.order),
            Phrase("Only a location that is read by register has Mehr-/Mindermengen; set the order's void to yes."),
        )
    measured_wh = _measured_wh(order, period, readings) if order.service == IMBALANCE else None
    if order.service == IMBALANCE and measured_wh is None:
        message = Phrase(
            "Order {order} needs billed register readings for exactly {start} to {end}",
            order=order.order,
            start=period.start,
            end=period.end,
        )
        return Stop(
            cause="readings", message=message, remedy=Phrase("Send them, or correct the order's start and end.")
        )
    prices = facts.catalog.prices
    return OrderUsage(
        kind="order",
        rates=prices.rates[period.end.year].fingerprint,
        supplier=supplier,
        contract=contract,
        order=order,
        sheet=prices.sheet_on(sheet, day).fingerprint,
        measured_wh=measured_wh,
        base_rate_percent={
            since: percent
            for since, percent in prices.national.base_rate_percent.items()
            if order.start and period.start.year <= since.year <= period.end.year
        },
    )


def _balanced_before(facts: Facts, order: Order) -> Order | None:
    """Another imbalance for some of the same days. One that is billed goes first, then the earlier."""
    billed = {period.key for period in facts.billed}
    rivals = [
        other
        for other in facts.orders
        if other.service == order.service == IMBALANCE and not other.void and _period(other).overlaps(*_days(order))
    ]
    first = min(rivals, key=lambda one: (ORDER + one.order not in billed, one.date, one.order), default=order)
    return None if first is order else first


def _dispute(facts: Facts, order: Order) -> Stop | None:
    if order.order not in facts.disputed_orders:
        return None
    rival, placed_us = facts.disputed_orders[order.order]
    if (token := fingerprint(f"conflict {order.compact_json()} {rival.compact_json()}")) in facts.released:
        return None
    message = Phrase(
        "Order {order} has come twice with different contents, and no date tells which holds", order=order.order
    )
    remedy = dated_ahead(
        placed_us, Phrase("Send the right one again. `netzbill release` accepts the one that came first.")
    )
    return Stop(cause="conflict", message=message, remedy=remedy, token=token)


def plan(facts: Facts, readings: Sequence[Outcome], since: date, known: Mapping[str, Known]) -> Iterator[Outcome]:
    """`readings` are complete from `since` on. An imbalance that has ended before then stays as it was."""
    for order in sorted(facts.orders, key=lambda order: (order.date, order.order)):
        period = _period(order)
        if dispute := _dispute(facts, order):
            yield Outcome(period, dispute)
            continue
        if order.void:
            continue
        if max(order.date, period.end) < facts.take_over and facts.is_elsewhere(period):
            continue
        if rival := _balanced_before(facts, order):
            message = Phrase(
                "Order {order} balances days that order {rival} balances too",
                order=order.order,
                rival=rival.order,
            )
            remedy = Phrase("Correct its days, or enter one of the two with void set to yes.")
            yield Outcome(period, Stop(cause="conflict", message=message, remedy=remedy))
            continue
        announced = known[period.key].announced if period.key in known else None
        if order.service == IMBALANCE and period.end < since and announced:
            yield Outcome(period, announced.usage)
            continue
        try:
            if order.date > facts.today + _AHEAD_AT_MOST:
                message = Phrase(
                    "Order {order} is dated {date}, more than a year ahead", order=order.order, date=order.date
                )
                review_us = day_start_s(order.date - _AHEAD_AT_MOST) * 10**6
                yield Outcome(
                    period,
                    Stop(cause="future", message=message, remedy=Phrase("Correct its date."), review_us=review_us),
                )
            else:
                yield Outcome(period, _usage(facts, order, period, readings))
        except NotPriced as refusal:
            yield Outcome(period, unpriced(refusal))
    for order, billed in facts.reused_orders:
        stop = Stop(
            cause="order_id",
            message=Phrase(
                "The order id {order} is already billed, for {location} on {date}",
                order=order.order,
                location=billed.location,
                date=billed.date,
            ),
            remedy=Phrase(
                "Give the new order an id of its own. If the billed one was wrong, first enter it again with "
                "void set to yes, and bill that."
            ),
        )
        yield remark(Period(key=f"reused-{ORDER}{order.order}", start=order.date, end=order.date), stop)
