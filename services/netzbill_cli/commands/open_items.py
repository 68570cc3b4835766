"""`netzbill open-items`."""

import sys
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill.money import ZERO_EUR
from netzbill_cli import output, suggestions
from netzbill_cli.commands import arguments
from netzbill_cli.commands.invoices import Format
from netzbill_cli.output import counted, show

if TYPE_CHECKING:
    from netzbill_reports.open_items import Item

_REMEDY = "Mend the input and use `netzbill correct`, or use `netzbill uphold` if the supplier is wrong."


def _show_supplier(supplier: str, items: list["Item"]) -> None:
    due_eur = sum((item.due for item in items if item.is_open), ZERO_EUR)
    show(f"Supplier {supplier}: {counted(len(items), 'document')}, {due_eur:,f} € due")
    rows = [(item.number, item.location, item.due, item.due_on, item.state) for item in items]
    output.table(("Number", "Location", "Due €", "Due on", "State"), rows)
    for item in items:
        if item.message:
            show(f"  {item.number}: {item.message.rstrip('.')}.")
    show()


def open_items(
    folder: arguments.Folder = arguments.HERE,
    output_format: Annotated[Format, typer.Option("--format", help="For people or for programs.")] = Format.TABLE,
    supplier: arguments.Supplier = None,
    closed_too: Annotated[bool, typer.Option("--all", help="Also what is accepted or cancelled.")] = False,
) -> None:
    """List what EDIFACT suppliers have yet to accept.

    Shows what is unanswered, rejected or overdue, by supplier, and each rejection in plain words.
    """
    from netzbill import legal_time
    from netzbill_operations import ledgers
    from netzbill_reports import market_wording
    from netzbill_reports import open_items as reports

    with ledgers.ledger(folder) as database, database.reading() as connection:
        items = reports.listing(connection, legal_time.day_of(legal_time.now()), supplier, closed_too)
        if output_format == Format.JSONL:
            for item in items:
                sys.stdout.buffer.write(item.model_dump_json().encode() + b"\n")
            return
        states: set[str] = set()
        for one_supplier, group in groupby(items, lambda item: item.supplier):
            _show_supplier(one_supplier, own := list(group))
            states.update(item.state for item in own)
        refused = reports.refused_messages(connection, supplier)
    for one in refused:
        show(f"The {market_wording.KINDS[one.kind]} {one.number} to {one.supplier}: {one.message}.")
    if refused or "rejected" in states:
        show(suggestions.completed(_REMEDY))
    elif not states:
        show("Nothing is open.")
