import resource
import signal
import subprocess
import sys

import pytest

from tests.support.workspaces import Workspace, documents, netzbill, substance
from tools.samples.workspaces import malo

# Bills two locations to a transaction, and after so many commits and so many further steps kills itself.
KILLED_AT = """
import os, signal, sys
from sqlalchemy import Engine, event
from netzbill_cli.main import run
from netzbill_intake import handler

handler.LOCATIONS_AT_ONCE = 2
left = {"step": int(sys.argv.pop()), "commit": int(sys.argv.pop())}

def count(kind):
    if left["commit"]:
        left["commit"] -= kind == "commit"
    elif not left["step"]:
        os.kill(os.getpid(), signal.SIGKILL)
    else:
        left["step"] -= 1

event.listen(Engine, "after_cursor_execute", lambda *_: count("statement"))
event.listen(Engine, "commit", lambda *_: count("commit"))
run()
"""

pytestmark = pytest.mark.slow


def fill(folder):
    workspace = Workspace(folder)
    workspace.contracts(*({"location": malo(n)} for n in range(5)))
    for n in range(5):
        workspace.profile("2025-01-01", "2025-02-28", 10 + n, location=malo(n))
    return workspace


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    workspace = fill(tmp_path_factory.mktemp("undisturbed"))
    assert len(workspace.bill()) == 10
    return substance(workspace.documents())


def assert_completes(folder, undisturbed, env=None):
    assert netzbill("bill", folder, env=env).status == 0
    ledger = documents(folder, env)
    assert (len(ledger), substance(ledger)) == (10, undisturbed)
    assert netzbill("verify", folder, env=env).status == 0


def test_a_run_killed_at_any_point_is_completed_by_the_next(tmp_path, undisturbed):
    folder = fill(tmp_path).folder
    issued_when_killed = set()
    # Each run starts from what the last one left, and gets a little further or a little less far.
    for commits, steps in ((0, 9), (1, 20), (0, 15), (1, 8), (2, 3), (1, 25), (2, 20)):
        run = subprocess.run(
            [sys.executable, "-c", KILLED_AT, "bill", folder, str(commits), str(steps)],
            capture_output=True,
            check=False,
        )
        if run.returncode == -signal.SIGKILL:
            issued_when_killed.add(len(documents(folder)))
    assert {0, 4} <= issued_when_killed
    assert_completes(folder, undisturbed)


@pytest.mark.parametrize("room_bytes", [40_000, 900_000, 1_200_000])
def test_a_full_disk_gives_a_message_and_loses_nothing(tmp_path, undisturbed, room_bytes):
    folder = fill(tmp_path).folder
    run = subprocess.run(
        [sys.executable, "-m", "netzbill_cli", "bill", folder],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 2
    assert "The database cannot be used" in run.stderr
    assert "Traceback" not in run.stderr
    assert_completes(folder, undisturbed)


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_runs_at_the_same_time_issue_each_invoice_once(tmp_path, undisturbed, kind, request):
    folder = fill(tmp_path).folder
    env = {"NETZBILL_DATABASE_URL": request.getfixturevalue("postgres_url")} if kind == "postgresql" else {}
    runs = [subprocess.Popen([sys.executable, "-m", "netzbill_cli", "bill", folder], env=env) for _ in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert_completes(folder, undisturbed, env)
