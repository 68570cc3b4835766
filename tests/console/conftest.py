import socket
import threading
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import uvicorn

from netzbill_console import app, backend
from netzbill_console.access import Access
from netzbill_console.logins import Logins
from tests.console.consoles import hold_february


@pytest.fixture(scope="session")
def running_app():
    """One server for all tests; each points it at its own ledger."""
    console = app.create(None, Access())
    server = uvicorn.Server(uvicorn.Config(console, log_config=None, proxy_headers=False))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        with httpx.Client(
            base_url=f"http://127.0.0.1:{listener.getsockname()[1]}", trust_env=False, timeout=60
        ) as client:
            yield console, client
        server.should_exit = True
        thread.join()


@pytest.fixture
def console(running_app, monkeypatch):
    """Gives an HTTP client for a workspace's folder or a database's URL."""
    served, client = running_app

    def on(ledger, environment=None):
        with monkeypatch.context() as patched:
            if isinstance(ledger, str):
                patched.setenv("NETZBILL_DATABASE_URL", ledger)
            served.state.backend = stack.enter_context(backend.opened(Path() if isinstance(ledger, str) else ledger))
        folder = None if isinstance(ledger, str) else ledger
        served.state.logins = Logins(Access.for_address("127.0.0.1", environment or {}, folder))
        client.cookies.clear()
        return client

    with ExitStack() as stack:
        yield on


@pytest.fixture
def held(workspace, console):
    """A client for a workspace whose January is billed and whose February is held."""
    hold_february(workspace)
    workspace.bill(status=1)
    return console(workspace.folder)
