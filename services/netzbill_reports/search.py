"""Lists of documents, locations and suppliers. They are filtered and paged in SQL, and read no document's body."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, Connection, func, or_, select

from netzbill.contracts import Contract
from netzbill.documents import Subject
from netzbill.events import Terms
from netzbill.model import Model, Number
from netzbill.money import hundredths
from netzbill.parties import Supplier
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import documents, locations, periods
from netzbill.usage import MONTH, READING
from netzbill_reports import status
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, paged
from netzbill_reports.spans import Span

_MAX_SERIAL_DIGITS = 10
_IS_METERED = periods.c.period.startswith(MONTH) | periods.c.period.startswith(READING)
_CATALOGS = CatalogReader()


class DocumentRow(Model):
    number: str
    type: str
    subject: Subject
    cancels: str | None
    cancelled_by: str | None
    location: str
    supplier: str
    supplier_name: str
    period_start: date
    period_end: date
    net: Number
    gross: Number
    has_notices: bool


class LocationRow(Model):
    location: str
    contract: Contract | None
    """The latest row; None where readings have come without one."""
    supplier_name: str
    billed_until: date | None
    held_periods: int


class Found(Model):
    document: DocumentRow | None
    """The one with this number or serial."""
    suppliers: tuple[Supplier, ...]
    locations: Page[LocationRow]


def suppliers(connection: Connection) -> Mapping[str, Supplier]:
    catalog = _CATALOGS.current(connection)
    return catalog.parties.suppliers if catalog else {}


def _name(known: Mapping[str, Supplier], market_id: str) -> str:
    return known[market_id].name if market_id in known else market_id


def document_rows(connection: Connection, *conditions: ColumnElement[bool]) -> list[DocumentRow]:
    """The documents that meet the conditions, newest first."""
    cancellation = documents.alias()
    copied = [column for column in documents.c if column.name in DocumentRow.model_fields]
    query = (
        select(*copied, documents.c.net_ct, documents.c.gross_ct, cancellation.c.number.label("cancelled_by"))
        .outerjoin_from(documents, cancellation, cancellation.c.cancels == documents.c.number)
        .where(*conditions)
        .order_by(documents.c.serial.desc())
    )
    known = suppliers(connection)
    return [
        DocumentRow(
            **{column.name: getattr(row, column.name) for column in copied},
            cancelled_by=row.cancelled_by,
            supplier_name=_name(known, row.supplier),
            net=hundredths(Decimal(row.net_ct)),
            gross=hundredths(Decimal(row.gross_ct)),
        )
        for row in connection.execute(query)
    ]


def list_documents(
    connection: Connection, location: str = "", supplier: str = "", span: Span | None = None, page: int = 1
) -> Page[DocumentRow]:
    """A page of documents. `span` is where a document's period must end."""
    conditions = [
        documents.c[name] == value for name, value in (("location", location), ("supplier", supplier)) if value
    ]
    if span:
        conditions.append(documents.c.period_end.between(span.start, span.end))
    total = connection.scalars(select(func.count()).select_from(documents).where(*conditions)).one()
    serials = select(documents.c.serial).where(*conditions).order_by(documents.c.serial.desc()).limit(PAGE_SIZE)
    # Serials have no gaps, so a page of the whole ledger is found without skipping a row.
    newest = total - offset_of(page)
    serials = serials.offset(offset_of(page)) if conditions else serials.where(documents.c.serial <= newest)
    wanted = connection.scalars(serials).all()
    return paged(Page[DocumentRow], document_rows(connection, documents.c.serial.in_(wanted)), page, total)


def _mentions(text: str) -> ColumnElement[bool]:
    # SQLite folds the case of ASCII only, and a German name may start with an umlaut.
    forms = [text] if text.isascii() else dict.fromkeys((text, text.lower(), text.title()))
    in_contract = [locations.c.terms.icontains(form, autoescape=True) for form in forms]
    return or_(locations.c.location.contains(text, autoescape=True), *in_contract)


def list_locations(connection: Connection, text: str = "", supplier: str = "", page: int = 1) -> Page[LocationRow]:
    """A page of locations. `text` is sought in the id and the contract rows: site, user, metering point, sheet."""
    conditions: list[ColumnElement[bool]] = [locations.c.belongs_to.is_(None)]
    if text:
        conditions.append(_mentions(text))
    if supplier:
        conditions.append(locations.c.terms.contains(f'"supplier":"{supplier}"', autoescape=True))
    total = connection.scalars(select(func.count()).where(*conditions)).one()
    query = select(locations.c.location, locations.c.terms).where(*conditions).order_by(locations.c.location)
    terms = dict(connection.execute(query.limit(PAGE_SIZE).offset(offset_of(page))).all())
    standing = (
        select(
            periods.c.location,
            func.max(periods.c.last_day).filter(status.STATE == "billed", _IS_METERED),
            func.count().filter(status.STATE == "held"),
        )
        .select_from(status.PERIODS)
        .where(periods.c.location.in_(terms))
        .group_by(periods.c.location)
    )
    progress = {name: (billed_until, held) for name, billed_until, held in connection.execute(standing)}
    known, rows = suppliers(connection), []
    for name, stored in terms.items():
        contracts = Terms.model_validate_json(stored).contracts if stored else ()
        billed_until, held = progress.get(name, (None, 0))
        rows.append(
            LocationRow(
                location=name,
                contract=contracts[-1] if contracts else None,
                supplier_name=_name(known, contracts[-1].supplier) if contracts else "",
                billed_until=billed_until,
                held_periods=held,
            )
        )
    return paged(Page[LocationRow], rows, page, total)


def everywhere(connection: Connection, text: str, page: int = 1) -> Found:
    numbered: ColumnElement[bool] = documents.c.number.in_((text, text.upper()))
    if text.isascii() and text.isdigit() and len(text) <= _MAX_SERIAL_DIGITS:
        numbered = documents.c.serial == int(text)
    return Found(
        document=next(iter(document_rows(connection, numbered)), None),
        suppliers=tuple(
            supplier
            for supplier in suppliers(connection).values()
            if text and (supplier.market_id.startswith(text) or text.casefold() in supplier.name.casefold())
        ),
        locations=list_locations(connection, text, page=page),
    )
