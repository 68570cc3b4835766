"""`netzbill reissue`."""

from typing import Annotated

import typer

from netzbill_cli.commands import arguments


def reissue(
    folder: arguments.Folder,
    numbers: Annotated[list[str], typer.Argument(metavar="NUMBER...", help="Documents in force.")],
    by: arguments.By,
    reason: arguments.Reason,
) -> None:
    """Issue documents again with today's addresses.

    Cancels each, and issues the same lines with today's names and addresses, citing the former number.
    """
    from netzbill import legal_time
    from netzbill.signatures import Signature
    from netzbill_cli import deciding

    signature = Signature(by, reason, legal_time.now())
    with deciding.desk_for(folder) as desk:
        desk.reissue(numbers, signature)
        deciding.tell_what_came_of_it(desk, ())
