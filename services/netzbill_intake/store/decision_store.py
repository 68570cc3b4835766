"""What clerks decide about readings and instalments. Kafka gets a copy of each, from which a restore takes it back."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, Date, Table, exists, select

from netzbill.events import DecisionMade
from netzbill.legal_time import FIRST_DAY
from netzbill.runtime import outbox, pairing
from netzbill.storage.bulk import insert_new
from netzbill.storage.schema import adjustments, estimates, releases, withdrawals
from netzbill_intake.store.location_store import Locations

_TABLES = {table.name: table for table in (withdrawals, releases, estimates, adjustments)}


def _copy(table: Table, row: Sequence[Any]) -> DecisionMade:
    names = [column.name for column in table.c if column is not table.autoincrement_column]
    fields = {name: str(value) if isinstance(value, date) else value for name, value in zip(names, row, strict=True)}
    return DecisionMade.model_validate({"location": fields.pop("location"), "kind": table.name, "fields": fields})


def add(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    insert_new(connection, table, rows)
    if pairing.load(connection):
        outbox.add(connection, "intake", [_copy(table, row) for row in rows])


def take_back(connection: Connection, copies: Sequence[DecisionMade], now_us: int) -> None:
    """Stores those that the database lacks, and calls for a review."""
    locations = Locations(connection)
    locations.lock({copy.location for copy in copies})
    for copy in copies:
        table, row = _TABLES[copy.kind], dict[str, Any](copy.fields, location=copy.location)
        row |= {name: date.fromisoformat(v) for name, v in row.items() if v and isinstance(table.c[name].type, Date)}
        if not connection.scalar(select(exists().where(*(table.c[name] == value for name, value in row.items())))):
            insert_new(connection, table, [tuple(row.values())], list(row))
            locations.owner(copy.location).touch(FIRST_DAY, now_us)
    locations.save()
