"""A release, and the billing that follows it; for the command and the console alike."""

from datetime import date

from netzbill import legal_time
from netzbill.documents import Document
from netzbill.storage.database import Database
from netzbill_intake.store import period_store
from netzbill_intake.store.catalog_store import CatalogStore
from netzbill_operations import ledgers
from netzbill_operations.pipeline import Pipeline


def release(
    database: Database, location: str, day: date, by: str, reason: str, token: str | None = None
) -> tuple[str, list[Document] | None]:
    """What was accepted, and the documents issued; None where the running services will issue them.

    Raises Refusal if nothing can be released.
    """
    with database.writing() as connection:
        CatalogStore().lock(connection)
        stop = period_store.release(connection, location, day, by, reason, legal_time.now(), token)
        if ledgers.is_streaming():
            return stop.message, None
        return stop.message, [document for documents in Pipeline(connection).settle_due() for document in documents]
