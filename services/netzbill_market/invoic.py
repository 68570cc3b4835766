"""A document as an INVOIC 2.8e, the invoice of the German energy market."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from netzbill import articles, due_dates, vat
from netzbill.background import Background
from netzbill.contracts import FEED_IN
from netzbill.documents import Cycle, Document, Subject
from netzbill.money import ZERO_EUR
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.usage import MonthUsage
from netzbill_edifact import writing
from netzbill_edifact.writing import segment
from netzbill_market import allowances, balanced_volume, delivery_note, envelope, invoic_parties, positions
from netzbill_market.envelope import Message
from netzbill_market.position import OTHER_FORMAT, Position

_IDENTIFIER = ("INVOIC", "D", "06A", "UN", "2.8e")
_ORIGINAL = 9
_NETWORK_LOCATION_FROM_YEAR = 2024
_PRICES_NAMED_FROM_YEAR = 2026
_MUNICIPAL_DISCOUNT = "Z01"

# Prüfidentifikatoren
_USE_CASES: dict[Subject, int] = {
    "instalment": 31001,
    "network": 31002,
    "imbalance": 31005,
    "reactive": 31011,
    "service": 31011,
}
_CANCELLATION = 31004

# Rechnungstypen
_INSTALMENT, _IMBALANCE, _DISCONNECTION, _LATE_PAYMENT, _REACTIVE = "ABS", "MMM", "Z43", "Z44", "Z45"
_TYPES: dict[Subject, str] = {"instalment": _INSTALMENT, "imbalance": _IMBALANCE, "reactive": _REACTIVE}
_WITH_CAPACITY_PRICE: dict[Cycle, str] = {"month": "MVR", "year_end": "13I", "final": "13I"}
_WITH_BASE_PRICE: dict[Cycle, str] = {"month": "ZVR", "year_end": "JVR", "final": "ABR", "reading": "JVR"}
_SERVICES = {"2-01": _DISCONNECTION, "2-02": _LATE_PAYMENT}


def _type(document: Document, billed: Sequence[Position], background: Background) -> str:
    if document.subject == "network" and document.metering == "rlm":
        return _WITH_CAPACITY_PRICE[document.cycle]
    if document.subject == "network":
        hands_over = isinstance(background.usage, MonthUsage) and background.usage.hands_over
        return _WITH_BASE_PRICE["final" if hands_over else document.cycle]
    if document.subject != "service":
        return _TYPES[document.subject]
    family, *others = {position.article[:4] for position in billed}
    if others or family not in _SERVICES:
        raise Refusal(Phrase("A service INVOIC carries either disconnections or costs of late payment"), OTHER_FORMAT)
    return _SERVICES[family]


def _direction(document: Document, background: Background) -> str:
    """Only an invoice for Mehr-/Mindermengen says whether the location generates (Z06) or consumes (Z07)."""
    if document.subject != "imbalance" or document.cancels:
        return ""
    contract = background.usage.contract
    return "Z06" if contract and contract.tariff == FEED_IN else "Z07"


def _dates(invoice_type: str, start: date, end: date, document: Document) -> list[str]:
    if invoice_type == _LATE_PAYMENT:
        return []
    if invoice_type == _DISCONNECTION:
        return [segment("DTM", (203, f"{end:%Y%m%d}", 102))]
    return writing.span((155, 156), start, end, document.commodity)


def _period(document: Document, invoice_type: str) -> list[str]:
    start, end = document.period_start, document.period_end
    if invoice_type == _INSTALMENT:
        return writing.span(("Z42", "Z43"), start, end, document.commodity)
    dates = _dates(invoice_type, start, end, document)
    if invoice_type == _IMBALANCE and not document.cancels:  # The days were balanced and used alike.
        dates += writing.span(("Z11", "Z12"), start, end, document.commodity)
    return dates


def _original(invoice: Document) -> list[str]:
    return [segment("RFF", ("OI", invoice.number)), writing.moment(171, invoice.issued_at)]


def _references(document: Document, invoice_type: str, background: Background, reference: str | None) -> list[str]:
    if document.cancels:
        return _original(background.cited[document.cancels])
    if delivery_note.exists_for(document):
        note = segment("RFF", ("ACE", reference or delivery_note.exported_number(document)))
        names_prices = document.period_start.year >= _PRICES_NAMED_FROM_YEAR
        return [note, segment("RFF", ("Z56", document.operator_id))] if names_prices else [note]
    if balanced_volume.exists_for(document):
        return [segment("RFF", ("ACE", reference or balanced_volume.exported_number(document)))]
    if invoice_type == _DISCONNECTION and background.order:
        return [segment("RFF", ("ACE", invoic_parties.fitted(Phrase("The order"), background.order.order, 70)))]
    return _original(_overdue(background)) if invoice_type == _LATE_PAYMENT else []


def _overdue(background: Background) -> Document:
    for number, invoice in background.cited.items():
        if background.order and number in background.order.text:
            return invoice
    raise Refusal(
        Phrase("An INVOIC for costs of late payment must cite the overdue invoice to the same supplier"),
        Phrase(
            "Put that invoice's number in the column text when you enter such an order. {other_format}",
            other_format=OTHER_FORMAT,
        ),
    )


def _location(document: Document, background: Background) -> str:
    if document.subject != "reactive" or document.period_start.year < _NETWORK_LOCATION_FROM_YEAR:
        return document.location
    contract = background.usage.contract
    if contract is None or contract.network_location is None:
        raise Refusal(
            Phrase(
                "Since 2024 an INVOIC for reactive energy names the network location (NeLo), which the contract lacks"
            ),
            Phrase(
                "Enter the contract's column network_location for later invoices. {other_format}",
                other_format=OTHER_FORMAT,
            ),
        )
    return contract.network_location


def _amount(qualifier: int | str, amount_eur: Decimal) -> str:
    return segment("MOA", (qualifier, amount_eur))


def _tax(percent: Decimal) -> str:
    return segment("TAX", 7, "VAT", "", "", ("", "", "", percent), "S" if percent else "O")


def _allowances(position: Position) -> Iterator[str]:
    if discount := position.discount:
        yield segment("ALC", "A", ("", _MUNICIPAL_DISCOUNT))
        yield segment("PCD", (3, discount.percent))
        yield _amount(25, position.amount_eur)
        yield _amount(_MUNICIPAL_DISCOUNT, discount.amount_eur)
    if adjustment := position.adjustment:
        yield segment("ALC", adjustment.direction, ("", adjustment.code))
        if adjustment.percent:
            yield segment("PCD", (3, adjustment.percent))


def _position(
    number: int, position: Position, document: Document, invoice_type: str, any_adjusted: bool
) -> Iterator[str]:
    line = position.line
    yield segment("LIN", number, "", (position.article, "Z09" if articles.is_id(position.article) else "Z01"))
    yield segment("QTY", (47, position.quantity, position.unit))
    if position.time:
        yield segment("QTY", (136, *position.time))
    if position.article == articles.SURPLUS:
        yield segment("QTY", ("Z17", -1))
    yield from _dates(invoice_type, line.start, line.end, document)
    yield _amount(203, position.amount_eur)
    if any_adjusted:  # The guide then asks for this amount in every position.
        yield _amount(131, position.amount_eur - line.amount)
    yield segment("PRI", ("CAL", position.price_eur, "", "", "", position.price_per))
    yield _tax(vat.percent(line, document))
    yield from _allowances(position)


def _prepayments(document: Document) -> Iterator[str]:
    if document.cancels and document.set_offs:
        yield _amount(113, document.gross - document.due)
        return
    for instalment in document.set_offs:
        yield _amount(113, instalment.gross)
        yield segment("RFF", ("AFL", instalment.number))
        yield writing.day_start(3, instalment.issued_on)


def _taxes(document: Document) -> Iterator[str]:
    """An instalment may have had a rate that no line has."""
    taxes = {tax.percent: tax for tax in document.taxes}
    if allowances.discount_eur(document) is not None:  # It is a network invoice's only untaxed sum, and no position.
        del taxes[Decimal(0)]
    for percent in dict.fromkeys([*taxes, *(instalment.vat_percent for instalment in document.set_offs)]):
        yield _tax(percent)
        if paid := [instalment for instalment in document.set_offs if instalment.vat_percent == percent]:
            yield _amount(113, sum((instalment.gross for instalment in paid), ZERO_EUR))
            yield _amount(115, sum((instalment.vat for instalment in paid), ZERO_EUR))
        yield _amount(125, taxes[percent].net if percent in taxes else ZERO_EUR)
        yield _amount(161, taxes[percent].vat if percent in taxes else ZERO_EUR)


def _totals(document: Document) -> Iterator[str]:
    discount_eur = allowances.discount_eur(document)
    yield _amount(77, document.gross + (discount_eur or ZERO_EUR))
    yield from _prepayments(document)
    if discount_eur is not None:
        yield _amount(_MUNICIPAL_DISCOUNT, discount_eur)
    yield _amount(9, document.due)
    yield from _taxes(document)


def _body(
    document: Document, invoice: Document, billed: Sequence[Position], background: Background, reference: str | None
) -> Iterator[str]:
    invoice_type = _type(document, billed, background)
    yield segment("BGM", 457 if document.cancels else 380, document.number, _ORIGINAL)
    yield writing.moment(137, document.issued_at)
    yield writing.moment(9, document.issued_at)
    yield from _period(document, invoice_type)
    yield segment("IMD", "", invoice_type, _direction(document, background))
    yield segment("RFF", ("Z13", _CANCELLATION if document.cancels else _USE_CASES[document.subject]))
    yield from _references(document, invoice_type, background, reference)
    yield from invoic_parties.segments(document, invoice.operator_id, _location(document, background))
    yield segment("CUX", (2, "EUR", 4))
    yield segment("PYT", 3)
    yield writing.day_start(265, due_dates.in_the_market(document))
    any_adjusted = any(position.adjustment for position in billed)
    for number, position in enumerate(() if document.cancels else billed, 1):
        yield from _position(number, position, document, invoice_type, any_adjusted)
    yield segment("UNS", "S")
    yield from _totals(document)


def message(
    document: Document, background: Background, reference: str | None = None, billed: Sequence[Position] = ()
) -> Message:
    """`reference` is the number of the delivery note or balanced volume, if that is not the exported one.

    `billed` are the invoice's positions, if they are at hand. A cancellation goes out under its invoice's id.
    Raises Refusal.
    """
    invoice = background.cited[document.cancels] if document.cancels else document
    body = tuple(_body(document, invoice, billed or positions.of(invoice, background), background, reference))
    return Message(_IDENTIFIER, invoice.operator_id, document.supplier.market_id, document.number, body)


def write(document: Document, background: Background) -> bytes:
    if document.cancels:  # It is refused with its invoice, which the supplier then never got as an INVOIC.
        message(background.cited[document.cancels], background)
    return envelope.exported(message(document, background), document)
