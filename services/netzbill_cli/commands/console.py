"""`netzbill console`."""

import os
from contextlib import nullcontext
from functools import partial
from typing import Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import say


def console(
    folder: arguments.Folder = arguments.HERE,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a login.")] = "127.0.0.1",
) -> None:
    """Serve the web console. `netzbill users` keeps its users; NETZBILL_CONSOLE_USER and _PASSWORD set a shared one."""
    from netzbill_console import app, server
    from netzbill_console.access import Access
    from netzbill_console.backend import Backend
    from netzbill_operations import decisions, ledgers

    access = Access.for_address(host, os.environ, folder)
    with ledgers.ledger(folder) as database:
        if os.environ.get("NETZBILL_DATABASE_URL"):
            backend = Backend(lambda: nullcontext(database), decisions.release)
        else:
            # A workspace's file may be created, or replaced, while the console runs.
            database.close()
            backend = Backend(partial(ledgers.ledger, folder), decisions.release)
        server.serve(app.create(backend, access, folder), host, port, lambda url: say(f"The console is at {url}"))
