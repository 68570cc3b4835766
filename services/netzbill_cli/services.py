"""Which handler each worker runs, on which topics."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from netzbill import legal_time
from netzbill.events import DocumentIssued
from netzbill.model import Event
from netzbill.runtime import metrics
from netzbill.runtime.service import Service, Stateless, Transactional
from netzbill.runtime.topics import INPUTS, INVOICES, LINES, USAGE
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
        return Transactional(name, (INPUTS,), database, intake.handle, intake.review_due)
    library = database.library()
    if name == "aggregator":
        return Transactional(name, (USAGE, LINES), database, Aggregator(library, clock).handle)
    if name == "charges":
        return Stateless(name, (USAGE,), Charges(states(), library).handle)
    pricer = {"metering": metering, "levies": levies, "reactive": reactive}[name]
    return Stateless(name, (USAGE,), pricer(library).handle)


def documents_service(database: Database, formats: Sequence[str], folder: Path) -> Service:
    """Writes each issued document's files. It has its own topic and process, so the ledger never waits for it."""
    from netzbill_reports.rendering import write_missing

    def write(events: Sequence[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, DocumentIssued):
                with database.reading() as connection:
                    for problem in write_missing(connection, [event.document], formats, folder):
                        metrics.EXPORTS_REFUSED.inc()
                        logging.getLogger("netzbill.documents").warning("%s", problem)
        return []

    return Stateless("documents", (INVOICES,), write, batch_size=20)
