"""What the forms for a location's readings, orders and withdrawals offer to choose from."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select, union

from netzbill.contracts import Contract
from netzbill.events import Terms
from netzbill.orders import IMBALANCE, Order
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import blocks, locations, orders, registers
from netzbill_reports import names

_DELIVERIES_OFFERED = 50
_GAS = {"3.0.0": Phrase("Volume in m³")}
_ELECTRICITY = {
    "1.8.0": Phrase("Import"),
    "1.8.1": Phrase("Import, high tariff"),
    "1.8.2": Phrase("Import, off-peak"),
    "2.8.0": Phrase("Export"),
}


@dataclass
class Offers:
    location: str
    name: str
    contract: Contract | None
    """The latest row."""
    registers: list[str]
    """The OBIS codes that have come so far, the latest first."""
    usual_registers: dict[str, Phrase]
    """Those of the location's commodity."""
    meter: str
    """The number in the latest reading."""
    deliveries: list[str]
    services: dict[str, str]
    """The sheet's texts by name."""
    orders: list[Order]
    """Those that were typed in. The others are changed where they come from."""


def order_is_typed(connection: Connection, order_id: str) -> bool | None:
    """Whether it was entered in the console. None if there is no such order."""
    is_meant = func.ltrim(orders.c.id, "0") == order_id.lstrip("0") if order_id.isdigit() else orders.c.id == order_id
    found = connection.execute(select(orders.c.is_typed).where(is_meant)).first()
    return bool(found.is_typed) if found else None


def last_stored_values(connection: Connection) -> list[int | None]:
    """Changes whenever a value is stored."""
    return [connection.scalar(select(func.max(table.c.id))) for table in (blocks, registers)]


def _services(connection: Connection, contract: Contract | None) -> dict[str, str]:
    catalog = CatalogReader().current(connection)
    editions = catalog.prices.editions.get(contract.sheet, []) if catalog and contract else []
    by_age = sorted(editions, key=lambda sheet: sheet.first_day)
    listed: dict[str, str] = {name: fees[0].text for sheet in by_age for name, fees in sheet.services.items()}
    return listed | {IMBALANCE: Phrase("Imbalance (Mehr-/Mindermenge)")}


def offers(connection: Connection, location: str) -> Offers:
    row = connection.execute(select(locations.c.terms).where(locations.c.location == location)).one_or_none()
    if row is None:
        raise Refusal(Phrase("There is no location {location}", location=location[:40]), Phrase("Use the search."))
    contracts = Terms.from_column(row.terms).contracts
    own = {location, *(one.metering_point for one in contracts if one.metering_point)}
    states = select(registers.c.channel, registers.c.meter).where(
        registers.c.location.in_(own), registers.c.until_s.is_(None)
    )
    latest_first = connection.execute(states.order_by(registers.c.read_at_s.desc(), registers.c.id.desc())).all()
    received = union(
        *(
            select(table.c.source, func.max(table.c.received_us).label("received_us"))
            .where(table.c.location.in_(own), table.c.source != "")
            .group_by(table.c.source)
            for table in (blocks, registers)
        )
    ).subquery()
    deliveries = select(received.c.source).order_by(received.c.received_us.desc()).limit(_DELIVERIES_OFFERED)
    stored_orders = connection.scalars(select(orders.c.body).where(orders.c.location == location, orders.c.is_typed))
    return Offers(
        location=location,
        name=names.of_contracts(contracts),
        contract=contracts[-1] if contracts else None,
        registers=list(dict.fromkeys(one.channel for one in latest_first)),
        usual_registers=_GAS if contracts and contracts[-1].commodity == "gas" else _ELECTRICITY,
        meter=latest_first[0].meter if latest_first else "",
        deliveries=list(dict.fromkeys(connection.scalars(deliveries))),
        services=_services(connection, contracts[-1] if contracts else None),
        orders=sorted(map(Order.model_validate_json, stored_orders), key=lambda order: order.date, reverse=True),
    )
