"""The ledger in SQL: numbered without gaps, and each document chained to the one before by a hash."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, select, update

from netzbill.documents import Document
from netzbill.storage.bulk import insert, rows_in
from netzbill.storage.schema import documents, ledger_head, totals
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
    insert(connection, documents, rows)
    connection.execute(update(ledger_head).values(serial=entries[-1].serial, hash=last_hash))
    net_ct: Counter[tuple[date, str]] = Counter()
    add_to_totals(net_ct, (entry.document for entry in entries))
    add = "ON CONFLICT (month, kind) DO UPDATE SET net_ct = totals.net_ct + excluded.net_ct"
    insert(connection, totals, [(*key, amount_ct) for key, amount_ct in net_ct.items()], add)


def load(connection: Connection, numbers: Collection[str]) -> dict[str, Document]:
    query = select(documents.c.number, documents.c.body)
    return {
        number: Document.model_validate_json(body)
        for number, body in rows_in(connection, query, documents.c.number, numbers)
    }


def inputs(connection: Connection, number: str) -> Inputs:
    query = select(documents.c.inputs).where(documents.c.number == number)
    return Inputs.model_validate_json(connection.scalars(query).one())
