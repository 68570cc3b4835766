"""In a large run on SQLite, a second process reviews and prices the next locations while this one issues.

That process writes nothing. It hands over each step's events and the writes that go with them, and the run commits
those together with the documents. Whatever it leaves undone stays due, so it may end at any moment.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from threading import Thread
from typing import IO, NamedTuple

from sqlalchemy import Connection

from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.memory import collect_seldom
from netzbill.storage.database import engine_for, sqlite_url
from netzbill.storage.write_log import Write, WriteLog
from netzbill_operations.pipeline import Pipeline

WORTH_IT_FROM_LOCATIONS = 400
"""Fewer are billed by the time that a second process has started."""
WAIT_FOR_IT_S = 0.0
"""While it starts, the run works alone."""
_STEPS_AHEAD = 8
STEPS_TO_A_COMMIT = 4
"""Each commit waits for the disk."""


class _Step(NamedTuple):
    writes: list[Write]
    events: list[Event]


def _work_ahead(ledger: Path, from_run: IO[bytes], to_run: IO[bytes]) -> None:
    def send(content: bytes) -> None:
        to_run.write(content)
        to_run.flush()

    log = WriteLog(engine := engine_for(sqlite_url(ledger)))
    with engine.connect() as connection, ThreadPoolExecutor(1) as sender:
        send(b"ready\n")
        now = pickle.load(from_run)
        unsent: deque[Future[None]] = deque()
        for events in Pipeline(connection, lambda: now).price_each_once():
            unsent.append(sender.submit(send, pickle.dumps((log.take(), events))))
            if len(unsent) > _STEPS_AHEAD:
                unsent.popleft().result()


class _SecondProcess:
    def __init__(self, ledger: str) -> None:
        # -P keeps the current folder's files from being imported, and its own session keeps Ctrl-C with the run.
        command = [sys.executable, "-P", "-m", __name__, ledger]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        assert self.process.stdin
        assert self.process.stdout
        self._to_it, self._from_it = self.process.stdin, self.process.stdout
        self._greeting = Thread(target=self._from_it.readline, daemon=True)
        self._greeting.start()

    def is_starting(self) -> bool:
        self._greeting.join(WAIT_FOR_IT_S)
        return self._greeting.is_alive()

    def steps(self, now: datetime) -> Iterator[_Step]:
        """Until it ends."""
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            self._to_it.write(pickle.dumps(now))
            self._to_it.close()
            while True:
                yield _Step(*pickle.load(self._from_it))

    def end(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()
            self._greeting.join()


def _others_commits(connection: Connection) -> int:
    """Changes whenever another connection has written. It takes the lock, so it stays true until the commit."""
    version: int = connection.exec_driver_sql("PRAGMA data_version").scalar_one()
    return version


class Lookahead:
    """The second process, for as long as a run lasts."""

    def __init__(self, connection: Connection, is_rehearsal: bool) -> None:
        self._connection = connection
        self._file = connection.engine.url.database if connection.dialect.name == "sqlite" else None
        self._can_start = not is_rehearsal and (os.cpu_count() or 1) > 1
        self._second: _SecondProcess | None = None

    def start_if_worth_it(self, locations: int) -> None:
        if self._file and self._can_start and not self._second and locations >= WORTH_IT_FROM_LOCATIONS:
            with suppress(OSError):
                self._second = _SecondProcess(self._file)

    def close(self) -> None:
        if self._second:
            self._second.end()
            self._second = None

    def settle_due(self, pipeline: Pipeline, clock: Callable[[], datetime]) -> Iterator[list[Document]]:
        """As `pipeline.settle_due`. The caller must commit after each yield, and before the first."""
        if self._second:
            alone = pipeline.settle_due()
            while self._second.is_starting():
                if (documents := next(alone, None)) is None:
                    return
                yield documents
            yield from self._issue(pipeline, self._second.steps(clock()))
            self.close()
        yield from pipeline.settle_due()

    def _issue(self, pipeline: Pipeline, steps: Iterator[_Step]) -> Iterator[list[Document]]:
        version, documents = _others_commits(self._connection), []
        for count, step in enumerate(steps, 1):
            if _others_commits(self._connection) != version:
                break  # What the step has read may no longer hold.
            for write in step.writes:
                write.carry_out(self._connection)
            documents += pipeline.aggregate(step.events)
            if count % STEPS_TO_A_COMMIT == 0:
                yield documents
                documents = []
        yield documents


if __name__ == "__main__":
    collect_seldom()
    # After any fault the run goes on alone. If the fault is in its work, it meets it too, and reports it.
    with suppress(Exception):
        _work_ahead(Path(sys.argv[1]), sys.stdin.buffer, sys.stdout.buffer)
    os._exit(0)  # Python would complain of a pipe whose reader has gone.
