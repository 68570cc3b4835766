"""In a large run on SQLite, a second process reviews and prices the next locations while this one issues.

That process writes nothing. It hands over each step's events and the writes that go with them, and the run commits
those together with the documents. Whatever it leaves undone stays due, so it may end at any moment.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from multiprocessing.connection import Connection as Pipe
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


class _Step(NamedTuple):
    writes: list[Write]
    events: list[Event]


def pays_off(connection: Connection, due_locations: int) -> bool:
    is_a_file = connection.dialect.name == "sqlite" and bool(connection.engine.url.database)
    return is_a_file and due_locations >= WORTH_IT_FROM_LOCATIONS and (os.cpu_count() or 1) > 1


def _work_ahead(url: URL, run: Pipe) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    log = WriteLog(engine := engine_for(url))
    # After any fault the run goes on alone. If the fault is in its work, it meets it too, and reports it.
    with suppress(Exception), engine.connect() as connection:
        run.send("ready")
        now = run.recv()
        for events in Pipeline(connection, lambda: now).price_each_once():
            run.send(_Step(log.take(), events))


@contextmanager
def _second_process(url: URL) -> Iterator[Pipe]:
    processes = multiprocessing.get_context("spawn")  # A fork would share SQLite's idea of its locks.
    here, there = processes.Pipe()
    process = processes.Process(target=_work_ahead, args=(url, there), daemon=True)
    with there:
        process.start()
    try:
        yield here
    finally:
        process.kill()
        process.join()
        here.close()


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


def settle_due(pipeline: Pipeline, connection: Connection, clock: Callable[[], datetime]) -> Iterator[list[Document]]:
    """As `pipeline.settle_due`. The caller must commit after each yield, and before the first."""
    alone = pipeline.settle_due()
    with _second_process(connection.engine.url) as second:
        while not second.poll(WAIT_FOR_IT_S):
            if (documents := next(alone, None)) is None:
                return
            yield documents
        version = _others_commits(connection)
        for step in _steps(second, clock()):
            if _others_commits(connection) != version:
                break  # What the step has read may no longer hold.
            for write in step.writes:
                write.carry_out(connection)
            yield pipeline.aggregate(step.events)
    yield from pipeline.settle_due()
