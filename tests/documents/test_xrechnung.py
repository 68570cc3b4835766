import pytest

from tests.support import corpus
from tests.support.outside_readers import Xml, assert_cii_says_what_the_ledger_says


def test_every_document_passes_the_schema_and_both_sets_of_rules(ledger, xml_validators):
    export = ledger.export("xrechnung")
    assert (export.result.status, export.refused) == (0, [])
    for document, xml in export.written:
        assert xml_validators.schema_errors("cii", xml) == [], document["number"]
        assert xml_validators.broken_rules("en16931", xml) == [], document["number"]
        assert xml_validators.broken_rules("xrechnung", xml) == [], document["number"]


def test_totals_and_every_line_are_the_ledgers(ledger):
    for document, xml in ledger.export("xrechnung").written:
        assert_cii_says_what_the_ledger_says(xml, document)


@pytest.mark.parametrize("schema", ["cii", "zugferd"])
def test_the_schemas_reject_an_unknown_element(assorted, xml_validators, schema):
    xml = assorted.file("xrechnung").replace(b"ram:PaymentReference", b"ram:Purpose")
    assert "Purpose" in xml_validators.schema_errors(schema, xml)[0]


@pytest.mark.parametrize(
    ("rules", "right", "wrong", "rule"),
    [
        ("en16931", b"<ram:GrandTotalAmount>", b"<ram:GrandTotalAmount>1", "BR-CO-15"),
        ("zugferd", b"<ram:ChargeAmount>", b"<ram:ChargeAmount>-", "BR-27"),
        ("xrechnung", b"<ram:BuyerReference>9900000000011</ram:BuyerReference>", b"", "BR-DE-15"),
    ],
)
def test_the_rules_reject_a_broken_invoice(assorted, xml_validators, rules, right, wrong, rule):
    assert rule in str(xml_validators.broken_rules(rules, assorted.file("xrechnung").replace(right, wrong)))


def test_a_cancellation_and_its_replacement_cite_the_invoice(assorted):
    number = assorted.find(location=corpus.CORRECTED, period_start="2024-02-01")["number"]
    for fields, type_code in (({"cancels": number}, "384"), ({"replaces": number}, "380")):
        invoice = Xml(assorted.file("xrechnung", **fields))
        assert invoice.text("ExchangedDocument/TypeCode") == type_code
        assert invoice.text("InvoiceReferencedDocument/IssuerAssignedID") == number


def test_instalments_are_deducted_and_each_is_named_with_its_vat(assorted):
    invoice = Xml(assorted.file("xrechnung", location=corpus.HOUSEHOLD, subject="network"))
    assert invoice.text("TotalPrepaidAmount") == "178.50"
    notes = invoice.texts("ExchangedDocument/IncludedNote/Content")
    assert sum("50,00 € netto und 9,50 € Umsatzsteuer" in note for note in notes) == 3


@pytest.mark.parametrize(("order", "categories"), [("reminder", ["O"]), ("mixed", ["S", "E"])])
def test_untaxed_lines_are_outside_the_scope_unless_taxed_ones_stand_beside_them(assorted, order, categories):
    invoice = Xml(assorted.file("xrechnung", order=order))
    assert invoice.texts("ApplicableHeaderTradeSettlement/ApplicableTradeTax/CategoryCode") == categories
    assert invoice.text("ExemptionReason") == "Nicht umsatzsteuerbar"


def test_the_municipal_discount_stands_outside_the_base_of_the_vat(assorted):
    invoice = Xml(assorted.file("xrechnung", location=corpus.TOWN))
    taxes = "ApplicableHeaderTradeSettlement/ApplicableTradeTax"
    assert invoice.texts(f"{taxes}/CategoryCode") == ["S", "E"]
    # 60.00 + 4,000 kWh × 7.14 ct is the charge; the concession fee and the levies add 3.164 ct.
    assert invoice.texts(f"{taxes}/BasisAmount") == ["472.16", "-34.56"]


def test_names_stay_text(assorted):
    names = {Xml(xml).text("BuyerTradeParty/Name") for _, xml in assorted.export("xrechnung").written}
    assert names == {corpus.AWKWARD, corpus.LONG, corpus.FOREIGN}
