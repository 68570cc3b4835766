"""Another system's invoices, from a file or a folder of files."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from netzbill.problems import Problem, Refusal, Unusable
from netzbill_operations.comparing import invoic_files, invoice_table
from netzbill_operations.comparing.billed import Billed
from netzbill_workspace.sheet_files import visible_files

_FORMS = "Name a CSV or XLSX table of invoices, an INVOIC file, or a folder of them."


def _of_file(path: Path, problems: list[Problem]) -> list[Billed]:
    try:
        if invoic_files.is_edifact(path):
            return invoic_files.read(path, problems)
        return invoice_table.read(path, problems)
    except Refusal as refusal:
        raise Unusable([replace(refusal.problem, file=path.name)]) from None
    except OSError as error:
        raise Unusable([Problem(f"the file cannot be read: {error.strerror}", _FORMS, path.name)]) from None


def _of_folder(folder: Path, problems: list[Problem]) -> Iterator[Billed]:
    """An invoice that stands in several files counts once."""
    seen: dict[tuple[str, str, str], Billed] = {}
    for path in visible_files(folder):
        if path.suffix.lower() == ".pdf":
            continue
        try:
            invoices = _of_file(path, problems)
        except Unusable as unusable:
            problems += unusable.problems
            continue
        for invoice in invoices:
            first = seen.setdefault((invoice.location, invoice.number, invoice.role), invoice)
            if first is invoice or not invoice.number:
                yield invoice
            elif first.net != invoice.net:
                cause = f"invoice {invoice.number} has another amount in an earlier file, which counts"
                problems.append(Problem(cause, "Remove one of them.", path.name))


def read(path: Path, locations: Mapping[str, str], problems: list[Problem]) -> dict[str, list[Billed]]:
    """By market location; `locations` gives that of a metering point. Cancelled invoices are still among them."""
    by_location: dict[str, list[Billed]] = defaultdict(list)
    for invoice in _of_folder(path, problems) if path.is_dir() else _of_file(path, problems):
        by_location[locations.get(invoice.location, invoice.location)].append(invoice)
    if not by_location:
        raise Unusable([*problems[:5], Problem(f"There is no invoice in {path}", _FORMS)])
    return by_location
