"""`netzbill approve`."""

from typing import Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say


def approve(
    folder: arguments.Folder,
    by: arguments.By,
    reason: arguments.Reason,
    locations: Annotated[list[str] | None, typer.Argument(metavar="[LOCATION]...", help="Whose drafts.")] = None,
    every: Annotated[bool, typer.Option("--all", help="The drafts of every location.")] = False,
) -> None:
    """Approve waiting drafts, and issue them.

    Approves the drafts that `netzbill status` shows. One that has changed since is not approved.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding

    if every == bool(locations):
        raise typer.BadParameter("name the locations, or give --all")
    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        approved, lapsed = desk.approve(locations, signature)
        say(f"Approved {counted(approved, 'draft')}." if approved or lapsed else "No draft waits for approval.")
        if lapsed:
            say(f"Not approved: {counted(lapsed, 'draft')} that new input has changed or made needless.")
        deciding.tell_what_came_of_it(desk, locations, cause="approval")
