"""In a large run on SQLite, a second process reviews and prices the next locations while this one issues.

That process writes nothing. It hands over each step's events and the writes that go with them, and the run commits
those together with the documents. Whatever it leaves undone stays due, so it may end at any moment.
"""

import multiprocessing
import os
import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from multiprocessing.connection import Connection as Pipe
from multiprocessing.process import BaseProcess
from typing import NamedTuple

from sqlalchemy import URL, Connection

from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.memory import collect_seldom
from netzbill.storage.database import engine_for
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


def _work_ahead(url: URL, run: Pipe) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    log = WriteLog(engine := engine_for(url))
    # After any fault the run goes on alone. If the fault is in its work, it meets it too, and reports it.
    with suppress(Exception), engine.connect() as connection, ThreadPoolExecutor(1) as sender:
        run.send("ready")
        now = run.recv()
        unsent: deque[Future[None]] = deque()
        for events in Pipeline(connection, lambda: now).price_each_once():
            unsent.append(sender.submit(run.send_bytes, pickle.dumps(_Step(log.take(), events))))
            if len(unsent) > _STEPS_AHEAD:
                unsent.popleft().result()


def _steps(second: Pipe, now: datetime) -> Iterator[_Step]:
    """Until that process ends."""
    with suppress(EOFError, OSError):
        second.recv()
        second.send(now)
        while True:
            yield second.recv()


def _others_commits(connection: Connection) -> int:
    """Changes whenever another connection has written. It takes the lock, so it stays true until the commit."""
    version: int = connection.exec_driver_sql("PRAGMA data_version").scalar_one()
    return version


class Lookahead:
    """The second process, for as long as a run lasts."""

    def __init__(self, connection: Connection, is_rehearsal: bool) -> None:
        self._connection = connection
        is_a_file = connection.dialect.name == "sqlite" and bool(connection.engine.url.database)
        self._can_start = is_a_file and not is_rehearsal and (os.cpu_count() or 1) > 1
        self._second: tuple[BaseProcess, Pipe] | None = None

    def start_if_worth_it(self, locations: int) -> None:
        if self._second or not self._can_start or locations < WORTH_IT_FROM_LOCATIONS:
            return
        processes = multiprocessing.get_context("spawn")  # A fork would share SQLite's idea of its locks.
        here, there = processes.Pipe()
        process = processes.Process(target=_work_ahead, args=(self._connection.engine.url, there), daemon=True)
        with there, suppress(OSError):
            process.start()
            self._second = process, here

    def close(self) -> None:
        if self._second:
            (process, pipe), self._second = self._second, None
            process.kill()
            process.join()
            pipe.close()

    def settle_due(self, pipeline: Pipeline, clock: Callable[[], datetime]) -> Iterator[list[Document]]:
        """As `pipeline.settle_due`. The caller must commit after each yield, and before the first."""
        if self._second:
            _, pipe = self._second
            alone = pipeline.settle_due()
            while not pipe.poll(WAIT_FOR_IT_S):
                if (documents := next(alone, None)) is None:
                    return
                yield documents
            yield from self._issue(pipeline, _steps(pipe, clock()))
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
