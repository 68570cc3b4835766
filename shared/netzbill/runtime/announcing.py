"""Documents on their way out. Each stays in `undelivered` until `documents` has written its files.

The event is public, and lacks what the hash chain also covers. That travels in a header, so that a ledger which has
lost the document can take it back.
"""

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, delete, false, func, select, update

from netzbill import events, legal_time
from netzbill.documents import SERIAL_DIGITS, Document, LedgerRecord
from netzbill.events import DocumentIssued
from netzbill.runtime.topics import Message, message_of
from netzbill.storage.bulk import insert_new
from netzbill.storage.database import Database
from netzbill.storage.packs import PACKED, content_of
from netzbill.storage.schema import deleted_documents, documents, gaps, undelivered

HEADER = "netzbill-ledger"
_AT_ONCE = 500
_earlier = documents.alias("earlier")
_PREVIOUS_HASH = func.coalesce(
    select(_earlier.c.hash).where(_earlier.c.serial == documents.c.serial - 1).scalar_subquery(),
    select(deleted_documents.c.hash).where(deleted_documents.c.serial == documents.c.serial - 1).scalar_subquery(),
    select(gaps.c.hash).where(gaps.c.last_serial == documents.c.serial - 1).scalar_subquery(),
    "",
)


@dataclass(frozen=True)
class Announced:
    serial: int
    document: Document
    record: LedgerRecord | None
    """None from an earlier release, and on a dead letter that was resent."""


def serial_of(document: Document) -> int:
    return int(document.number[-SERIAL_DIGITS:])


def add(connection: Connection, issued: Sequence[Document]) -> None:
    insert_new(connection, undelivered, [(serial_of(document), False) for document in issued])


def mark_written(connection: Connection, written: Collection[Document]) -> None:
    # In the order in which `relay` locks them.
    for serial in sorted(map(serial_of, written)):
        connection.execute(delete(undelivered).where(undelivered.c.serial == serial))


def again(connection: Connection) -> int:
    """Has all that is not yet written announced again, and says how many documents that are."""
    return connection.execute(update(undelivered).values(is_announced=False)).rowcount


def _message(connection: Connection, row: Row[*tuple[Any, ...]]) -> Message:
    body, inputs = content_of(connection, row)
    measured_at = None
    if inputs:
        measured_at = legal_time.from_microseconds(json.loads(inputs)["measured"].get("measured_us", 0))
    document = Document.model_validate_json(body)
    event = DocumentIssued(location=row.location, document=document, measured_at=measured_at)
    record = LedgerRecord(period=row.period, inputs=inputs, previous_hash=row.previous_hash, hash=row.hash)
    return message_of(event)._replace(headers=((HEADER, record.compact_json().encode()),))


def relay(database: Database, send: Callable[[Sequence[Message]], None]) -> None:
    """In the order of their numbers. A crash between the send and the commit sends them again."""
    waiting = select(undelivered.c.serial).where(undelivered.c.is_announced == false()).order_by(undelivered.c.serial)
    query = select(documents, PACKED, _PREVIOUS_HASH.label("previous_hash")).order_by(documents.c.serial)
    while True:
        with database.writing() as connection:
            serials = connection.scalars(waiting.limit(_AT_ONCE).with_for_update()).all()
            if serials:
                rows = connection.execute(query.where(documents.c.serial.in_(serials))).all()
                send([_message(connection, row) for row in rows])
                connection.execute(
                    update(undelivered).where(undelivered.c.serial.in_(serials)).values(is_announced=True)
                )
        if len(serials) < _AT_ONCE:
            return


def read(message: Message) -> Announced | None:
    """None for a message that is no document."""
    try:
        event, header = events.decode(message.value or b""), dict(message.headers).get(HEADER)
        if not isinstance(event, DocumentIssued):
            return None
        record = LedgerRecord.model_validate_json(header) if header else None
        return Announced(serial_of(event.document), event.document, record)
    except ValueError:
        return None
