"""What a supplier reads in its files, and what it must never find there."""

import json

import makotest
import pytest
from bo4e import Rechnung

from netzbill_operations.ledgers import ledger as open_ledger
from netzbill_reports import invoices, rendering
from tests.support.exports import Ledger
from tests.support.outside_readers import Edifact, Xml, assert_cii_says_what_the_ledger_says, attached_xml, pages
from tests.support.workspaces import Workspace
from tools.samples.workspaces import OTHER_SUPPLIER, SETTINGS, SUPPLIER, SUPPLIERS, malo

CHANGED, MISADDRESSED, MOVED, OVERPAID, UNDERPAID = map(malo, range(1, 6))
OF_NETWORK_INVOICES = [format for format in rendering.FORMATS if format != "balanced-volume"]
WITH_FREE_TEXT = ("pdf", "xrechnung", "bo4e")
LATER_TENANT = "Neumieter"
IBAN = "DE89370400440532013000"

_LANDSHUT = {"sheet": "landshut", "start": "2024-01-30"}
_HOUSEHOLD = _LANDSHUT | {"start": "2024-01-01", "end": "2024-01-31", "metering": "slp", "level": "NS"}
_HOUSEHOLD |= {"inhabitants": 75000}
_SECOND = {"start": "2024-02-01", "supplier": OTHER_SUPPLIER}


def _contracts(workspace, misaddressed_to):
    moved = _LANDSHUT | {"location": MOVED, "site_street": "Hafen 1", "site_postcode": "84028", "site_city": "Landshut"}
    workspace.contracts(
        {"location": CHANGED, "sheet": "lehrte", "start": "2025-01-30", "end": "2025-01-31", "band": "high"},
        {"location": CHANGED, "sheet": "lehrte", "start": "2025-02-01", "supplier": OTHER_SUPPLIER, "band": "high"},
        _HOUSEHOLD | {"location": MISADDRESSED, "instalment": 5, "supplier": misaddressed_to},
        moved | {"end": "2024-01-31", "connection_user": "Altmieter", "site_name": "Altmieter"},
        moved | _SECOND | {"connection_user": LATER_TENANT, "site_name": LATER_TENANT},
        _HOUSEHOLD | {"location": OVERPAID, "instalment": 500},
        _HOUSEHOLD | {"location": UNDERPAID, "instalment": 5},
    )


def _orders(workspace, overdue, balanced_kwh):
    reminder = {"service": "dunning", "location": MOVED, "date": "2024-03-15"}
    imbalance = {"service": "imbalance", "location": OVERPAID, "date": "2024-03-01", "ct_per_kwh": 10}
    imbalance |= {"start": "2024-01-01", "end": "2024-01-31"}
    workspace.orders(
        reminder | {"order": "to-former", "supplier": SUPPLIER, "text": f"Rechnung {overdue}"},
        reminder | {"order": f"to-present-{overdue}", "supplier": OTHER_SUPPLIER, "text": f"zu{overdue.lower()}."},
        imbalance | {"order": "surplus", "balanced_kwh": balanced_kwh},
        imbalance | {"order": "even", "balanced_kwh": 300, "location": UNDERPAID},
    )


@pytest.fixture(scope="module")
def changes(tmp_path_factory):
    """Suppliers and tenants change. Then every sort of invoice is corrected, under a new prefix and a new name."""
    workspace = Workspace(tmp_path_factory.mktemp("changes"))
    _contracts(workspace, misaddressed_to=SUPPLIER)
    workspace.profile("2025-01-30", "2025-03-31", 10, location=CHANGED)
    workspace.profile("2024-01-30", "2024-02-29", 10, at={"2024-02-07T09:00": "19.425"}, location=MOVED)
    for location in (MISADDRESSED, OVERPAID, UNDERPAID):
        workspace.registers(("2024-01-01", 0), ("2024-02-01", 300), location=location)
    overdue = next(invoice["number"] for invoice in workspace.bill() if invoice["location"] == MOVED)
    _orders(workspace, overdue, balanced_kwh=400)
    workspace.bill()

    workspace.write("netzbill.toml", SETTINGS + 'number_prefix = "N2026"\n')
    workspace.write("suppliers.csv", SUPPLIERS.replace("Marktplatz 2", "Neue Straße 9"))
    _contracts(workspace, misaddressed_to=OTHER_SUPPLIER)
    _orders(workspace, overdue, balanced_kwh=500)
    workspace.profile("2025-02-10", "2025-02-10", 11, location=CHANGED)
    for location in (OVERPAID, UNDERPAID):
        workspace.registers(("2024-02-01", 310), location=location)
    workspace.bill()
    return Ledger(workspace.folder, tmp_path_factory.mktemp("exports"))


def readable(format, content):
    """The file's texts: a PDF has its pages and its XML."""
    if format == "pdf":
        return [" ".join(pages(content)), attached_xml(content).decode()]
    return [content.decode("utf-8" if format in WITH_FREE_TEXT else "latin-1")]


def says(format, content, *sentences):
    return all(sentence in text for text in readable(format, content) for sentence in sentences)


