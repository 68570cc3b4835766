"""Documents as a service. It has its own topic and process, so the ledger never waits for it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.events import DocumentIssued
from netzbill.problems import Problem
from netzbill.runtime import metrics
from netzbill_documents.folder import File, Folder

_log = logging.getLogger("netzbill.documents")


def write_missing(files: Iterable[File], folder: Folder) -> list[Problem]:
    """Writes the files that the folder lacks, and returns the refusals. All is on disk when this returns."""
    with folder:
        outcomes = [folder.write(file) for file in files if not folder.has(file.name)]
    return [problem for problem in outcomes if problem]


@dataclass(frozen=True)
class DocumentWriter:
    files_of: Callable[[Document], Iterable[File]]
    folder: Folder
    note_written: Callable[[Sequence[Document]], None] = lambda _written: None

    def handle(self, events: Sequence[Event]) -> list[Event]:
        issued = [event.document for event in events if isinstance(event, DocumentIssued)]
        for document in issued:
            for problem in write_missing(self.files_of(document), self.folder):
                metrics.EXPORTS_REFUSED.inc()
                _log.warning("%s", problem)
        self.note_written(issued)
        return []
