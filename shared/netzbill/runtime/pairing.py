"""What the database knows of its Kafka: which topics it has read, and how far.

The database notes each offset before Kafka does. So an offset that only Kafka has shows a database that went back.
"""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from netzbill.model import Model
from netzbill.storage.bulk import insert, upsert
from netzbill.storage.locks import Lock
from netzbill.storage.schema import pairing, positions

_IDENTITY = """SELECT concat_ws(' ',
    (SELECT system_identifier FROM pg_control_system()),
    left(pg_walfile_name(pg_current_wal_lsn()), 8),
    (SELECT oid FROM pg_database WHERE datname = current_database()),
    'pairing'::regclass::oid)"""


class Pairing(Model):
    prefix: str
    topic_ids: dict[str, str]
    """A topic that is made anew has another."""
    database_identity: str
    epoch: int = 0
    """Each recovery begins a new one. Revisions of an earlier epoch may since have been given out again."""
    inputs_at_upgrade: dict[int, int]
    """By partition, the offset at which the feeds' topic ended when master data moved out of it."""
    first_letter_number: int = 0
    """No new dead letter gets a lower one. It leaps when letters are lost together with their copies."""
    is_recovering: bool = False
    has_gone_back: bool = False
    """The recovery under way has found signs of a restore."""


class Place(NamedTuple):
    service: str
    topic: str
    partition: int


def database_identity(connection: Connection) -> str:
    """The cluster, its timeline, the database and a table. Every restore changes one, but for a disk's snapshot."""
    return str(connection.exec_driver_sql(_IDENTITY).scalar()) if connection.dialect.name == "postgresql" else ""


def server_start(connection: Connection) -> str:
    if connection.dialect.name != "postgresql":
        return ""
    return str(connection.exec_driver_sql("SELECT pg_postmaster_start_time()").scalar())


def load(connection: Connection) -> Pairing | None:
    """None if the database has met no Kafka yet."""
    body = connection.scalar(select(pairing.c.body))
    return Pairing.model_validate_json(body) if body else None


def save(connection: Connection, new: Pairing) -> None:
    Lock.WRITERS.take(connection, alone=True)
    upsert(connection, pairing, [(1, new.compact_json())])


def load_positions(connection: Connection) -> dict[Place, int]:
    """The offset before which a service has finished every message."""
    rows = connection.execute(select(positions))
    return {Place(row.service, row.topic, row.partition_index): row.next_offset for row in rows}


def advance(connection: Connection, offsets: Mapping[Place, int]) -> None:
    if_further = (
        "ON CONFLICT (service, topic, partition_index) DO UPDATE SET next_offset = excluded.next_offset "
        "WHERE positions.next_offset < excluded.next_offset"
    )
    insert(connection, positions, [(*place, offset) for place, offset in sorted(offsets.items())], if_further)


def replace_positions(connection: Connection, offsets: Mapping[Place, int]) -> None:
    connection.execute(delete(positions))
    advance(connection, offsets)
