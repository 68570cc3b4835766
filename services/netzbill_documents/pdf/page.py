"""All that the PDF shows, as finished text. The template only lays it out, and never computes an amount."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from netzbill import articles, use_wording
from netzbill.background import Background
from netzbill.documents import Document
from netzbill.legal_time import german_date
from netzbill.lines import Kind, Line
from netzbill.money import ZERO_EUR, german
from netzbill.parties import Logo, Party
from netzbill.usage import RegisterUsage
from netzbill_documents import wording
from netzbill_documents.pdf import chart, settlement
from netzbill_documents.pdf.settlement import Charge

Data = dict[str, Any]

_LEVELS = {
    "HöS": "Höchstspannung",
    "HöS/HS": "Umspannung Höchst-/Hochspannung",
    "HS": "Hochspannung",
    "HS/MS": "Umspannung Hoch-/Mittelspannung",
    "MS": "Mittelspannung",
    "MS/NS": "Umspannung Mittel-/Niederspannung",
    "NS": "Niederspannung",
    None: "",
}
_METERINGS = {"rlm": "Lastgangmessung (RLM)", "slp": "Standardlastprofil (SLP)", None: ""}
_GROUPS: dict[Kind, str] = {
    **dict.fromkeys(("capacity", "energy", "base", "reserve", "reduction", "overrun"), "Netzentgelt"),
    "metering": "Messung",
    "reactive": "Blindarbeit",
    **dict.fromkeys(("concession", "levy_kwkg", "levy_19", "levy_offshore", "levy_ablav"), "Abgaben und Umlagen"),
}


def _minus(text: str) -> str:
    """A hyphen is easily missed before an amount."""
    return f"−{text[1:]}" if text.startswith("-") else text


def _figure(amount_eur: Decimal) -> str:
    return _minus(german(amount_eur + 0))


def _filled(*rows: tuple[str, str | None]) -> list[tuple[str, str | None]]:
    return [row for row in rows if row[1]]


def _address(party: Party) -> list[str]:
    return [party.street, f"{party.postcode} {party.city}", *([] if party.country == "DE" else [party.country])]


def _references(document: Document, background: Background) -> list[tuple[str, str | None]]:
    supplier, order = document.supplier, background.order
    return _filled(
        ("Rechnungsnummer", document.number),
        ("Rechnungsdatum", german_date(document.issued_on)),
        ("Ihre Marktpartner-ID", supplier.market_id),
        ("Ihre USt-IdNr.", supplier.vat_id),
        ("Ihre Referenz", supplier.buyer_reference),
        ("Auftrag", order.order if order else None),
    )


def _facts(document: Document, background: Background) -> list[tuple[str, str | None]]:
    site, contract = document.site, background.usage.contract
    place = (site.name, site.street, f"{site.postcode} {site.city}".strip()) if site else ()
    one_day = document.period_start == document.period_end
    return _filled(
        (
            "Leistungsdatum" if one_day else "Leistungszeitraum",
            wording.span(document.period_start, document.period_end),
        ),
        ("Marktlokation", document.location),
        ("Messlokation", contract.metering_point if contract else None),
        ("Entnahmestelle", ", ".join(filter(None, place))),
        ("Anschluss", ", ".join(filter(None, (_LEVELS[document.level], _METERINGS[document.metering])))),
    )


def _outcome(document: Document) -> Data:
    if document.cancels:
        label = "Storniertes Guthaben" if document.due > 0 else "Storniert"
        remark = f"Rechnung {document.cancels}"
    elif document.due > 0:
        label, remark = "Zu zahlen", f"bis {german_date(document.due_on)}"
    elif document.due < 0:
        label, remark = "Ihr Guthaben", "wird erstattet oder verrechnet"
    else:
        label, remark = "Zu zahlen", ""
    return {"label": label, "amount": wording.euros(abs(document.due)), "remark": remark}


def _basis(charge: Charge) -> str:
    if not charge.billed:
        return "entfällt, wird zurückgenommen"
    if len(charge.billed) > 1:
        return f"{len(charge.billed)} Teilzeiträume, siehe Einzelnachweis"
    return _minus(wording.calculation(charge.latest))


def _reason(line: Line) -> str:
    """Without the price's path in its file, which only serves `explain`."""
    return line.reason.removesuffix(f" ({line.entry})")


def _why(charge: Charge) -> str:
    """The capacity charge is the one that surprises, so its reason stands on the first page."""
    line = charge.latest
    if charge.billed and (line.kind, line.unit) == ("capacity", "kW"):
        return _reason(line)
    return ""


def _charge(charge: Charge) -> Data:
    alone = charge.latest.role == "period"
    return {
        "name": charge.latest.text,
        "basis": _basis(charge),
        "alone": alone,
        "why": _why(charge),
        "amounts": [_figure(charge.to_date_eur), "–" if alone else _figure(charge.before_eur), _figure(charge.now_eur)],
    }


