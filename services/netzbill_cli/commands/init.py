"""`netzbill init`."""

from netzbill_cli.commands.arguments import Folder
from netzbill_cli.output import say


def init(folder: Folder) -> None:
    """Write a workspace with examples to edit."""
    from netzbill_workspace import example

    example.write(folder)
    say(f"Wrote an example workspace to {folder}. Its parties are invented and its load profiles are generated.")
    say("Try `netzbill bill`. For real invoices, start from a new one and replace the examples first.")
