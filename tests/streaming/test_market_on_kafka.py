"""A supplier that contests, rejects and pays late, with the workers doing the billing and the clock moved for them."""

import json
import signal
import sys
from collections import Counter

import makotest
import pytest

from netzbill.runtime import topics
from tests.market.offices import HOUSEHOLD
from tests.support import suppliers
from tests.support.suppliers import Counterpart, open_items, put_on_edifact
from tests.support.systems import metric, new_system, publish, recover
from tests.support.workspaces import documents, netzbill
from tools.observing import wait_until_quiet
from tools.processes import wait_until
from tools.samples.workspaces import LOCATION, malo
from tools.servers import dump, restore
from tools.stack import WORKERS

# A worker whose clock runs on from the moment that a file names, counted from when the file was written.
WITH_A_MOVED_CLOCK = """
import os, pathlib, time
from datetime import datetime, timedelta
from netzbill import legal_time
from netzbill_cli.main import run

class Clock(datetime):
    @classmethod
    def now(cls, tz=None):
        file = pathlib.Path(os.environ["NETZBILL_MARKET_DIR"]).with_name("clock")
        passed = timedelta(seconds=time.time() - file.stat().st_mtime)
        return (datetime.fromisoformat(file.read_text()).replace(tzinfo=legal_time.BERLIN) + passed).astimezone(tz)

legal_time.datetime = Clock
run()
"""
WITH_INSTALMENTS = malo(2)


class System:
    def __init__(self, stack, set_clock):
        self.stack, self._set_clock = stack, set_clock
        self.suppliers = Counterpart(stack.state / "market")

    def turn_to(self, day):
        self._set_clock(moment := f"2026-11-{day:02}T10:00")
        (self.stack.state / "clock.new").write_text(moment)
        (self.stack.state / "clock.new").replace(self.stack.state / "clock")

    def start(self, *names):
        for name in names:
            self.stack.start(name, (sys.executable, "-c", WITH_A_MOVED_CLOCK))
        wait_until(lambda: all(map(self.stack.is_ready, names)), "the workers", 120)

    def receive(self, use_case, count):
        """All messages of this use case so far, once there are so many."""
        wait_until(lambda: len(self.suppliers.all(use_case)) >= count, f"{count} of {use_case}")
        found = self.suppliers.all(use_case)
        assert len(found) == count
        return found

    def decide(self, command, number):
        result = netzbill(command, ".", number, "--by", "Abrechnung", "--reason", "Geprüft", env=self.stack.env)
        assert result.status == 0, result.stderr

    def held(self):
        status = json.loads(netzbill("status", "--format", "json", env=self.stack.env).stdout)
        return [(entry["location"], entry["cause"]) for entry in status["held"]]

    def await_items(self, states):
        def found():
            return {item["number"]: item["state"] for item in open_items(".", env=self.stack.env)}

        wait_until(lambda: found() == states, f"the open items {states}")

    def await_gauge(self, sample, value):
        wait_until(lambda: metric(self.stack, "intake", sample) == value, sample)


@pytest.fixture
def system(servers, tmp_path, set_clock):
    settings = {"NETZBILL_PARTITIONS": "2", "NETZBILL_DOCUMENT_FORMATS": "bo4e", "NETZBILL_SESSION_TIMEOUT_S": "4"}
    stack = new_system(servers, tmp_path / "state", **settings)
    yield System(stack, set_clock)
    stack.down()


def at(messages, location):
    return [one for one in messages if one.content.all("LOC", "172")[0][1] == [location]]


def test_a_supplier_contests_rejects_and_pays_late_across_a_kill_and_a_restore(system, workspace, tmp_path):
    stack, answer = system.stack, system.suppliers.answer
    put_on_edifact(workspace)
    workspace.contracts(HOUSEHOLD, HOUSEHOLD | {"location": WITH_INSTALMENTS, "instalment": 30})
    for location in (LOCATION, WITH_INSTALMENTS):
        workspace.registers(("2025-01-01", 1000), ("2025-03-01", 1600), location=location)
    system.turn_to(2)
    system.start(*WORKERS)
    publish(stack, workspace.folder)
    (note,), (january, february) = at(system.receive("13019", 2), LOCATION), system.receive("31001", 2)
    wait_until_quiet(stack, topics.READ_BY)
    dump(stack.env["NETZBILL_DATABASE_URL"], tmp_path / "backup")

    answer(suppliers.note_answer(note, contested_by="A06"))
    answer(suppliers.payment(january))
    wait_until(lambda: system.held() == [(LOCATION, "contested")], "the contested note to hold its invoice")
    system.await_gauge("netzbill_refused_messages", 1)
    system.turn_to(3)
    stack.process("market").signal(signal.SIGKILL)
    workspace.registers(("2025-03-01", 1550))
    publish(stack, workspace.folder)
    stack.process("market").await_stop()
    system.start("market")
    assert system.receive("13006", 1)[0].content.value("RFF", "ACW") == note.number
    answer(suppliers.note_answer(system.receive("13019", 3)[-1]))
    (invoice,) = system.receive("31002", 1)

    answer(suppliers.rejection(invoice, "A23", line=1))
    system.await_items({february.number: "unanswered", invoice.number: "rejected"})
    system.await_gauge('netzbill_open_items{state="rejected"}', 1)
    system.decide("uphold", invoice.number)
    system.receive("29001", 1)
    answer(suppliers.rejection(invoice, "A23", line=1))
    system.await_items({february.number: "unanswered", invoice.number: "rejected"})
    system.turn_to(4)
    system.decide("correct", invoice.number)
    replacement = system.receive("31002", 2)[-1]
    system.await_items(unanswered := {february.number: "unanswered", replacement.number: "unanswered"})

    wait_until_quiet(stack, topics.READ_BY)
    sent, ledger = Counter(one.number for one in system.suppliers.all()), documents(".", stack.env)
    (archive := tmp_path / "archive").mkdir()
    for path in list((system.suppliers.folder / "inbox").iterdir()):
        path.rename(archive / path.name)
    restore(stack.env["NETZBILL_DATABASE_URL"], tmp_path / "backup")
    recover(stack)
    wait_until(lambda: all(map(stack.is_ready, WORKERS)), "the workers to go on", 120)
    publish(stack, workspace.folder)
    wait_until_quiet(stack, topics.READ_BY)
    system.await_items(unanswered)
    assert (documents(".", stack.env), system.held()) == (ledger, [])

    system.turn_to(30)
    settling = system.receive("31002", 3)[-1]
    assert settling.content.values("RFF", "AFL") == [january.number]
    assert [one.content.value("RFF", "OI") for one in system.receive("31004", 2)] == [invoice.number, february.number]
    system.await_items({replacement.number: "overdue", settling.number: "unanswered"})
    system.await_gauge('netzbill_open_items{state="overdue"}', 1)
    answer(suppliers.payment(replacement, settling))
    system.await_items({})

    everything, outbox = Counter(one.number for one in system.suppliers.all()), system.suppliers.folder / "outbox"
    assert (max(everything.values()), (everything - sent).total()) == (1, 2)
    assert netzbill("check", outbox, "--context", archive).status == netzbill("verify", env=stack.env).status == 0
    assert [makotest.validate_edifact(path.read_bytes(), on="2026-11-30").findings for path in outbox.iterdir()] == [
        [] for _ in outbox.iterdir()
    ]
