"""The journal for accounting: a row for each line, as German Excel opens it by a double click."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from netzbill import vat
from netzbill.documents import Document
from netzbill.legal_time import german_date
from netzbill_documents import wording

NAME = "journal.csv"
Cell = str | int | Decimal | date | None

_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: Cell) -> str:
    if isinstance(value, Decimal):
        return format(value, "f").replace(".", ",")
    if isinstance(value, date):
        return german_date(value)
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return "" if value is None else str(value)


_HEADER = (
    *("Belegnummer", "Belegart", "Belegdatum", "Fällig am", "Storniert", "Marktlokation", "Lieferant", "Marktpartner"),
    *("Position", "Art", "Text", "Rücknahme aus", "Von", "Bis", "Menge", "Einheit", "Preis EUR", "Preis je"),
    *("Zeitanteil Zähler", "Zeitanteil Nenner", "Netto EUR", "USt-Satz"),
    *("Beleg USt EUR", "Beleg brutto EUR", "Beleg Abschläge EUR", "Beleg fällig EUR"),
)


def _rows(document: Document) -> Iterator[Sequence[Cell]]:
    supplier = document.supplier
    head = (
        *(document.number, wording.title(document), document.issued_on, document.due_on, document.cancels),
        # As a bare number, Excel would show the 13 digits as 9,9E+12, and save them so.
        *(document.location, supplier.name, f"MP-{supplier.market_id}"),
    )
    totals = (document.vat, document.gross, document.gross - document.due, document.due)
    for number, line in enumerate(document.lines, 1):
        yield (
            *head,
            *(number, line.kind, line.text, line.taken_from, line.start, line.end),
            *(line.quantity, wording.UNITS[line.unit], line.price, wording.PER[line.price_per]),
            # In one cell, 2/12 would turn into a date.
            *(line.share.numerator, line.share.denominator, line.amount, vat.percent(line, document)),
            # Once for a document, so that each column can be summed.
            *(totals if number == 1 else [None] * len(totals)),
        )


def _encoded(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def write(documents: Iterable[Document]) -> Iterator[bytes]:
    """A document at a time, so that memory does not grow with the ledger."""
    yield codecs.BOM_UTF8 + _encoded([_HEADER])
    for document in documents:
        yield _encoded(_rows(document))
