"""`netzbill publish`: a workspace's input on its way to Kafka."""

from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from netzbill import legal_time
from netzbill.events import CatalogPublished
from netzbill.model import Event
from netzbill.problems import Problem, Unusable
from netzbill.runtime.broker import Publisher
from netzbill.runtime.topics import MAX_EVENT_BYTES, message_of
from netzbill_workspace.folder import Workspace, rising


class Publication:
    def __init__(self, publisher: Publisher, report: Callable[[Problem], None]) -> None:
        self._publisher = publisher
        self._report = report
        self._dates = rising(legal_time.now)
        self.sent: Counter[str] = Counter()
        self.refused = False

    def configuration(self, workspace: Workspace) -> None:
        self._send(workspace.problems)
        self._send(workspace.configuration(next(self._dates)))

    def meter_file(self, workspace: Workspace, path: Path, copy: Path | None = None) -> None:
        self._send(workspace.read(path, next(self._dates), copy))

    def _send(self, items: Iterable[Event | Problem]) -> None:
        for item in items:
            if isinstance(item, Problem):
                self.refused |= not item.warning
                self._report(item)
                continue
            message = message_of(item)
            if len(message.value or b"") > MAX_EVENT_BYTES:
                cause = f"The {item.type} event {item.location} would exceed {MAX_EVENT_BYTES >> 20} MB"
                raise Unusable([Problem(cause, "Remove sheets or rows that are no longer needed.")])
            everywhere = isinstance(item, CatalogPublished)
            self._publisher.send([message], self._publisher.input_partitions if everywhere else (None,))
            self.sent[item.type] += 1
