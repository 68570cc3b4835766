"""The documents' count and sums by supplier and last day, so that a list need not read all years for its total."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from msgspec import Struct
from sqlalchemy import Connection, delete, select

from netzbill.documents import Document
from netzbill.money import cents
from netzbill.storage.bulk import insert
from netzbill.storage.schema import document_sums

_ADDED_UP = """ON CONFLICT (period_end, supplier) DO UPDATE SET
    documents = document_sums.documents + excluded.documents,
    due_ct = document_sums.due_ct + excluded.due_ct,
    last_serial = CASE WHEN excluded.last_serial > document_sums.last_serial
                  THEN excluded.last_serial ELSE document_sums.last_serial END"""


class _Sum(Struct):
    documents: int = 0
    due_ct: int = 0


@dataclass
class Sums:
    by_day_and_supplier: dict[tuple[date, str], _Sum] = field(default_factory=lambda: defaultdict(_Sum))

    def add(self, documents: Iterable[Document], sign: int = 1) -> "Sums":
        for document in documents:
            total = self.by_day_and_supplier[document.period_end, document.supplier.market_id]
            total.documents += sign
            total.due_ct += sign * cents(document.due)
        return self


def _change(connection: Connection, sums: Sums, last_serial: int) -> None:
    rows = [(*key, one.documents, one.due_ct, last_serial) for key, one in sums.by_day_and_supplier.items()]
    insert(connection, document_sums, rows, _ADDED_UP)


def add(connection: Connection, issued: Iterable[Document], last_serial: int) -> None:
    """No document has a higher serial than `last_serial`, so a list starts its search there."""
    _change(connection, Sums().add(issued), last_serial)


def subtract(connection: Connection, deleted: Iterable[Document]) -> None:
    _change(connection, sums := Sums().add(deleted, sign=-1), last_serial=0)
    of_these_days = document_sums.c.period_end.in_({day for day, _ in sums.by_day_and_supplier})
    connection.execute(delete(document_sums).where(of_these_days, document_sums.c.documents == 0))


def stored(connection: Connection) -> Sums:
    rows = connection.execute(select(document_sums))
    return Sums({(row.period_end, row.supplier): _Sum(row.documents, row.due_ct) for row in rows})
