"""`netzbill publish`: a workspace's input on its way to Kafka."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from datetime import datetime
from pathlib import Path

from netzbill.derived import Event
from netzbill.events import CatalogPublished, InputJudged
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable
from netzbill.runtime.broker import Publisher
from netzbill.runtime.topics import MAX_EVENT_BYTES, published
from netzbill_workspace.folder import Workspace


class Publication:
    """All its files carry one date, `at`. Two new tables that disagree are then a conflict, whatever their names."""

    def __init__(self, publisher: Publisher, report: Callable[[Problem], None], at: datetime) -> None:
        self._publisher = publisher
        self._report = report
        self._at = at
        self.sent: Counter[str] = Counter()
        self.problems: list[Problem] = []

    @property
    def refused(self) -> bool:
        return not all(problem.warning for problem in self.problems)

    def judgement(self, problems: Collection[Problem]) -> None:
        """All that is now wrong with the workspace, for the console's overview."""
        self._publisher.send([published(InputJudged.of(problems, self._at))])

    def configuration(self, workspace: Workspace) -> None:
        self._send(workspace.problems)
        self._send(workspace.configuration(self._at))

    def meter_file(self, workspace: Workspace, path: Path, copy: Path | None = None) -> None:
        self._send(workspace.read(path, self._at, copy))

    def _send(self, items: Iterable[Event | Problem]) -> None:
        for item in items:
            if isinstance(item, Problem):
                self.problems.append(item)
                self._report(item)
                continue
            message = published(item)
            if len(message.value or b"") > MAX_EVENT_BYTES:
                cause = Phrase(
                    "The {type} event {location} would exceed {size} MB",
                    type=item.type,
                    location=item.location,
                    size=MAX_EVENT_BYTES >> 20,
                )
                raise Unusable([Problem(cause, Phrase("Remove sheets or rows that are no longer needed."))])
            everywhere = isinstance(item, CatalogPublished)
            self._publisher.send([message], self._publisher.master_data_partitions if everywhere else (None,))
            self.sent[item.type] += 1
