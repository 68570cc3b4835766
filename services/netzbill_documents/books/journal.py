"""The journal for accounting: a row for each line and each instalment that is set off, so that every sum is true."""

import codecs
from collections.abc import Iterable, Iterator, Sequence

from netzbill import vat
from netzbill.documents import Document
from netzbill.legal_time import month_end
from netzbill.lines import Line
from netzbill_documents import wording
from netzbill_documents.books.german_csv import Cell, encoded

NAME = "journal.csv"
INSTALMENT = "instalment"

_HEADER = (
    *("Belegnummer", "Belegart", "Belegdatum", "Fällig am", "Storniert", "Marktlokation", "Lieferant", "Marktpartner"),
    *("Position", "Art", "Text", "Rücknahme aus", "Von", "Bis", "Menge", "Einheit", "Preis EUR", "Preis je"),
    *("Zeitanteil Zähler", "Zeitanteil Nenner", "Netto EUR", "USt-Satz"),
    *("Beleg USt EUR", "Beleg brutto EUR", "Beleg Abschläge EUR", "Beleg fällig EUR"),
)


def kind_of(line: Line, document: Document) -> str:
    """An instalment is no revenue of any kind of charge."""
    return INSTALMENT if document.subject == "instalment" else line.kind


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
            *(number, kind_of(line, document), line.text, line.taken_from, line.start, line.end),
            *(line.quantity, wording.UNITS[line.unit], line.price, wording.PER[line.price_per]),
            # In one cell, 2/12 would turn into a date.
            *(line.share.numerator, line.share.denominator, line.amount, vat.percent(line, document)),
            # Once for a document, so that each column can be summed.
            *(totals if number == 1 else [None] * len(totals)),
        )
    for number, set_off in enumerate(document.set_offs, len(document.lines) + 1):
        yield (
            *head,
            *(
                number,
                INSTALMENT,
                "Angerechneter Abschlag",
                set_off.number,
                set_off.period_start,
                month_end(set_off.period_start),
            ),
            *(1 if document.cancels else -1, wording.UNITS["piece"], abs(set_off.net), None),
            *(1, 1, -set_off.net, set_off.vat_percent),
            *(-set_off.vat, -set_off.gross, None, None),
        )


def write(documents: Iterable[Document]) -> Iterator[bytes]:
    """A document at a time, so that memory does not grow with the ledger."""
    yield codecs.BOM_UTF8 + encoded([_HEADER])
    for document in documents:
        yield encoded(_rows(document))
