"""What the commands that take a clerk's decision have in common: their ledger, and how they end."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from netzbill_cli import listings, output
from netzbill_cli.output import counted, say
from netzbill_operations import ledgers
from netzbill_operations.decisions import Desk
from netzbill_reports import status
from netzbill_workspace.folder import is_workspace, load

_SHOWN = 20
_LISTED = 100
"""More documents than these are only counted."""


@contextmanager
def desk_for(folder: Path) -> Iterator[Desk]:
    workspace = load(folder) if is_workspace(folder) and not ledgers.is_streaming() else None
    with ledgers.ledger(folder, create=True, issues=True) as database:
        yield Desk(database, workspace)


def tell_what_came_of_it(desk: Desk, locations: Collection[str] | None, cause: str | None = None) -> None:
    """Exits with 1 if input was refused, or if one of these locations is still held. None: any location, any cause."""
    for problem in desk.problems:
        output.report(problem)
    if 0 < len(desk.issued) <= _LISTED:
        output.table(listings.DOCUMENT_HEADER, listings.document_rows(desk.issued))
    if desk.issued or not ledgers.is_streaming():
        say(f"Issued {counted(len(desk.issued), 'document')}.")
    if ledgers.is_streaming():
        say("The services will issue whatever is still to follow; see `netzbill invoices`.")
    for line in desk.exchange:
        say(line)
    with desk.database.reading() as connection:
        held = [
            entry
            for entry in status.listing(connection, ("held",), quick=True)
            if (locations is None or entry.location in locations) and cause in (None, entry.cause)
        ]
    if held:
        say("\n".join(["Still held:", *(line for entry in held[:_SHOWN] for line in listings.period_lines(entry))]))
    if held or any(not problem.warning for problem in desk.problems):
        raise typer.Exit(1)
