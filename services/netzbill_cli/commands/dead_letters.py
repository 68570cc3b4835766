"""`netzbill dead-letters`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say

if TYPE_CHECKING:
    from netzbill.runtime.dead_letters import DeadLetter


def _text(data: bytes | None) -> str:
    return (data or b"").decode(errors="replace")


def dead_letters(
    resend: Annotated[bool, typer.Option("--resend", help="Send them to their topics again.")] = False,
    drop: Annotated[bool, typer.Option("--drop", help="Mark them as dealt with; the database keeps them.")] = False,
    up_to: Annotated[int | None, typer.Option(metavar="NUMBER", help="Only this one and those before it.")] = None,
    output_format: arguments.Format = arguments.TableOrJson.TABLE,
) -> None:
    """List, resend or drop messages that failed.

    These are the messages that a service could not handle, each with its cause.
    """
    from netzbill.runtime.settings import from_environment
    from netzbill_operations.letterbox import letterbox

    if resend and drop:
        raise typer.BadParameter("choose --resend or --drop")
    with letterbox(from_environment()) as box:
        letters = box.pending(up_to)
        _show(letters, output_format)
        if resend:
            box.resend(letters)
        if drop:
            box.drop(letters)
    done = " resent" * resend + " dropped" * drop
    say(f"{counted(len(letters), 'dead letter')}{done}.")


def _show(letters: "list[DeadLetter]", output_format: arguments.TableOrJson) -> None:
    rows = [(one.number, one.at.isoformat(), one.service, _text(one.original.key), one.cause) for one in letters]
    if output_format == arguments.TableOrJson.JSON:
        names = ("number", "at", "service", "key", "cause", "topic", "value")
        full = [(*row, one.original.topic, _text(one.original.value)) for row, one in zip(rows, letters, strict=True)]
        print(json.dumps([dict(zip(names, row, strict=True)) for row in full]))
    elif letters:
        output.table(("Number", "At", "Service", "Key", "Cause"), rows)
