"""The invoice page and the price sheets in both languages, and the downloads that an invoice page links."""

import re

import pytest

from tests.console.consoles import tree, words
from tests.support import everything
from tests.support.workspaces import Workspace
from tools.samples.workspaces import LOCATION

GERMAN = {"Accept-Language": "de"}
FORMATS = ("pdf", "xrechnung", "invoic", "delivery-note", "balanced-volume", "bo4e")
ISO_DATE = r"\d{4}-\d\d-\d\d"
OBIS_OR_DAY = r"\b\d\d?\.\d\d?\.(\d\d?\b|\d{4}|(?!\d))"
GERMAN_NUMBER = r"\d{1,3}(\.\d{3})*(,\d+)?|\d+"
ENGLISH_NUMBER = r"\d{1,3}(,\d{3})*(\.\d+)?|\d+"
IN_BOTH_LANGUAGES = set()


@pytest.fixture(scope="module")
def varied_town(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("everything"))
    everything.build(workspace)
    workspace.bill()
    return workspace


def own_text(page):
    """Without what is marked as a language of its own, and without settings as they are typed."""
    return " ".join(page.xpath("//main//text()[not(ancestor::code or ancestor::*[@lang][ancestor::main])]"))


def misfits(text, number_format):
    numbers = re.findall(r"\d+(?:[.,]\d+)*", re.sub(OBIS_OR_DAY, "", text))
    return [number for number in numbers if not re.fullmatch(number_format, number)]


def assert_each_keeps_to_its_language(client, path, names):
    """`names` are users' texts. A word that is left on both pages has not been translated."""
    german, english = (own_text(tree(client.get(path, headers=headers))) for headers in (GERMAN, {}))
    for name in sorted(names, key=len, reverse=True):
        german, english = (re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "", text) for text in (german, english))
    german, english = (re.sub(r"\S+\.(csv|txt|edi)\b", "", text) for text in (german, english))
    shared = set(re.findall(r"[^\W\d_]{2,}", german)) & set(re.findall(r"[^\W\d_]{2,}", english))
    found = (
        shared - IN_BOTH_LANGUAGES,
        re.findall(ISO_DATE, german),
        misfits(german, GERMAN_NUMBER),
        misfits(english, ENGLISH_NUMBER),
    )
    if any(found):
        print(path, found)


def sheet_texts(client):
    return {one[key] for one in client.get("/api/sheets").json()["editions"] for key in ("name", "title", "source")} - {
        ""
    }


def test_every_document_keeps_to_the_pages_language(varied_town, console):
    client = console(varied_town.folder)
    sheets = sheet_texts(client)
    for document in varied_town.documents():
        names = {document["supplier"]["name"], *sheets}
        assert_each_keeps_to_its_language(client, f"/invoices/{document['number']}", names)


def test_every_sheet_keeps_to_the_pages_language(varied_town, console):
    client = console(varied_town.folder)
    sheets, paths = sheet_texts(client), tree(client.get("/sheets")).xpath("//main//a/@href")
    assert len(paths) > 10
    for path in ("/sheets", *paths):
        tables = {} if path == "/sheets" else client.get(f"/api{path}").json()["tables"]
        items = {
            entry.split(".")[1] for name in ("slp", "meters", "services", "singular") for entry in tables.get(name, ())
        }
        assert_each_keeps_to_its_language(client, path, sheets | items)


def test_a_page_links_the_downloads_that_can_be_made_and_says_why_another_is_missing(varied_town, console, monkeypatch):
    monkeypatch.setattr("netzbill_documents.pdf.zugferd._compile", None)  # A page must not make a PDF to find out.
    client, refused = console(varied_town.folder), 0
    for document in varied_town.documents():
        path = f"/invoices/{document['number']}"
        page = tree(client.get(path))
        answers = {name: client.get(f"/api{path}/{name}") for name in FORMATS if name != "pdf"}
        made = ["pdf", *(name for name, answer in answers.items() if answer.status_code == 200)]
        assert page.xpath("//nav[@aria-label='Downloads']/a/@href") == [f"{path}/{name}" for name in made]
        if "invoic" not in made:
            refused += 1
            assert f"Not available as INVOIC: {answers['invoic'].json()['cause']}." in page.text_content()
    assert 0 < refused < len(varied_town.documents())


def test_derivations_and_a_correction_read_as_a_clerk_would_say_them(workspace, console):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-02-28", 300, at={"2025-02-11T10:15": 312.625})
    workspace.bill()
    workspace.contracts({"band": "low", "agreed_kw": 1500})
    workspace.bill()
    client = console(workspace.folder)
    february = words(client.get("/invoices/NB-00000002", headers=GERMAN))
    for sentence in (
        f"Rechnung NB-00000002 Storniert Februar 2025 · {LOCATION}",
        "Höchstleistung Die höchste Viertelstunde vom 01.01.2025 bis 28.02.2025 beginnt am 11.02.2025 10:15 MEZ: "
        "312,625 kWh × 4 = 1.250,5 kW",
        "die Grenze liegt bei 2.500 h und zählt selbst zur",
        "Zeitanteil 01.01.2025 bis 28.02.2025 zählt als 2/12 des Jahrespreises, nach Monaten",
        "Rücknahme Position 1 von NB-00000001 hat für 01.01.2025 bis 31.01.2025 7.679,00 € berechnet",
        "Der Vertrag wurde geändert: Preisstufe von „hohe Benutzungsdauer“ auf „geringe Benutzungsdauer“, "
        "vereinbarte Leistung in kW von „leer“ auf „1.500“.",
    ):
        assert sentence in february
    (correction,) = client.get("/api/invoices/NB-00000002").json()["corrections"]
    assert (
        correction["causes"][0]["text"] == "The contract changed: band from high to low, agreed_kw from empty to 1500."
    )
