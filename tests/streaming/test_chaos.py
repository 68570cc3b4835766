import sys

import pytest

from tests.streaming import chaos
from tests.support.systems import new_system, publish
from tools.observing import INTAKE, scalar, wait_until_quiet
from tools.processes import wait_until

# The real worker, killed at the moment when it is about to store its first readings.
DIES_BEFORE_THE_STORE = """
import os, signal, sys, time
from netzbill.runtime import step
from netzbill_cli.main import run

process, store = step.process, step.store

def dying(service, batch, patiently):
    if any(b"readings_received" in message.value for message in batch):
        time.sleep(2)  # Faust commits what has been acknowledged twice a second.
        os.kill(os.getpid(), signal.SIGKILL)
    return store(service, batch, patiently)

def acknowledging_first(service, batch, send, acknowledge, patiently):
    acknowledge()
    process(service, batch, send, lambda: None, patiently)

step.store = dying
if sys.argv.pop(1) == "acknowledge first":
    step.process = acknowledging_first
run()
"""


def test_no_fault_changes_the_invoices_in_force(tmp_path):
    assert chaos.run(tmp_path) >= 36


@pytest.mark.parametrize(("order", "ready_periods"), [("store first", 1), ("acknowledge first", 0)])
def test_a_kill_loses_readings_only_if_the_acknowledgement_is_moved_before_the_store(
    servers, workspace, tmp_path, order, ready_periods
):
    stack = new_system(servers, tmp_path / "state", NETZBILL_SESSION_TIMEOUT_S="2", NETZBILL_PARTITIONS="1")
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    publish(stack, workspace.folder)
    try:
        stack.start("intake", [sys.executable, "-c", DIES_BEFORE_THE_STORE, order])
        wait_until(lambda: not stack.process("intake").pid, "the worker to be killed")
        stack.up(["intake"])
        wait_until_quiet(stack, INTAKE)
    finally:
        stack.down()
    assert scalar(stack, "SELECT count(*) FROM periods WHERE state = 'ready'") == ready_periods
