"""Lists of documents. They are filtered and paged in SQL; only the documents on a page are read."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from sqlalchemy import ColumnElement, Connection, exists, func, select

from netzbill import legal_time
from netzbill.documents import Subject
from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR, hundredths
from netzbill.storage.schema import deleted_documents, document_sums, documents, gaps
from netzbill_aggregator import ledger
from netzbill_reports import names, open_items
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, page_count
from netzbill_reports.spans import Span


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
    location_name: str
    issued_on: date
    due: Number
    """Gross less the instalments that are set off."""
    state: Literal["in_force", "cancelled"]
    open_item: open_items.State | None
    """Where it stands with a supplier that takes EDIFACT."""


class DocumentPage(Page[DocumentRow]):
    due: Number
    """Of all pages. Unlike the net or gross sum, it counts no instalment a second time in its invoice."""


def rows(connection: Connection, *conditions: ColumnElement[bool]) -> list[DocumentRow]:
    """The documents that meet the conditions, newest first."""
    cancellation = documents.alias()
    query = (
        select(documents.c.number, cancellation.c.number)
        .outerjoin_from(documents, cancellation, cancellation.c.cancels == documents.c.number)
        .where(*conditions)
        .order_by(documents.c.serial.desc())
    )
    cancelled_by = dict(connection.execute(query).all())
    loaded, suppliers = ledger.load(connection, cancelled_by), names.suppliers(connection)
    location_names = names.of_locations(connection, (one.location for one in loaded.values()))
    items = open_items.states_of(connection, cancelled_by, legal_time.day_of(legal_time.now()))
    copied = ("number", "type", "subject", "cancels", "location", "period_start", "period_end", "net", "gross")
    return [
        DocumentRow(
            **{name: getattr(document, name) for name in copied},
            cancelled_by=cancelled_by[document.number],
            supplier=document.supplier.market_id,
            supplier_name=suppliers.get(document.supplier.market_id, document.supplier).name,
            has_notices=bool(document.notices),
            location_name=location_names[document.location],
            issued_on=document.issued_on,
            due=document.due,
            state="cancelled" if cancelled_by[document.number] else "in_force",
            open_item=items.get(document.number),
        )
        for document in (loaded[number] for number in cancelled_by)
    ]


def _wanted(
    supplier_column: ColumnElement[str], end_column: ColumnElement[date], supplier: str, span: Span | None
) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [supplier_column == supplier] if supplier else []
    return [*conditions, end_column.between(span.start, span.end)] if span else conditions


def _has_holes_above(connection: Connection, serial: int) -> bool:
    deleted, lost = exists().where(deleted_documents.c.serial > serial), exists().where(gaps.c.last_serial > serial)
    return bool(connection.scalar(select(deleted | lost)))


def _serials(
    connection: Connection, conditions: Sequence[ColumnElement[bool]], last_serial: int, skipped: int, count: int
) -> Sequence[int]:
    """`count` is exact, so that the last page does not go on searching through older years."""
    if not conditions and not _has_holes_above(connection, last_serial - skipped):
        last_serial, skipped = last_serial - skipped, 0
    query = select(documents.c.serial).where(*conditions, documents.c.serial <= last_serial)
    return connection.scalars(query.order_by(documents.c.serial.desc()).offset(skipped).limit(count)).all()


def _oldest_serials(
    connection: Connection, conditions: Sequence[ColumnElement[bool]], skipped: int, count: int
) -> Sequence[int]:
    """Counted from a list's end. Adding 0 keeps the database from walking through all serials in their order."""
    query = select(documents.c.serial).where(*conditions).order_by(documents.c.serial + 0)
    return connection.scalars(query.offset(skipped).limit(count)).all()


def listing(
    connection: Connection, location: str = "", supplier: str = "", span: Span | None = None, page: int = 1
) -> DocumentPage:
    """A page of documents. `span` is where a document's period must end."""
    conditions, skipped = _wanted(documents.c.supplier, documents.c.period_end, supplier, span), offset_of(page)
    if location:
        every = [
            row
            for row in rows(connection, documents.c.location == location)
            if supplier in ("", row.supplier) and (span is None or span.start <= row.period_end <= span.end)
        ]
        total, due_eur = len(every), sum((row.due for row in every), ZERO_EUR)
        items = every[skipped : skipped + PAGE_SIZE]
    else:
        sums = document_sums.c
        query = select(func.sum(sums.documents), func.sum(sums.due_ct), func.max(sums.last_serial))
        found = connection.execute(query.where(*_wanted(sums.supplier, sums.period_end, supplier, span))).one()
        total, due_ct, last_serial = (int(value or 0) for value in found)
        due_eur, count = hundredths(Decimal(due_ct)), min(total - skipped, PAGE_SIZE)
        if count <= 0:
            serials: Sequence[int] = ()
        elif span and not supplier and skipped > total // 2:
            serials = _oldest_serials(connection, conditions, total - skipped - count, count)
        else:
            serials = _serials(connection, conditions, last_serial, skipped, count)
        items = rows(connection, documents.c.serial.in_(serials))
    return DocumentPage(items=tuple(items), page=page, pages=page_count(total), total=total, due=due_eur)
