"""Kills, freezes and replays a real streaming system under load, then compares it with the embedded run.

The long form also restores the database and makes Kafka anew.

python -m tests.streaming.chaos --rounds 5 --locations 100
"""

import argparse
import json
import random
import shutil
import signal
import tempfile
import threading
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psycopg
from kafka.errors import KafkaError
from redis import Redis

from netzbill.runtime import topics
from netzbill.runtime.broker import Admin, Publisher
from netzbill_workspace.folder import load
from tests.support.expected import assert_consecutive
from tests.support.feeds import announced
from tests.support.forked_workers import ForkingStack
from tests.support.systems import is_halted, recover
from tests.support.workspaces import Workspace, documents, netzbill, substance
from tools.observing import READS, settings_of, wait_until_quiet
from tools.processes import wait_until
from tools.samples import writers
from tools.samples.workspaces import BERLIN, malo
from tools.servers import dump, restore
from tools.stack import SERVERS, WORKERS

DAYS_PER_BLOCK = 3


def build(folder, locations, seed):
    """Half a year as MSCONS files that interleave the locations, with corrections to earlier days among them."""
    workspace, generator = Workspace(folder), np.random.default_rng(seed)
    workspace.contracts(*({"location": malo(n), "start": "2025-07-01", "meters": "rlm-ms"} for n in range(locations)))
    first = datetime(2025, 7, 1, tzinfo=BERLIN).astimezone(UTC)
    for number, day in enumerate(range(0, 186, DAYS_PER_BLOCK)):
        days = [(n, day) for n in range(locations)] + [(generator.integers(locations), generator.integers(day + 1))]
        for part, some in enumerate((days[:-1], days[-1:])):
            profiles = [
                writers.Profile(
                    malo(n), first + timedelta(days=int(at)), generator.integers(0, 50_000, 96 * DAYS_PER_BLOCK)
                )
                for n, at in some
            ]
            sent_at = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=number, minutes=part)
            workspace.delivery(writers.mscons(profiles, sent_at=sent_at, document=f"M{number}.{part}"), "edi")
    return workspace


