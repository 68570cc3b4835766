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


def export(
    output_format: Annotated[Format, typer.Option("--format", help="csv is one journal; the others a file each.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", file_okay=False, help="Where the files go.")],
    folder: arguments.Folder = arguments.HERE,
    period: arguments.Period = None,
    location: arguments.Location = None,
    supplier: arguments.Supplier = None,
) -> None:
    """Write documents as PDF, e-invoices, EDIFACT or a journal."""
    from netzbill_documents import journal
    from netzbill_documents.folder import Folder
    from netzbill_operations import ledgers
    from netzbill_reports import invoices

    wanted = invoices.Filter(location, supplier, *arguments.span(period))
    with ledgers.ledger(folder) as database, database.reading() as connection, Folder(out) as files:
        documents = invoices.find(connection, wanted)
        if output_format == Format.CSV:
            files.put(journal.NAME, journal.write(documents))
            say(f"Wrote {out / journal.NAME}.")
        elif _write_each(connection, documents, output_format, files):
            raise typer.Exit(1)
