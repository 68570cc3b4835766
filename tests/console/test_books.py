"""The console hands out the very bytes that the commands write."""

import io
import shutil
from zipfile import ZipFile

import pytest

from netzbill_console import books, document_archive
from netzbill_documents.books import datev
from tests.console.consoles import tree, words
from tests.support.books import DATEV, exported
from tests.support.own_sheets import POWER
from tests.support.workspaces import netzbill
from tools.samples.workspaces import LOCATION, malo

GERMAN = {"Accept-Language": "de"}


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    """Filled by the first test that needs it."""
    return tmp_path_factory.mktemp("books") / "billed"


def bill(workspace, set_clock):
    """Documents 1 and 2 are dated 31 March, and 3 is dated 1 April. No INVOIC can carry the town of number 2."""
    workspace.settings(DATEV)
    workspace.write(
        "sheets/own.toml", POWER.format(first="2025-01-01", last="2025-12-31", capacity=120, energy=1, slp=8)
    )
    household = {"sheet": "own", "metering": "slp", "level": "NS", "inhabitants": 9000, "end": "2025-02-28"}
    far = {"location": malo(2), "site_postcode": "12345", "site_city": "Langdorf-" * 4}
    workspace.contracts(household, household | far, *(household | {"location": malo(n)} for n in (3, 4)))
    for now, locations in (("2025-03-31T23:50", [LOCATION, malo(2)]), ("2025-04-01T00:10", [malo(3)])):
        set_clock(now)
        for location in locations:
            workspace.registers(("2025-01-01", 100), ("2025-03-01", 700), location=location)
        workspace.bill()


@pytest.fixture
def client(workspace, console, set_clock, billed):
    if not billed.exists():
        bill(workspace, set_clock)
        shutil.copytree(workspace.folder, billed)
    shutil.copytree(billed, workspace.folder, dirs_exist_ok=True)
    set_clock("2025-04-01T00:20")
    return console(workspace.folder)


def written(workspace, *arguments):
    return {path.name: path.read_bytes() for path in exported(workspace, *arguments).iterdir()}


def received(response):
    assert response.status_code == 200, response.text
    if response.headers["content-type"] != "application/zip":
        return {response.headers["content-disposition"].split('"')[1]: response.content}
    with ZipFile(io.BytesIO(response.content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def downloads(client, span):
    return tree(client.get("/books", params={"span": span})).xpath("//td/a/@href")


def test_a_months_files_are_the_commands(workspace, client, monkeypatch):
    assert "issued in April 2025 NB-00000003 DATEV" in words(client.get("/books"))
    assert "NB-00000001 to NB-00000002" in words(client.get("/books?span=2025-03"))
    for address, file_format in zip(downloads(client, "2025-03"), ("datev", "csv", "audit"), strict=False):
        assert received(client.get(address)) == written(workspace, file_format, "--issued", "2025-03")
    monkeypatch.setattr(datev, "MOST_BOOKINGS", 10)
    batches = received(client.get("/books/files/datev?span=2025"))
    assert (len(batches) > 1, batches) == (True, written(workspace, "datev", "--issued", "2025"))


def test_what_cannot_be_made_is_explained_and_not_linked(workspace, client):
    for span in ("2025-02", "2025-05"):
        assert [address for address in downloads(client, span) if "?" in address] == []
    assert "Es gibt keinen Beleg" in words(client.get("/books?span=2025-05", headers=GERMAN))
    assert "No document was issued in May 2025" in words(client.get("/books/files/csv?span=2025-05"), 404)
    for settings, says in (("[datev]\nadviser = 1", "netzbill.toml: "), ("", "Enter adviser and client")):
        workspace.settings(settings)
        workspace.run("bill")
        assert says in words(client.get("/books"))
        assert [address for address in downloads(client, "2025") if "datev" in address] == []
        assert client.get("/books/files/datev?span=2025").status_code == 422


def test_an_empty_ledger_offers_nothing(workspace, console):
    assert "nothing to book yet" in words(console(workspace.folder).get("/books"))


def test_statements_are_the_commands_and_stand_on_a_page(workspace, client, monkeypatch):
    for name in ("concession", "levies", "accrual"):
        path = workspace.folder / f"_{name}.xlsx"
        report = ("report", name, workspace.folder, "--year", 2025, "--format")
        netzbill(*report, "xlsx", "--out", path)
        assert client.get(f"/books/files/{name}/2025/xlsx").content == path.read_bytes()
        assert client.get(f"/books/files/{name}/2025/json").text == netzbill(*report, "json").stdout
    page = words(client.get("/books/concession/2025", headers=GERMAN))
    assert "Bei 1 Marktlokation sind Tage aus 2025 noch nicht abgerechnet" in page
    assert "Strom Tarifkunde 1,320 1.800,000 23,76 Summe 1.800,000 23,76" in page  # 3 × 600 kWh × 1.32 ct (§2 KAV)
    assert f"Not estimated Location From Cause {malo(4)}" in words(client.get("/books/accrual/2025"))
    monkeypatch.setattr(books, "ROWS_SHOWN", 1)
    shortened = client.get("/books/levies/2025")
    assert ("The first 1 of 3 rows" in words(shortened), len(tree(shortened).xpath("//tbody/tr"))) == (True, 1)


def test_a_range_of_documents_comes_as_a_zip_that_names_what_it_lacks(workspace, client, monkeypatch):
    monkeypatch.setattr(document_archive, "_AT_ONCE", 1)
    assert received(client.get(downloads(client, "2025-04")[3])) == written(workspace, "pdf", "--numbers", "3")
    assert received(client.get("/documents.zip?numbers=2..&format=bo4e")) == written(
        workspace, "bo4e", "--numbers", "2.."
    )
    files = received(client.get("/documents.zip?numbers=1..3&format=invoic"))
    assert files.pop("README.txt").decode("utf-8-sig").startswith("NB-00000002 is left out: ")
    assert files == written(workspace, "invoic", "--numbers", "1") | written(workspace, "invoic", "--numbers", "3")
    passed_over = received(client.get("/documents.zip?numbers=1&format=balanced-volume", headers=GERMAN))
    assert "NB-00000001 fehlt: Nur Rechnungen über" in passed_over["HINWEISE.txt"].decode()
    wrong = {"..": 400, "3..1": 400, "x": 400, "4..": 404, "RE-00000001": 404, "1&format=doc": 404}
    assert {numbers: client.get(f"/documents.zip?numbers={numbers}").status_code for numbers in wrong} == wrong
