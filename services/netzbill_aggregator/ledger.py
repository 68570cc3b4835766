"""The ledger in SQL: numbered without gaps, and each document chained to the one before by a hash."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, select, update

from netzbill.documents import Document, LedgerRecord
from netzbill.storage.bulk import Values, insert, rows_in
from netzbill.storage.schema import documents, ledger_head, taken_back, totals
from netzbill_aggregator import document_sums
from netzbill_aggregator.issuing import Entry, Inputs


def chained(previous_hash: str, body: str, inputs: str) -> str:
    return hashlib.sha256(f"{previous_hash}\n{body}\n{inputs}".encode()).hexdigest()


def cents(amount_eur: Decimal) -> int:
    return int(amount_eur.scaleb(2))


def add_to_totals(net_ct: Counter[tuple[date, str]], issued: Iterable[Document]) -> None:
    """Net by month and kind. Cancellations count negatively, so the sums are those of the invoices in force."""
    for document in issued:
        if document.subject != "instalment":
            month = document.period_end.replace(day=1)
            for line in document.lines:
                net_ct[month, line.kind] += cents(line.amount)


def columns_of(document: Document) -> tuple[object, ...]:
    """What is copied out of a document's body, so that it can be searched."""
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
    rows = []
    for entry in entries:
        body, inputs = entry.document.model_dump_json(), entry.inputs.compact_json() if entry.inputs else ""
        last_hash = chained(last_hash, body, inputs)
        rows.append((entry.serial, entry.period, *columns_of(entry.document), last_hash, body, inputs))
    _store(connection, rows, [entry.document for entry in entries], entries[-1].serial, last_hash)


def append_as_it_was(connection: Connection, serial: int, document: Document, record: LedgerRecord) -> None:
    row = (serial, record.period, *columns_of(document), record.hash, document.model_dump_json(), record.inputs)
    _store(connection, [row], [document], serial, record.hash)


def _store(connection: Connection, rows: Sequence[Values], issued: list[Document], serial: int, last_hash: str) -> None:
    insert(connection, documents, rows)
    connection.execute(update(ledger_head).values(serial=serial, hash=last_hash))
    net_ct: Counter[tuple[date, str]] = Counter()
    add_to_totals(net_ct, issued)
    change_totals(connection, net_ct)
    document_sums.add(connection, issued, serial)


def change_totals(connection: Connection, net_ct: Mapping[tuple[date, str], int]) -> None:
    add = "ON CONFLICT (month, kind) DO UPDATE SET net_ct = totals.net_ct + excluded.net_ct"
    insert(connection, totals, [(*key, amount_ct) for key, amount_ct in net_ct.items()], add)


def load(connection: Connection, numbers: Collection[str]) -> dict[str, Document]:
    query = select(documents.c.number, documents.c.body)
    return {
        number: Document.model_validate_json(body)
        for number, body in rows_in(connection, query, documents.c.number, numbers)
    }


def inputs(connection: Connection, number: str) -> Inputs:
    """Those of a document that was taken back lack their evidence: it names rows that the restore has lost."""
    query = select(documents.c.inputs, taken_back.c.taken_back_us).where(documents.c.number == number)
    row = connection.execute(query.outerjoin(taken_back, taken_back.c.number == documents.c.number)).one()
    stored = Inputs.model_validate_json(row.inputs)
    return stored.but(measured=stored.measured.but(evidence=None)) if row.taken_back_us else stored
