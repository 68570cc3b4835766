"""How each file of an upload is read, as `netzbill inspect` would tell."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from netzbill import legal_time
from netzbill.problems import Refusal, Unusable
from netzbill.storage.database import Database
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.reader import read_findings
from netzbill_meter_files.summary import Summary, summarise
from netzbill_operations.office import placing
from netzbill_operations.office.file_actions import done_with, is_gas_in, origin_of
from netzbill_operations.office.file_kinds import METER
from netzbill_operations.office.placing import IsDoneWith
from netzbill_operations.office.uploads import Choices, Upload
from netzbill_workspace.folder import Workspace, load


@dataclass
class Examined:
    name: str
    choices: Choices
    size_bytes: int
    target: str = ""
    """Where it will lie in the workspace."""
    replaces: list[str] = field(default_factory=list)
    rival: str = ""
    """The refused or unread file of its name."""
    folders: list[str] = field(default_factory=list)
    """Those within readings/ that have settings of their own."""
    summary: Summary = field(default_factory=Summary)

    @property
    def questions(self) -> dict[str, tuple[str, ...]]:
        """The choices by setting."""
        found: dict[str, tuple[str, ...]] = {}
        for question in (question for problem in self.summary.problems for question in problem.asks):
            found[question.setting] = tuple(dict.fromkeys((*found.get(question.setting, ()), *question.choices)))
        return found


def _workspace(upload: Upload, folder: Path, is_done_with: IsDoneWith) -> Workspace | None:
    """With the upload's own contracts and settings, as far as it can be loaded."""
    with suppress(Refusal, Unusable):
        return placing.as_if_installed(folder, placing.placements(upload, folder, is_done_with))
    with suppress(Unusable):
        return load(folder)
    return None


def _folders_with_settings(workspace: Workspace) -> list[str]:
    folders = {pattern.rpartition("/")[0] for pattern, _ in workspace.sources}
    return sorted(
        one for one in folders if one and not set(one) & set("*?[\\:") and not one.startswith("/") and ".." not in one
    )


def examine(upload: Upload, folder: Path | None, database: Database) -> Iterator[Examined]:
    is_done_with = done_with(database, folder)
    workspace = _workspace(upload, folder, is_done_with) if folder else None
    is_gas: Callable[[str], bool | None] = workspace.is_gas if workspace else cache(partial(is_gas_in, database))
    for name, choices in upload.files.items():
        examined = Examined(name, choices, upload.path_of(name).stat().st_size)
        options = SourceOptions.model_validate(choices.answers if choices.kind == METER else {})
        if folder:
            try:
                placed = placing.placement(upload, name, choices, folder, is_done_with)
            except Refusal as refusal:
                examined.summary.problems.append(refusal.problem)
                yield examined
                continue
            examined.target = placed.target.as_posix()
            examined.replaces = [path.as_posix() for path in placed.replaces]
            examined.rival = placed.rival
            if workspace:
                examined.folders = _folders_with_settings(workspace)
                options = workspace.options_for(folder / placed.target).but(**options.model_dump(exclude_unset=True))
        else:
            examined.rival = "" if is_done_with(name) else name
        if choices.kind == METER:
            known_as = examined.target or origin_of(upload, name, choices, is_done_with)
            read = partial(read_findings, seen_at=legal_time.now(), options=options, is_gas=is_gas)
            examined.summary = summarise(read(upload.path_of(name), name=known_as))
        yield examined
