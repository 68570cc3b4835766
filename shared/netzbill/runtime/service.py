"""The two kinds of service that the runtime runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sqlalchemy import Connection

from netzbill.derived import Event
from netzbill.runtime import announcing, feeds, metrics, outbox
from netzbill.runtime.outbox import Send
from netzbill.runtime.topics import Message, message_of
from netzbill.storage.database import Database


@dataclass
class Stateless:
    """Its answers can be computed again from the same input, so they go straight to Kafka."""

    name: str
    topics: tuple[str, ...]
    handle: Callable[[Sequence[Event]], list[Event]]
    batch_size: int = 500

    def prepare(self) -> None:
        pass

    def note_admitted(self, admitted: Sequence[tuple[Message, Event]]) -> None:
        pass

    def store(self, events: Sequence[Event]) -> list[Message]:
        results = self.handle(events)
        metrics.count_results(results)
        return [message_of(event) for event in results]

    def tick(self, idle: bool) -> bool:
        return False

    def relay(self, send: Send, always: bool = False) -> None:
        pass


@dataclass
class Transactional:
    """A repeated input finds its work done and says nothing, so its results wait in the outbox until sent."""

    name: str
    topics: tuple[str, ...]
    database: Database
    handle: Callable[[Connection, Sequence[Event]], list[Event]]
    timer: Callable[[Connection, bool], list[Event] | None] | None = None
    batch_size: int = 1000
    backlog: Callable[[Connection], list[Event] | None] | None = None
    """A step of the work that must be done before any input is taken. None when there is no more."""
    issues_documents: bool = False
    _may_have_unsent: bool = field(default=True, init=False)

    def _commit(self, work: Callable[[Connection], list[Event] | None]) -> bool:
        with self.database.writing() as connection:
            results = work(connection)
            outbox.add(connection, self.name, results or ())
            self._may_have_unsent |= bool(results)
        metrics.count_results(results or ())
        return results is not None

    def prepare(self) -> None:
        while self.backlog and self._commit(self.backlog):
            pass

    def note_admitted(self, admitted: Sequence[tuple[Message, Event]]) -> None:
        feeds.note(self.database, admitted)

    def store(self, events: Sequence[Event]) -> list[Message]:
        self._commit(lambda connection: self.handle(connection, events))
        return []

    def tick(self, idle: bool) -> bool:
        """Whether there was work."""
        timer = self.timer
        return timer is not None and self._commit(lambda connection: timer(connection, idle))

    def relay(self, send: Send, always: bool = False) -> None:
        """`always` also finds what another worker has left behind."""
        if always or self._may_have_unsent:
            outbox.relay(self.database, self.name, send)
            if self.issues_documents:
                announcing.relay(self.database, send)
            self._may_have_unsent = False


Service = Stateless | Transactional
