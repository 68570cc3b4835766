"""`netzbill publish --watch`: sends what has changed in a workspace since the last look."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path

from netzbill import legal_time
from netzbill.problems import Problem, Unusable
from netzbill.runtime.broker import Publisher
from netzbill.runtime.settings import Settings
from netzbill_operations.publishing import Publication
from netzbill_reports.wording import plural
from netzbill_workspace import file_names
from netzbill_workspace import folder as workspaces
from netzbill_workspace.drop_folder import DropFolder
from netzbill_workspace.folder_changes import FolderChanges


class Watcher:
    def __init__(
        self,
        folder: Path,
        settings: Settings,
        rest_s: float,
        say: Callable[[str], None],
        report: Callable[[Problem], None],
    ) -> None:
        workspaces.load(folder)  # A workspace that is unusable from the start is refused at once.
        self._folder, self._settings = folder, settings
        self._say, self._report = say, report
        self._configuration_files, self._meter_files = DropFolder(rest_s), DropFolder(rest_s)
        self._readings: dict[Path, FolderChanges] = {}
        self._unread: list[Problem] = []
        self._unusable: list[Problem] = []
        self._dates = workspaces.rising(legal_time.now)
        self._workspace: workspaces.Workspace | None = None
        self._is_published = False
        self._refused: dict[Path, list[Problem]] = {}
        self._told: list[Problem] | None = None
        self._publisher: Publisher | None = None

    def look(self) -> None:
        """Whatever a fault interrupts is sent at a later look."""
        self._reload()
        self._publisher = publisher = self._publisher or Publisher(self._settings)
        try:
            self._send(publisher)
        except Exception:
            self._publisher = None
            publisher.close()
            raise

    def _reload(self) -> None:
        named, self._unread = self._unread, workspaces.unread(self._folder)
        if not self._configuration_files.changed_together(workspaces.configuration_files(self._folder)):
            for problem in self._unread:
                if problem not in named and self._workspace:  # A publication of the configuration names them all.
                    self._report(problem)
            return
        try:
            workspace = workspaces.load(self._folder)
        except Unusable as unusable:
            self._unusable = unusable.problems
            self._say(f"{unusable}\nThe last usable configuration stays in force.")
            return
        self._unusable = []
        before, self._workspace, self._is_published = self._workspace or workspace, workspace, False
        # A new setting or contract may be just what a refused file lacked.
        self._meter_files.forget(set(self._refused))
        if workspace.sources != before.sources:
            paths = workspace.meter_files()
            self._meter_files.forget(p for p in paths if workspace.options_for(p) != before.options_for(p))

    def _suspects(self) -> set[Path]:
        for folder in file_names.spellings(self._folder / "readings"):
            self._readings.setdefault(folder, FolderChanges(folder))
        return {path for changes in self._readings.values() for path in changes.suspects()}

    def _send(self, publisher: Publisher) -> None:
        if (workspace := self._workspace) is None:
            return
        at = next(self._dates)
        if not self._is_published:
            Publication(publisher, self._report, at).configuration(workspace)
            publisher.flush()
            self._is_published = True
            self._say("Published the configuration.")
        for path, copy in self._meter_files.finished(self._suspects()):
            publication = Publication(publisher, self._report, at)
            publication.meter_file(workspace, path, copy)
            publisher.flush()
            self._refused.pop(path, None)
            if publication.refused:
                self._refused[path] = publication.problems
            self._say(f"Published {workspace.name_of(path)} as {plural(publication.sent.total(), 'event')}.")
        self._refused = {path: problems for path, problems in self._refused.items() if path.exists()}
        standing = [*self._unusable, *workspace.problems, *chain.from_iterable(self._refused.values())]
        if standing != self._told:
            Publication(publisher, self._report, at).judgement(standing)
            publisher.flush()
            self._told = standing
