"""`netzbill report`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill.legal_time import FIRST_DAY, LAST_DAY
from netzbill_cli import output
from netzbill_cli.commands import arguments
from netzbill_cli.output import say, show

if TYPE_CHECKING:
    from netzbill_reports.books.statement import Statement


class Name(StrEnum):
    CONCESSION = "concession"
    LEVIES = "levies"
    ACCRUAL = "accrual"


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    XLSX = "xlsx"


def _show_tables(statement: "Statement") -> None:
    for index, section in enumerate(statement.sections):
        if section.rows or not index:
            show("\n" * bool(index) + f"{section.title} {statement.year}")
            rows = [
                [("yes" if cell else "no") if isinstance(cell, bool) else cell for cell in row] for row in section.rows
            ]
            output.table(list(section.headings.values()), [*rows, *filter(None, [section.total()])])


def report(
    name: Annotated[Name, typer.Argument(metavar="STATEMENT", help="concession, levies or accrual.")],
    year: Annotated[int, typer.Option(min=FIRST_DAY.year, max=LAST_DAY.year - 1, help="The year of supply.")],
    folder: arguments.Folder = arguments.HERE,
    output_format: Annotated[Format, typer.Option("--format", help="For people or for programs.")] = Format.TABLE,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="For xlsx. Default: STATEMENT-YEAR.xlsx.")] = None,
) -> None:
    """State a year's concession fees, levies, or what is not billed yet."""
    from netzbill_documents.folder import Folder
    from netzbill_operations import ledgers
    from netzbill_reports.books import statements

    if out and output_format != Format.XLSX:
        raise typer.BadParameter("--out is for --format xlsx; the other formats are printed")
    with ledgers.ledger(folder) as database, database.reading() as connection:
        statement = statements.of(connection, name, year)
    if output_format == Format.XLSX:
        path = out if out and out.suffix and not out.is_dir() else (out or Path()) / f"{name}-{year}.xlsx"
        with Folder(path.parent) as files:
            files.put(path.name, [statement.as_workbook()])
        say(f"Wrote {path}.")
    elif output_format == Format.JSON:
        print(statement.as_json())
    else:
        _show_tables(statement)
    for remark in statement.remarks:
        say(remark)
