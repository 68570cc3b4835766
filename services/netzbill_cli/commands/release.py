"""`netzbill release`."""

from typing import Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say


def release(
    folder: arguments.Folder,
    location: Annotated[str, typer.Argument(metavar="LOCATION", help="The market location.")],
    period: Annotated[
        str, typer.Argument(metavar="PERIOD", help="The held month, as 2025-03, or a day of the period.")
    ],
    by: arguments.By,
    reason: arguments.Reason,
) -> None:
    """Accept a held period's flagged values.

    The ledger records who did and why.
    """
    from netzbill_cli import listings
    from netzbill_operations import decisions, ledgers
    from netzbill_reports.status import listing

    first, last = arguments.bounds(period)
    with ledgers.ledger(folder) as database:
        with database.reading() as connection:
            held = [e for e in listing(connection, ("held",), location=location) if e.release_token]
        meant = next((entry for entry in held if entry.period_start <= last and first <= entry.period_end), None)
        day, token = (meant.period_start, meant.release_token) if meant else (first, None)
        accepted, issued = decisions.release(database, location, day, by, reason, token)
        say(f"Released: {accepted}.")
        say("The services will now bill it." if issued is None else f"Issued {counted(len(issued), 'document')}.")
        with database.reading() as connection:
            still_held = [] if issued is None else list(listing(connection, ("held",), location=location))
    if still_held:
        say("\n".join(["Still held:", *(line for entry in still_held for line in listings.period_lines(entry))]))
        raise typer.Exit(1)