class Feeder(threading.Thread):
    """Trickles out as many of the events as it is allowed, and sends again whatever was not confirmed."""

    def __init__(self, stack, workspace):
        super().__init__(daemon=True)
        loaded, now = load(workspace.folder), datetime.now(UTC)
        readings = [event for path in loaded.meter_files() for event in loaded.read(path, now)]
        # The readings come as a feed's, on the other topic.
        self.messages = [*map(topics.published, loaded.configuration(now)), *map(topics.message_of, readings)]
        self.settings, self.allowed, self.sent = settings_of(stack), 0, 0
        self.pause = threading.Lock()

    def run(self):
        while self.sent < len(self.messages):
            if self.sent >= self.allowed:
                time.sleep(0.05)
                continue
            try:
                with self.pause, Publisher(self.settings) as publisher:
                    while self.sent < min(self.allowed, len(self.messages)):
                        end = min(self.allowed, self.sent + len(self.messages) // 200 + 1)
                        publisher.send(self.messages[self.sent : end])
                        publisher.flush()
                        self.sent = end
                        time.sleep(0.05)
            except (KafkaError, OSError):
                time.sleep(0.5)


class Chaos:
    def __init__(self, stack, dice, feeder):
        self.stack, self.dice, self.feeder = stack, dice, feeder
        self.gone_out = []
        """The documents that were on the public topics which have since been lost."""

    def heal(self):
        self.stack.up(SERVERS)
        self.stack.up(WORKERS)

    def _kill(self, *names):
        for name in names:
            time.sleep(self.dice.random() / 4)
            self.stack.process(name).kill()

    def kill_stateful_workers(self):
        self._kill("intake", "aggregator", "charges")

    def kill_stateless_workers(self):
        self._kill("metering", "levies", "reactive", "documents")

    def kill_kafka(self):
        self._kill("kafka")

    def kill_postgres_and_redis(self):
        self._kill("postgres", "redis")

    def wipe_redis(self):
        Redis.from_url(self.stack.env["NETZBILL_REDIS_URL"]).flushall()

    def second_workers_join(self):
        self.stack.up(["intake-2", "aggregator-2", "charges-2"])

    def freeze_until_the_partitions_have_moved(self):
        frozen = [self.stack.process(name) for name in ("intake", "aggregator")]
        for process in frozen:
            process.signal(signal.SIGSTOP)
        with Admin(settings_of(self.stack)) as admin:

            def one_member_each():
                groups = admin.client.describe_groups(["netzbill-intake", "netzbill-aggregator"]).values()
                return all(len(group["members"]) == 1 and group["group_state"] == "Stable" for group in groups)

            wait_until(one_member_each, "the frozen workers to be expelled")
        time.sleep(1)
        for process in frozen:
            process.signal(signal.SIGCONT)

    def _stop(self, *names):
        for name in names:
            self.stack.process(name).signal(signal.SIGTERM)
        for name in names:
            self.stack.process(name).await_stop()

    def second_workers_leave(self):
        self._stop("intake-2", "charges-2")
        self._kill("aggregator-2")

    def replay_all_topics(self):
        self._stop(*WORKERS)
        with Admin(settings_of(self.stack)) as admin:
            for group in (f"netzbill-{name}" for name in WORKERS):
                wait_until(
                    lambda group=group: admin.client.delete_groups([group])[group] == "OK", f"{group} to be empty"
                )
            assert admin.lag("intake", topics.INPUTS) > 0

    def back_up(self):
        dump(self.stack.env["NETZBILL_DATABASE_URL"], self.stack.state / "backup")

    def restore_the_database(self):
        restore(self.stack.env["NETZBILL_DATABASE_URL"], self.stack.state / "backup")
        self._recover_once_halted()

    def make_kafka_anew(self):
        """The feed then sends everything again, since it cannot know what was read."""
        with self.feeder.pause:
            self._kill("aggregator")  # Else it could announce more between the look at the topic and its end.
            self.gone_out += announced(self.stack)
            self._kill("kafka")
            shutil.rmtree(self.stack.state / "kafka")
            self.stack.up(SERVERS)
            self.feeder.sent = 0
        self._recover_once_halted()

    def _recover_once_halted(self):
        def all_have_halted():
            for name in WORKERS:
                if not self.stack.process(name).pid:
                    self.stack.start(name)
            return all(is_halted(self.stack, name) for name in WORKERS)

        wait_until(all_have_halted, "the workers to halt")
        print(recover(self.stack), end="", flush=True)

    def approve_what_the_restore_holds(self):
        """A correction that was under way at a restore differs from the document that came back, and so waits."""
        with psycopg.connect(self.stack.env["NETZBILL_DATABASE_URL"]) as connection:
            held = connection.execute("SELECT location, draft::json FROM settlements WHERE state = 'held'").fetchall()
            came_back = {number for (number,) in connection.execute("SELECT number FROM taken_back")}
        assert {gate["key"] for _, draft in held for gate in draft["gates"]} <= {"after_restore"}
        waiting = {location for location, _ in held}
        assert waiting == {location for location, draft in held if came_back.intersection(draft["cancels"])}
        if waiting:
            result = netzbill("approve", ".", "--all", "--by", "Abrechnung", "--reason", "Geprüft", env=self.stack.env)
            assert result.status in (0, 1), result.stderr  # 1: a draft has changed meanwhile, and waits again.

    def round_with_losses(self):
        faults = [self.back_up, *self.round(), self.restore_the_database]
        return [*faults, self.make_kafka_anew, self.kill_stateful_workers, self.approve_what_the_restore_holds]

    def round(self):
        alone = [self.kill_stateful_workers, self.kill_stateless_workers, self.kill_kafka, self.kill_postgres_and_redis]
        together = [self.second_workers_join, self.freeze_until_the_partitions_have_moved, self.second_workers_leave]
        return [*self.dice.sample(alone, len(alone)), self.wipe_redis, *together]


def _files(stack):
    """Each document's file by its number: whole, or it would not parse, and known by its inode."""
    paths = (stack.state / "documents").glob("[!.]*")
    return {json.loads(path.read_text())["rechnungsnummer"]: path.stat().st_ino for path in paths}


def run(folder, seed=0, rounds=1, locations=6, losses=False):
    workspace = build(folder / "workspace", locations, seed)
    assert len(workspace.bill()) == 6 * locations
    settings = {"SESSION_TIMEOUT_S": "4", "METRICS_REFRESH_S": "2", "DOCUMENT_FORMATS": "bo4e"}
    stack = ForkingStack(folder / "state", {f"NETZBILL_{name}": value for name, value in settings.items()})
    reads = READS | {"documents": [topics.INVOICES]}
    feeder = Feeder(stack, workspace)
    chaos = Chaos(stack, random.Random(seed), feeder)
    try:
        chaos.heal()
        feeder.start()
        faults = [fault for _ in range(rounds) for fault in (chaos.round_with_losses() if losses else chaos.round())]
        for number, fault in enumerate(faults, 1):
            feeder.allowed = len(feeder.messages) * number // len(faults)
            time.sleep(0.3)
            print(f"{time.strftime('%X')} {fault.__name__}, {feeder.sent} events sent", flush=True)
            fault()
            chaos.heal()
        feeder.join(180)
        assert not feeder.is_alive()
        wait_until_quiet(stack, reads, meanwhile=chaos.heal, timeout_s=600)
        if losses:
            chaos.approve_what_the_restore_holds()
            wait_until_quiet(stack, reads, meanwhile=chaos.heal, timeout_s=600)
        ledger = documents(".", stack.env)
        assert substance(ledger) == substance(workspace.documents())

        by_number = {document["number"]: document for document in ledger}
        gone_out = chaos.gone_out + announced(stack)
        assert [one["number"] for one in gone_out if one != by_number.get(one["number"])] == [], (
            "a number went out twice"
        )
        assert {one["number"] for one in gone_out} == by_number.keys()

        written = _files(stack)
        assert sorted(written) == [document["number"] for document in ledger]

        chaos.replay_all_topics()
        wait_until_quiet(stack, reads, meanwhile=chaos.heal, timeout_s=600)
        assert documents(".", stack.env) == ledger
        assert _files(stack) == written
        assert_consecutive(ledger)
        assert netzbill("verify", env=stack.env).status == 0
        assert netzbill("dead-letters", env=stack.env).stderr == "0 dead letters.\n"
        return len(ledger)
    finally:
        stack.down()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--locations", type=int, default=100)
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="netzbill-chaos-"))
    print(f"Seed {arguments.seed}; data and logs are in {folder}")
    print(f"Passed, with {run(folder, **vars(arguments), losses=True)} documents issued")


if __name__ == "__main__":
    main()
