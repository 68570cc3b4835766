"""The German that all formats share, so that a PDF and the XML inside it say the same."""

from datetime import date
from decimal import Decimal
from itertools import groupby

from netzbill.documents import Cycle, Document, SetOff, Subject
from netzbill.legal_time import days, german_date, month_end, months
from netzbill.lines import Line, Unit
from netzbill.money import ZERO_EUR, german

UNITS: dict[Unit, str] = {"kW": "kW", "kWh": "kWh", "kvarh": "kvarh", "piece": "Stück", "EUR": "€"}
PER = {"year": "Jahr", "month": "Monat", None: ""}
UNTAXED = "Nicht umsatzsteuerbar"

_SUBJECTS: dict[Subject, str] = {
    "network": "Netznutzungsrechnung",
    "reactive": "Rechnung über Blindarbeit",
    "service": "Rechnung über Einzelleistungen",
    "imbalance": "Mehr-/Mindermengenrechnung",
    "instalment": "Abschlagsrechnung",
}
_CYCLES: dict[Cycle, str] = {
    "month": "Monatsrechnung",
    "year_end": "Monatsrechnung mit Jahresabrechnung",
    "final": "Abschlussrechnung",
    "reading": "Turnusrechnung",
}


def title(document: Document) -> str:
    # Never "Gutschrift": §14 UStG keeps that word for an invoice written by the buyer.
    name = "Stornorechnung" if document.cancels else _SUBJECTS[document.subject]
    return f"{name} {'Gas' if document.commodity == 'gas' else 'Strom'}"


def cycle(document: Document) -> str:
    return _CYCLES[document.cycle] if document.subject == "network" and not document.cancels else ""


def span(start: date, end: date) -> str:
    return german_date(start) if start == end else f"{german_date(start)} – {german_date(end)}"


def euros(amount_eur: Decimal) -> str:
    return f"{german(amount_eur)} €"


def quantity(line: Line) -> str:
    value = line.quantity if line.unit == "EUR" else line.quantity.normalize() + 0
    return f"{german(value)} {UNITS[line.unit]}"


def price(line: Line) -> str:
    """In the unit that price sheets print: cents for energy, a percentage of a sum of money."""
    if line.unit in ("kWh", "kvarh"):
        text = f"{german(line.price.scaleb(2))} ct/{line.unit}"
    elif line.unit == "EUR":
        text = f"{german(line.price.scaleb(2).normalize())} %"
    else:
        to_the_cent = line.price.normalize() + ZERO_EUR
        text = euros(to_the_cent) + ("/kW" if line.unit == "kW" else "")
    return f"{text}/{PER[line.price_per]}" if line.price_per else text


def time_share(line: Line) -> str:
    if line.price_per is None:
        return ""
    share = line.share
    if line.price_per == "month" and share.denominator == 1:
        return "1 Monat" if share.numerator == 1 else f"{share.numerator} Monate"
    return str(share)


def part_months(line: Line) -> str:
    """Spells out a share such as 1813/3720, which is 17/31 + 5 + 9/30 months."""
    share = line.share
    if share.per is None or (share.per, share.basis) == ("year", "days") or share.denominator in (1, 12):
        return ""
    fractions = [(days(first, last), month_end(first).day) for first, last in months(line.start, line.end)]
    terms: list[str] = []
    for whole, group in groupby(fractions, lambda fraction: fraction[0] == fraction[1]):
        run = [f"{used}/{length}" for used, length in group]
        terms += [str(len(run))] if whole else run
    return f"Zeitanteil: {' + '.join(terms)} Monate"


def calculation(line: Line) -> str:
    return " × ".join(filter(None, (quantity(line), price(line), time_share(line))))


def line_name(line: Line) -> str:
    return f"Rücknahme: {line.text}" if line.role == "take_back" else line.text


def line_reason(line: Line) -> str:
    return f"Berechnet mit Rechnung {line.taken_from}" if line.taken_from else line.reason


def set_off(instalment: SetOff) -> str:
    return (
        f"Angerechnet: Abschlagsrechnung {instalment.number} vom {german_date(instalment.issued_on)} über "
        f"{euros(instalment.net)} netto und {euros(instalment.vat)} Umsatzsteuer ({german(instalment.vat_percent)} %), "
        f"zusammen {euros(instalment.gross)}."
    )


def correction(document: Document, earlier: Document) -> str:
    which = f"die Rechnung {earlier.number} vom {german_date(earlier.issued_on)}"
    if document.cancels:
        return f"Diese Stornorechnung hebt {which} vollständig auf."
    return f"Diese Rechnung ersetzt {which}, die storniert ist."


def payment_terms(document: Document) -> str:
    due_on, amount = german_date(document.due_on), euros(abs(document.due))
    if document.due == 0:
        return "Es ist nichts zu zahlen."
    if document.due > 0:
        return f"Bitte überweisen Sie {amount} bis zum {due_on} ohne Abzug, Verwendungszweck {document.number}."
    if document.cancels:
        return f"Soweit Sie die stornierten {amount} schon gezahlt haben, erstatten oder verrechnen wir sie."
    return f"Ihr Guthaben von {amount} erstatten oder verrechnen wir."
