"""The actions on files: taking an upload in, and setting a refused file aside."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path, PurePosixPath

from sqlalchemy import Connection, select

from netzbill import legal_time
from netzbill.derived import Event
from netzbill.events import InputJudged
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill.signatures import Signature
from netzbill.storage.database import Database
from netzbill.storage.schema import files, locations
from netzbill.storage.stored_contracts import contracts_of
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_events
from netzbill_operations import billing_run
from netzbill_operations.decisions import Desk
from netzbill_operations.market import inbox
from netzbill_operations.office import placing
from netzbill_operations.office.actions import Action
from netzbill_operations.office.file_kinds import EVERYWHERE, MESSAGE, METER
from netzbill_operations.office.placing import IsDoneWith
from netzbill_operations.office.uploads import Choices, Upload
from netzbill_reports import entries, exchange, refusals
from netzbill_workspace.folder import Workspace, load

_NAMED = 3


def is_gas_in(database: Database, metered_id: str) -> bool | None:
    """By the contracts that the ledger has; None if none names it."""
    with database.reading() as connection:
        owner = connection.scalar(select(locations.c.belongs_to).where(locations.c.location == metered_id))
        rows = contracts_of(connection, owner or metered_id)
    return rows[-1].commodity == "gas" if rows else None


def done_with(database: Database, folder: Path | None) -> IsDoneWith:
    def is_done_with(name: str) -> bool:
        with database.reading() as connection:
            if folder is None:
                return all(file.partition("/")[0] != name for file in refusals.standing(connection).uploaded)
            seen: str | None = connection.scalar(select(files.c.signature).where(files.c.path == name))
        return seen is not None and seen.startswith(billing_run.stamp_of(folder / name))

    return is_done_with


def origin_of(upload: Upload, name: str, choices: Choices, is_done_with: IsDoneWith) -> str:
    """What a file is called where no workspace keeps it. It takes a refused one's name only if it mends that."""
    return name if choices.mends or is_done_with(name) else placing.with_digest(upload.path_of(name))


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
        placed = placing.placements(self.upload, folder, done_with(database, folder))
        if not database.is_rehearsal:
            placing.install(folder, placed)
            self.upload.discard()
            return load(folder)
        return placing.as_if_installed(folder, placed)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterator[Phrase]:
        with desk.database.reading() as connection:
            stored_before = entries.last_stored_values(connection)
        if desk.workspace is None:
            self._without_a_workspace(desk)
        elif desk.database.is_rehearsal:
            folder = desk.workspace.folder
            placed = placing.placements(self.upload, folder, done_with(desk.database, folder))
            messages = {one.target.as_posix(): one.source for one in placed if one.choices.kind == MESSAGE}
            desk.record(partial(_take_messages, desk, messages))
            desk.problems += [warning for one in placed for warning in one.warnings]
        else:
            desk.decide_and_bill()
        if desk.database.is_rehearsal and any(choices.kind == METER for choices in self.files.values()):
            with desk.database.reading() as connection:
                if entries.last_stored_values(connection) == stored_before:
                    yield Phrase("No new value would be stored. A file that was withdrawn stays so if it comes again.")

    def _without_a_workspace(self, desk: Desk) -> None:
        self._check_unchanged()
        if foreign := [name for name, choices in self.files.items() if choices.kind not in EVERYWHERE]:
            remedy = Phrase("Master data and prices come by `netzbill publish`. Remove it from the upload.")
            raise Refusal(Phrase("this console has no workspace to keep it in"), remedy, foreign[0])
        is_done_with = done_with(desk.database, None)
        origins = {name: origin_of(self.upload, name, choices, is_done_with) for name, choices in self.files.items()}
        messages = {origins[name]: self.upload.path_of(name) for name, one in self.files.items() if one.kind == MESSAGE}
        if messages:
            desk.record(partial(_take_messages, desk, messages))
        desk.take_in(partial(self._events, desk, origins))
        if not desk.database.is_rehearsal:
            self.upload.discard()

    def _events(self, desk: Desk, origins: dict[str, str], at: datetime) -> Iterator[Event]:
        """All files have one date, so that of two new tables that disagree, neither wins."""
        is_gas = cache(partial(is_gas_in, desk.database))
        for name, choices in self.files.items():
            origin = origins[name]
            if choices.kind == METER:
                options, path = SourceOptions.model_validate(choices.answers), self.upload.path_of(name)
                for item in read_events(path, name=origin, seen_at=at, options=options, is_gas=is_gas, sightings=True):
                    if isinstance(item, Problem):
                        desk.problems.append(item)
                    else:
                        yield item
            refused = [one for one in desk.problems if not one.warning and one.file.partition("/")[0] == origin]
            yield InputJudged.of(refused, at, origin)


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


def file_named(folder: Path, name: str) -> Path | None:
    """The meter file or message that a refusal names, or the archive that holds it. No other file is found."""
    parts = PurePosixPath(name).parts
    if len(parts) < 2 or parts[0].lower() not in ("readings", "inbox") or ".." in parts or set(name) & set("\\:\0"):
        return None
    candidates = (folder.joinpath(*parts[:length]) for length in range(2, len(parts) + 1))
    return next(filter(os.path.isfile, candidates), None)


def existing(folder: Path, name: str) -> Path:
    if (path := file_named(folder, name)) is None:
        raise Refusal(Phrase("The workspace has no such file"), Phrase("Start a billing run."))
    return path


def copy_into(upload: Upload, folder: Path, name: str) -> None:
    """So that a refused meter file's questions can be answered. Raises Refusal."""
    path = existing(folder, name)
    below = "/".join(path.relative_to(folder).parts[1:-1])
    with path.open("rb") as content:
        upload.add({path.name: content}, Choices(kind=METER, below=below, mends=True))


@dataclass(frozen=True)
class SetAside(Action):
    """What was sound in the file has been taken in, and stays."""

    name: str

    @property
    def title(self) -> Phrase:
        return Phrase("Set {file} aside", file=self.name)

    def workspace(self, folder: Path, database: Database) -> Workspace:
        path, workspace = existing(folder, self.name), load(folder)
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


@dataclass(frozen=True)
class ReadAnswers(Action):
    """For a refused advice that also answers invoices which netzbill has not sent."""

    name: str
    reason_label = None

    @property
    def title(self) -> Phrase:
        return Phrase("Take the answers to known numbers from {file}", file=self.name)

    def carry_out(self, desk: Desk, signature: Signature) -> Iterable[Phrase]:
        if desk.workspace is None:
            raise Refusal(Phrase("The workspace has no such file"), Phrase("Start a billing run."))
        desk.read_answers(existing(desk.workspace.folder, self.name))
        return ()
