"""Messages that must follow a transaction: they commit with it, and are sent afterwards until that succeeds."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection, delete, select

from netzbill.derived import Event
from netzbill.events import DocumentIssued
from netzbill.runtime import announcing
from netzbill.runtime.topics import Message, message_of
from netzbill.storage.bulk import insert
from netzbill.storage.database import Database
from netzbill.storage.schema import outbox

Send = Callable[[Sequence[Message]], None]
"""Returns when the broker has stored every message, and raises otherwise."""
_AT_ONCE = 1000


def add(connection: Connection, service: str, events: Sequence[Event]) -> None:
    """Documents are announced from the ledger, so only their serials wait."""
    announcing.add(connection, [event.document for event in events if isinstance(event, DocumentIssued)])
    messages = [(event.location, message_of(event)) for event in events if not isinstance(event, DocumentIssued)]
    insert(connection, outbox, [(service, message.topic, key, message.value) for key, message in messages])


def relay(database: Database, service: str, send: Send) -> None:
    """In the order of writing. A crash between the send and the commit sends them again, which is harmless."""
    query = select(outbox).where(outbox.c.service == service).order_by(outbox.c.id).limit(_AT_ONCE).with_for_update()
    while True:
        with database.writing() as connection:
            rows = connection.execute(query).all()
            if rows:
                send([Message(row.topic, row.key.encode(), row.payload) for row in rows])
                connection.execute(delete(outbox).where(outbox.c.id.in_([row.id for row in rows])))
        if len(rows) < _AT_ONCE:
            return
