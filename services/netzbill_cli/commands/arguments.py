"""Arguments that several commands take."""

import re
from calendar import monthrange
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from netzbill_cli import suggestions

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The workspace.", callback=suggestions.use_workspace)]
Location = Annotated[str | None, typer.Option(metavar="ID", help="Only this market location.")]
Supplier = Annotated[str | None, typer.Option(metavar="ID", help="Only this supplier.")]
Period = Annotated[
    str | None, typer.Option(metavar="SPAN", help="Only periods that end in 2025, 2025-03 or 2025-01..2025-06.")
]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who decides.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why.")]
HERE = Path()


class TableOrJson(StrEnum):
    TABLE = "table"
    JSON = "json"


Format = Annotated[TableOrJson, typer.Option("--format", help="For people or for programs.")]


def bounds(text: str) -> tuple[date, date]:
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
    return bounds(first)[0], bounds(last or first)[1]
