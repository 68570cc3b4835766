"""Two writers on PostgreSQL, the second starting after each of the first one's locks. A deadlock would raise."""

import itertools
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, date, datetime

import pytest
from sqlalchemy import event, text

from netzbill import events
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.database import open_database
from netzbill.storage.locks import Lock
from netzbill_intake.handler import Intake
from netzbill_operations import decisions, recovery
from netzbill_workspace.folder import load
from tests.support import feeds
from tools.samples.workspaces import malo

POINT = "DE0001234567800000000000000000001"
FIRST, SECOND = malo(1), malo(2)
_SOMEONE_WAITS = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
_ALL_ARE_DUE = "UPDATE locations SET review_us = 1, changed_from = '2025-01-01'"


class Writers:
    def __init__(self, url, workspace):
        self.command, self.worker = open_database(url), open_database(url, worker=True)
        self._workspace = load(workspace.folder)

    def close(self):
        self.command.close()
        self.worker.close()

    def _as_worker(self, work):
        with self.worker.writing() as connection:
            Lock.WRITERS.take(connection)
            work(connection)

    def _intake_reads(self, *locations):
        readings = [events.decode(json.dumps(feeds.reading(location)).encode()) for location in locations]
        self._as_worker(lambda connection: Intake().handle(connection, readings))

    def readings_of_a_point(self):
        self._intake_reads(POINT, SECOND)

    def readings_of_its_location(self):
        self._intake_reads(FIRST, SECOND)

    def contracts(self):
        published = [e for e in self._workspace.configuration(datetime.now(UTC)) if e.location]
        self._as_worker(lambda connection: Intake().handle(connection, published))

    def timer(self):
        self._as_worker(Intake().review_due)

    def bill(self):
        decisions.Desk(self.command, self._workspace).decide_and_bill()

    def release(self):
        with suppress(Refusal):
            decisions.release(self.command, FIRST, date(2025, 1, 31), "Abrechnung", "Geprüft")

    def withdraw(self):
        wanted = decisions.Wanted(SECOND, date(2025, 1, 31), None)
        with suppress(Refusal):
            decisions.Desk(self.command, None).withdraw(wanted, Signature("Abrechnung", "Geprüft", datetime.now(UTC)))

    def recover(self):
        recovery.recover(self.command, None)


def interleave(writers, first, second, lock_number):
    """Whether the first came to so many locks. It then pauses until the second waits for it or has ended."""
    first_thread, locks, started = threading.get_ident(), itertools.count(1), []

    def pause(_connection, _cursor, statement, *_):
        is_lock = "FOR UPDATE" in statement or "advisory" in statement
        if threading.get_ident() == first_thread and is_lock and next(locks) == lock_number:
            started.append(pool.submit(second))
            while not started[0].done() and not ask(writers, _SOMEONE_WAITS).scalar():
                pass

    engines = (writers.command.engine, writers.worker.engine)
    ask(writers, _ALL_ARE_DUE)
    with ThreadPoolExecutor(1) as pool:
        for engine in engines:
            event.listen(engine, "after_cursor_execute", pause)
        first()
    for engine in engines:
        event.remove(engine, "after_cursor_execute", pause)
    for future in started:
        future.result()
    return bool(started)


def ask(writers, statement):
    with writers.worker.engine.begin() as connection:
        return connection.execute(text(statement))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("readings_of_a_point", "readings_of_its_location"),
        ("readings_of_a_point", "contracts"),
        ("readings_of_a_point", "timer"),
        ("readings_of_a_point", "withdraw"),
        ("bill", "bill"),
        ("bill", "contracts"),
        ("release", "withdraw"),
        ("release", "recover"),
    ],
)
def test_two_writers_never_wait_for_each_other(postgres_url, workspace, one, other):
    workspace.contracts(
        {"location": FIRST, "start": "2025-01-31", "metering_point": POINT}, {"location": SECOND, "start": "2025-01-31"}
    )
    workspace.profile("2025-01-31", "2025-01-31", 10, location=SECOND)
    with closing(Writers(postgres_url, workspace)) as writers:
        writers.bill()
        for first, second in {(one, other), (other, one)}:
            steps = (interleave(writers, getattr(writers, first), getattr(writers, second), n) for n in range(1, 99))
            assert sum(itertools.takewhile(bool, steps)) >= 2
