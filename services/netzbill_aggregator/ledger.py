"""The ledger in SQL: numbered without gaps, and each document chained to the one before by a hash."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct
from sqlalchemy import Connection, select, update

from netzbill import derived
from netzbill.documents import Document, LedgerRecord
from netzbill.money import cents
from netzbill.storage import packs
from netzbill.storage.bulk import insert, rows_in
from netzbill.storage.packs import STORED, Encoded, Stored, content_of
from netzbill.storage.schema import documents, ledger_head, taken_back, totals
from netzbill_aggregator import document_sums
from netzbill_aggregator.issuing import Entry, Inputs

SEARCH_COLUMNS = (
    "number",
    "type",
    "cancels",
    "location",
    "subject",
    "supplier",
    "period_start",
    "period_end",
    "net_ct",
    "gross_ct",
    "has_notices",
    "issued_on",
)
"""What is copied out of a document's body, so that it can be searched."""


class _Link(Struct):
    """A document with its place in the chain."""

    serial: int
    period: str
    document: Document
    content: Encoded
    hash: str


def chained(previous_hash: str, content: Encoded) -> str:
    return hashlib.sha256(b"\n".join((previous_hash.encode(), *content))).hexdigest()


def add_to_totals(net_ct: Counter[tuple[date, str]], issued: Iterable[Document]) -> None:
    """Net by month and kind. Cancellations count negatively, so the sums are those of the invoices in force."""
    net_eur: dict[date, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for document in issued:
        if document.subject != "instalment":
            by_kind = net_eur[document.period_end]
            for line in document.lines:
                by_kind[line.kind] += line.amount
    for last_day, by_kind in net_eur.items():
        for kind, amount_eur in by_kind.items():
            net_ct[last_day.replace(day=1), kind] += cents(amount_eur)


def columns_of(document: Document) -> tuple[object, ...]:
    """The values of its SEARCH_COLUMNS."""
    return (
        document.number,
        document.type,
        document.cancels,
        document.location,
        document.subject,
        document.supplier.market_id,
        document.period_start,
        document.period_end,
        cents(document.net),
        cents(document.gross),
        bool(document.notices),
        document.issued_on,
    )


def lock(connection: Connection) -> tuple[int, str]:
    """The last serial and hash. The lock is held to the commit, so aggregators take turns."""
    serial, last_hash = connection.execute(select(ledger_head.c.serial, ledger_head.c.hash).with_for_update()).one()
    return serial, last_hash


def policy(connection: Connection) -> str | None:
    """The settings under which the waiting drafts were judged."""
    stored: str | None = connection.scalar(select(ledger_head.c.policy))
    return stored


def set_policy(connection: Connection, policy_json: str) -> None:
    connection.execute(update(ledger_head).values(policy=policy_json))


def append(connection: Connection, entries: Sequence[Entry], last_hash: str) -> None:
    if not entries:
        return
    links = []
    for entry in entries:
        content = derived.in_full(entry.document), derived.compact(entry.inputs) if entry.inputs else b""
        last_hash = chained(last_hash, content)
        links.append(_Link(entry.serial, entry.period, entry.document, content, last_hash))
    _store(connection, links)


def append_as_it_was(connection: Connection, serial: int, document: Document, record: LedgerRecord) -> None:
    content = derived.in_full(document), record.inputs.encode()
    _store(connection, [_Link(serial, record.period, document, content, record.hash)])


def _store(connection: Connection, links: Sequence[_Link]) -> None:
    pack_of = packs.add(connection, {link.serial: link.content for link in links})
    rows = [(link.serial, link.period, *columns_of(link.document), link.hash, pack_of[link.serial]) for link in links]
    insert(connection, documents, rows, names=("serial", "period", *SEARCH_COLUMNS, "hash", "pack"))
    issued, serial, last_hash = [link.document for link in links], links[-1].serial, links[-1].hash
    connection.execute(update(ledger_head).values(serial=serial, hash=last_hash))
    net_ct: Counter[tuple[date, str]] = Counter()
    add_to_totals(net_ct, issued)
    change_totals(connection, net_ct)
    document_sums.add(connection, issued, serial)


def change_totals(connection: Connection, net_ct: Mapping[tuple[date, str], int]) -> None:
    add = "ON CONFLICT (month, kind) DO UPDATE SET net_ct = totals.net_ct + excluded.net_ct"
    insert(connection, totals, [(*key, amount_ct) for key, amount_ct in net_ct.items()], add)


def document_of(connection: Connection, stored: Stored) -> Document:
    return Document.model_validate_json(content_of(connection, stored).body)


def inputs_of(connection: Connection, stored: Stored) -> Inputs:
    """A cancellation has none."""
    return Inputs.model_validate_json(content_of(connection, stored).inputs)


def load(connection: Connection, numbers: Collection[str]) -> dict[str, Document]:
    query = select(documents.c.number, *STORED).order_by(documents.c.serial)
    return {row.number: document_of(connection, row) for row in rows_in(connection, query, documents.c.number, numbers)}


def inputs(connection: Connection, number: str) -> Inputs:
    """Those of a document that was taken back lack their evidence: it names rows that the restore has lost."""
    query = select(*STORED, taken_back.c.taken_back_us).where(documents.c.number == number)
    row = connection.execute(query.outerjoin(taken_back, taken_back.c.number == documents.c.number)).one()
    stored = inputs_of(connection, row)
    return stored.but(measured=stored.measured.but(evidence=None)) if row.taken_back_us else stored
