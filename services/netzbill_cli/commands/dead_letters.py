"""`netzbill dead-letters`."""

import json
from typing import Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say


def _text(data: bytes | None) -> str:
    return (data or b"").decode(errors="replace")


def dead_letters(
    resend: Annotated[bool, typer.Option("--resend", help="Send them to their topics again.")] = False,
    drop: Annotated[bool, typer.Option("--drop", help="Mark them as dealt with; the topic keeps them.")] = False,
    up_to: Annotated[int | None, typer.Option(metavar="NUMBER", help="Only this one and those before it.")] = None,
    output_format: arguments.Format = arguments.TableOrJson.TABLE,
) -> None:
    """List, resend or drop messages that failed.

    These are the messages that a service could not handle, each with its cause.
    """
    from netzbill.runtime import dead_letters as topic
    from netzbill.runtime.broker import Publisher
    from netzbill.runtime.settings import from_environment

    if resend and drop:
        raise typer.BadParameter("choose --resend or --drop")
    settings = from_environment()
    letters = [letter for letter in topic.pending(settings) if up_to is None or letter.number <= up_to]
    rows = [(one.number, one.at.isoformat(), one.service, _text(one.original.key), one.cause) for one in letters]
    if output_format == arguments.TableOrJson.JSON:
        names = ("number", "at", "service", "key", "cause", "topic", "value")
        full = [(*row, one.original.topic, _text(one.original.value)) for row, one in zip(rows, letters, strict=True)]
        print(json.dumps([dict(zip(names, row, strict=True)) for row in full]))
    elif letters:
        output.table(("Number", "At", "Service", "Key", "Cause"), rows)
    if letters and resend:
        with Publisher(settings) as publisher:
            publisher.send(letter.original for letter in letters)
    if letters and (resend or drop):
        topic.mark_done(settings, letters[-1].number)
    say(f"{counted(len(letters), 'dead letter')}{' resent' if resend else ' dropped' if drop else ''}.")
