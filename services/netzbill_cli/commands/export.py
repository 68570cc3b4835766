"""`netzbill export`."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli.commands import arguments
from netzbill_cli.output import counted, say

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from netzbill.documents import Document
    from netzbill_documents.folder import Folder


class Format(StrEnum):
    PDF = "pdf"
    XRECHNUNG = "xrechnung"
    INVOIC = "invoic"
    DELIVERY_NOTE = "delivery-note"
    BALANCED_VOLUME = "balanced-volume"
    BO4E = "bo4e"
    CSV = "csv"
    DATEV = "datev"
    AUDIT = "audit"


_ONLY_FOR: dict[str, str] = {
    Format.DELIVERY_NOTE: "only network invoices for electricity have a delivery note",
    Format.BALANCED_VOLUME: "only invoices for Mehr-/Mindermengen have a balanced volume",
}


def _write_each(connection: "Connection", documents: Iterable["Document"], format: str, out: "Folder") -> int:
    """Returns how many were refused."""
    from netzbill_reports import rendering

    written = refused = skipped = 0
    lacks_gas_id = False
    for document in documents:
        if not rendering.applies(document, format):
            skipped += 1
        elif problem := out.write(rendering.file_of(connection, document, format)):
            say(problem)
            refused += 1
        else:
            written += 1
            lacks_gas_id |= document.commodity == "gas" and document.operator.lacks_gas_id
    say(f"Wrote {counted(written, 'file')} to {out.path}.")
    if lacks_gas_id and format in (Format.INVOIC, Format.BALANCED_VOLUME):
        say("Warning: gas went out under market_id. Enter gas_market_id under [operator] for later invoices.")
    if skipped:
        say(f"Passed over {counted(skipped, 'document')}: {_ONLY_FOR[format]}.")
    if refused:
        say(f"Refused {counted(refused, 'document')}.")
    return refused


def _write_whole(contents: Iterable[tuple[str, Iterable[bytes]]], out: "Folder") -> None:
    names = []
    for name, content in contents:
        out.put(name, content)
        names.append(str(out.path / name))
    say(f"Wrote {', '.join(names)}." if names else "There is no such document, so no file was written.")


def export(
    output_format: Annotated[Format, typer.Option("--format", help="csv, datev and audit hold many documents a file.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", file_okay=False, help="Where the files go.")],
    folder: arguments.Folder = arguments.HERE,
    period: arguments.Period = None,
    issued: arguments.Issued = None,
    numbers: arguments.Numbers = None,
    location: arguments.Location = None,
    supplier: arguments.Supplier = None,
) -> None:
    """Write documents as PDF, e-invoices, EDIFACT, or for the books."""
    from netzbill_documents.folder import Folder
    from netzbill_operations import ledgers
    from netzbill_reports import invoices
    from netzbill_reports.books import ledger_files
    from netzbill_workspace.folder import accounts_in, is_workspace

    wanted = arguments.chosen(location, supplier, period, issued, numbers)
    with ledgers.ledger(folder) as database, database.reading() as connection, Folder(out) as files:
        if output_format in ledger_files.FORMATS:
            accounts = accounts_in(folder) if output_format == Format.DATEV and is_workspace(folder) else None
            _write_whole(ledger_files.of(connection, wanted, output_format, accounts), files)
        elif _write_each(connection, invoices.find(connection, wanted), output_format, files):
            raise typer.Exit(1)
