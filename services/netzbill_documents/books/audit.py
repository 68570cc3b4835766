"""The hand-over for a tax audit (§147(6) AO): tables without headings, and the index.xml that describes them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from netzbill import vat
from netzbill.contracts import Site
from netzbill.documents import Document
from netzbill.parties import Operator
from netzbill_documents import wording
from netzbill_documents.books.german_csv import Cell, encoded
from netzbill_documents.books.journal import kind_of

INDEX = "index.xml"
DTD = "gdpdu-01-03-2019.dtd"
_TEXT, _DATE = "text", "date"
_KEY = "Belegnummer"


class Table(NamedTuple):
    name: str
    description: str
    key_length: int
    """How many of the first columns tell its rows apart."""
    columns: dict[str, str | int]
    """Each is text, a date, or a number with at most so many decimals."""
    rows: Callable[[Document], Iterable[Sequence[Cell]]]

    @property
    def file(self) -> str:
        return f"{self.name.lower()}.csv"

    def content(self, documents: Iterable[Document]) -> Iterator[bytes]:
        return (encoded(self.rows(document)) for document in documents)


def _document(document: Document) -> Iterator[Sequence[Cell]]:
    supplier, site = document.supplier, document.site or Site()
    yield (
        *(document.number, wording.title(document), document.issued_on, document.due_on),
        *(document.cancels, document.replaces, document.location),
        ", ".join(filter(None, (site.name, site.street, f"{site.postcode} {site.city}".strip()))),
        *("Gas" if document.commodity == "gas" else "Strom", document.period_start, document.period_end),
        *(supplier.market_id, supplier.name, supplier.street, supplier.postcode, supplier.city, supplier.country),
        *(supplier.vat_id, document.net, document.vat, document.gross),
        *(document.set_off_net, document.set_off_vat, document.due, " ".join(document.notices)),
    )


def _lines(document: Document) -> Iterator[Sequence[Cell]]:
    for number, line in enumerate(document.lines, 1):
        yield (
            *(document.number, number, kind_of(line, document), line.text, line.taken_from, line.start, line.end),
            *(line.quantity, wording.UNITS[line.unit], line.price, wording.PER[line.price_per]),
            *(line.share.numerator, line.share.denominator, line.amount, vat.percent(line, document), line.reason),
        )


def _set_offs(document: Document) -> Iterator[Sequence[Cell]]:
    for number, one in enumerate(document.set_offs, 1):
        yield document.number, number, one.number, one.issued_on, one.vat_percent, one.net, one.vat, one.gross


_DOCUMENTS: dict[str, str | int] = {
    _KEY: _TEXT,
    "Belegart": _TEXT,
    "Belegdatum": _DATE,
    "Faellig_am": _DATE,
    **dict.fromkeys(("Storniert", "Ersetzt", "Marktlokation", "Entnahmestelle", "Sparte"), _TEXT),
    "Von": _DATE,
    "Bis": _DATE,
    **dict.fromkeys(("Marktpartner", "Empfaenger", "Strasse", "PLZ", "Ort", "Land", "USt_IdNr"), _TEXT),
    **dict.fromkeys(("Netto", "USt", "Brutto", "Angerechnet_netto", "Angerechnet_USt", "Faellig"), 2),
    "Hinweise": _TEXT,
}
_LINES: dict[str, str | int] = {
    _KEY: _TEXT,
    "Position": 0,
    "Art": _TEXT,
    "Text": _TEXT,
    "Ruecknahme_aus": _TEXT,
    "Von": _DATE,
    "Bis": _DATE,
    "Menge": 6,
    "Einheit": _TEXT,
    "Preis": 14,
    "Preis_je": _TEXT,
    "Zeitanteil_Zaehler": 0,
    "Zeitanteil_Nenner": 0,
    "Netto": 2,
    "USt_Satz": 2,
    "Begruendung": _TEXT,
}
_SET_OFFS: dict[str, str | int] = {
    _KEY: _TEXT,
    "Position": 0,
    "Abschlag": _TEXT,
    "Abschlagsdatum": _DATE,
    **dict.fromkeys(("USt_Satz", "Netto", "USt", "Brutto"), 2),
}
TABLES = (
    Table(
        "Belege",
        "Rechnungen, Abschläge und Stornos in EUR; angerechnete Abschläge sind abzuziehen",
        1,
        _DOCUMENTS,
        _document,
    ),
    Table("Positionen", "Netto = Menge × Preis × Zeitanteil, in EUR", 2, _LINES, _lines),
    Table("Anrechnungen", "Abschläge, die ein Beleg anrechnet, in EUR", 2, _SET_OFFS, _set_offs),
)


def _add(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = text


def _describe(media: Element, table: Table) -> None:
    element = SubElement(media, "Table")
    _add(element, URL=table.file, Name=table.name, Description=table.description)
    _add(element, UTF8="", DecimalSymbol=",", DigitGroupingSymbol=".")
    layout = SubElement(element, "VariableLength")  # Its defaults are ours: semicolons, quotes and CRLF.
    for position, (name, kind) in enumerate(table.columns.items()):
        column = SubElement(layout, "VariablePrimaryKey" if position < table.key_length else "VariableColumn")
        _add(column, Name=name)
        if kind == _TEXT:
            SubElement(column, "AlphaNumeric")
        elif kind == _DATE:
            _add(SubElement(column, "Date"), Format="DD.MM.YYYY")
        else:
            _add(SubElement(column, "Numeric"), Accuracy=str(kind))
    if table is not TABLES[0]:
        _add(SubElement(layout, "ForeignKey"), Name=_KEY, References=TABLES[0].name)


def index(operator: Operator) -> bytes:
    root = Element("DataSet")
    _add(root, Version="1.0")
    _add(SubElement(root, "DataSupplier"), Name=operator.name, Location=operator.city, Comment="Netznutzungsabrechnung")
    media = SubElement(root, "Media")
    _add(media, Name="Ausgangsrechnungen")
    for table in TABLES:
        _describe(media, table)
    indent(root)
    prologue = f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE DataSet SYSTEM "{DTD}">\n'
    return f"{prologue}{tostring(root, encoding='unicode')}\n".encode()
