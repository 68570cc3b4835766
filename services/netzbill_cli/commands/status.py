"""`netzbill status`."""

import json

import typer

from netzbill_cli import suggestions
from netzbill_cli.commands import arguments
from netzbill_cli.commands.arguments import TableOrJson
from netzbill_cli.output import counted, show


def status(
    folder: arguments.Folder = arguments.HERE,
    output_format: arguments.Format = TableOrJson.TABLE,
    location: arguments.Location = None,
) -> None:
    """List what waits and what is held.

    Shows the missing intervals, and exits with 1 if a period is held. Warns 60 days before a sheet in use or the
    levies run out.
    """
    from netzbill import legal_time
    from netzbill_cli import listings
    from netzbill_operations import ledgers
    from netzbill_reports import expiry
    from netzbill_reports.status import listing

    with ledgers.ledger(folder) as database, database.reading() as connection:
        entries = list(listing(connection, location=location))
        warnings = list(expiry.warnings(connection, legal_time.day_of(legal_time.now()), location))
    groups = {state: [entry for entry in entries if entry.state == state] for state in ("held", "waiting")}
    if output_format == TableOrJson.JSON:
        periods = {state: [entry.model_dump(mode="json") for entry in group] for state, group in groups.items()}
        print(json.dumps(periods | {"warnings": [warning.model_dump(mode="json") for warning in warnings]}))
    else:
        for state, group in groups.items():
            show(f"{state.capitalize()}: {counted(len(group), 'period')}")
            for entry in group:
                show("\n".join(listings.period_lines(entry, intervals=True)))
        for warning in warnings:
            show(suggestions.completed(f"Warning: {warning.message}. {warning.remedy}"))
    if groups["held"]:
        raise typer.Exit(1)
