"""One-off orders, each with its invoice."""

from sqlalchemy import ColumnElement, Connection, select

from netzbill.model import Model
from netzbill.orders import Order
from netzbill.storage.schema import documents, orders
from netzbill.usage import ORDER
from netzbill_aggregator import ledger
from netzbill_reports import invoices, names


class OrderRow(Model):
    order: Order
    location_name: str
    invoice: str | None
    """The one in force."""
    billed_as: str | None
    """The text of its first line, in German."""


def rows(connection: Connection, condition: ColumnElement[bool], limit: int | None = None) -> tuple[OrderRow, ...]:
    """The orders that meet a condition, newest first. A limit keeps the shortest ids, which fit a search best."""
    ids = sorted(connection.scalars(select(orders.c.id).where(condition)), key=lambda one: (len(one), one))[:limit]
    found = list(map(Order.model_validate_json, connection.scalars(select(orders.c.body).where(orders.c.id.in_(ids)))))
    location_names = names.of_locations(connection, (order.location for order in found))
    query = select(documents.c.period, documents.c.number).where(
        documents.c.location.in_(location_names),
        documents.c.period.in_([ORDER + one for one in ids]),
        invoices.IN_FORCE,
    )
    numbers = dict(connection.execute(query).all())
    texts = {
        number: one.lines[0].text for number, one in ledger.load(connection, numbers.values()).items() if one.lines
    }
    return tuple(
        OrderRow(
            order=order, location_name=location_names[order.location], invoice=number, billed_as=texts.get(number or "")
        )
        for order in sorted(found, key=lambda order: (order.date, order.order), reverse=True)
        for number in [numbers.get(ORDER + order.order)]
    )
