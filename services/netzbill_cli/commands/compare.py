"""`netzbill compare`."""

import json
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.commands.arguments import TableOrJson
from netzbill_cli.output import counted, say, show

if TYPE_CHECKING:
    from netzbill_operations.comparing.comparison import Comparison
    from netzbill_operations.comparing.differences import Difference

_HEADER = ("Location", "From", "To", "Kind", "netzbill", "Other", "Difference", "Other's invoice", "Note")


def _tolerance_eur(text: str) -> Decimal:
    from netzbill_workspace import cells

    try:
        return abs(cells.number(text, None))
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--tolerance") from None


def _cells(row: "Difference") -> tuple[object, ...]:
    amounts = (row.netzbill, row.other, row.difference)
    return row.location, row.period_start, row.period_end, row.kind, *amounts, " ".join(row.other_numbers), row.note


def _summary(result: "Comparison") -> str:
    months = " to ".join(dict.fromkeys(f"{month:%Y-%m}" for month in (result.months[0], result.months[-1])))
    compared = f"Compared {counted(result.compared, 'period')} ending in {months}"
    if not result.differences:
        return f"{compared}: no difference."
    balance_eur = sum(row.difference for row in result.differences)
    found = f"{counted(len(result.differences), 'difference')} in {result.differing:,} of them"
    return f"{compared}: {found}. netzbill bills {abs(balance_eur):,f} € net {'less' if balance_eur < 0 else 'more'}."


def compare(
    folder: arguments.Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or XLSX table, an INVOIC, or a folder of them.")],
    period: arguments.Period = None,
    tolerance: Annotated[str, typer.Option(metavar="EUR", help="Leave out differences up to this amount.")] = "0",
    form: arguments.Format = TableOrJson.TABLE,
) -> None:
    """List where another system's invoices differ from what netzbill would bill.

    Stores nothing. Drafts that would wait for approval count as billed. Exits with 1 if there is a difference.
    """
    from netzbill_operations import ledgers
    from netzbill_operations.comparing import comparison
    from netzbill_workspace.folder import load

    (first_day, last_day), tolerance_eur = arguments.span(period), _tolerance_eur(tolerance)
    workspace = load(folder)
    with ledgers.ledger(folder) as database, output.progress() as progress:
        result = comparison.run(
            database,
            workspace,
            file,
            first_day=first_day or date.min,
            last_day=last_day or date.max,
            tolerance_eur=tolerance_eur,
            progress=progress,
        )
    for problem in result.problems:
        output.report(problem)
    if form == TableOrJson.JSON:
        rows = [row.model_dump(mode="json") for row in result.differences]
        show(json.dumps({"compared": result.compared, "differences": rows}, indent=2))
    elif result.differences:
        output.table(_HEADER, map(_cells, result.differences))
    say(_summary(result))
    if result.differences or any(not problem.warning for problem in result.problems):
        raise typer.Exit(1)
