"""`netzbill explain`."""

import shutil
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.commands.arguments import TableOrJson
from netzbill_cli.output import show

if TYPE_CHECKING:
    from netzbill_reports.explaining.explanation import Explanation
    from netzbill_reports.explaining.quantity_steps import Step

_LABEL_WIDTH = 12
_MAX_WIDTH = 120


def _section(heading: str, rows: Iterable[tuple[str, str]]) -> None:
    width = min(shutil.get_terminal_size((_MAX_WIDTH, 0)).columns, _MAX_WIDTH)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    wrapper.subsequent_indent = " " * (_LABEL_WIDTH + 2)
    if lines := [wrapper.fill(f"  {label:<{_LABEL_WIDTH - 1}} {text}") for label, text in rows]:
        show("\n".join(["", heading, *lines]))


def _rows(steps: "Iterable[Step]") -> list[tuple[str, str]]:
    return [(step.label, step.text) for step in steps]


def _print(explanation: "Explanation") -> None:
    from netzbill_reports.wording import KINDS, euros

    document = explanation.document
    show(f"{document.type.capitalize()} {document.number} of {document.issued_on} to {document.supplier.name}")
    show(
        f"Location {document.location}, {document.period_start} to {document.period_end}: {euros(document.gross)} gross"
    )
    for correction in explanation.corrections:
        outcome = f"{correction.replacement} replaces it" if correction.replacement else "nothing replaces it"
        rows = [("Cause", cause.text) for cause in correction.causes]
        rows.append(("Net", f"{euros(correction.net_before)} before, {euros(correction.net_after)} after"))
        _section(f"{correction.cancellation} cancels {correction.cancelled}, and {outcome}", rows)
    _section("Readings", _rows(explanation.readings))
    _section(
        "For earlier months", [(KINDS[one.kind], f"{euros(one.amount)}: {one.text}") for one in explanation.catch_ups]
    )
    for entry in explanation.lines:
        line = entry.line
        reason = [] if line.role == "take_back" else [("Reason", line.reason)]
        _section(f"Line {entry.position}: {line.text}, {euros(line.amount)}", reason + _rows(entry.steps))
    _section("Totals", _rows(explanation.totals))
    _section("Notices", [("Notice", notice) for notice in document.notices])


def explain(
    number: Annotated[str, typer.Argument(metavar="NUMBER", help="The document's number, such as NB-00000001.")],
    folder: arguments.Folder = arguments.HERE,
    output_format: arguments.Format = TableOrJson.TABLE,
) -> None:
    """Show how a document's lines came about.

    Show how each line of a document came about, from the readings to the cent.
    """
    from netzbill_operations import ledgers
    from netzbill_reports.explaining import explanation

    if folder != arguments.HERE and not folder.is_dir() and Path(number).is_dir():
        number, folder = str(folder), Path(number)  # The other commands take DIR first.
    with ledgers.ledger(folder) as database, database.reading() as connection:
        found = explanation.explain(connection, number)
    if output_format == TableOrJson.JSON:
        print(found.model_dump_json(indent=2))
    else:
        _print(found)
