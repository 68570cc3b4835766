"""A document as the business object `Rechnung` of BO4E, in JSON."""

import json
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from typing import Any

from netzbill import articles, vat
from netzbill.background import Background
from netzbill.documents import Cycle, Document, Subject
from netzbill.legal_time import BERLIN
from netzbill.lines import Line, Unit
from netzbill.money import round_fraction
from netzbill.parties import Operator, Supplier
from netzbill_documents import wording

VERSION = "202607.1.0"
Json = dict[str, Any]

_UNITS: dict[Unit, str] = {"kW": "KW", "kWh": "KWH", "kvarh": "KVARH", "piece": "STUECK", "EUR": "DIMENSIONSLOS"}
_PER = {"year": "JAHR", "month": "MONAT", "day": "TAG", None: None}
_TYPES: dict[Subject, str] = {"instalment": "ABSCHLAGSRECHNUNG", "imbalance": "MEHRMINDERMENGENRECHNUNG"}
_CYCLES: dict[Cycle, str] = {
    "month": "MONATSRECHNUNG",
    "year_end": "INTEGRIERTE_13TE_RECHNUNG",
    "final": "ABSCHLUSSRECHNUNG",
    "reading": "TURNUSRECHNUNG",
}
_MONTH_DECIMALS = 12


def _object(name: str, **fields: object) -> Json:
    return {"_typ": name, "_version": VERSION} | {key: value for key, value in fields.items() if value is not None}


def _extras(**values: object) -> list[Json]:
    return [{"name": f"netzbill.{name}", "wert": value} for name, value in values.items() if value]


def _euros(amount_eur: Decimal) -> Json:
    return _object("BETRAG", wert=amount_eur, waehrung="EUR")


def _span(start: date, end: date) -> Json:
    return _object("ZEITRAUM", startdatum=start, enddatum=end)


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), BERLIN)


def _partner(party: Operator | Supplier) -> Json:
    return _object(
        "GESCHAEFTSPARTNER",
        _id=party.market_id,
        organisationsname=party.name,
        umsatzsteuerId=party.vat_id,
        adresse=_object(
            "ADRESSE", strasse=party.street, postleitzahl=party.postcode, ort=party.city, landescode=party.country
        ),
        kontaktwege=[_object("KONTAKTWEG", kontaktart="E_MAIL", kontaktwert=party.email)],
    )


def _time(line: Line) -> Json | None:
    share = line.share
    if share.per is None:
        return None
    if share.per == "day" or (share.per, share.basis) == ("year", "days"):
        return _object("MENGE", wert=Decimal(share.numerator), einheit="TAG")
    months = Fraction(share.numerator * (12 if share.per == "year" else 1), share.denominator)
    return _object("MENGE", wert=round_fraction(months, _MONTH_DECIMALS).normalize(), einheit="MONAT")


def _position(number: int, line: Line, document: Document, background: Background) -> Json:
    article = articles.find(line, document, background)
    return _object(
        "RECHNUNGSPOSITION",
        positionsnummer=number,
        positionstext=wording.line_name(line),
        lieferungszeitraum=_span(line.start, line.end),
        artikelId=article if article and articles.is_id(article) else None,
        positionsMenge=_object("MENGE", wert=line.quantity, einheit=_UNITS[line.unit]),
        einzelpreis=_object("PREIS", wert=line.price, einheit="EUR", bezugswert=_UNITS[line.unit]),
        zeiteinheit=_PER[line.price_per],
        zeitbezogeneMenge=_time(line),
        gesamtpreis=_euros(line.amount),
        # VAT is rounded once per rate, so a line has a rate but no amount of it.
        steuerbetrag=_object(
            "STEUERBETRAG", steuerart="UST", steuersatz=vat.percent(line, document), basiswert=line.amount
        ),
        zusatzAttribute=_extras(kind=line.kind, time_share=line.time_share, reason=wording.line_reason(line)),
    )


def _transfer(document: Document) -> Json:
    return _object(
        "ZAHLUNGSINFORMATION",
        zahlungsart="UEBERWEISUNG",
        iban=document.operator.iban,
        bic=document.operator.bic or None,
        kontoinhaber=document.operator.name,
        betreff=document.number,
    )


def _plain(value: Decimal | date) -> str:
    return format(value, "f") if isinstance(value, Decimal) else value.isoformat()


def write(document: Document, background: Background) -> bytes:
    commodity = "GAS" if document.commodity == "gas" else "STROM"
    due_on = wording.due_on(document)
    invoice = _object(
        "RECHNUNG",
        rechnungsnummer=document.number,
        rechnungstitel=wording.title(document),
        rechnungsdatum=document.issued_at.astimezone(BERLIN).replace(microsecond=0),
        faelligkeitsdatum=_midnight(due_on) if due_on else None,
        rechnungstyp=_TYPES.get(document.subject, "NETZNUTZUNGSRECHNUNG"),
        netznutzungrechnungsart="HANDELSRECHNUNG",
        netznutzungrechnungstyp=_TYPES.get(document.subject) or _CYCLES.get(document.cycle),
        istOriginal=True,
        istSimuliert=False,
        istStorno=document.cancels is not None,
        originalRechnungsnummer=document.cancels,
        sparte=commodity,
        rechnungsperiode=_span(document.period_start, document.period_end),
        marktlokation=_object("MARKTLOKATION", marktlokationsId=document.location, sparte=commodity),
        rechnungsersteller=_partner(document.operator),
        rechnungsempfaenger=_partner(document.supplier),
        kaeuferreferenz=document.supplier.buyer_reference or None,
        rechnungspositionen=[_position(n, line, document, background) for n, line in enumerate(document.lines, 1)],
        steuerbetraege=[
            _object(
                "STEUERBETRAG",
                steuerart="UST",
                steuersatz=tax.percent,
                basiswert=tax.net,
                steuerwert=tax.vat,
                waehrungscode="EUR",
            )
            for tax in document.taxes
        ],
        gesamtnetto=_euros(document.net),
        gesamtsteuer=_euros(document.vat),
        gesamtbrutto=_euros(document.gross),
        vorauszahlungen=[
            _object("VORAUSZAHLUNG", betrag=_euros(paid.gross), datum=_midnight(paid.issued_on), referenz=paid.number)
            for paid in document.set_offs
        ],
        zuZahlen=_euros(document.due),
        zahlungsinformationen=[_transfer(document)] if wording.demands_transfer(document) else None,
        zusatzAttribute=_extras(
            replaces=document.replaces,
            notices=list(wording.remarks(document, background)),
            payment_terms=wording.payment_terms(document),
        ),
    )
    return json.dumps(invoice, default=_plain, ensure_ascii=False, indent=2).encode() + b"\n"