def _settlement(document: Document) -> Data | None:
    """None where no line runs to date: then the positions say it all."""
    if all(line.role == "period" for line in document.lines):
        return None
    charges = settlement.charges(document.lines)
    to_date_eur = sum((charge.to_date_eur for charge in charges), ZERO_EUR)
    first_day = min(line.start for line in document.lines)
    earlier = ", ".join(dict.fromkeys(line.taken_from for line in document.lines if line.taken_from))
    explanation = (
        f"Aufgelaufen ist das Entgelt vom {german_date(first_day)} bis zum {german_date(document.period_end)}."
    )
    if earlier:
        explanation += f" Was davon bis einschließlich {wording.cited(earlier)} berechnet war, ist abgezogen."
    if any(map(wording.was_billed_to_another, document.lines)):
        explanation += " Was davon vor dem Lieferantenwechsel berechnet war, ist abgezogen."
    if document.cancels:
        explanation += " Alle Beträge stehen mit umgekehrtem Vorzeichen."
    return {
        "heads": ["Aufgelaufen", "Bisher berechnet", "Storniert" if document.cancels else "Jetzt fällig"],
        "groups": [
            {"name": name, "charges": [_charge(charge) for charge in group]}
            for name, group in groupby(charges, lambda charge: _GROUPS[charge.latest.kind])
        ],
        "sums": [_figure(to_date_eur), _figure(to_date_eur - document.net), _figure(document.net)],
        "explanation": explanation,
        "has_alone": any(line.role == "period" for line in document.lines),
    }


def _position(number: int, line: Line, document: Document, background: Background) -> Data:
    article = articles.find(line, document, background)
    remarks = (_reason(line), wording.part_months(line), article and f"Artikel {article}")
    return {
        "number": str(number),
        "name": line.text,
        "figures": [
            _minus(wording.quantity(line)),
            wording.price(line),
            wording.time_share(line),
            _figure(line.amount),
        ],
        "reason": "" if line.role == "take_back" else " · ".join(filter(None, remarks)),
    }


def _section_name(line: Line) -> str:
    span = wording.span(line.start, line.end)
    if wording.was_billed_to_another(line):
        return f"{wording.BILLED_BEFORE_CHANGE}: {span}"
    return f"Rücknahme aus {wording.cited(line.taken_from)}: {span}" if line.taken_from else span


def _sections(document: Document, background: Background) -> Iterator[Data]:
    """Positions keep the numbers that they have in the XML and the INVOIC."""
    for name, group in groupby(enumerate(document.lines, 1), lambda entry: _section_name(entry[1])):
        yield {"name": name, "positions": [_position(number, line, document, background) for number, line in group]}


def _set_offs_name(document: Document) -> str:
    return "Nicht mehr angerechnete Abschläge" if document.cancels else "Angerechnete Abschläge"


def _totals(document: Document) -> Iterator[Sequence[str]]:
    for tax in document.taxes:
        if tax.percent:
            yield f"Umsatzsteuer {german(tax.percent)} % auf {_figure(tax.net)} €", _figure(tax.vat)
        else:
            yield f"{wording.UNTAXED}: {_figure(tax.net)} €", "–"
    yield "Rechnungsbetrag", _figure(document.gross)
    if document.set_offs:
        yield f"{_set_offs_name(document)}, brutto", _figure(document.due - document.gross)
        yield "Stornierter Betrag" if document.cancels else "Verbleibender Betrag", _figure(document.due)


def _set_offs(document: Document) -> Data | None:
    rows = [
        (s.number, german_date(s.issued_on), f"{s.period_start:%m/%Y}", f"{german(s.vat_percent)} %")
        for s in document.set_offs
    ]
    amounts = [(s.net, s.vat, s.gross) for s in document.set_offs]
    if not rows:
        return None
    return {
        "name": _set_offs_name(document),
        "rows": [[*row, *map(_figure, figures)] for row, figures in zip(rows, amounts, strict=True)],
        "sums": [_figure(sum(column, ZERO_EUR)) for column in zip(*amounts, strict=True)],
    }


def _readings(usage: RegisterUsage) -> Data:
    rows = use_wording.meter_rows(usage)
    return {"meters": [row._asdict() for row in rows], "remarks": list(use_wording.remarks(usage))}


def _footer(document: Document) -> list[list[str]]:
    operator = document.operator
    iban = " ".join(operator.iban[start : start + 4] for start in range(0, len(operator.iban), 4))
    return [
        [operator.name, ", ".join(_address(operator)), *wording.legal_details(operator)],
        [operator.contact, operator.phone, operator.email],
        [
            operator.bank,
            f"IBAN {iban}",
            operator.bic and f"BIC {operator.bic}",
            f"USt-IdNr. {operator.vat_id}",
            f"Marktpartner-ID {operator.market_id}",
        ],
    ]


def logo(document: Document, background: Background) -> str:
    """As SVG, since Typst takes only text as input. Empty if there is none."""
    if not document.operator.logo:
        return ""
    image = background.library.get(Logo, document.operator.logo)
    size = f'width="{image.width_px}" height="{image.height_px}"'
    source = f"data:image/png;base64,{image.png_base64}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><image {size} href="{source}"/></svg>'


def of(document: Document, background: Background) -> Data:
    operator, supplier, usage = document.operator, document.supplier, background.usage
    return {
        "title": wording.title(document),
        "cycle": wording.cycle(document),
        "number": document.number,
        "operator": {"name": operator.name, "address": _address(operator)},
        "recipient": [supplier.name, *_address(supplier)],
        "references": _references(document, background),
        "facts": _facts(document, background),
        "outcome": _outcome(document),
        "notices": list(wording.remarks(document, background)),
        "settlement": _settlement(document),
        "sections": list(_sections(document, background)),
        "net": _figure(document.net),
        "totals": list(_totals(document)),
        "payment": wording.payment_terms(document),
        "set_offs": _set_offs(document),
        "readings": _readings(usage) if isinstance(usage, RegisterUsage) and not document.cancels else None,
        "chart": background.load and chart.of(document, background.load, background.priced_peak),
        "footer": _footer(document),
    }
