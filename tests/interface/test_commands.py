import subprocess
import sys

import pytest

from netzbill.secrets import without_secrets
from tests.support.workspaces import documents, netzbill
from tools.processes import free_port


def test_init_writes_a_workspace_that_bills_and_never_overwrites_one(tmp_path):
    assert "generated" in netzbill("init", tmp_path).stderr
    assert netzbill("bill", tmp_path).status == 0
    assert len(documents(tmp_path)) == 12 + 12 + 1 + 1
    assert netzbill("init", tmp_path).status == 2


def test_the_help_imports_nothing_heavy():
    heavy = {"numpy", "pydantic", "sqlalchemy", "polars", "rich"}
    code = f"import sys, netzbill_cli.main; print(*{heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bill", "nowhere"], "netzbill init"),
        (["invoices", "nowhere"], "is no workspace"),
        (["invoices", "--period", "March"], "no year, month or day"),
        (["publish", "."], "NETZBILL_KAFKA is not set"),
        (["serve", "everything"], "intake"),
    ],
)
def test_wrong_usage_ends_with_status_2_and_a_remedy(arguments, message):
    result = netzbill(*arguments)
    assert (result.status, message in result.stderr) == (2, True)


def test_a_database_that_is_away_is_named_without_its_password():
    result = netzbill("invoices", env={"NETZBILL_DATABASE_URL": f"postgresql://me:hunter2@127.0.0.1:{free_port()}/x"})
    assert (result.status, "The database cannot be used" in result.stderr, "hunter2" in result.stderr) == (
        2,
        True,
        False,
    )


def test_passwords_are_struck_from_any_text(monkeypatch):
    monkeypatch.setenv("NETZBILL_KAFKA_PASSWORD", "open sesame")
    monkeypatch.setenv("NETZBILL_REDIS_URL", "rediss://:p%40ss@cache:6379/0")
    text = "login open sesame, AUTH p@ss, at postgresql://me:other@db/x?password=third"
    assert without_secrets(text) == "login ***, AUTH ***, at postgresql://me:***@db/x?password=***"
