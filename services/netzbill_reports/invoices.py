"""Finding documents in the ledger."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Row, Select, exists, select

from netzbill.documents import Document, Subject
from netzbill.legal_time import day_of, from_microseconds
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.storage import deletions
from netzbill.storage.packs import PACKED, STORED, Stored, content_of
from netzbill.storage.schema import deleted_documents, documents, ledger_head, periods, taken_back
from netzbill_aggregator import ledger
from netzbill_aggregator.issuing import Inputs
from netzbill_intake.store.period_store import usage_of

_PAGE = 500
_cancellations = documents.alias("cancellations")
IN_FORCE = (documents.c.type != "cancellation") & ~exists().where(_cancellations.c.cancels == documents.c.number)


@dataclass(frozen=True)
class Filter:
    location: str | None = None
    supplier: str | None = None
    start: date | None = None
    end: date | None = None
    """With `start`: the span in which a document's period must end."""
    in_force: bool = False
    after_serial: int = 0
    last_serial: int | None = None
    issued_from: date | None = None
    issued_until: date | None = None
    begun_by: date | None = None
    subject: Subject | None = None

    def apply(self, query: Select[*tuple[Any, ...]]) -> Select[*tuple[Any, ...]]:
        if self.location:
            query = query.where(documents.c.location == self.location)
        if self.supplier:
            query = query.where(documents.c.supplier == self.supplier)
        if self.start:
            query = query.where(documents.c.period_end >= self.start)
        if self.end:
            query = query.where(documents.c.period_end <= self.end)
        if self.begun_by:
            query = query.where(documents.c.period_start <= self.begun_by)
        if self.subject:
            query = query.where(documents.c.subject == self.subject)
        if self.issued_from:
            query = query.where(documents.c.issued_on >= self.issued_from)
        if self.issued_until:
            query = query.where(documents.c.issued_on <= self.issued_until)
        if self.last_serial is not None:
            query = query.where(documents.c.serial <= self.last_serial)
        if self.in_force:
            query = query.where(IN_FORCE)
        return query.where(documents.c.serial > self.after_serial)


EVERYTHING = Filter()


def as_of_now(connection: Connection, wanted: Filter) -> Filter:
    """Leaves out what is issued later, so that several passes see the same documents."""
    last_serial = connection.scalars(select(ledger_head.c.serial)).one()
    return replace(wanted, last_serial=min(last_serial, wanted.last_serial or last_serial))


def rows(connection: Connection, wanted: Filter, *columns: Any) -> Iterator[Row[*tuple[Any, ...]]]:
    """The serial and these columns in the order of issue, a page at a time, so that memory does not grow."""
    query = wanted.apply(select(documents.c.serial, *columns)).order_by(documents.c.serial).limit(_PAGE)
    serial = 0
    while page := connection.execute(query.where(documents.c.serial > serial)).all():
        serial = page[-1].serial
        yield from page


def bodies(connection: Connection, wanted: Filter = EVERYTHING) -> Iterator[str]:
    """The documents' JSON, as it was hashed."""
    return (content_of(connection, row).body for row in rows(connection, wanted, PACKED))


def find(connection: Connection, wanted: Filter = EVERYTHING) -> Iterator[Document]:
    return map(Document.model_validate_json, bodies(connection, wanted))


def first(connection: Connection, wanted: Filter, count: int) -> list[Document]:
    query = wanted.apply(select(*STORED)).order_by(documents.c.serial).limit(count)
    return [ledger.document_of(connection, row) for row in connection.execute(query).all()]


def number_of(connection: Connection, serial: int) -> str | None:
    number: str | None = connection.scalar(select(documents.c.number).where(documents.c.serial == serial))
    return number


def deleted_before(connection: Connection, wanted: Filter) -> date | None:
    """The first day that is kept, if deleted documents might have been among those wanted."""
    kept_from = deletions.kept_from(connection)
    if kept_from is None or max(wanted.issued_from or date.min, wanted.start or date.min) >= kept_from:
        return None
    serial = deleted_documents.c.serial
    first = connection.scalar(select(serial).where(serial > wanted.after_serial).order_by(serial).limit(1))
    return kept_from if first and first <= (wanted.last_serial or first) else None


def _stored(connection: Connection, number: str) -> Stored:
    row = connection.execute(select(*STORED).where(documents.c.number == number)).first()
    if row is None and (deletion := deletions.of_document(connection, number)):
        cause = Phrase(
            "The document {number} was deleted on {day}, after its retention",
            number=number,
            day=day_of(deletion.signature.at),
        )
        raise Refusal(cause, Phrase("`netzbill verify` lists the deletions."))
    if row is None:
        raise Refusal(
            Phrase("There is no document {number}", number=number), Phrase("`netzbill invoices` lists the numbers.")
        )
    return row


def get(connection: Connection, number: str) -> Document:
    return ledger.document_of(connection, _stored(connection, number))


def taken_back_at(connection: Connection, number: str) -> datetime | None:
    """When `netzbill recover` took the document back, if a restore had lost it."""
    at_us = connection.scalar(select(taken_back.c.taken_back_us).where(taken_back.c.number == number))
    return from_microseconds(at_us) if at_us else None


def inputs(connection: Connection, document: Document) -> Inputs:
    """What an invoice was computed from; for a cancellation, those of the invoice that it cancels.

    The evidence of one that was taken back is that of its period, for as long as that measures the same.
    """
    number = document.cancels or document.number
    stored = ledger.inputs_of(connection, _stored(connection, number))
    if not taken_back_at(connection, number):
        return stored
    measured = stored.measured
    same_period = (periods.c.location == measured.location) & (periods.c.period == measured.period.key)
    packed = connection.scalar(select(periods.c.packed_usage).where(same_period))
    today = usage_of(connection, packed) if packed else None
    evidence = today.evidence if today and today.usage == measured.usage else None
    return stored.but(measured=measured.but(evidence=evidence))


def cancelled_by(connection: Connection, number: str) -> str | None:
    found: str | None = connection.scalar(select(documents.c.number).where(documents.c.cancels == number))
    return found