def mentions(format, content, word):
    """In any case, and also where a line break has split the word."""
    return any(word.lower() in "".join(text.lower().split()) for text in readable(format, content))


def rendered_with(ledger, format, number, change):
    with open_ledger(ledger.folder) as database, database.reading() as connection:
        return rendering.render(connection, change(invoices.get(connection, number)), format).content


def supplier_of(document):
    return document["supplier"]["market_id"]


def others_numbers(ledger, document):
    return [other["number"] for other in ledger.documents if supplier_of(other) != supplier_of(document)]


def test_the_ledger_keeps_its_references_to_other_suppliers_invoices(changes):
    first, second = (changes.find(location=CHANGED, period_start=day) for day in ("2025-01-30", "2025-02-01"))
    assert {line["taken_from"] for line in second["lines"]} == {None, first["number"]}
    misaddressed = changes.find(location=MISADDRESSED, subject="network")
    assert supplier_of(changes.find(replaces=misaddressed["number"])) != supplier_of(misaddressed)


@pytest.mark.slow
@pytest.mark.parametrize("format", OF_NETWORK_INVOICES)
def test_no_file_names_another_supplier_or_its_documents(changes, format):
    written = changes.export(format).written
    assert {supplier_of(document) for document, _ in written} == {SUPPLIER, OTHER_SUPPLIER}
    for document, content in written:
        text = "".join("".join(readable(format, content)).lower().split())
        other = (OTHER_SUPPLIER, "Zweiter") if supplier_of(document) == SUPPLIER else (SUPPLIER, "ErsterVertrieb")
        assert document["number"].lower() in text
        assert [word for word in (*other, *others_numbers(changes, document)) if word.lower() in text] == []


@pytest.mark.parametrize("format", OF_NETWORK_INVOICES)
def test_no_file_to_the_former_supplier_has_the_later_tenants_name_or_peak(changes, format):
    written = changes.export(format).written
    former = [content for d, content in written if (d["location"], supplier_of(d)) == (MOVED, SUPPLIER)]
    assert len(former) == (1 if format == "delivery-note" else 2)
    for word in (LATER_TENANT, "77,7", "77.7", "07.02.2024"):
        assert not any(mentions(format, content, word) for content in former), word


@pytest.mark.parametrize("format", ["pdf", "xrechnung"])
def test_a_supplier_reads_its_own_tenants_name_and_its_own_invoices_number(changes, format):
    assert says(format, changes.file(format, location=MOVED, period_start="2024-02-01"), LATER_TENANT, "77,7")
    overdue = changes.find(location=MOVED)["number"]
    assert says(format, changes.file(format, order="to-former"), f"Rechnung {overdue}", "Hafen 1")


@pytest.mark.parametrize("format", WITH_FREE_TEXT)
def test_the_new_supplier_is_told_of_the_change_and_of_the_earlier_days_in_sums(changes, format):
    former, first, second = (
        changes.file(format, location=CHANGED, period_start=day) for day in ("2025-01-30", "2025-02-01", "2025-03-01")
    )
    # Two days of 96 quarter hours at 10 kWh.
    told = ("Lieferantenwechsel zum 01.02.2025", "zusammen 1.920,000 kWh bei einer Höchstlast von 40,000 kW")
    billed = changes.find(location=CHANGED)["net"].replace(".", ",")
    assert says(format, first, *told, f"schon berechnete {billed} € netto", "Vor dem Lieferantenwechsel berechnet")
    assert says(format, second, *told, changes.find(location=CHANGED, period_start="2025-02-01")["number"])
    assert not mentions(format, former, "Lieferantenwechsel")


@pytest.mark.parametrize("format", WITH_FREE_TEXT)
@pytest.mark.parametrize("reference", ["cancels", "replaces"])
def test_a_cancellation_and_a_replacement_say_why_but_name_no_other_suppliers_invoice(changes, format, reference):
    corrected = changes.find(location=CHANGED, period_start="2025-02-01")["number"]
    foreign = changes.find(location=UNDERPAID)["number"]
    notices = ("Grund: Die Messwerte wurden berichtigt.", f"Siehe {foreign}.")
    number = changes.find(**{reference: corrected})["number"]
    content = rendered_with(changes, format, number, lambda document: document.but(notices=notices))
    assert says(format, content, f"die Rechnung {corrected} vom", notices[0], "Siehe [Nummer entfernt].")


@pytest.mark.parametrize("format", [*WITH_FREE_TEXT, "invoic"])
def test_a_cancellation_bears_its_own_parties_and_cites_the_invoice_as_it_was_numbered(changes, format):
    def renamed(document):
        return document.but(
            supplier=document.supplier.but(name="Umbenannt SE"), operator=document.operator.but(name="Neunetz AG")
        )

    cancelled = changes.find(location=UNDERPAID, subject="network")["number"]
    content = rendered_with(changes, format, changes.find(cancels=cancelled)["number"], renamed)
    assert says(format, content, "Umbenannt SE", "Neunetz AG", cancelled)
    assert [name for name in ("ErsterVertrieb", "Testnetz") if mentions(format, content, name)] == []


