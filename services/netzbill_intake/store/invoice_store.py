"""How the register invoices in force were worked out. A draft that waits, or has gone, changes nothing here."""

from collections.abc import Collection, Iterator
from datetime import date

from pydantic import AliasPath, BaseModel, Field
from sqlalchemy import Connection, exists, select

from netzbill.documents import SetOff
from netzbill.storage.bulk import rows_in
from netzbill.storage.packs import STORED, content_of
from netzbill.storage.schema import documents
from netzbill.usage import BY_READINGS, READING, Reckoning

_USAGE = ("measured", "usage")


class Invoiced(BaseModel):
    """The part of an invoice's inputs that a correction must start from."""

    reckoning: Reckoning = Field(BY_READINGS, validation_alias=AliasPath(*_USAGE, "reckoning"))
    paid_elsewhere: tuple[SetOff, ...] = Field((), validation_alias=AliasPath(*_USAGE, "paid_elsewhere"))


def in_force(connection: Connection, locations: Collection[str], since: date) -> Iterator[tuple[str, str, Invoiced]]:
    """Each with its location and its period's key."""
    cancellations = documents.alias()
    query = select(documents.c.location, documents.c.period, *STORED).where(
        documents.c.period.startswith(READING),
        documents.c.period_end >= since,
        documents.c.type != "cancellation",
        ~exists().where(cancellations.c.cancels == documents.c.number),
    )
    for row in rows_in(connection, query, documents.c.location, locations):
        yield row.location, row.period, Invoiced.model_validate_json(content_of(connection, row).inputs)
