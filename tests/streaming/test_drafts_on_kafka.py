"""Gates, a clerk's decisions and the upgrade, with the workers doing the billing."""

import json
import signal

import pytest
from kafka import KafkaConsumer

from tests.support import going_live
from tests.support.rules import SLP
from tests.support.systems import new_system, publish
from tests.support.workspaces import billed_kwh, documents, in_force, netzbill
from tools.observing import wait_until_quiet
from tools.processes import wait_until
from tools.samples.workspaces import LOCATION, SUPPLIERS, malo
from tools.stack import BILLING

TOWN = malo(2)


class Clerk:
    def __init__(self, stack, workspace):
        self.stack, self.workspace = stack, workspace

    def publish(self):
        publish(self.stack, self.workspace.folder)
        wait_until_quiet(self.stack)

    def decide(self, command, *arguments):
        signed = ("--by", "Abrechnung", "--reason", "Geprüft")
        result = netzbill(command, self.workspace.folder, *arguments, *signed, env=self.stack.env)
        assert result.status == 0, result.stderr
        wait_until_quiet(self.stack)

    def held(self):
        held = json.loads(netzbill("status", "--format", "json", env=self.stack.env).stdout)["held"]
        return [(entry["location"], entry["cause"]) for entry in held]

    def ledger(self):
        return documents(".", self.stack.env)

    def kwh(self):
        return billed_kwh(invoice for invoice in in_force(self.ledger()) if invoice["location"] == LOCATION)


@pytest.fixture
def stack(servers, tmp_path):
    stack = new_system(servers, tmp_path / "state", NETZBILL_PARTITIONS="2")
    yield stack
    stack.down()


def test_an_upgraded_system_drafts_waits_and_issues_as_one_process_does(stack, workspace, last_release):
    clerk = Clerk(stack, workspace)
    workspace.contracts(SLP, SLP | {"location": TOWN, "municipal_discount": 10})
    for location in (LOCATION, TOWN):
        workspace.registers(("2025-01-01", 1000), ("2025-07-01", 4000), location=location)
    database = {"NETZBILL_DATABASE_URL": stack.env["NETZBILL_DATABASE_URL"]}
    assert last_release.run("bill", workspace.folder, env=database).returncode == 0
    stack.up(BILLING)
    clerk.publish()
    assert (len(clerk.ledger()), clerk.held()) == (2, [(TOWN, "approval")])
    clerk.decide("approve", TOWN)
    assert (len(clerk.ledger()), clerk.held()) == (4, [])

    workspace.registers(("2025-03-01", 5500))
    clerk.publish()
    assert (len(clerk.ledger()), clerk.held()) == (4, [(LOCATION, "register")])
    clerk.decide("withdraw", LOCATION, "2025-03-01")
    assert (len(clerk.ledger()), clerk.held()) == (4, [])

    workspace.settings('approve = "all"')
    slip = workspace.registers(("2025-07-01", 14000))
    clerk.publish()
    assert clerk.held() == [(LOCATION, "approval")]
    stack.process("intake").signal(signal.SIGTERM)
    stack.process("intake").await_stop()
    signed = ("--by", "Abrechnung", "--reason", "Tippfehler")
    assert netzbill("withdraw", workspace.folder, "--file", slip.name, *signed, env=stack.env).status == 0
    assert "No draft waits" in netzbill("approve", workspace.folder, "--all", *signed, env=stack.env).stderr
    stack.up(["intake"])
    wait_until_quiet(stack)
    assert (len(clerk.ledger()), clerk.held()) == (4, [])

    workspace.registers(("2025-07-01", 4100), ("2026-01-01", 7000))
    clerk.publish()
    assert (clerk.kwh(), clerk.held()) == (3000, [(LOCATION, "approval")] * 2)
    workspace.settings('approve = "unusual"')
    workspace.write("suppliers.csv", SUPPLIERS.replace("Marktplatz", "Neuweg"))
    clerk.publish()
    wait_until(lambda: clerk.kwh() == 6000, "the aggregator's timer to issue what no longer needs approval")

    clerk.decide("reissue", "NB-00000004")
    assert clerk.ledger()[-1]["supplier"]["street"] == "Neuweg 2"
    assert netzbill("verify", env=stack.env).status == 0
    topic = f"{stack.env['NETZBILL_PREFIX']}.invoices"
    consumer = KafkaConsumer(
        topic, bootstrap_servers=stack.env["NETZBILL_KAFKA"], auto_offset_reset="earliest", consumer_timeout_ms=3000
    )
    announced = {json.loads(record.value)["document"]["number"] for record in consumer}
    consumer.close()
    assert announced == {document["number"] for document in clerk.ledger()[2:]}


def test_a_stadtwerk_goes_live(stack, workspace):
    clerk = Clerk(stack, workspace)
    going_live.build(workspace)
    stack.up(BILLING)
    clerk.publish()
    clerk.decide("estimate", going_live.UNREAD)
    going_live.check(in_force(clerk.ledger()))
    assert {location for location, _ in clerk.held()} == {going_live.NEITHER}
    assert netzbill("verify", env=stack.env).status == 0
