"""Which handler each worker runs, on which topics."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

from netzbill import legal_time
from netzbill.documents import Document
from netzbill.runtime.service import Service, Stateless, Transactional
from netzbill.runtime.topics import INPUTS, INVOICES, LINES, MASTER_DATA, USAGE
from netzbill.storage.database import Database
from netzbill_aggregator.handler import Aggregator
from netzbill_charges.handler import Charges, States
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering
from netzbill_reactive.handler import reactive


def billing_service(
    name: str, database: Database, states: Callable[[], States], clock: Callable[[], datetime] = legal_time.now
) -> Service:
    if name == "intake":
        from netzbill_intake.handler import Intake

        intake = Intake(clock)
        return Transactional(
            name,
            (MASTER_DATA, INPUTS),
            database,
            intake.handle,
            intake.review_due,
            backlog=intake.review_under_new_rules,
        )
    library = database.library()
    if name == "aggregator":
        aggregator = Aggregator(library, clock)
        return Transactional(name, (USAGE, LINES), database, aggregator.handle, aggregator.settle_due)
    if name == "charges":
        return Stateless(name, (USAGE,), Charges(states(), library).handle)
    pricer = {"metering": metering, "levies": levies, "reactive": reactive}[name]
    return Stateless(name, (USAGE,), pricer(library).handle)


def documents_service(database: Database, formats: Sequence[str], folder: Path) -> Service:
    from netzbill_documents.folder import File, Folder
    from netzbill_documents.handler import DocumentWriter
    from netzbill_reports import rendering

    def files_of(document: Document) -> Iterator[File]:
        with database.reading() as connection:
            yield from rendering.files_of(connection, document, formats)

    return Stateless("documents", (INVOICES,), DocumentWriter(files_of, Folder(folder)).handle, batch_size=20)
