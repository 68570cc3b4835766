"""Booking batches (Buchungsstapel) in the DATEV format EXTF 700, one fiscal year to a file."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import islice
from pathlib import Path

from netzbill.accounts import Accounts
from netzbill.documents import Document
from netzbill.legal_time import BERLIN
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_documents.books import bookings
from netzbill_documents.books.bookings import Booking

MOST_BOOKINGS = 99_999
"""DATEV reads no more from one file."""
FILE_PATTERN = "EXTF_Buchungsstapel_*.csv"
_ENCODING = "cp1252"
_TEXT_LENGTH = 60
_NOT_IN_A_NUMBER = re.compile(r"[^A-Za-z0-9$&%*+/-]")


def _pairs(name: str, count: int) -> list[str]:
    return [f"{name} – {part} {number}" for number in range(1, count + 1) for part in ("Art", "Inhalt")]


_COLUMNS = (
    *("Umsatz (ohne Soll/Haben-Kz)", "Soll/Haben-Kennzeichen", "WKZ Umsatz", "Kurs", "Basisumsatz", "WKZ Basisumsatz"),
    *("Konto", "Gegenkonto (ohne BU-Schlüssel)", "BU-Schlüssel", "Belegdatum", "Belegfeld 1", "Belegfeld 2", "Skonto"),
    *("Buchungstext", "Postensperre", "Diverse Adressnummer", "Geschäftspartnerbank", "Sachverhalt", "Zinssperre"),
    "Beleglink",
    *_pairs("Beleginfo", 8),
    *("KOST1 – Kostenstelle", "KOST2 – Kostenstelle", "Kost Menge", "EU-Land u. USt-IdNr.", "EU-Steuersatz"),
    *("Abw. Versteuerungsart", "Sachverhalt L+L", "Funktionsergänzung L+L", "BU 49 Hauptfunktionstyp"),
    *("BU 49 Hauptfunktionsnummer", "BU 49 Funktionsergänzung"),
    *_pairs("Zusatzinformation", 20),
    *("Stück", "Gewicht", "Zahlweise", "Forderungsart", "Veranlagungsjahr", "Zugeordnete Fälligkeit", "Skontotyp"),
    *("Auftragsnummer", "Buchungstyp", "USt-Schlüssel (Anzahlungen)", "EU-Mitgliedstaat (Anzahlungen)"),
    *("Sachverhalt L+L (Anzahlungen)", "EU-Steuersatz (Anzahlungen)", "Erlöskonto (Anzahlungen)", "Herkunft-Kz"),
    *("Leerfeld", "KOST-Datum", "SEPA-Mandatsreferenz", "Skontosperre", "Gesellschaftername", "Beteiligtennummer"),
    *("Identifikationsnummer", "Zeichnernummer", "Postensperre bis", "Bezeichnung", "Kennzeichen", "Festschreibung"),
    *("Leistungsdatum", "Datum Zuord.", "Fälligkeit", "Generalumkehr", "Steuersatz", "Land"),
)


def _quoted(text: str) -> str:
    """A letter that Windows-1252 lacks loses its accent, or becomes a question mark."""
    letters = (
        letter if letter.encode(_ENCODING, "ignore") else unicodedata.normalize("NFKD", letter)[0] for letter in text
    )
    return '"{}"'.format("".join(letters).replace('"', '""'))


def _line(cells: Iterable[object]) -> bytes:
    return (";".join(map(str, cells)) + "\r\n").encode(_ENCODING, "replace")


def _row(booking: Booking, document: Document, accounts: Accounts) -> bytes:
    supplied_until = "" if document.subject == "instalment" else f"{document.period_end:%d%m%Y}"
    cells = {
        "Umsatz (ohne Soll/Haben-Kz)": f"{abs(booking.gross_eur):f}".replace(".", ","),
        "Soll/Haben-Kennzeichen": _quoted("S" if booking.gross_eur > 0 else "H"),
        "Konto": accounts.debtor(document.supplier.market_id),
        "Gegenkonto (ohne BU-Schlüssel)": booking.contra_account,
        "Belegdatum": f"{document.issued_on:%d%m}",
        "Belegfeld 1": _quoted(_NOT_IN_A_NUMBER.sub("-", document.number)),
        "Buchungstext": _quoted(booking.text[:_TEXT_LENGTH]),
        "Festschreibung": 0,
        "Leistungsdatum": supplied_until,
        "Datum Zuord.": supplied_until,
        "Fälligkeit": f"{document.due_on:%d%m%Y}",
    }
    return _line(cells.get(column, "") for column in _COLUMNS)


@dataclass
class Batch:
    fiscal_year_start: date
    part: int
    accounts: Accounts
    last_issued_at: datetime
    rows: list[bytes] = field(default_factory=list)
    days: set[date] = field(default_factory=set)

    @property
    def name(self) -> str:
        return f"EXTF_Buchungsstapel_{self.fiscal_year_start.year}{f'_{self.part}' * (self.part > 1)}.csv"

    def content(self) -> list[bytes]:
        """It is dated by its last document, so the same documents give the same bytes."""
        accounts, created = self.accounts, self.last_issued_at.astimezone(BERLIN)
        header = (
            *('"EXTF"', 700, 21, '"Buchungsstapel"', 9, f"{created:%Y%m%d%H%M%S}000", "", '"RE"', '""', '""'),
            *(accounts.adviser, accounts.client, f"{self.fiscal_year_start:%Y%m%d}", accounts.account_digits),
            *(f"{min(self.days):%Y%m%d}", f"{max(self.days):%Y%m%d}", '"Netzabrechnung"', '""', 1, 0, 0, '"EUR"'),
            *("", '""', "", "", _quoted(accounts.chart.removeprefix("SKR")), "", "", '""', '""'),
        )
        return [_line(header), _line(_COLUMNS), *self.rows]


def numbers_in(batch: Path) -> set[str]:
    """Those of the documents that a written batch books."""
    column = _COLUMNS.index("Belegfeld 1")
    with batch.open(encoding=_ENCODING, errors="replace", newline="") as file:
        rows = islice(csv.reader(file, delimiter=";"), 2, None)
        return {row[column] for row in rows if len(row) > column}


def check_debtors(accounts: Accounts, suppliers: Iterable[str]) -> None:
    """Raises Refusal if two suppliers would share an account, unless both are set to it."""
    by_account: dict[int, str] = {}
    for supplier in sorted(suppliers):
        other = by_account.setdefault(account := accounts.debtor(supplier), supplier)
        if other != supplier and not {supplier, other} <= accounts.debtors.keys():
            cause = Phrase(
                "The suppliers {other} and {supplier} would both have the debtor account {account}",
                other=other,
                supplier=supplier,
                account=account,
            )
            raise Refusal(cause, Phrase("Give the one that has not been booked yet an account under [datev.debtors]."))


def batches(documents: Iterable[Document], accounts: Accounts) -> Iterator[Batch]:
    """By the fiscal year of the issue date. A document's bookings stay in one batch. Raises Refusal."""
    filling: dict[date, Batch] = {}
    for document in documents:
        day = document.issued_on
        start = date(day.year - (day.month < accounts.first_month), accounts.first_month, 1)
        if not (rows := [_row(booking, document, accounts) for booking in bookings.of(document, accounts)]):
            continue
        batch = filling.setdefault(start, Batch(start, 1, accounts, document.issued_at))
        if len(batch.rows) + len(rows) > MOST_BOOKINGS:
            yield batch
            batch = filling[start] = Batch(start, batch.part + 1, accounts, document.issued_at)
        batch.rows += rows
        batch.days.add(day)
        batch.last_issued_at = document.issued_at
    yield from filling.values()
