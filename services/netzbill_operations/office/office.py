"""Rehearses an action, and carries it out if it still has the effect that the clerk has seen."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from netzbill import legal_time
from netzbill.events import InputJudged
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable
from netzbill.signatures import Signature
from netzbill.storage.database import Database
from netzbill_intake.handler import Intake
from netzbill_operations import ledgers
from netzbill_operations.billing_run import Progress
from netzbill_operations.decisions import Desk
from netzbill_operations.office import backlog, record
from netzbill_operations.office.actions import Action, Run
from netzbill_reports import effects, master_changes
from netzbill_reports.effects import Effect
from netzbill_reports.master_changes import MasterChanges
from netzbill_workspace import news
from netzbill_workspace.folder import is_workspace


@dataclass
class Outcome:
    effect: Effect
    problems: list[Problem]
    """Of the input that was taken in."""
    remarks: list[str] = field(default_factory=list)
    master_changes: MasterChanges | None = None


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
            backlog.wait_for_the_services(desk.database, desk.progress)
        elif not desk.workspace:
            desk.decide_and_bill()
        with desk.database.reading() as connection:
            return Outcome(effects.since(connection, before), desk.problems, remarks + desk.exchange)

    def rehearse(self, action: Action, progress: Progress) -> Outcome:
        """Takes in what is waiting, acts, bills, and undoes it all. Raises Refusal or Unusable."""
        signature = Signature("rehearsal", "rehearsal", legal_time.now())
        with self.ledger(False) as database:
            if ledgers.is_streaming():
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

    def carry_out(self, action: Action, by: str, reason: str, seen: Effect | None, progress: Progress) -> Outcome:
        """Only a plain run needs no effect that was `seen`. Raises Changed, Refusal or Unusable."""
        if not isinstance(action, Run) or seen:
            rehearsed_s = time.time()
            if seen is None or self.rehearse(action, progress).effect.token != seen.token:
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
