"""`netzbill withdraw`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say


def _day(text: str) -> date:
    first, last = arguments.bounds(text)
    if first != last:
        raise typer.BadParameter(f"{text!r} is no day such as 2025-03-31")
    return first


def _name(folder: Path, file: str) -> str:
    """A path that leads into the workspace, as the ledger knows it. Any other name stays as it is."""
    path, workspace = Path(file).resolve(), folder.resolve()
    return path.relative_to(workspace).as_posix() if path.exists() and path.is_relative_to(workspace) else file


def withdraw(
    folder: arguments.Folder,
    by: arguments.By,
    reason: arguments.Reason,
    location: Annotated[str | None, typer.Argument(metavar="[LOCATION]", help="The market location.")] = None,
    day: Annotated[str | None, typer.Argument(metavar="[DATE]", help="The day of the readings.")] = None,
    file: Annotated[str | None, typer.Option(metavar="NAME", help="Only, or all, values of this delivery.")] = None,
) -> None:
    """Take back wrong readings.

    Takes back a location's readings of one day, a whole delivery, or one delivery's readings of one day.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding
    from netzbill_operations import decisions, ledgers

    if not (file or (location and day)):
        raise typer.BadParameter("name a location and a day, or give --file")
    wanted = decisions.Wanted(location, _day(day) if day else None, _name(folder, file) if file else None)
    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        withdrawn = desk.withdraw(wanted, signature)
        say(f"Withdrew readings of {counted(len(withdrawn.locations), 'location')} from {', '.join(withdrawn.files)}.")
        if ledgers.is_streaming():
            say("The services will now bill what follows from that.")
        else:
            deciding.tell_what_came_of_it(desk, withdrawn.locations)
