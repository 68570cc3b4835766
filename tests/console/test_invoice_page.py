"""The invoice page and the price sheets in both languages, and the downloads that an invoice page links."""

import re

import pytest

from netzbill.problems import Refusal
from netzbill_operations import ledgers
from netzbill_reports import invoices, rendering
from tests.console.consoles import tree, words
from tests.support import everything, own_sheets
from tests.support.workspaces import Workspace

pytestmark = pytest.mark.slow

GERMAN = {"Accept-Language": "de"}
FORMATS = ("pdf", "xrechnung", "invoic", "delivery-note", "balanced-volume", "bo4e")
ISO_DATE = r"\d{4}-\d\d-\d\d"
OBIS_OR_DAY = r"\b\d\d?\.\d\d?\.(\d\d?\b|\d{4}|(?!\d))"
GERMAN_NUMBER = r"\d{1,3}(\.\d{3})*(,\d+)?|\d+"
ENGLISH_NUMBER = r"\d{1,3}(,\d{3})*(\.\d+)?|\d+"
IN_BOTH_LANGUAGES = {
    *("kW", "kWh", "kvarh", "ct", "km", "HS", "MS", "NS", "RLM", "SLP", "BY", "NB", "AbLaV", "KWKG", "StromNEV"),
    *("PDF", "XRechnung", "INVOIC", "BO", "Feb", "Apr", "Sep", "April", "August", "September", "November"),
    *("in", "Gas", "Offshore", "Status", "Auftrag", "Vertrag"),
}


@pytest.fixture(scope="module")
def varied_town(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("everything"))
    everything.build(workspace)
    workspace.bill()
    return workspace


@pytest.fixture
def client(varied_town, console):
    return console(f"sqlite:///{varied_town.folder / 'ledger.sqlite'}")


def own_text(page):
    """Without what is marked as a language of its own, settings as they are typed, and refusals, which quote both."""
    quoted = "ancestor::code or ancestor::*[@lang][ancestor::main] or ancestor::p[contains(@class, 'missing')]"
    return " ".join(page.xpath(f"//main//text()[not({quoted})]"))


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
    assert shared - IN_BOTH_LANGUAGES == set(), path
    assert re.findall(ISO_DATE, german) + misfits(german, GERMAN_NUMBER) + misfits(english, ENGLISH_NUMBER) == [], path


def sheet_texts(client):
    return {one[key] for one in client.get("/api/sheets").json()["editions"] for key in ("name", "title", "source")} - {
        ""
    }


def test_every_document_keeps_to_the_pages_language(varied_town, client):
    sheets = sheet_texts(client)
    for document in varied_town.documents():
        names = {document["supplier"]["name"], *sheets}
        assert_each_keeps_to_its_language(client, f"/invoices/{document['number']}", names)


def test_every_sheet_keeps_to_the_pages_language(client):
    sheets, paths = sheet_texts(client), tree(client.get("/sheets")).xpath("//main//a/@href")
    assert len(paths) > 10
    for path in ("/sheets", *paths):
        tables = {} if path == "/sheets" else client.get(f"/api{path}").json()["tables"]
        items = {
            entry.split(".")[1] for name in ("slp", "meters", "services", "singular") for entry in tables.get(name, ())
        }
        assert_each_keeps_to_its_language(client, path, sheets | items)


def refusal_of(connection, document, name):
    try:
        rendering.render(connection, document, name)
    except Refusal as refusal:
        return refusal.problem.cause
    return None


def test_a_page_links_the_downloads_that_can_be_made_and_says_why_another_is_missing(varied_town, client, monkeypatch):
    monkeypatch.setattr("netzbill_documents.pdf.zugferd._compile", None)  # A page must not make a PDF to find out.
    with ledgers.ledger(varied_town.folder) as database, database.reading() as connection:
        refusals = {
            document.number: {name: refusal_of(connection, document, name) for name in FORMATS if name != "pdf"}
            for document in invoices.find(connection)
        }
    assert {causes["invoic"] is None for causes in refusals.values()} == {True, False}
    for number, causes in refusals.items():
        page = tree(client.get(f"/invoices/{number}"))
        made = [f"/invoices/{number}/{name}" for name in FORMATS if not causes.get(name)]
        assert page.xpath("//nav[@aria-label='Downloads']/a/@href") == made
        assert (f"Not available as INVOIC: {causes['invoic']}." in page.text_content()) == bool(causes["invoic"])


def test_derivations_and_a_correction_read_as_a_clerk_would_say_them(workspace, console):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-02-28", 300, at={"2025-02-11T10:15": 312.625})
    workspace.bill()
    workspace.contracts({"band": "low", "agreed_kw": 1500})
    workspace.bill()
    client = console(workspace.folder)
    february = words(client.get("/invoices/NB-00000002", headers=GERMAN))
    for sentence in (
        "Leistung: +323,16 € für frühere Monate. 01.01.2025 bis 31.01.2025 wird mit 1.250,5 kW statt 1.200 kW neu",
        "76,79 €/kW je Jahr, Eintrag annual.MS.high im Preisblatt lehrte",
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


def test_a_change_of_equipment_is_named_as_a_cause(workspace, console):
    own_sheets.varied(workspace)
    workspace.profile("2025-01-01", "2025-01-31", 25)
    for equipment in ("cable=1.5", "cable=2"):
        workspace.contracts({"sheet": "varied", "meters": "rlm-ms", "singular_equipment": equipment})
        workspace.bill()
    said = words(console(workspace.folder).get("/invoices/NB-00000001", headers=GERMAN))
    assert "von „Betriebsmittel cable, Einheiten 1,5“ auf „Betriebsmittel cable, Einheiten 2“" in said
