"""Where a workspace's master data and prices differ from what the ledger has taken in, field by field."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.events import Terms
from netzbill.model import Model, fingerprint
from netzbill.orders import Order
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.prices.sheet import Sheet
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import locations, orders
from netzbill_workspace.folder import Workspace

_SHOWN = 100


class Difference(NamedTuple):
    subject: Phrase
    path: tuple[object, ...]
    """The field's name, after those of the tables that it lies in. Empty if the whole subject is new or gone."""
    before: object
    after: object


@dataclass
class MasterChanges:
    count: int
    first: list[Difference]
    token: str
    """Names all of them."""


def _fields(value: object, path: tuple[object, ...] = ()) -> Iterator[tuple[tuple[object, ...], object]]:
    if isinstance(value, Model):
        value = value.model_dump()
    if isinstance(value, list | tuple) and any(isinstance(item, Mapping | list | tuple) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _fields(item, (*path, name))
    elif value not in (None, "", (), []):
        yield path, value


def _compared(subject: Phrase, before: Model | None, after: Model | None) -> Iterator[Difference]:
    if before == after:
        return
    if before is None or after is None:
        yield Difference(subject, (), before is not None, after is not None)
        return
    old, new = dict(_fields(before)), dict(_fields(after))
    yield from (
        Difference(subject, path, old.get(path), new.get(path)) for path in old | new if old.get(path) != new.get(path)
    )


def _editions(catalog: Catalog) -> dict[tuple[str, date, str], Sheet]:
    return {(sheet.name, sheet.first_day, sheet.status): sheet for sheet in catalog.prices.sheets}


def _of_catalog(old: Catalog, new: Catalog) -> Iterator[Difference]:
    yield from _compared(Phrase("Network operator"), old.parties.operator, new.parties.operator)
    yield from _compared(Phrase("Billing settings"), old.policy, new.policy)
    yield from _compared(Phrase("DATEV accounts"), old.datev, new.datev)
    for market_id, supplier in new.parties.suppliers.items():
        subject = Phrase("Supplier {name} ({market_id})", name=supplier.name, market_id=market_id)
        yield from _compared(subject, old.parties.suppliers.get(market_id), supplier)
    before, after = _editions(old), _editions(new.after(old))
    for edition in before | after:
        subject = Phrase("Price sheet {name} from {day}", name=edition[0], day=edition[1])
        yield from _compared(subject, before.get(edition), after.get(edition))
    yield from _compared(Phrase("National rates"), old.prices.national, new.prices.national)
    for name, weights in new.profiles.items():
        if weights != old.profiles.get(name):
            yield Difference(Phrase("Profile {name}", name=name), (), name in old.profiles, True)


def _of_contracts(connection: Connection, workspace: Workspace) -> Iterator[Difference]:
    stored = dict(connection.execute(select(locations.c.location, locations.c.terms)).all())
    for location, terms in workspace.contracts.terms.items():
        if terms.compact_json() == stored.get(location):
            continue
        old = Terms.from_column(stored.get(location))
        before, after = ({row.start: row for row in one.contracts} for one in (old, terms))
        for start in sorted(before | after):
            subject = Phrase("Contract of {location} from {day}", location=location, day=start)
            yield from _compared(subject, before.get(start), after.get(start))
        subject = Phrase("Location {location}", location=location)
        yield from _compared(subject, old.but(contracts=()), terms.but(contracts=()))


def _of_orders(connection: Connection, workspace: Workspace) -> Iterator[Difference]:
    stored = dict(connection.execute(select(orders.c.id, orders.c.body)).all())
    for order in workspace.orders:
        before = Order.model_validate_json(stored[order.order]) if order.order in stored else None
        yield from _compared(Phrase("Order {order}", order=order.order), before, order)


def against_the_ledger(connection: Connection, workspace: Workspace) -> MasterChanges:
    catalog = CatalogReader().current(connection)
    of_catalog = _of_catalog(catalog, workspace.catalog) if catalog else ()
    found = list(chain(of_catalog, _of_contracts(connection, workspace), _of_orders(connection, workspace)))
    # An edit says more than a new row, and a first import has thousands of those.
    found.sort(key=lambda difference: difference.before is False and not difference.path)
    return MasterChanges(len(found), found[:_SHOWN], fingerprint(repr(found)))
