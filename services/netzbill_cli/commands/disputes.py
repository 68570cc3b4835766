"""`netzbill correct`, `netzbill uphold` and `netzbill read-answers`."""

from pathlib import Path
from typing import Annotated

import typer

from netzbill_cli.commands import arguments

Numbers = Annotated[list[str], typer.Argument(metavar="NUMBER...", help="Of documents or other messages.")]


def correct(folder: arguments.Folder, numbers: Numbers, by: arguments.By, reason: arguments.Reason) -> None:
    """Replace what a supplier has refused.

    Cancels an invoice and issues it anew from today's input, even if no amount changes. Sends any other message anew.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding
    from netzbill_operations.market import disputes

    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        desk.record(lambda connection: disputes.correct(connection, numbers, signature))
        deciding.tell_what_came_of_it(desk, ())


def uphold(
    folder: arguments.Folder,
    numbers: Numbers,
    by: arguments.By,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is right. The supplier reads this.")],
) -> None:
    """Dispute a rejection by COMDIS.

    The invoice and its due date stand. A contested delivery note no longer holds its invoice.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding
    from netzbill_operations.market import disputes

    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        desk.record(lambda connection: disputes.uphold(connection, numbers, signature))
        deciding.tell_what_came_of_it(desk, ())


def read_answers(
    folder: arguments.Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE", exists=True, dir_okay=False, help="Of the inbox.")],
) -> None:
    """Take a refused file's answers to known numbers.

    For an advice that also pays invoices which netzbill has not sent, such as a former system's.
    """
    from netzbill_cli import deciding

    with deciding.desk_for(folder) as desk:
        desk.read_answers(file)
        deciding.tell_what_came_of_it(desk, ())
