"""`netzbill console`."""

import os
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
    from netzbill_console import app, backend, server
    from netzbill_console.access import Access

    access = Access.for_address(host, os.environ, folder)
    with backend.opened(folder) as opened:
        server.serve(app.create(opened, access), host, port, lambda url: say(f"The console is at {url}"))
