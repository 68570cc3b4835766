"""Deletes a location's old documents. Each leaves its serial and hash, so the chain can be followed across it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, Row, delete, select, update

from netzbill.documents import Document
from netzbill.legal_time import year_end
from netzbill.retention import Span
from netzbill.storage import guards, packs
from netzbill.storage.bulk import delete_in, insert
from netzbill.storage.packs import STORED
from netzbill.storage.schema import (
    approvals,
    deleted_documents,
    documents,
    settlements,
    taken_back,
    totals,
    undelivered,
)
from netzbill.usage import INSTALMENT, MONTH, first_day_of, kind_of
from netzbill_aggregator import document_sums, ledger

_UNSETTLED = ("pending", "held", "waiting")


@dataclass
class OldDocuments:
    """Those of one location's periods that have a document for a day before `kept_from`."""

    location: str
    kept_from: date
    by_period: dict[str, list[tuple[Row[*tuple[Any, ...]], Document]]]

    @classmethod
    def load(cls, connection: Connection, location: str, kept_from: date) -> "OldDocuments":
        own = documents.c.location == location
        old_periods = select(documents.c.period).where(own, documents.c.period_start < kept_from)
        query = select(*STORED, documents.c.hash, documents.c.period)
        by_period = defaultdict(list)
        for row in connection.execute(query.where(own, documents.c.period.in_(old_periods.scalar_subquery()))):
            by_period[row.period].append((row, ledger.document_of(connection, row)))
        return cls(location, kept_from, by_period)

    def spans(self) -> Iterator[Span]:
        """A period's documents cancel and replace each other, and a year's months take each other back."""
        for key, found in self.by_period.items():
            start, end = min(one.period_start for _, one in found), max(one.period_end for _, one in found)
            if kind_of(key) == MONTH:
                start, end = date(start.year, 1, 1), year_end(end)
            elif kind_of(key) == INSTALMENT:
                end = start  # It belongs to the period in which it begins.
            latest = max((one for _, one in found), key=lambda one: one.issued_at)
            if latest.issued_on >= self.kept_from:
                yield Span.kept_from(start, "issued_later", f"{latest.number} of {latest.issued_on}")
            yield Span(start, end, evidence=key)

    def before(self, first_day: date) -> list[tuple[Row[*tuple[Any, ...]], Document]]:
        return [pair for found in self.by_period.values() for pair in found if pair[1].period_start < first_day]


def unsettled(connection: Connection, location: str, revisions: dict[str, int]) -> set[str]:
    """The periods that may yet get a document. `revisions` are those that intake has announced."""
    query = select(settlements.c.period, settlements.c.revision, settlements.c.state)
    rows = connection.execute(query.where(settlements.c.location == location)).all()
    heard = {row.period: row.revision for row in rows}
    under_way = {key for key, revision in revisions.items() if heard.get(key, 0) < revision}
    return under_way | {row.period for row in rows if row.state in _UNSETTLED}


def forget_periods(connection: Connection, location: str, keys: list[str], deleted_before: date) -> int:
    """Says how many approvals have gone with them.

    A settlement keeps its revision until the next deletion, so that a message which Kafka repeats bills nothing.
    """
    own = settlements.c.location == location
    blank = {column.name: None for column in settlements.c if column.nullable}
    stored = connection.scalars(select(settlements.c.period).where(own)).all()
    long_gone = [key for key in stored if (first_day_of(key) or deleted_before) < deleted_before]
    delete_in(connection, settlements.c.period, long_gone, own)
    connection.execute(update(settlements).where(own, settlements.c.period.in_(keys)).values(state="settled", **blank))
    return delete_in(connection, approvals.c.period, keys, approvals.c.location == location)


def delete_documents(connection: Connection, old: list[tuple[Row[*tuple[Any, ...]], Document]], deletion: int) -> None:
    """The caller holds the ledger's lock."""
    if not old:
        return
    serials = [row.serial for row, _ in old]
    insert(connection, deleted_documents, [(row.serial, row.hash, deletion) for row, _ in old])
    packs.remove(connection, serials)
    with guards.lifted(connection, documents):
        delete_in(connection, documents.c.serial, serials)
    delete_in(connection, undelivered.c.serial, serials)
    delete_in(connection, taken_back.c.number, [document.number for _, document in old])
    net_ct: Counter[tuple[date, str]] = Counter()
    ledger.add_to_totals(net_ct, (document for _, document in old))
    ledger.change_totals(connection, {key: -amount_ct for key, amount_ct in net_ct.items()})
    connection.execute(delete(totals).where(totals.c.net_ct == 0, totals.c.month.in_({month for month, _ in net_ct})))
    document_sums.subtract(connection, (document for _, document in old))
