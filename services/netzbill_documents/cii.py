"""A document as a Cross Industry Invoice under EN 16931: on its own as XRechnung, or inside the PDF.

Comments name the standard's business rules (BR).
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element

from netzbill import articles, vat
from netzbill.background import Background
from netzbill.documents import Document, Tax
from netzbill.lines import Line, Unit
from netzbill.parties import Operator, Supplier
from netzbill_documents import wording
from netzbill_documents.xml_tree import leaf, node, serialized

EN_16931 = "urn:cen.eu:en16931:2017"
XRECHNUNG = f"{EN_16931}#compliant#urn:xeinkauf.de:kosit:xrechnung_3.0"

_PROCESS = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_UNECE = "urn:un:unece:uncefact:data:standard"
_NAMESPACES = {
    "xmlns:rsm": f"{_UNECE}:CrossIndustryInvoice:100",
    "xmlns:ram": f"{_UNECE}:ReusableAggregateBusinessInformationEntity:100",
    "xmlns:qdt": f"{_UNECE}:QualifiedDataType:100",
    "xmlns:udt": f"{_UNECE}:UnqualifiedDataType:100",
}
# 384 keeps a cancellation's negative sums as the ledger has them; a credit note (381) would turn their sign.
_TYPES = {"invoice": 380, "instalment": 326, "cancellation": 384}
_UNITS: dict[Unit, str] = {"kW": "KWT", "kWh": "KWH", "kvarh": "K3", "piece": "H87", "EUR": "C62"}
_TIME_UNITS = {("month", 1): "MON", ("year", 12): "MON", ("year", 365): "DAY", ("year", 366): "DAY", ("day", 1): "DAY"}
_SEPA_TRANSFER, _UNSPECIFIED_MEANS = 58, 1


def _date(tag: str, day: date, prefix: str = "udt") -> Element:
    return node(tag, leaf(f"{prefix}:DateTimeString", f"{day:%Y%m%d}", format="102"))


def _period(start: date, end: date) -> Element:
    return node("ram:BillingSpecifiedPeriod", _date("ram:StartDateTime", start), _date("ram:EndDateTime", end))


def _is_outside_vat(document: Document) -> bool:
    return not any(line.taxed for line in document.lines)


def _category(percent: Decimal, document: Document) -> str:
    """O, outside the scope of VAT, may not stand beside another category (BR-O-11). There E takes its place."""
    return "S" if percent else "O" if _is_outside_vat(document) else "E"


def _rate(percent: Decimal, document: Document) -> Element | None:
    return None if _is_outside_vat(document) else leaf("ram:RateApplicablePercent", percent)


def _unit(line: Line) -> str:
    if line.unit == "piece" and line.price_per:
        return _TIME_UNITS.get((line.price_per, line.share.denominator), "C62")
    return _UNITS[line.unit]


def _item(number: int, line: Line, document: Document, background: Background) -> Element:
    """A line has no field for a time share: its numerator joins the quantity, its denominator the price."""
    share, unit, percent = line.share, _unit(line), vat.percent(line, document)
    working = f"{wording.span(line.start, line.end)}: {wording.calculation(line)}"
    # XRechnung admits no line period outside the invoice's, and a line to date starts before it.
    inside = document.period_start <= line.start and line.end <= document.period_end
    return node(
        "ram:IncludedSupplyChainTradeLineItem",
        node(
            "ram:AssociatedDocumentLineDocument",
            leaf("ram:LineID", number),
            node("ram:IncludedNote", leaf("ram:Content", working)),
        ),
        node(
            "ram:SpecifiedTradeProduct",
            leaf("ram:SellerAssignedID", articles.find(line, document, background)),
            leaf("ram:Name", wording.line_name(line)),
            leaf("ram:Description", wording.line_reason(line)),
        ),
        node(
            "ram:SpecifiedLineTradeAgreement",
            node(
                "ram:NetPriceProductTradePrice",
                leaf("ram:ChargeAmount", line.price),
                leaf("ram:BasisQuantity", share.denominator, unitCode=unit),
            ),
        ),
        node(
            "ram:SpecifiedLineTradeDelivery", leaf("ram:BilledQuantity", line.quantity * share.numerator, unitCode=unit)
        ),
        node(
            "ram:SpecifiedLineTradeSettlement",
            node(
                "ram:ApplicableTradeTax",
                leaf("ram:TypeCode", "VAT"),
                leaf("ram:CategoryCode", _category(percent, document)),
                _rate(percent, document),
            ),
            _period(line.start, line.end) if inside else None,
            node("ram:SpecifiedTradeSettlementLineMonetarySummation", leaf("ram:LineTotalAmount", line.amount)),
        ),
    )


def _address(street: str, postcode: str, city: str, country: str) -> Element:
    return node(
        "ram:PostalTradeAddress",
        leaf("ram:PostcodeCode", postcode),
        leaf("ram:LineOne", street),
        leaf("ram:CityName", city),
        leaf("ram:CountryID", country),
    )


def _contact(operator: Operator) -> Iterator[Element | None]:
    yield leaf("ram:Description", "; ".join(wording.legal_details(operator)))
    yield node(
        "ram:DefinedTradeContact",
        leaf("ram:PersonName", operator.contact),
        node("ram:TelephoneUniversalCommunication", leaf("ram:CompleteNumber", operator.phone)),
        node("ram:EmailURIUniversalCommunication", leaf("ram:URIID", operator.email)),
    )


def _party(tag: str, party: Operator | Supplier, document: Document) -> Element:
    vat_id = None if _is_outside_vat(document) else party.vat_id  # BR-O-02
    return node(
        tag,
        leaf("ram:ID", party.market_id),
        leaf("ram:Name", party.name),
        *(_contact(party) if isinstance(party, Operator) else ()),
        _address(party.street, party.postcode, party.city, party.country),
        node("ram:URIUniversalCommunication", leaf("ram:URIID", party.email, schemeID="EM")),
        node("ram:SpecifiedTaxRegistration", leaf("ram:ID", vat_id, schemeID="VA")) if vat_id else None,
    )


def _agreement(document: Document, background: Background) -> Element:
    order = background.order
    return node(
        "ram:ApplicableHeaderTradeAgreement",
        leaf("ram:BuyerReference", document.supplier.buyer_reference or document.supplier.market_id),
        _party("ram:SellerTradeParty", document.operator, document),
        _party("ram:BuyerTradeParty", document.supplier, document),
        node("ram:BuyerOrderReferencedDocument", leaf("ram:IssuerAssignedID", order.order)) if order else None,
    )


def _delivery(document: Document) -> Element:
    site = document.site
    return node(
        "ram:ApplicableHeaderTradeDelivery",
        node(
            "ram:ShipToTradeParty",
            leaf("ram:ID", document.location),
            leaf("ram:Name", site.name if site else None),
            _address(site.street, site.postcode, site.city, "DE") if site and site.postcode and site.city else None,
        ),
        node("ram:ActualDeliverySupplyChainEvent", _date("ram:OccurrenceDateTime", document.period_end)),
    )


def _payment_means(document: Document) -> Element:
    tag = "ram:SpecifiedTradeSettlementPaymentMeans"
    if not wording.demands_transfer(document):
        return node(tag, leaf("ram:TypeCode", _UNSPECIFIED_MEANS))
    account = (leaf("ram:IBANID", document.operator.iban), leaf("ram:AccountName", document.operator.name))
    bic = document.operator.bic
    return node(
        tag,
        leaf("ram:TypeCode", _SEPA_TRANSFER),
        leaf("ram:Information", document.operator.bank and f"Überweisung an {document.operator.bank}"),
        node("ram:PayeePartyCreditorFinancialAccount", *account),
        node("ram:PayeeSpecifiedCreditorFinancialInstitution", leaf("ram:BICID", bic)) if bic else None,
    )


def _tax(tax: Tax, document: Document) -> Element:
    return node(
        "ram:ApplicableTradeTax",
        leaf("ram:CalculatedAmount", tax.vat),
        leaf("ram:TypeCode", "VAT"),
        leaf("ram:ExemptionReason", None if tax.percent else wording.UNTAXED),
        leaf("ram:BasisAmount", tax.net),
        leaf("ram:CategoryCode", _category(tax.percent, document)),
        leaf("ram:RateApplicablePercent", tax.percent),
    )


def _reference(earlier: Document) -> Element:
    return node(
        "ram:InvoiceReferencedDocument",
        leaf("ram:IssuerAssignedID", earlier.number),
        _date("ram:FormattedIssueDateTime", earlier.issued_on, "qdt"),
    )


def _settlement(document: Document, corrected: Document | None) -> Element:
    due_on = wording.due_on(document)
    return node(
        "ram:ApplicableHeaderTradeSettlement",
        leaf("ram:PaymentReference", document.number) if wording.demands_transfer(document) else None,
        leaf("ram:InvoiceCurrencyCode", "EUR"),
        _payment_means(document),
        *(_tax(tax, document) for tax in document.taxes),
        _period(document.period_start, document.period_end),
        node(
            "ram:SpecifiedTradePaymentTerms",
            leaf("ram:Description", wording.payment_terms(document)),
            _date("ram:DueDateDateTime", due_on) if due_on else None,
        ),
        node(
            "ram:SpecifiedTradeSettlementHeaderMonetarySummation",
            leaf("ram:LineTotalAmount", document.net),
            leaf("ram:TaxBasisTotalAmount", document.net),
            leaf("ram:TaxTotalAmount", document.vat, currencyID="EUR"),
            leaf("ram:GrandTotalAmount", document.gross),
            leaf("ram:TotalPrepaidAmount", document.gross - document.due),
            leaf("ram:DuePayableAmount", document.due),
        ),
        _reference(corrected) if corrected else None,
    )


def _notes(document: Document, background: Background) -> Iterator[str]:
    yield ", ".join(
        filter(None, (wording.title(document), wording.cycle(document), f"Marktlokation {document.location}"))
    )
    yield from wording.remarks(document, background)
    # §14(5) UStG asks for each instalment's VAT, for which the standard has no field.
    yield from (wording.set_off(instalment, document) for instalment in document.set_offs)


def write(document: Document, background: Background, guideline: str = XRECHNUNG) -> bytes:
    return serialized(
        node(
            "rsm:CrossIndustryInvoice",
            node(
                "rsm:ExchangedDocumentContext",
                node("ram:BusinessProcessSpecifiedDocumentContextParameter", leaf("ram:ID", _PROCESS)),
                node("ram:GuidelineSpecifiedDocumentContextParameter", leaf("ram:ID", guideline)),
            ),
            node(
                "rsm:ExchangedDocument",
                leaf("ram:ID", document.number),
                leaf("ram:TypeCode", _TYPES[document.type]),
                _date("ram:IssueDateTime", document.issued_on),
                *(node("ram:IncludedNote", leaf("ram:Content", note)) for note in _notes(document, background)),
            ),
            node(
                "rsm:SupplyChainTradeTransaction",
                *(_item(number, line, document, background) for number, line in enumerate(document.lines, 1)),
                _agreement(document, background),
                _delivery(document),
                _settlement(document, background.corrected_by(document)),
            ),
            **_NAMESPACES,
        )
    )
