"""The record of what `netzbill purge` has done."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection, func, insert, select, update

from netzbill.documents import SERIAL_DIGITS
from netzbill.legal_time import from_microseconds, microseconds
from netzbill.signatures import Signature
from netzbill.storage.schema import deleted_documents, deletions


@dataclass(frozen=True)
class Deletion:
    id: int
    kept_from: date
    """Nothing of this day or a later one was deleted, nor any document issued since."""
    signature: Signature
    is_finished: bool
    counts: Counter[str]


def load(connection: Connection) -> list[Deletion]:
    return [
        Deletion(
            row.id,
            row.kept_from,
            Signature(row.deleted_by, row.reason, from_microseconds(row.started_us)),
            row.finished_us is not None,
            Counter(json.loads(row.counts)),
        )
        for row in connection.execute(select(deletions).order_by(deletions.c.id))
    ]


def begin(connection: Connection, kept_from: date, signature: Signature) -> int:
    """The caller holds the ledger's lock."""
    number = (connection.scalar(select(func.max(deletions.c.id))) or 0) + 1
    signed = {"deleted_by": signature.by, "reason": signature.reason, "started_us": microseconds(signature.at)}
    connection.execute(insert(deletions).values(id=number, kept_from=kept_from, counts="{}", **signed))
    return number


def note(connection: Connection, number: int, counts: Counter[str], finished_at: datetime | None = None) -> None:
    finished_us = microseconds(finished_at) if finished_at else None
    noted = update(deletions).values(counts=json.dumps(+counts), finished_us=finished_us)
    connection.execute(noted.where(deletions.c.id == number))


def kept_from(connection: Connection) -> date | None:
    """The first day that no deletion has reached."""
    day: date | None = connection.scalar(select(func.max(deletions.c.kept_from)))
    return day


def of_document(connection: Connection, number: str) -> Deletion | None:
    """The one that has deleted the document with this number's serial, if any."""
    serial = number[-SERIAL_DIGITS:]
    if not (len(serial) == SERIAL_DIGITS and serial.isascii() and serial.isdigit()):
        return None
    found = connection.scalar(select(deleted_documents.c.deletion).where(deleted_documents.c.serial == int(serial)))
    return next((one for one in load(connection) if one.id == found), None)
