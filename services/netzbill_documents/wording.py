"""The German that all formats share, so that a PDF and the XML inside it say the same."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from netzbill.background import Background
from netzbill.documents import Cycle, Document, SetOff, Subject
from netzbill.legal_time import DAY, days, german_date, month_end, months
from netzbill.lines import Line, Unit, total_eur
from netzbill.money import ZERO_EUR, german, kilo
from netzbill.parties import Operator
from netzbill.prices.sheet import Sheet
from netzbill.take_over import FORMER_SYSTEM
from netzbill.usage import MeteredUsage, OrderUsage, Stretch

UNITS: dict[Unit, str] = {"kW": "kW", "kWh": "kWh", "kvarh": "kvarh", "piece": "Stück", "EUR": "€"}
PER = {"year": "Jahr", "month": "Monat", "day": "Tag", None: ""}
UNTAXED = "Nicht umsatzsteuerbar"
BILLED_BEFORE_CHANGE = "Vor dem Lieferantenwechsel berechnet"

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
    if line.price_per == "day":
        return "1 Tag" if share.numerator == 1 else f"{share.numerator} Tage"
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


def was_billed_to_another(line: Line) -> bool:
    """Whether the line takes back what a former supplier was billed. Its recipient is not shown that invoice."""
    return line.role == "take_back" and line.taken_from is None


def cited(number: str) -> str:
    """What a take-back comes from, to follow "aus", "mit" or "einschließlich"."""
    return "der letzten Rechnung vor dem Systemwechsel" if number == FORMER_SYSTEM else f"Rechnung {number}"


def line_reason(line: Line) -> str:
    if was_billed_to_another(line):
        return BILLED_BEFORE_CHANGE
    return f"Berechnet mit {cited(line.taken_from)}" if line.taken_from else line.reason


def set_off(instalment: SetOff, document: Document) -> str:
    action = "Anrechnung aufgehoben" if document.cancels else "Angerechnet"
    return (
        f"{action}: Abschlagsrechnung {instalment.number} vom {german_date(instalment.issued_on)} über "
        f"{euros(abs(instalment.net))} netto und {euros(abs(instalment.vat))} Umsatzsteuer "
        f"({german(instalment.vat_percent)} %), zusammen {euros(abs(instalment.gross))}."
    )


def _correction(document: Document, earlier: Document) -> str:
    which = f"die Rechnung {earlier.number} vom {german_date(earlier.issued_on)}"
    if document.cancels:
        return f"Diese Stornorechnung hebt {which} vollständig auf."
    return f"Diese Rechnung ersetzt {which}, die storniert ist."


def _supplier_change(document: Document, earlier: Sequence[Stretch]) -> str:
    """The year before the change, in sums. Only the first invoice after it deducts a former supplier's amounts."""
    first, last = earlier[0].start, earlier[-1].end
    measured = f"{german(kilo(sum(stretch.energy_wh for stretch in earlier)))} kWh"
    peaks_w = [stretch.peak.power_w for stretch in earlier if stretch.peak]
    if peaks_w and document.metering == "rlm":
        measured += f" bei einer Höchstlast von {german(kilo(max(peaks_w)))} kW"
    text = (
        f"Lieferantenwechsel zum {german_date(last + DAY)}: Das Abrechnungsjahr läuft weiter. "
        f"Vom {german_date(first)} bis zum {german_date(last)} wurden zusammen {measured} gemessen."
    )
    if deducted := [line for line in document.lines if was_billed_to_another(line)]:
        text += f" Für diese Zeit schon berechnete {euros(-total_eur(deducted))} netto sind abgezogen."
    return text


def legal_details(operator: Operator) -> list[str]:
    """What §35a GmbHG asks of a business letter, as far as it is given."""
    directors = operator.managing_directors and f"Geschäftsführung: {operator.managing_directors}"
    return [text for text in (operator.register_entry, directors) if text]


def _provisional_prices(document: Document, background: Background) -> Iterator[str]:
    usage = background.usage
    if isinstance(usage, MeteredUsage):
        used = [stretch.sheet for stretch in usage.stretches]
    else:
        used = [usage.sheet] if isinstance(usage, OrderUsage) and document.subject == "service" else []
    sheets = [background.library.get(Sheet, fingerprint) for fingerprint in dict.fromkeys(used)]
    if spans := [span(sheet.first_day, sheet.last_day) for sheet in sheets if sheet.status == "provisional"]:
        yield (
            f"Die Preise für {' und '.join(dict.fromkeys(spans))} sind vorläufig. "
            "Weichen die endgültigen Preise davon ab, wird diese Rechnung korrigiert."
        )


def remarks(document: Document, background: Background) -> Iterator[str]:
    """What the reader must know first: what is corrected and why, provisional prices, and a change of supplier."""
    if corrected := background.corrected_by(document):
        yield _correction(document, corrected)
    yield from document.notices
    if not document.cancels:
        yield from _provisional_prices(document, background)
    if document.subject == "network" and not document.cancels and (earlier := background.before_supplier_change):
        yield _supplier_change(document, earlier)


def demands_transfer(document: Document) -> bool:
    """A cancellation never does. That of a credit has a positive sum, but the credit may not have been paid out."""
    return document.due > 0 and not document.cancels


def due_on(document: Document) -> date | None:
    """The day by which a claim or a credit is paid. None where the document by itself moves no money."""
    return document.due_on if document.due and not document.cancels else None


def _terms_of_invoice(document: Document) -> Iterator[str]:
    amount = euros(abs(document.due))
    if document.due > 0:
        last_day = german_date(document.due_on)
        yield f"Bitte überweisen Sie {amount} bis zum {last_day} ohne Abzug, Verwendungszweck {document.number}."
    elif document.due < 0:
        yield f"Ihr Guthaben von {amount} erstatten oder verrechnen wir."
    else:
        yield "Es ist nichts zu zahlen."
    if document.set_offs:
        yield "Die Abschläge sind angerechnet, wie sie berechnet wurden; noch offene bleiben fällig."


def _terms_of_cancellation(document: Document) -> Iterator[str]:
    amount = euros(abs(document.due))
    yield "Auf diese Stornorechnung ist nichts zu zahlen."
    if document.due > 0:
        yield f"Das Guthaben von {amount} aus der Rechnung {document.cancels} entfällt."
        yield "Soweit Sie es schon erhalten haben, verrechnen wir es mit Ihnen."
    elif document.due < 0:
        yield f"Die Forderung von {amount} aus der Rechnung {document.cancels} entfällt."
        yield "Soweit Sie den Betrag schon gezahlt haben, erstatten oder verrechnen wir ihn."
    if document.set_offs:
        yield "Die Anrechnung der Abschläge ist aufgehoben; die Abschlagsrechnungen selbst sind davon nicht berührt."


def payment_terms(document: Document) -> str:
    return " ".join(_terms_of_cancellation(document) if document.cancels else _terms_of_invoice(document))
