"""`netzbill estimate`."""

from decimal import Decimal
from typing import Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say

_NAMED = 10


def estimate(
    folder: arguments.Folder,
    by: arguments.By,
    reason: arguments.Reason,
    location: Annotated[str | None, typer.Argument(metavar="[LOCATION]", help="Whose reading is missing.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Every reading that is overdue.")] = False,
    kwh: Annotated[int | None, typer.Option(min=0, max=10**8, help="The location's use in a year.")] = None,
) -> None:
    """Estimate a missing reading, and bill by it.

    It follows from the earlier use and the profile. The invoice says so, and the next real reading settles it.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding
    from netzbill_operations import ledgers

    if every == bool(location):
        raise typer.BadParameter("name a location, or give --all")
    if every and kwh is not None:
        raise typer.BadParameter("--kwh is for one location")
    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        found = desk.estimate(location, None if kwh is None else Decimal(kwh), signature)
        estimated = {one.location for one in found if not one.needs_yearly_use}
        say(f"Estimated {counted(len(estimated), 'reading')}." if found else "No reading is overdue.")
        if left := [one.location for one in found if one.needs_yearly_use]:
            names = ", ".join(left[:_NAMED]) + (f" and {len(left) - _NAMED:,} more" if len(left) > _NAMED else "")
            say(
                f"Not estimated, since no earlier use is known: {names}. Name each, and give its yearly use with --kwh."
            )
        if ledgers.is_streaming():
            say("The services will now bill what follows from that.")
        else:
            deciding.tell_what_came_of_it(desk, estimated)
        if left:
            raise typer.Exit(1)
