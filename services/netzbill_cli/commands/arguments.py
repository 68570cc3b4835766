"""Arguments that several commands take."""

import re
from calendar import monthrange
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill import legal_time
from netzbill.problems import Refusal
from netzbill_cli import suggestions
from netzbill_cli.output import say

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from netzbill_reports.invoices import Filter

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The workspace.", callback=suggestions.use_workspace)]
Location = Annotated[str | None, typer.Option(metavar="ID", help="Only this market location.")]
Supplier = Annotated[str | None, typer.Option(metavar="ID", help="Only this supplier.")]
Period = Annotated[
    str | None, typer.Option(metavar="SPAN", help="Only periods that end in 2025, 2025-03 or 2025-01..2025-06.")
]
Issued = Annotated[
    str | None,
    typer.Option(metavar="SPAN", help="Only documents dated today, 2026-01-05, 2026-01, FIRST..LAST or FIRST.."),
]
Numbers = Annotated[
    str | None, typer.Option(metavar="RANGE", help="Only these numbers: NB-00000012..NB-00000020, 12..20, or 12..")
]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who decides.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why.")]
HERE = Path()


class TableOrJson(StrEnum):
    TABLE = "table"
    JSON = "json"


Format = Annotated[TableOrJson, typer.Option("--format", help="For people or for programs.")]


def bounds(text: str) -> tuple[date, date]:
    if text == "today":
        return (today := legal_time.day_of(legal_time.now())), today
    text = re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})$", r"\3-\2-\1", text)
    match = re.fullmatch(r"(\d{4})(?:-(\d{2})(?:-(\d{2}))?)?", text)
    try:
        if match is None:
            raise ValueError(text)
        year, last_month = int(match[1]), int(match[2] or 12)
        first = date(year, int(match[2] or 1), int(match[3] or 1))
        return first, date(year, last_month, int(match[3] or monthrange(year, last_month)[1]))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no year, month or day such as 2025, 2025-03 or 2025-03-31") from None


def span(text: str | None) -> tuple[date | None, date | None]:
    """The first and last day of a year, month or day, or of two joined by `..`."""
    if text is None:
        return None, None
    first, _, last = text.partition("..")
    first_day, last_day = bounds(first)[0], bounds(last or first)[1]
    if last_day < first_day:
        raise typer.BadParameter(f"{text!r} ends before it begins")
    return first_day, last_day


@contextmanager
def _as_wrong_usage() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise typer.BadParameter(refusal.problem.cause) from None


def chosen(
    location: str | None, supplier: str | None, period: str | None, issued: str | None, numbers: str | None
) -> "Filter":
    from netzbill_reports import number_ranges
    from netzbill_reports.invoices import Filter

    if numbers is not None and not numbers.strip(". "):
        raise typer.BadParameter("--numbers is empty; leave it out to choose all")
    with _as_wrong_usage():
        numbered = number_ranges.parse(numbers or "")
    is_open_ended = issued is not None and issued.endswith("..")
    issued_from, issued_until = span(issued)
    return Filter(
        location,
        supplier,
        *span(period),
        after_serial=numbered.after_serial,
        last_serial=numbered.last_serial,
        issued_from=issued_from,
        issued_until=None if is_open_ended else issued_until,
    )


def check_choice(connection: "Connection", wanted: "Filter", numbers: str | None) -> None:
    """Refuses a number with another prefix than the ledger's, and warns of a choice that reaches deleted documents."""
    from netzbill_reports import export_remarks, number_ranges

    with _as_wrong_usage():
        number_ranges.check_prefixes(connection, numbers or "")
    for warning in export_remarks.of_deleted(connection, wanted):
        say(warning)