@pytest.mark.parametrize("format", WITH_FREE_TEXT)
def test_a_replacement_cites_its_predecessor_across_a_change_of_prefix_and_address(changes, format):
    earlier = changes.find(location=UNDERPAID, subject="network")["number"]
    content = changes.file(format, replaces=earlier)
    assert says(format, content, f"ersetzt die Rechnung {earlier}", "N2026", "Neue Straße 9")
    assert not mentions(format, content, "Marktplatz")


_TRANSFER, _NOTHING = "Bitte überweisen Sie", "Auf diese Stornorechnung ist nichts zu zahlen."
_STILL_DUE, _UNTOUCHED = "noch offene bleiben fällig", "die Abschlagsrechnungen selbst sind davon nicht berührt"
_INVOICES = {
    "claim": {"location": CHANGED, "period_start": "2025-02-01"},
    "instalment": {"location": MISADDRESSED, "type": "instalment"},
    "credit": {"location": OVERPAID, "subject": "imbalance"},
    "nothing": {"location": UNDERPAID, "subject": "imbalance"},
    "claim after instalments": {"location": UNDERPAID, "subject": "network"},
    "credit after instalments": {"location": OVERPAID, "subject": "network"},
}


@pytest.mark.parametrize(
    ("invoice", "cancelled", "sentences", "has_due_date"),
    [
        ("claim", False, [_TRANSFER], True),
        ("claim", True, [_NOTHING, "Die Forderung von"], False),
        ("instalment", False, [_TRANSFER], True),
        ("instalment", True, [_NOTHING, "Die Forderung von 5,95 €"], False),
        ("credit", False, ["Ihr Guthaben von 11,90 €"], True),  # 100 kWh at 10 ct, and VAT.
        ("credit", True, [_NOTHING, "Das Guthaben von 11,90 €"], False),
        ("nothing", False, ["Es ist nichts zu zahlen."], False),
        ("nothing", True, [_NOTHING], False),
        ("claim after instalments", False, [_TRANSFER, _STILL_DUE], True),
        ("claim after instalments", True, [_NOTHING, "Die Forderung von", _UNTOUCHED], False),
        ("credit after instalments", False, ["Ihr Guthaben von", _STILL_DUE], True),
        ("credit after instalments", True, [_NOTHING, "Das Guthaben von", _UNTOUCHED], False),
    ],
)
def test_only_a_claim_asks_for_a_transfer(changes, invoice, cancelled, sentences, has_due_date):
    number = changes.find(**_INVOICES[invoice])["number"]
    fields = {"cancels" if cancelled else "number": number}
    files = {format: changes.file(format, **fields) for format in WITH_FREE_TEXT}
    transfer = _TRANSFER in sentences
    for format, content in files.items():
        assert says(format, content, *sentences), format
        assert mentions(format, content, "überweis") is transfer, format
    assert ("Zu zahlen" in pages(files["pdf"])[0]) is (transfer or (invoice, cancelled) == ("nothing", False))
    for xml in map(Xml, (files["xrechnung"], attached_xml(files["pdf"]))):
        assert xml.text("SpecifiedTradeSettlementPaymentMeans/TypeCode") == ("58" if transfer else "1")
        assert (xml.texts("IBANID"), xml.texts("PaymentReference")) == (([IBAN], [number]) if transfer else ([], []))
        assert bool(xml.all("DueDateDateTime")) is has_due_date
    bo4e = json.loads(files["bo4e"])
    assert ("zahlungsinformationen" in bo4e, "faelligkeitsdatum" in bo4e) == (transfer, has_due_date)


def test_the_invoic_of_a_cancelled_credit_negates_it_as_the_market_demands(changes):
    credit = changes.find(**_INVOICES["credit"])["number"]
    message = Edifact(changes.file("invoic", cancels=credit))
    assert (message.all("BGM")[0][0], message.value("RFF", "OI"), message.value("MOA", "9")) == (
        ["457"],
        credit,
        "11.9",
    )


def test_a_reminder_for_another_suppliers_invoice_is_the_only_file_refused(changes):
    assert [changes.export(format).refused for format in WITH_FREE_TEXT] == [[]] * 3
    export = changes.export("invoic")
    (reminder,) = [document for document in export.refused if document["location"] != CHANGED]  # Lehrte has twelfths.
    assert "the overdue invoice to the same supplier" in export.reason(reminder)


@pytest.mark.slow
def test_every_file_is_valid_and_has_the_ledgers_amounts(changes, xml_validators):
    for document, xml in changes.export("xrechnung").written:
        assert xml_validators.schema_errors("cii", xml) == []
        assert [xml_validators.broken_rules(rules, xml) for rules in ("en16931", "xrechnung")] == [[], []]
        assert_cii_says_what_the_ledger_says(xml, document)
    for _, pdf in changes.export("pdf").written:
        assert xml_validators.broken_rules("zugferd", attached_xml(pdf)) == []
    for document, content in changes.export("bo4e").written:
        assert str(Rechnung.model_validate_json(content).zu_zahlen.wert) == document["due"]
    for document, content in changes.export("invoic").written:
        assert makotest.validate_edifact(content, on="2026-12-01").findings == [], document["number"]
