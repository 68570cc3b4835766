"""Rows as German Excel opens them by a double click."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from netzbill.legal_time import german_date

Cell = str | int | Decimal | date | None

_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: Cell) -> str:
    if isinstance(value, Decimal):
        return format(value + 0, "f").replace(".", ",")  # Adding zero mends -0,00.
    if isinstance(value, date):
        return german_date(value)
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return "" if value is None else str(value)


def encoded(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()
