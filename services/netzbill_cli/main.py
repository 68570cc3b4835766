"""The `netzbill` command."""

import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from netzbill import __version__
from netzbill.memory import collect_seldom
from netzbill.problems import Refusal, Unusable
from netzbill_cli import failures, suggestions
from netzbill_cli.commands import (
    approve,
    backup,
    bill,
    check,
    compare,
    console,
    dead_letters,
    disputes,
    estimate,
    explain,
    export,
    init,
    inspect,
    instalments,
    invoices,
    open_items,
    publish,
    purge,
    quote,
    recover,
    reissue,
    release,
    report,
    schema,
    serve,
    sheets,
    status,
    users,
    verify,
    withdraw,
)
from netzbill_cli.output import say

app = typer.Typer(
    help="Network billing for German electricity and gas (Netznutzungsabrechnung).",
    epilog="Exit status: 0 done, 1 some input was refused or a period is held, 2 wrong usage or configuration.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    init.init,
    bill.bill,
    status.status,
    approve.approve,
    release.release,
    withdraw.withdraw,
    estimate.estimate,
    instalments.instalments,
    reissue.reissue,
    invoices.invoices,
    open_items.open_items,
    disputes.correct,
    disputes.uphold,
    disputes.read_answers,
    explain.explain,
    export.export,
    report.report,
    console.console,
    inspect.inspect,
    quote.quote,
    compare.compare,
    check.check,
    verify.verify,
    backup.backup,
    purge.purge,
    publish.publish,
    serve.serve,
    dead_letters.dead_letters,
    recover.recover,
    schema.schema,
):
    app.command()(command)
app.add_typer(sheets.app, name="sheets")
app.add_typer(users.app, name="users")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netzbill {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@cache
def _commands() -> Callable[[], object]:
    """Typer would build them anew for every call in one process."""
    return typer.main.get_command(app)


def run() -> None:
    # No matrix is ever multiplied, and starting a thread for each core delays every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_seldom()
    suggestions.use_workspace(Path())
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        _commands()()
    except Refusal as refusal:
        say(refusal)
        sys.exit(1)
    except Unusable as unusable:
        say(unusable)
        sys.exit(2)
    except Exception as error:
        if (problem := failures.explain(error)) is None:
            raise
        say(problem)
        sys.exit(2)
