"""Arguments that several commands take."""

import re
from calendar import monthrange
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill import legal_time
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
_NUMBER = re.compile(r"(?:[A-Za-z][A-Za-z0-9]{0,9}-?)?(?P<whole>\d{8})|(?:[A-Za-z]+(?:\d{0,4}-)?)?(?P<short>\d{1,7})")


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


def _serial(number: str) -> int | None:
    """A number ends with its serial, whatever its prefix is."""
    if not (number := number.strip()):
        return None
    if match := _NUMBER.fullmatch(number):
        return int(match["whole"] or match["short"])
    raise typer.BadParameter(f"{number!r} is no document's number; a range is written as 12..20")


def chosen(
    location: str | None, supplier: str | None, period: str | None, issued: str | None, numbers: str | None
) -> "Filter":
    from netzbill_reports.invoices import Filter

    if numbers is not None and not numbers.strip(". "):
        raise typer.BadParameter("--numbers is empty; leave it out to choose all")
    first, dots, last = (numbers or "").partition("..")
    first_serial, last_serial = _serial(first) or 1, _serial(last if dots else first)
    if last_serial is not None and last_serial < first_serial:
        raise typer.BadParameter(f"{numbers!r} ends before it begins")
    is_open_ended = issued is not None and issued.endswith("..")
    issued_from, issued_until = span(issued)
    return Filter(
        location,
        supplier,
        *span(period),
        after_serial=first_serial - 1,
        last_serial=last_serial,
        issued_from=issued_from,
        issued_until=None if is_open_ended else issued_until,
    )


def check_choice(connection: "Connection", wanted: "Filter", numbers: str | None) -> None:
    """Refuses a number with another prefix than the ledger's, and warns of a choice that reaches deleted documents."""
    from netzbill.documents import SERIAL_DIGITS
    from netzbill_reports import invoices

    for typed in map(str.strip, (numbers or "").split("..")):
        if (serial := _serial(typed)) and not typed.isdigit() and (number := invoices.number_of(connection, serial)):
            prefix = number[:-SERIAL_DIGITS]
            if not re.fullmatch(rf"{prefix.rstrip('-')}-?0*{serial}", typed, re.IGNORECASE):
                raise typer.BadParameter(f"there is no document {typed}; the one with that serial is {number}")
    if kept_from := invoices.deleted_before(connection, wanted):
        say(f"Warning: documents of the years before {kept_from.year} have been deleted, so this may be incomplete.")
