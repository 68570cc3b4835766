import io
from decimal import Decimal

import pikepdf
import pytest

from tests.documents.validators import java_faults
from tests.support import corpus
from tests.support.outside_readers import assert_cii_says_what_the_ledger_says, attached_xml, pages

pytestmark = pytest.mark.slow


def printed(amount):
    return f"{Decimal(amount):,}".translate(str.maketrans(",.", ".,"))


def test_the_xml_inside_is_valid_and_says_what_the_ledger_says(ledger, xml_validators):
    export = ledger.export("pdf")
    assert (export.result.status, export.refused) == (0, [])
    for document, pdf in export.written:
        xml = attached_xml(pdf)
        assert xml_validators.schema_errors("zugferd", xml) == [], document["number"]
        assert xml_validators.broken_rules("zugferd", xml) == [], document["number"]
        assert_cii_says_what_the_ledger_says(xml, document)


def test_verapdf_and_mustang_accept_the_files_and_reject_broken_ones(assorted, annual, tariffs, tmp_path):
    """One test, because a JVM takes seconds to start."""
    paths = [path for one in (assorted, annual, tariffs) for path in sorted(one.export("pdf").folder.iterdir())]
    with pikepdf.open(paths[0]) as pdf:
        pdf.Root.Metadata.write(pdf.Root.Metadata.read_bytes().replace(b">EN 16931<", b">UNHEARD OF<"))
        pdf.save(no_zugferd := tmp_path / "no-zugferd.pdf", fix_metadata_version=False)
        del pdf.Root.Metadata
        pdf.save(no_pdfa := tmp_path / "no-pdfa.pdf")
    good = [*(("pdfa", path) for path in paths), ("zugferd", paths[0])]
    faults = java_faults([*good, ("pdfa", no_pdfa), ("zugferd", no_zugferd)])
    assert {check: faults[check] for check in good if faults[check]} == {}
    assert "6.6.2.1" in faults["pdfa", no_pdfa]
    assert "ConformanceLevel" in faults["zugferd", no_zugferd]


def test_the_pages_show_what_section_14_ustg_asks_for(assorted):
    for document, pdf in assorted.export("pdf").written:
        text = " ".join(pages(pdf))
        dates = [".".join(reversed(document[key].split("-"))) for key in ("issued_on", "period_start", "period_end")]
        taxes = [f"{t['percent']} % auf {printed(t['net'])} € {printed(t['vat'])}" for t in document["taxes"]]
        expected = [
            *("Testnetz GmbH", "Netzweg 1, 12345 Musterstadt", "USt-IdNr. DE123456789", document["number"]),
            *(document["supplier"]["street"], document["supplier"]["city"], *dates),
            *(printed(line["amount"]) for line in document["lines"]),
            *("Nicht umsatzsteuerbar" if tax.startswith("0 %") else tax for tax in taxes),
            f"Rechnungsbetrag {printed(document['gross'])}",
        ]
        assert [part for part in expected if part not in text] == [], document["number"]


def test_a_charge_shows_its_amount_to_date_what_was_billed_and_what_is_due(assorted):
    first = pages(assorted.file("pdf", location=corpus.CORRECTED, period_start="2024-02-01"))[0]
    # 180 kW at 0.1483 € a day, for 60 days and for 31.
    assert "180 kW × 54,2778 €/kW/Jahr × 60/366 1.601,64 827,51 774,13" in first


def test_a_line_breaks_between_figures_and_never_within_one(assorted):
    assert "§19-StromNEV-Umlage, erste 1.000.000 kWh" in pages(assorted.file("pdf", location=corpus.CORRECTED))[0]


def test_the_chart_shows_the_load_as_it_was_billed_also_after_a_correction(assorted):
    february = {"location": corpus.CORRECTED, "period_start": "2024-02-01"}
    before = pages(assorted.file("pdf", **february))[0]
    after = pages(assorted.file("pdf", replaces=assorted.find(**february)["number"]))[0]
    assert "Höchstlast im Zeitraum: 120,000 kW am 01.02.2024 07:00" in before
    assert "Höchstlast des Jahres: 180,000 kW am 17.01.2024 11:15" in before
    assert "Höchstlast im Zeitraum: 240,000 kW am 20.02.2024 09:30" in after
    assert "Höchstlast des Jahres" not in after


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"location": corpus.CREDIT, "cycle": "final"}, "Ihr Guthaben"),
        ({"type": "cancellation"}, "Diese Stornorechnung hebt die Rechnung NB-00000002"),
        ({"location": corpus.HOUSEHOLD, "subject": "network"}, "Summe 150,00 28,50 178,50"),
        ({"location": corpus.GAS_HOUSEHOLD}, "Zeitanteil: 17/31 + 5 + 9/30 Monate"),
        ({"location": corpus.CORRECTED}, corpus.AWKWARD),
        ({"order": "effort"}, f"Anfrage: {corpus.AWKWARD}"),
        ({"location": corpus.MANY}, corpus.LONG),
        ({"location": corpus.GAS_PLANT}, "Spółka Łódź – „[U+6771][U+4EAC]“ 5 €"),
    ],
)
def test_the_first_page_says(assorted, fields, text):
    assert text in pages(assorted.file("pdf", **fields))[0]


def test_notices_are_printed(assorted):
    (notice,) = assorted.find(location=corpus.CREDIT)["notices"]
    assert notice in pages(assorted.file("pdf", location=corpus.CREDIT))[0]


def test_only_the_font_that_ships_with_typst_is_used(assorted):
    with pikepdf.open(io.BytesIO(assorted.file("pdf"))) as pdf:
        fonts = {str(font.BaseFont) for page in pdf.pages for font in page.Resources.Font.values()}
    assert {font.split("+")[1].split("-")[0] for font in fonts} == {"LibertinusSerif"}
