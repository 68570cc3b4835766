"""`netzbill invoices`."""

import sys
from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from netzbill_cli import output
from netzbill_cli.commands import arguments


class Format(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"


def invoices(
    folder: arguments.Folder = arguments.HERE,
    output_format: Annotated[Format, typer.Option("--format", help="For people or for programs.")] = Format.TABLE,
    period: arguments.Period = None,
    issued: arguments.Issued = None,
    numbers: arguments.Numbers = None,
    location: arguments.Location = None,
    supplier: arguments.Supplier = None,
    in_force: Annotated[bool, typer.Option("--in-force", help="Leave out what is cancelled.")] = False,
) -> None:
    """Print the ledger's documents, in the order of issue."""
    from netzbill_cli import listings
    from netzbill_operations import ledgers
    from netzbill_reports import invoices as reports

    wanted = replace(arguments.chosen(location, supplier, period, issued, numbers), in_force=in_force)
    with ledgers.ledger(folder) as database, database.reading() as connection:
        arguments.check_choice(connection, wanted, numbers)
        if output_format == Format.JSONL:
            for body in reports.bodies(connection, wanted):
                sys.stdout.buffer.write(body.encode() + b"\n")
        else:
            output.table(listings.DOCUMENT_HEADER, listings.document_rows(reports.find(connection, wanted)))
