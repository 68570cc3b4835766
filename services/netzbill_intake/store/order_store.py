"""Orders in SQL. One that returns with a billed one's id, or after one dated ahead, is kept apart and replaces none."""

from collections.abc import Collection, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, Table, delete, func, select

from netzbill.events import OrderPlaced, OrderReceived
from netzbill.legal_time import microseconds
from netzbill.orders import Order
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.schema import orders, reused_orders
from netzbill.usage import ORDER
from netzbill_intake.deliveries import came_after_a_false_date
from netzbill_intake.store import period_store

_CORRECTED_BY_AT_MOST = timedelta(days=180)
"""An order whose date moves further is more likely another order than a correction."""
_WITH_THEIR_RIVALS = reused_orders.join(orders, reused_orders.c.id == orders.c.id)
_IS_DISPUTE = reused_orders.c.placed_us <= orders.c.placed_us


class _Placed(NamedTuple):
    order: Order
    placed_us: int
    received_us: int
    is_typed: bool

    def may_correct(self, other: "_Placed") -> bool:
        """Whether it loses only to a date that lay ahead of its receipt."""
        is_losing = self.placed_us <= other.placed_us and self.order != other.order
        return is_losing and came_after_a_false_date(self.received_us, other.placed_us, other.received_us)


def _stored(connection: Connection, table: Table, ids: Collection[str] | None) -> dict[str, _Placed]:
    query = select(table)
    rows = connection.execute(query) if ids is None else rows_in(connection, query, table.c.id, ids)
    return {
        row.id: _Placed(
            Order.model_validate_json(row.body), row.placed_us, row.received_us or row.placed_us, bool(row.is_typed)
        )
        for row in rows
    }


def _save(connection: Connection, table: Table, placed: Collection[_Placed]) -> None:
    rows = [
        (one.order.order, one.order.location, one.placed_us, one.order.compact_json(), one.received_us, one.is_typed)
        for one in placed
    ]
    upsert(connection, table, rows)


def _takes_a_billed_id(connection: Connection, order: Order, former: Order) -> bool:
    if former.void or (order.location == former.location and abs(order.date - former.date) <= _CORRECTED_BY_AT_MOST):
        return False
    billed = period_store.billed(connection, [former.location])[former.location]
    return any(period.key == ORDER + former.order for period in billed)


def _under_first_spellings(connection: Connection, events: Sequence[OrderPlaced]) -> list[OrderPlaced]:
    """007 and 7 are one order, since a table loses the zeros that a feed keeps. A stored id stays as it is."""
    bare = {event.order.order.lstrip("0") for event in events if event.order.order.isdigit()}
    stored = sorted(row.id for row in rows_in(connection, select(orders.c.id), func.ltrim(orders.c.id, "0"), bare))
    exact, spellings = set(stored), {order_id.lstrip("0"): order_id for order_id in stored}

    def respelt(event: OrderPlaced) -> OrderPlaced:
        given = event.order.order
        if not given.isdigit() or given in exact:
            return event
        return event.but(order=event.order.but(order=spellings.setdefault(given.lstrip("0"), given)))

    return [respelt(event) for event in events]


def add(connection: Connection, events: Sequence[OrderPlaced], now_us: int) -> set[Order]:
    """Returns the orders that have come or gone, whose locations need a review."""
    events = _under_first_spellings(connection, events)
    stored = _stored(connection, orders, {event.order.order for event in events})
    reusing, accepted, changed = _stored(connection, reused_orders, None), {}, set()
    reusing_before = dict(reusing)
    for event in events:
        received_us = microseconds(event.received_at) if isinstance(event, OrderReceived) else now_us
        key, new = event.order.order, _Placed(event.order, microseconds(event.placed_at), received_us, event.is_typed)
        former = stored.get(key)
        if former and new.may_correct(former) and new.placed_us >= reusing.get(key, new).placed_us:
            reusing[key] = new
        if any(new.placed_us <= earlier.placed_us for earlier in (former, reusing.get(key)) if earlier):
            continue
        if former and _takes_a_billed_id(connection, new.order, former.order):
            reusing[key] = new
            continue
        stored[key] = accepted[key] = new
        if former is None or former.order != new.order or key in reusing:
            changed |= {new.order, former.order} if former else {new.order}
        # The id has gone back to its own order, or the order that reused one has got its own.
        reusing = {k: one for k, one in reusing.items() if k != key and one.order.but(order=key) != new.order}
    _save(connection, orders, accepted.values())
    if reusing != reusing_before:
        connection.execute(delete(reused_orders))
        _save(connection, reused_orders, reusing.values())
    changed |= {stored[key].order for key, one in reusing.items() if one != reusing_before.get(key)}
    return changed | ({one.order for one in reusing.values()} ^ {one.order for one in reusing_before.values()})


def load(connection: Connection, locations: Collection[str]) -> Iterator[Order]:
    for row in rows_in(connection, select(orders.c.body), orders.c.location, locations):
        yield Order.model_validate_json(row.body)


def reused(connection: Connection, locations: Collection[str]) -> Iterator[tuple[Order, Order]]:
    """Each order of these locations that has a billed one's id, with that one."""
    query = select(reused_orders.c.body, orders.c.body).select_from(_WITH_THEIR_RIVALS).where(~_IS_DISPUTE)
    for new, billed in rows_in(connection, query, reused_orders.c.location, locations):
        if not (order := Order.model_validate_json(new)).void:
            yield order, Order.model_validate_json(billed)


def disputed(connection: Connection, locations: Collection[str]) -> Iterator[tuple[str, Order, int]]:
    """Where an order of these was dated ahead and another came after it: the location, that other, and the date."""
    query = select(orders.c.location, reused_orders.c.body, orders.c.placed_us).select_from(_WITH_THEIR_RIVALS)
    for location, body, placed_us in rows_in(connection, query.where(_IS_DISPUTE), orders.c.location, locations):
        yield location, Order.model_validate_json(body), placed_us
