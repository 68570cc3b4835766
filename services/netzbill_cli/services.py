"""Which handler each worker runs, on which topics."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

from netzbill import legal_time
from netzbill.documents import Document
from netzbill.runtime import announcing
from netzbill.runtime.service import Service, Stateless, Transactional
from netzbill.runtime.topics import READ_BY
from netzbill.storage.database import Database
from netzbill_aggregator.handler import Aggregator
from netzbill_charges.handler import Charges, States
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering
from netzbill_operations import market
from netzbill_reactive.handler import reactive


def billing_service(
    name: str, database: Database, states: Callable[[], States], clock: Callable[[], datetime] = legal_time.now
) -> Service:
    if name == "intake":
        from netzbill_intake.handler import Intake

        intake = Intake(clock)
        return Transactional(
            name,
            READ_BY[name],
            database,
            intake.handle,
            intake.review_due,
            backlog=intake.review_under_new_rules,
        )
    library = database.library()
    if name == "aggregator":
        aggregator = Aggregator(library, market.with_outbox, clock)
        return Transactional(
            name, READ_BY[name], database, aggregator.handle, aggregator.settle_due, issues_documents=True
        )
    if name == "charges":
        return Stateless(name, READ_BY[name], Charges(states(), library).handle)
    pricer = {"metering": metering, "levies": levies, "reactive": reactive}[name]
    return Stateless(name, READ_BY[name], pricer(library).handle)


def documents_service(database: Database, formats: Sequence[str], folder: Path) -> Service:
    from netzbill_documents.folder import File, Folder
    from netzbill_documents.handler import DocumentWriter
    from netzbill_reports import rendering

    def files_of(document: Document) -> Iterator[File]:
        with database.reading() as connection:
            yield from rendering.files_of(connection, document, formats)

    def note_written(written: Sequence[Document]) -> None:
        with database.writing() as connection:
            announcing.mark_written(connection, written)

    writer = DocumentWriter(files_of, Folder(folder), note_written)
    return Stateless("documents", READ_BY["documents"], writer.handle, batch_size=20)


def market_service(database: Database, folder: Path) -> Service:
    from netzbill_operations.market.service import Post, take_back

    return Transactional("market", READ_BY["market"], database, take_back, Post(folder).tick)
