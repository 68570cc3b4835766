"""The actions on files: taking an upload in, and setting a refused file aside."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path, PurePosixPath

from sqlalchemy import Connection, select

from netzbill import legal_time
from netzbill.events import InputJudged, Terms
from netzbill.model import Event
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill.signatures import Signature
from netzbill.storage.database import Database
from netzbill.storage.schema import files, locations
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_events
from netzbill_operations import billing_run
from netzbill_operations.decisions import Desk
from netzbill_operations.market import inbox
from netzbill_operations.office import placing
from netzbill_operations.office.actions import Action
from netzbill_operations.office.file_kinds import EVERYWHERE, MESSAGE, METER
from netzbill_operations.office.uploads import Choices, Upload
from netzbill_reports import exchange, refusals
from netzbill_workspace.folder import Workspace, load

_NAMED = 3


def is_gas_in(database: Database, metered_id: str) -> bool | None:
    """By the contracts that the ledger has; None if none names it."""
    with database.reading() as connection:
        owner = connection.scalar(select(locations.c.belongs_to).where(locations.c.location == metered_id))
        stored = connection.scalar(select(locations.c.terms).where(locations.c.location == (owner or metered_id)))
    rows = Terms.model_validate_json(stored).contracts if stored else ()
    return rows[-1].commodity == "gas" if rows else None


@dataclass(frozen=True)
class TakeIn(Action):
    upload: Upload
    files: dict[str, Choices]
    """As they were when the clerk saw the effect."""
    reason_label = None

    @property
    def title(self) -> Phrase:
        names = ", ".join(list(self.files)[:_NAMED])
        if len(self.files) > _NAMED:
            return Phrase("Take in {names} and {count:,} more", names=names, count=len(self.files) - _NAMED)
        return Phrase("Take in {names}", names=names)

    def _check_unchanged(self) -> None:
        if self.upload.files != self.files:
            raise Refusal(Phrase("The upload has been changed or taken in since"), Phrase("Look at it again."))

    def workspace(self, folder: Path, database: Database) -> Workspace:
        self._check_unchanged()
        placed = placing.placements(self.upload, folder)
        if not database.is_rehearsal:
            placing.install(folder, placed)
            self.upload.discard()
            return load(folder)
        workspace = placing.as_if_installed(folder, placed)
        _check_nothing_unread_is_replaced(database, workspace)
        return workspace

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        if desk.workspace is None:
            self._without_a_workspace(desk)
        elif desk.database.is_rehearsal:
            placed = placing.placements(self.upload, desk.workspace.folder)
            messages = {one.target.as_posix(): one.source for one in placed if one.choices.kind == MESSAGE}
            desk.record(partial(_take_messages, desk, messages))
            desk.problems += [warning for one in placed for warning in one.warnings]
        else:
            desk.decide_and_bill()
        return ()

    def _without_a_workspace(self, desk: Desk) -> None:
        self._check_unchanged()
        if foreign := [name for name, choices in self.files.items() if choices.kind not in EVERYWHERE]:
            remedy = Phrase("Master data and prices come by `netzbill publish`. Remove it from the upload.")
            raise Refusal(Phrase("this console has no workspace to keep it in"), remedy, foreign[0])
        paths = {name: self.upload.path_of(name) for name in self.files}
        messages = {name: paths[name] for name, choices in self.files.items() if choices.kind == MESSAGE}
        if messages:
            desk.record(partial(_take_messages, desk, messages))
        desk.take_in(partial(self._events, desk))
        if not desk.database.is_rehearsal:
            self.upload.discard()

    def _events(self, desk: Desk, at: datetime) -> Iterator[Event]:
        """All files have one date, so that of two new tables that disagree, neither wins."""
        is_gas = cache(partial(is_gas_in, desk.database))
        for name, choices in self.files.items():
            if choices.kind == METER:
                options, path = SourceOptions.model_validate(choices.answers), self.upload.path_of(name)
                for item in read_events(path, name=name, seen_at=at, options=options, is_gas=is_gas, sightings=True):
                    if isinstance(item, Problem):
                        desk.problems.append(item)
                    else:
                        yield item
            refused = [one for one in desk.problems if not one.warning and f"{one.file}/".startswith(f"{name}/")]
            yield InputJudged.of(refused, at, origin=name)


def _take_messages(desk: Desk, paths: dict[str, Path], connection: Connection) -> list[Event]:
    events: list[Event] = []
    for name, path in paths.items():
        try:
            taken = inbox.take_file(connection, path, name, legal_time.now())
        except Refusal as refusal:
            taken = inbox.Taken(problems=[replace(refusal.problem, file=name)])
        events += taken.events
        desk.problems += taken.problems
    desk.exchange += exchange.summary(connection, events)
    return events


def _check_nothing_unread_is_replaced(database: Database, workspace: Workspace) -> None:
    """A file of the same name may hold another month, which would never be billed."""
    present = replace(workspace, stand_ins={})
    with database.reading() as connection:
        refused = {problem.file for problem in refusals.standing(connection).refused}
        for path in filter(Path.exists, workspace.stand_ins):
            name = workspace.name_of(path)
            seen = connection.scalar(select(files.c.signature).where(files.c.path == name)) or ""
            # The options at its end may differ, since answers can come with the upload.
            is_read = seen.split()[:3] == billing_run.signature(present, path).split()[:3]
            if not is_read and not any(f"{file}/".startswith(f"{name}/") for file in refused):
                remedy = Phrase("Start a billing run first, or upload yours under another name.")
                raise Refusal(Phrase("a file of this name is still waiting to be read"), remedy, name)


def file_named(folder: Path, name: str) -> Path | None:
    """The meter file or message that a refusal names, or the archive that holds it. No other file is found."""
    parts = PurePosixPath(name).parts
    if len(parts) < 2 or parts[0].lower() not in ("readings", "inbox") or ".." in parts or set(name) & set("\\:\0"):
        return None
    candidates = (folder.joinpath(*parts[:length]) for length in range(2, len(parts) + 1))
    return next(filter(os.path.isfile, candidates), None)


def _existing(folder: Path, name: str) -> Path:
    if (path := file_named(folder, name)) is None:
        raise Refusal(Phrase("The workspace has no such file"), Phrase("Start a billing run."))
    return path


def copy_into(upload: Upload, folder: Path, name: str) -> None:
    """So that a refused meter file's questions can be answered. Raises Refusal."""
    path = _existing(folder, name)
    below = "/".join(path.relative_to(folder).parts[1:-1])
    with path.open("rb") as content:
        upload.add({path.name: content}, Choices(kind=METER, below=below, is_known=True))


@dataclass(frozen=True)
class SetAside(Action):
    """What was sound in the file has been taken in, and stays."""

    name: str

    @property
    def title(self) -> Phrase:
        return Phrase("Set {file} aside", file=self.name)

    def workspace(self, folder: Path, database: Database) -> Workspace:
        path, workspace = _existing(folder, self.name), load(folder)
        if not database.is_rehearsal:
            placing.set_aside(folder, path)
        return workspace

    def carry_out(self, desk: Desk, signature: Signature) -> Iterator[Phrase]:
        if desk.workspace:
            desk.decide_and_bill()
            desk.problems = [problem for problem in desk.problems if problem.file != self.name]
        else:
            desk.take_in(lambda at: [InputJudged.of([], at, origin=self.name.partition("/")[0])])
        yield Phrase("Values that have been taken from it stay in force. To be rid of them, withdraw them.")
