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

    from netzbill.accounts import Accounts
    from netzbill.documents import Document
    from netzbill_documents.folder import Folder
    from netzbill_reports.invoices import Filter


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


def _write_each(connection: "Connection", documents: Iterable["Document"], format: str, out: "Folder") -> int:
    """Returns how many were refused."""
    from netzbill_reports import export_remarks, rendering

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
            lacks_gas_id |= export_remarks.lacks_gas_id(document, format)
    say(f"Wrote {counted(written, 'file')} to {out.path}.")
    if lacks_gas_id:
        say(export_remarks.NO_GAS_ID)
    if skipped:
        say(f"Passed over {counted(skipped, 'document')}: {export_remarks.ONLY_FOR[format]}.")
    if refused:
        say(f"Refused {counted(refused, 'document')}.")
    return refused


def _write_whole(contents: Iterable[tuple[str, Iterable[bytes]]], out: "Folder") -> list[Path]:
    paths = []
    for name, content in contents:
        out.put(name, content)
        paths.append(out.path / name)
    say(f"Wrote {', '.join(map(str, paths))}." if paths else "There is no such document, so no file was written.")
    return paths


def _write_batches(connection: "Connection", wanted: "Filter", accounts: "Accounts | None", out: "Folder") -> None:
    """Every export's batches have the same names, so an earlier one could be lost or booked twice unnoticed."""
    from netzbill_documents.books import datev
    from netzbill_reports.books import ledger_files

    earlier = {path: datev.numbers_in(path) for path in sorted(out.path.glob(datev.FILE_PATTERN))}
    written = _write_whole(ledger_files.of(connection, wanted, Format.DATEV, accounts), out)
    for path, numbers in earlier.items():
        if path not in written:
            say(f"Warning: {path} is left from an earlier export. Do not book it twice.")
            continue
        present = datev.numbers_in(path)
        for some, fate in (
            (numbers - present, "are no longer in it. Export them again unless they are booked"),
            (numbers & present, "were in it already. Do not book them twice"),
        ):
            if some:
                say(f"Warning: {path} was replaced. Documents from {min(some)} to {max(some)} {fate}.")
    for warning in ledger_files.debtor_warnings(connection, accounts):
        say(warning)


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

    wanted = arguments.chosen(location, supplier, period, issued, numbers)
    with ledgers.ledger(folder) as database, database.reading() as connection, Folder(out) as files:
        arguments.check_choice(connection, wanted, numbers)
        if output_format == Format.DATEV:
            _write_batches(connection, wanted, ledger_files.accounts_of(folder), files)
        elif output_format in ledger_files.FORMATS:
            written = _write_whole(ledger_files.of(connection, wanted, output_format), files)
            if written and not any(invoices.bodies(connection, wanted)):
                say("Warning: there is no such document, so the tables are empty.")
        elif _write_each(connection, invoices.find(connection, wanted), output_format, files):
            raise typer.Exit(1)
