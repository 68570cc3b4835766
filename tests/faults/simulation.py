"""Drives the real handlers, stores and commit order through faults, slips and approvals, and compares with a calm run.

python -m tests.faults.simulation --seeds 10000
python -m tests.faults.simulation --first 4711 --seeds 1
"""

import argparse
import contextlib
import json
import logging
import random
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from functools import cache

from sqlalchemy import event as sql_event
from sqlalchemy import select

from netzbill.events import CatalogPublished, decode
from netzbill.prices.library import Library
from netzbill.runtime import step, topics
from netzbill.runtime.faults import Patience
from netzbill.signatures import Signature
from netzbill.storage import schema
from netzbill.storage.database import Database
from netzbill_aggregator import approving
from netzbill_cli.services import billing_service
from netzbill_reports import invoices
from netzbill_reports.verify import verify
from tests.support import histories
from tools.stack import BILLING

PARTITIONS = 2
FAULTY_STEPS = 120


class Crash(BaseException):
    """The process dies here."""


class NoWaiting(Patience):
    pauses = 0

    def pause(self, seconds):
        self.pauses += 1
        assert self.pauses < 100, "a fault never passes"


class World:
    """A log for each partition, committed offsets, a database, Redis, and dice."""

    def __init__(self, seed, process):
        self.dice = random.Random(seed)
        self.process = process
        self.logs = defaultdict(list)
        self.offsets = defaultdict(int)
        self.redis = {}
        self.shown = {}
        self.fault_rate = 0
        self.database = _faulty_database().emptied_for(self)
        self.services = {name: self._start(name) for name in BILLING}
        # A second worker of each kind has its own caches, and takes turns with the first.
        self.twins = {name: self._start(name) for name in BILLING}

    def _start(self, name):
        return billing_service(name, self.database, lambda: self, histories.clock)

    def fault(self):
        if self.dice.random() < self.fault_rate:
            raise self.dice.choice([Crash, ConnectionError])

    def load(self, keys):
        self.fault()
        return {key: self.redis[key] for key in keys if key in self.redis}

    def save(self, states):
        for key, state in states.items():
            self.fault()
            self.redis[key] = state

    def append(self, message, partition=None):
        self.logs[message.topic, sum(message.key) % PARTITIONS if partition is None else partition].append(message)

    def send(self, messages):
        self.fault()
        cut = self.dice.randrange(len(messages) + 1)
        for message in messages[:cut]:
            self.append(message)
        self.fault()
        for message in messages[cut:]:
            self.append(message)
        self.fault()

    def publish(self, event):
        for partition in range(PARTITIONS) if isinstance(event, CatalogPublished) else [None]:
            self.append(topics.published(event), partition)

    def backlog(self):
        return [
            (name, topic, partition)
            for name, service in self.services.items()
            for topic in service.topics
            for partition in range(PARTITIONS)
            if self.offsets[name, topic, partition] < len(self.logs[topic, partition])
        ]

    def _as_worker(self, name, work):
        workers = self.dice.choice([self.services, self.services, self.twins])
        try:
            return work(workers[name])
        except (Crash, ConnectionError):
            workers[name] = self._start(name)
            return True

    def consume(self, place, most, first=None):
        """With `first`, as a worker that wakes with an old batch and can no longer commit."""
        start = self.offsets[place] if first is None else first
        batch = self.logs[place[1:]][start : start + most]

        def acknowledge():
            self.fault()
            if first is None:
                self.offsets[place] = start + len(batch)

        self._as_worker(place[0], lambda service: self.process(service, batch, self.send, acknowledge, NoWaiting()))

    def tick(self, name, idle):
        def work(service):
            worked = service.tick(idle)
            service.relay(self.send, always=True)
            return worked

        return self._as_worker(name, work)

    def approve(self, share=1):
        """As a clerk, who approves some of what was shown a while ago. Returns whether anything waited."""
        with self.database.reading() as connection:
            seen, self.shown = self.shown, approving.awaited(connection)
        seen = {location: tokens for location, tokens in seen.items() if self.dice.random() < share}
        with contextlib.suppress(Crash, ConnectionError), self.database.writing() as connection:
            approving.approve(connection, seen, Signature("Abrechnung", "Geprüft", histories.NOW))
        return bool(self.shown)

    def disturb(self):
        dice, roll = self.dice, self.dice.random()
        consumed = [place for place, offset in self.offsets.items() if offset]
        if roll < 0.03:
            self.redis.clear()
        elif roll < 0.06 and consumed:
            place = dice.choice(consumed)
            self.offsets[place] = dice.randrange(self.offsets[place])
        elif roll < 0.10 and consumed:
            place = dice.choice(consumed)
            self.consume(place, dice.randint(1, 4), first=dice.randrange(self.offsets[place]))
        elif roll < 0.18:
            self.tick(dice.choice(["intake", "aggregator"]), idle=dice.random() < 0.5)
        elif roll < 0.24:
            self.approve(share=0.7)
        elif backlog := self.backlog():
            self.consume(dice.choice(backlog), dice.choice([1, 2, 5, 50]))

    def come_to_rest(self):
        self.fault_rate = 0
        for _ in range(1000):
            worked = self.tick("intake", idle=True) | self.tick("aggregator", idle=True)
            if not (backlog := self.backlog()) and not worked and not self.approve():
                return
            for place in backlog:
                self.consume(place, 1000)
        raise AssertionError("the system never comes to rest")


