"""`netzbill status`."""

import json

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.commands.arguments import TableOrJson
from netzbill_cli.output import counted, show


def status(
    folder: arguments.Folder = arguments.HERE,
    output_format: arguments.Format = TableOrJson.TABLE,
    location: arguments.Location = None,
) -> None:
    """List what waits and what is held.

    Shows the missing intervals, and exits with 1 if a period is held.
    """
    from netzbill_cli import listings
    from netzbill_operations import ledgers
    from netzbill_reports.status import listing

    with ledgers.ledger(folder) as database, database.reading() as connection:
        entries = list(listing(connection, location=location))
    groups = {state: [entry for entry in entries if entry.state == state] for state in ("held", "waiting")}
    if output_format == TableOrJson.JSON:
        print(json.dumps({state: [e.model_dump(mode="json") for e in group] for state, group in groups.items()}))
    else:
        for state, group in groups.items():
            show(f"{state.capitalize()}: {counted(len(group), 'period')}")
            for entry in group:
                show("\n".join(listings.period_lines(entry, intervals=True)))
    if groups["held"]:
        raise typer.Exit(1)
