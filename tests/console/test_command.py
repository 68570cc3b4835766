import socket

import httpx
import pytest

from netzbill.problems import Unusable
from netzbill_console.access import Access
from tests.console.consoles import console_process, hold_february, words
from tests.support.workspaces import netzbill

pytestmark = pytest.mark.slow

LOGIN = {"NETZBILL_CONSOLE_USER": "clerk", "NETZBILL_CONSOLE_PASSWORD": "wört-9f3a"}


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", "192.0.2.1", "console.example"])
def test_any_address_but_loopback_needs_a_login(address):
    with pytest.raises(Unusable, match="needs a login"):
        Access.for_address(address, {})
    assert Access.for_address(address, LOGIN).user == "clerk"


def test_the_command_refuses_an_open_address_before_it_looks_at_anything_else(tmp_path):
    result = netzbill("console", tmp_path / "no-workspace", "--host", "0.0.0.0")
    assert result.status == 2
    assert "NETZBILL_CONSOLE_PASSWORD" in result.stderr


def test_half_a_login_is_refused_on_loopback_too(workspace):
    result = netzbill("console", workspace.folder, env={"NETZBILL_CONSOLE_PASSWORD": "secret"})
    assert (result.status, "incomplete" in result.stderr) == (2, True)


def test_a_folder_that_is_no_workspace_is_refused(tmp_path):
    result = netzbill("console", tmp_path)
    assert (result.status, "no workspace" in result.stderr) == (2, True)


def test_a_port_in_use_is_reported(workspace):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = workspace.run("console", "--port", taken.getsockname()[1])
    assert (result.status, "Choose another --port" in result.stderr) == (2, True)


def test_the_console_follows_its_workspace_and_stops_cleanly(workspace):
    ledger = workspace.folder / "ledger.sqlite"
    with (
        console_process(workspace.folder, env=LOGIN) as process,
        httpx.Client(base_url=process.url, auth=tuple(LOGIN.values()), trust_env=False, timeout=60) as client,
    ):
        assert process.url.startswith("http://127.0.0.1:")
        assert client.get("/", auth=None).status_code == 401
        assert "Nothing is billed yet" in words(client.get("/"))
        assert not ledger.exists()

        hold_february(workspace)
        workspace.bill(status=1)
        assert "Implausible peak" in words(client.get("/"))

        ledger.write_bytes(b"This is no database. " * 100)
        assert "The ledger cannot be used" in words(client.get("/"), 503)
        assert client.get("/healthz", auth=None).status_code == 503

        process.terminate()
        log = process.stderr.read()
        assert process.wait() == 0
    assert "file is not a database" in log
    assert "Traceback" not in log
    assert LOGIN["NETZBILL_CONSOLE_PASSWORD"] not in log