class _FaultyDatabase(Database):
    def __init__(self):
        super().__init__(engine := histories.fresh_engine("disturbed"))
        sql_event.listen(engine, "after_cursor_execute", self._between_statements)
        self._inside = False
        with engine.connect() as connection:
            self._only_connection = connection.connection.driver_connection

    def emptied_for(self, world):
        histories.fresh_engine("disturbed")
        self._world = world
        return self

    def _between_statements(self, *_):
        if self._inside and self._world.dice.random() < self._world.fault_rate / 10:
            raise ConnectionError

    def library(self):
        # A database in memory has one connection, which may be inside a transaction.
        query = "SELECT body FROM library WHERE fingerprint = ?"
        return Library(lambda fingerprint: self._only_connection.execute(query, [fingerprint]).fetchone()[0])

    @contextlib.contextmanager
    def writing(self):
        with super().writing() as connection:
            self._inside = True
            try:
                yield connection
                self._world.fault()
            finally:
                self._inside = False
        self._world.fault()


_faulty_database = cache(_FaultyDatabase)


def disturbed_run(seed, history, process):
    world = World(seed, process)
    world.fault_rate = world.dice.choice([0, 0.02, 0.08])
    waiting = list(history)
    for _ in range(FAULTY_STEPS):
        for _ in range(min(world.dice.choice([0, 0, 0, 1, 3]), len(waiting))):
            # Mostly in order, but any event may overtake the others, and some are sent twice.
            index = world.dice.randrange(len(waiting)) if world.dice.random() < 0.15 else 0
            world.publish(waiting[index] if world.dice.random() < 0.1 else waiting.pop(index))
        world.disturb()
    for event in waiting:
        world.publish(event)
    world.come_to_rest()
    return world


def assert_no_slip_was_ever_billed(connection):
    for document in invoices.find(connection):
        assert document.period_end < histories.NOW.date()
        for line in document.lines:
            assert line.quantity < {"kW": histories.SPIKE_WH / 1000, "kWh": histories.DIGITS_TOO_MANY / 2}.get(
                line.unit, 10**6
            )


def assert_all_was_approved(connection):
    approved = [(row.period, json.loads(row.draft)) for row in connection.execute(select(schema.approvals))]
    for row in connection.execute(select(schema.documents)):
        drafts = [draft for period, draft in approved if period == row.period]
        if row.cancels:
            assert any(row.cancels in draft["cancels"] for draft in drafts)
        else:
            assert any(Decimal(draft["net"]) * 100 == row.net_ct for draft in drafts)


def check(seed, process=step.process):
    approve = ("none", "unusual", "all")[seed % 3]
    world = disturbed_run(seed, histories.history(seed, approve), process)
    undisturbed = histories.billed_at_once(histories.history(seed))
    with world.database.reading() as connection:
        histories.assert_ends_alike(histories.ledger_and_status(connection), undisturbed)
        assert_no_slip_was_ever_billed(connection)
        if approve == "all":
            assert_all_was_approved(connection)
        assert verify(connection).findings == []
        numbers = set(connection.scalars(select(schema.documents.c.number)))
    announced = {decode(m.value).document.number for p in range(PARTITIONS) for m in world.logs[topics.INVOICES, p]}
    assert announced == numbers
    assert not any(world.logs[topics.DEAD_LETTERS, partition] for partition in range(PARTITIONS))
    return len(numbers)


def check_naming_the_seed(seed):
    try:
        return check(seed)
    except Exception as error:
        raise AssertionError(
            f"seed {seed} fails: python -m tests.faults.simulation --first {seed} --seeds 1"
        ) from error


def main():
    logging.disable(logging.WARNING)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--processes", type=int, default=None)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    with ProcessPoolExecutor(arguments.processes) as pool:
        documents = sum(pool.map(check_naming_the_seed, seeds, chunksize=10))
    print(f"{len(seeds)} seeds passed, with {documents} documents issued")


if __name__ == "__main__":
    sys.exit(main())
