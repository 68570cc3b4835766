"""The inbox and the outbox of a workspace, as a billing run works them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection

from netzbill.correspondence import DOCUMENT_KINDS
from netzbill.documents import Document
from netzbill.problems import Problem
from netzbill_aggregator import settlement_store
from netzbill_operations.market.inbox import Inbox
from netzbill_operations.market.outbox import KINDS, Outbox
from netzbill_operations.pipeline import Pipeline
from netzbill_reports.exchange import Tally
from netzbill_workspace import file_names
from netzbill_workspace.sheet_files import files_in

_PRECEDING = [kind for kind in KINDS if kind not in DOCUMENT_KINDS]


@dataclass
class Round:
    connection: Connection
    workspace: Path
    clock: Callable[[], datetime]
    dry_run: bool
    tally: Tally = field(init=False)
    """Of what has come in and gone out."""

    def __post_init__(self) -> None:
        self.tally = Tally(self.connection)

    def read(self) -> list[Problem]:
        inbox = Inbox(file_names.find(self.workspace / "inbox"))
        if not self.dry_run:
            with suppress(OSError):  # Only so that a clerk sees where answers go.
                inbox.folder.mkdir(exist_ok=True)
        unread = inbox.unread(self.connection, files_in(inbox.folder))
        names = set(map(inbox.name_of, unread))
        problems = [problem for problem in inbox.still_refused(self.connection) if problem.file not in names]
        now = self.clock()
        for path in unread:
            taken = inbox.take(self.connection, [path], now)
            self.tally.add(taken.events)
            problems += taken.problems
        settlement_store.wake_those_without_an_outbox(self.connection)
        return problems

    def send(self, pipeline: Pipeline) -> Iterator[list[Document]]:
        """Yields what each message that went out lets be issued. The caller must commit after each yield.

        Documents go last, so that a supplier gets a run's in as few files as can be.
        """
        outbox = Outbox(None if self.dry_run else file_names.find(self.workspace / "outbox"))
        while True:
            has_sent = False
            for kinds in (_PRECEDING, KINDS):
                while (events := outbox.step(self.connection, self.clock(), kinds)) is not None:
                    self.tally.add(events)
                    has_sent |= bool(events)
                    yield []
                if has_sent:
                    break
            else:
                return
            yield from pipeline.settle_due()
