"""`netzbill backup`."""

from pathlib import Path
from typing import Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import say


def backup(
    folder: arguments.Folder, file: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to write.")]
) -> None:
    """Copy a workspace's ledger.

    The copy includes the readings, and is consistent even while the ledger is in use.
    """
    from netzbill_operations import backups, ledgers

    backups.copy_ledger(folder, file)
    say(f"Wrote {file}. To restore it, copy it into the workspace as {ledgers.LEDGER_FILE}.")
    say("If documents have been issued since, then run `netzbill recover DIR --last-number NUMBER` before you bill.")
