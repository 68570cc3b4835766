"""Rehearses an action, and carries it out if it still has the effect that the clerk has seen."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from netzbill import legal_time
from netzbill.documents import Document
from netzbill.events import InputJudged
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable
from netzbill.signatures import Signature
from netzbill.storage.database import Database
from netzbill_intake.handler import Intake
from netzbill_operations import decisions, ledgers
from netzbill_operations.billing_run import Progress
from netzbill_operations.decisions import Desk
from netzbill_operations.office import backlog, examining, record
from netzbill_operations.office.actions import Action, Release, Run
from netzbill_operations.office.examining import Examined
from netzbill_operations.office.file_actions import TakeIn, file_named
from netzbill_reports import effects, master_changes
from netzbill_reports.effects import Effect
from netzbill_reports.master_changes import MasterChanges
from netzbill_workspace import news
from netzbill_workspace.folder import ANSWERS, configuration_files, is_workspace


@dataclass
class Outcome:
    effect: Effect
    problems: list[Problem]
    """Of the input that was taken in."""
    remarks: list[str] = field(default_factory=list)
    master_changes: MasterChanges | None = None

    @property
    def token(self) -> str:
        """Names what a clerk confirms. A table that undoes a colleague's change may well move no cent today."""
        return self.effect.token + (self.master_changes.token if self.master_changes else "")


class Changed(Exception):
    """The action would no longer do what was shown. Nothing has been done."""


@dataclass(frozen=True)
class Office:
    folder: Path
    ledger: Callable[[bool], AbstractContextManager[Database]]
    """Opens it, and if asked to, creates it. A workspace may gain its ledger at any time."""

    @property
    def has_workspace(self) -> bool:
        return is_workspace(self.folder) and not ledgers.is_streaming()

    def _desk(self, database: Database, action: Action, progress: Progress) -> Desk:
        progress(Phrase("Reading the master data"), 0, 0)
        workspace = action.workspace(self.folder, database) if self.has_workspace else None
        # The effect is read from the ledger, so the desk need not keep a town's documents.
        return Desk(database, workspace, issued=deque(maxlen=0), progress=progress)

    def _perform(self, desk: Desk, action: Action, signature: Signature) -> Outcome:
        with desk.database.reading() as connection:
            before = effects.standing(connection)
        remarks: list[str] = list(action.carry_out(desk, signature))
        if desk.leaves_billing_to_the_services:
            try:
                backlog.wait_for_the_services(desk.database, desk.progress)
            except Unusable as unusable:
                if isinstance(action, Run):
                    raise
                remedy = Phrase("The action is stored all the same, and is billed when they go on. Do not repeat it.")
                desk.problems.append(Problem(unusable.problems[0].cause, remedy, warning=True))
        elif not desk.workspace:
            desk.decide_and_bill()
        with desk.database.reading() as connection:
            return Outcome(effects.since(connection, before, action.concerns), desk.problems, remarks + desk.exchange)

    def examine(self, action: Action, progress: Progress) -> list[Examined]:
        """How the files are read that the action brings."""
        found: list[Examined] = []
        if isinstance(action, TakeIn):
            with self.ledger(False) as database:
                for examined in examining.examine(action.upload, self.folder if self.has_workspace else None, database):
                    found.append(examined)
                    progress(Phrase("Reading the uploaded files"), len(found), len(action.files))
        return found

    def has_waiting_input(self, last_read_at: datetime | None) -> bool:
        return self.has_workspace and news.has_come_since(self.folder, last_read_at.timestamp() if last_read_at else 0)

    def master_files(self) -> dict[str, Path]:
        """The workspace's settings, tables and sheets, by name."""
        paths = configuration_files(self.folder) if self.has_workspace else []
        own = [
            path
            for path in paths
            if path.name != ANSWERS and path.is_file() and path.resolve().is_relative_to(self.folder.resolve())
        ]
        return {path.relative_to(self.folder).as_posix(): path for path in own}

    def file_to_edit(self, name: str) -> Path | None:
        """A master file, or the meter file or message that a refusal names."""
        return self.master_files().get(name) or file_named(self.folder, name) if self.has_workspace else None

    def release_at_once(self, action: Release, signature: Signature) -> tuple[str, Sequence[Document] | None]:
        """For programs, and as `netzbill release` does it: with no rehearsal, and taking nothing in."""
        with (
            self.ledger(False) as database,
            record.recorded(database, action.title, action.location, signature.by, signature.reason),
        ):
            return decisions.release(
                database, action.location, action.first_day, signature.by, signature.reason, action.token
            )

    def rehearse(self, action: Action, progress: Progress) -> Outcome:
        """Takes in what is waiting, acts, bills, and undoes it all. Raises Refusal or Unusable."""
        signature = Signature("rehearsal", "rehearsal", legal_time.now())
        with self.ledger(False) as database:
            if ledgers.is_streaming():
                ledgers.check_accord(database)
                backlog.wait_for_the_services(database, progress)
            with database.rehearsal() as rehearsal:
                desk = self._desk(rehearsal, action, progress)
                if ledgers.is_streaming():
                    Desk(rehearsal, None).decide_and_bill()  # What the services do anyway is not the action's effect.
                with rehearsal.reading() as connection:
                    changes = master_changes.against_the_ledger(connection, desk.workspace) if desk.workspace else None
                outcome = self._perform(desk, action, signature)
        outcome.master_changes = changes
        return outcome

    def carry_out(self, action: Action, by: str, reason: str, seen: Outcome | None, progress: Progress) -> Outcome:
        """Only a plain run needs no effect that was `seen`. Raises Changed, Refusal or Unusable."""
        if not isinstance(action, Run) or seen:
            rehearsed_s = time.time()
            if seen is None or self.rehearse(action, progress).token != seen.token:
                raise Changed
            if self.has_workspace and news.has_come_since(self.folder, rehearsed_s):
                raise Changed
        signature = Signature(by, reason or "none given", legal_time.now())
        with self.ledger(True) as database:
            ledgers.check_accord(database)
            with record.recorded(database, action.title, action.concerns, by, reason):
                try:
                    desk = self._desk(database, action, progress)
                except Unusable as unusable:
                    with database.writing() as connection:
                        Intake().accept(connection, [InputJudged.of(unusable.problems, signature.at)])
                    raise
                return self._perform(desk, action, signature)
