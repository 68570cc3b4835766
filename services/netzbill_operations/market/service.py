"""The `market` service: the inbox and the outbox of the streaming system."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path

from sqlalchemy import Connection, func, select

from netzbill import legal_time
from netzbill.correspondence import MarketRecorded
from netzbill.derived import Event
from netzbill.legal_time import from_microseconds
from netzbill.storage import deletions
from netzbill.storage.market_record import Recorder
from netzbill.storage.schema import market_messages
from netzbill_aggregator import ledger, settlement_store
from netzbill_operations.market.inbox import Inbox
from netzbill_operations.market.outbox import KINDS, Outbox
from netzbill_workspace.folder_changes import FolderChanges

_log = logging.getLogger("netzbill.market")
QUIET = timedelta(seconds=2)
"""Messages are bundled once no new one has been queued for so long."""
LONGEST_WAIT = timedelta(minutes=5)
_LOOK_EVERY_S = 1
_FILES_AT_ONCE = 4


def take_back(connection: Connection, events: Sequence[Event]) -> list[Event]:
    """Stores the facts that the database lacks, which it does only after a restore. Deleted years stay deleted."""
    facts = [event for event in events if isinstance(event, MarketRecorded)]
    recorder = Recorder(connection, legal_time.now())
    if recorder.lacks_any(facts):
        ledger.lock(connection)
        kept_from = deletions.kept_from(connection) or date.min
        recorder.take_back([fact for fact in facts if legal_time.day_of(fact.at) >= kept_from])
        recorder.save()
        settlement_store.wake_for_the_market(connection, {fact.location for fact in facts})
    return []


def _is_gathered(connection: Connection, now: datetime) -> bool:
    queued_us = market_messages.c.queued_us
    query = select(func.min(queued_us), func.max(queued_us)).where(market_messages.c.state == "queued")
    first_us, last_us = connection.execute(query).one()
    if first_us is None:
        return False
    return abs(now - from_microseconds(last_us)) >= QUIET or now - from_microseconds(first_us) >= LONGEST_WAIT


class Post:
    def __init__(self, folder: Path, clock: Callable[[], datetime] = legal_time.now) -> None:
        self._inbox, self._outbox, self._clock = Inbox(folder / "inbox"), Outbox(folder / "outbox"), clock
        for box in ("inbox", "outbox"):
            (folder / box).mkdir(parents=True, exist_ok=True)
        self._changes = FolderChanges(self._inbox.folder)
        self._unread: list[Path] = []
        """A file leaves this list only when the database shows it as read."""
        self._next_look_s = 0.0

    def _read(self, connection: Connection) -> list[Event] | None:
        if time.monotonic() > self._next_look_s:
            self._unread = list({*self._unread, *self._changes.suspects()})
            self._inbox.still_refused(connection)
            self._next_look_s = time.monotonic() + _LOOK_EVERY_S
        self._unread = self._inbox.unread(connection, self._unread)
        if not self._unread:
            return None
        taken = self._inbox.take(connection, self._unread[:_FILES_AT_ONCE], self._clock())
        for problem in taken.problems:
            _log.warning("%s", problem)
        return taken.events

    def tick(self, connection: Connection, idle: bool = True) -> list[Event] | None:
        """None if there was nothing to do."""
        if (events := self._read(connection)) is not None:
            return events
        now = self._clock()
        return self._outbox.step(connection, now, KINDS if _is_gathered(connection, now) else ())
