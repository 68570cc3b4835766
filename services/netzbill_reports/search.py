"""The list of locations, and the search for anything by a name or a number."""

import re
from datetime import date

from sqlalchemy import ColumnElement, Connection, case, false, func, or_, select

from netzbill import search_text
from netzbill.contracts import Contract
from netzbill.documents import SERIAL_DIGITS
from netzbill.events import Terms
from netzbill.model import Model
from netzbill.parties import Supplier
from netzbill.storage.schema import documents, locations, meter_numbers, orders, periods, settlements
from netzbill.usage import MONTH, READING
from netzbill_reports import document_lists, names, order_lists, status
from netzbill_reports.document_lists import DocumentRow
from netzbill_reports.order_lists import OrderRow
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, paged

_NUMBER = re.compile(r"(?:([A-Za-z]+)[ -]?)?([0-9]{1,10})")
_HOUSE_NUMBER = re.compile(r"[0-9]{1,3}[a-z]?")
_SHORTEST_PART_OF_METER = 4
_IS_METERED = periods.c.period.startswith(MONTH) | periods.c.period.startswith(READING)
_BILLED_UNTIL = case((status.STATE == "billed", periods.c.last_day), else_=settlements.c.billed_until)
"""An invoice stands while its correction waits."""


class LocationRow(Model):
    location: str
    contract: Contract | None
    """The latest row; None where readings have come without one."""
    supplier_name: str
    billed_until: date | None
    held_periods: int
    name: str


class MeterRow(Model):
    meter: str
    location: str
    location_name: str


class Found(Model):
    document: DocumentRow | None
    """The one with this number or serial."""
    suppliers: tuple[Supplier, ...]
    locations: Page[LocationRow]
    meters: tuple[MeterRow, ...]
    orders: tuple[OrderRow, ...]
    """Of meters and orders, at most as many as a page holds."""


def _mentions(text: str) -> list[ColumnElement[bool]]:
    """Each word must occur. Beside other words a short number counts only whole, since every id has some digits."""
    words = search_text.words(text)
    spelt = func.coalesce(locations.c.search_text, func.lower(locations.c.location))
    return [
        spelt.contains(f" {word} " if len(words) > 1 and _HOUSE_NUMBER.fullmatch(word) else word, autoescape=True)
        for word in words
    ] or [false()]


def list_locations(connection: Connection, text: str = "", supplier: str = "", page: int = 1) -> Page[LocationRow]:
    """A page of locations. `text` is sought in the id and the contract rows: site, user, metering point, sheet."""
    conditions = [locations.c.belongs_to.is_(None), *(_mentions(text) if text else ())]
    if supplier:
        conditions.append(locations.c.search_text.contains(f" {supplier} ", autoescape=True))
    total = connection.scalars(select(func.count()).where(*conditions)).one()
    count = max(min(total - offset_of(page), PAGE_SIZE), 0)  # Exact, so that the search ends with the last match.
    query = select(locations.c.location, locations.c.terms).where(*conditions).order_by(locations.c.location)
    terms = dict(connection.execute(query.limit(count).offset(offset_of(page))).all())
    standing = (
        select(
            periods.c.location,
            func.max(_BILLED_UNTIL).filter(_IS_METERED),
            func.count().filter(status.STATE == "held"),
        )
        .select_from(status.PERIODS)
        .where(periods.c.location.in_(terms))
        .group_by(periods.c.location)
    )
    progress = {name: (billed_until, held) for name, billed_until, held in connection.execute(standing)}
    known, rows = names.suppliers(connection), []
    for location, stored in terms.items():
        contracts = Terms.from_column(stored).contracts
        market_id = contracts[-1].supplier if contracts else ""
        billed_until, held = progress.get(location, (None, 0))
        rows.append(
            LocationRow(
                location=location,
                contract=contracts[-1] if contracts else None,
                supplier_name=known[market_id].name if market_id in known else market_id,
                billed_until=billed_until,
                held_periods=held,
                name=names.of_contracts(contracts),
            )
        )
    return paged(Page[LocationRow], rows, page, total)


def _document(connection: Connection, text: str) -> DocumentRow | None:
    """NB-00000012 is also found by nb 12, and by 12."""
    found = document_lists.rows(connection, documents.c.number.in_((text, text.upper())))
    if not found and (match := _NUMBER.fullmatch(text)):
        prefix, serial = (match[1] or "").upper(), int(match[2])
        found = document_lists.rows(connection, documents.c.serial == serial)
        found = [row for row in found if prefix in ("", row.number[:-SERIAL_DIGITS].rstrip("-").upper())]
    return found[0] if found else None


def _suppliers(connection: Connection, text: str) -> tuple[Supplier, ...]:
    words = search_text.words(text)
    return tuple(
        supplier
        for supplier in names.suppliers(connection).values()
        for name in [" ".join(search_text.words(supplier.name))]
        if words and (supplier.market_id.startswith(text) or all(word in name for word in words))
    )


def _meters(connection: Connection, text: str) -> tuple[MeterRow, ...]:
    """A meter that is read under a metering point is shown with that point's location."""
    sought = search_text.of_meter(text)
    spelt = meter_numbers.c.search_text
    fits = spelt.contains(sought.lstrip("0") or sought) if len(sought) >= _SHORTEST_PART_OF_METER else spelt == sought
    owner = select(locations.c.belongs_to).where(locations.c.location == meter_numbers.c.location).scalar_subquery()
    query = select(meter_numbers.c.meter, func.coalesce(owner, meter_numbers.c.location)).where(fits)
    found = connection.execute(query.order_by(func.length(spelt), spelt).limit(PAGE_SIZE)).all()
    location_names = names.of_locations(connection, (location for _, location in found))
    return tuple(
        MeterRow(meter=meter, location=location, location_name=location_names[location])
        for meter, location in dict.fromkeys(found)
    )


def _orders(connection: Connection, text: str) -> tuple[OrderRow, ...]:
    # SQLite folds the case of ASCII only. 007 and 7 are one order.
    forms = {text, text.upper(), text.lower(), text.lstrip("0") if text.isdigit() else text} - {""}
    condition = or_(false(), *(orders.c.id.icontains(form, autoescape=True) for form in sorted(forms)))
    return order_lists.rows(connection, condition, PAGE_SIZE)


def everywhere(connection: Connection, text: str, page: int = 1) -> Found:
    return Found(
        document=_document(connection, text),
        suppliers=_suppliers(connection, text),
        locations=list_locations(connection, text, page=page),
        meters=_meters(connection, text) if text else (),
        orders=_orders(connection, text),
    )
