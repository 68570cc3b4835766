"""What the operator may add to its documents, and what a PDF says or hides about prices."""

import io
from datetime import date, timedelta
from itertools import pairwise

import pypdf
import pytest
from PIL import Image

from tests.documents.validators import java_faults
from tests.support.outside_readers import attached_xml, pages
from tests.support.rules import SLP
from tools.samples.workspaces import SETTINGS

DETAILS = """logo = "Logo.png"
bank = "Sparkasse Köln/Bonn"
bic = "cols de 33 xxx"
register_entry = "Amtsgericht Musterstadt, HRB 1"
managing_directors = ["A. Erste", "B. Zweiter"]
"""
RED, BLUE = (200, 0, 0), (0, 0, 200)


def image(colour, mode="RGB", format="PNG", size=(300, 100)):
    Image.new(mode, size, colour).save(content := io.BytesIO(), format)
    return content.getvalue()


def bill_a_year(workspace, year=2024, **contract):
    workspace.contracts(SLP | {"start": "2024-01-01"} | contract)
    workspace.registers((f"{year}-01-01", 1000 * (year - 2024)), (f"{year + 1}-01-01", 1000 * (year - 2023)))
    return workspace.bill()[-1]


def exported(workspace, document, format="pdf"):
    folder = workspace.folder.with_name("out")
    result = workspace.run("export", "--format", format, "--out", folder)
    assert result.status == 0, result.stderr
    (path,) = folder.glob(f"{document['number']}.{'pdf' if format == 'pdf' else 'xml'}")
    content = path.read_bytes()
    for written in folder.iterdir():
        written.unlink()
    return content


def logo_of(pdf):
    (logo,) = pypdf.PdfReader(io.BytesIO(pdf)).pages[0].images
    return logo.image.convert("RGB")


def with_letterhead(workspace, logo):
    workspace.write("netzbill.toml", SETTINGS + DETAILS)
    workspace.write("logo.PNG", logo)


def test_a_document_keeps_its_letterhead_and_the_logo_is_stored_once(workspace):
    with_letterhead(workspace, image(RED))
    first = bill_a_year(workspace)
    assert "does not read" not in workspace.last.stderr
    pdf = exported(workspace, first)
    for text in ("Sparkasse Köln/Bonn", "BIC COLSDE33XXX", "Geschäftsführung: A. Erste, B. Zweiter"):
        assert text in pages(pdf)[0]
    assert (logo_of(pdf).getpixel((5, 5)), len(first["operator"]["logo"])) == (RED, 32)
    with_letterhead(workspace, image(BLUE))
    second = bill_a_year(workspace, 2025)
    assert logo_of(exported(workspace, second)).getpixel((5, 5)) == BLUE
    assert (exported(workspace, first), workspace.run("verify").status) == (pdf, 0)


def test_an_operator_without_them_has_no_new_field_in_its_documents(workspace):
    assert {"logo", "bank", "bic", "managing_directors"}.isdisjoint(bill_a_year(workspace)["operator"])


@pytest.mark.parametrize(
    ("content", "colour"),
    [
        (image((0, 0, 0, 0), "RGBA"), (255, 255, 255)),
        (image((0, 255, 255, 0), "CMYK", "JPEG"), (255, 0, 0)),
        (image(257 * 100, "I;16"), (100, 100, 100)),
        (image(RED, size=(4000, 3000)), RED),
    ],
    ids=["transparent", "CMYK", "16 bits", "huge"],
)
def test_a_logo_is_taken_as_people_have_it(workspace, content, colour):
    with_letterhead(workspace, content)
    logo = logo_of(exported(workspace, bill_a_year(workspace)))
    assert (logo.getpixel((5, 5)), logo.height <= 142) == (colour, True)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('logo = "none.png"', "there is no file none.png"),
        ('logo = "suppliers.csv"', "cannot be read as a PNG or JPEG"),
        ('logo = "half.png"', "cannot be read as a PNG or JPEG"),
        ('bic = "COLSDE3"', "is no BIC"),
    ],
)
def test_a_wrong_logo_or_bic_is_refused_with_its_line(workspace, setting, cause):
    workspace.write("half.png", image(RED)[:100])
    workspace.write("netzbill.toml", f"{SETTINGS}{setting}\n")
    result = workspace.run("bill")
    assert (result.status, cause in result.stderr, "11" in result.stderr) == (2, True, True), result.stderr


def test_the_files_with_a_letterhead_are_valid(workspace, xml_validators, tmp_path):
    with_letterhead(workspace, image((200, 0, 0, 128), "RGBA"))
    invoice = bill_a_year(workspace, sheet="landshut")
    (path := tmp_path / "invoice.pdf").write_bytes(pdf := exported(workspace, invoice))
    xrechnung = exported(workspace, invoice, "xrechnung")
    for schema, rules, xml in (("zugferd", "zugferd", attached_xml(pdf)), ("cii", "xrechnung", xrechnung)):
        assert xml_validators.schema_errors(schema, xml) == []
        assert xml_validators.broken_rules(rules, xml) + xml_validators.broken_rules("en16931", xml) == []
        for text in ("<ram:BICID>COLSDE33XXX<", "Sparkasse Köln/Bonn", "HRB 1; Geschäftsführung: A. Erste"):
            assert text.encode() in xml
    assert not java_faults([("pdfa", path)])["pdfa", path]


@pytest.mark.parametrize(("sheet", "is_provisional"), [("landshut", True), ("lehrte", False)])
def test_the_page_says_when_prices_are_provisional_and_prints_no_key(workspace, sheet, is_provisional):
    invoice = bill_a_year(workspace, sheet=sheet)
    text = " ".join(pages(exported(workspace, invoice)))
    assert ("Die Preise für 01.01.2024 – 31.12.2024 sind vorläufig" in text) == is_provisional
    assert any(line["entry"].startswith("national:") for line in invoice["lines"])
    assert [key for key in ("national:", f"{sheet}:", "concession.", "slp.") if key in text] == []


@pytest.mark.parametrize("changes", [30, 70])
def test_the_readings_are_torn_across_pages_only_if_they_fit_on_none(workspace, changes):
    workspace.contracts(SLP | {"start": "2024-01-01", "billing_day": "31.12.", "meters": "single-rate"})
    days = [str(date(2024, 1, 1) + timedelta(days=5 * n)) for n in range(changes + 1)] + ["2025-01-01"]
    for n, (first, last) in enumerate(pairwise(days)):
        workspace.registers((first, 0, f"Z{n:03}"), (last, 10, f"Z{n:03}"))
    (invoice,) = workspace.bill()
    written = pages(exported(workspace, invoice))
    parts = ["Ermittlung des Verbrauchs", *(f"Z{n:03}" for n in range(changes + 1))]
    on_pages = {next(number for number, page in enumerate(written) if part in page) for part in parts}
    assert (len(on_pages) == 1) == (changes < 70)
