import re
from collections import Counter
from decimal import Decimal

import pytest

from tests.console.consoles import SPIKE, crawl, tree, words
from tests.market.offices import Office
from tests.support import everything, suppliers
from tests.support.workspaces import Workspace, by_kind, in_force
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, malo


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """In February one location is billed, one held by intake, one by pricing, one has no contract, and 57 wait."""
    workspace = Workspace(tmp_path_factory.mktemp("town"))
    february = {"start": "2025-02-01"}
    workspace.contracts(
        {"site_name": "Ölmühle 100%"},
        {"location": malo(2), **february},
        {"location": malo(3), "level": "NS", **february},
        *({"location": malo(n), "supplier": OTHER_SUPPLIER, **february} for n in range(4, 61)),
    )
    workspace.profile("2025-01-01", "2025-02-28", 25)
    workspace.profile("2025-02-01", "2025-02-28", 25, at=SPIKE, location=malo(2))
    workspace.profile("2025-02-01", "2025-02-28", 25, location=malo(3))
    workspace.profile("2025-02-01", "2025-02-01", 25, location=malo(99))
    workspace.bill(status=1)
    workspace.profile("2025-02-03", "2025-02-03", 30)
    workspace.bill(status=1)
    return workspace


def test_the_overview_opens_on_the_month_in_hand_and_counts_its_locations(town, console):
    client = console(town.folder)
    overview = client.get("/api/overview").json()
    assert overview["month"] == "2025-02-01"
    assert overview["locations"] == {"billed": 1, "waiting": 57, "held": 3}
    assert {entry["location"]: entry["cause"] for entry in overview["held"]} == {
        malo(2): "implausible_peak",
        malo(3): "not_priced",
        malo(99): "unknown_location",
    }
    page = words(client.get("/"))
    assert "1 of 61 locations billed" in page
    assert "depends on the municipality's size" in page
    assert "Show all 57" in page
    assert "Still held from earlier months: 3 periods" in words(client.get("/?month=2025-03"))


def test_the_totals_are_those_of_the_invoices_in_force(town, console):
    january, february = in_force(town.documents())
    totals = console(town.folder).get("/api/overview?month=2025-02").json()["totals"]
    assert Counter({one["kind"]: Decimal(one["net"]) for one in totals}) == by_kind(february)
    assert Counter({one["kind"]: Decimal(one["net_month_before"]) for one in totals}) == by_kind(january)


def test_paging_shows_each_entry_once_and_keeps_the_filter(town, console):
    client = console(town.folder)
    for first in (f"/locations?supplier={OTHER_SUPPLIER}", "/open/waiting?month=2025-02"):
        pages = [tree(client.get(first))]
        pages.append(tree(client.get(pages[0].xpath("//a[@rel='next']/@href")[0])))
        assert [name for page in pages for name in page.xpath("//td[1]/a/text()")] == [malo(n) for n in range(4, 61)]
        assert pages[1].xpath("//a[@rel='next']") == []


def test_documents_are_listed_newest_first_with_what_cancels_them(town, console):
    client = console(town.folder)
    rows = client.get("/api/invoices?span=2025-02").json()["items"]
    assert [(row["number"][-1], row["type"], row["cancelled_by"]) for row in rows] == [
        ("4", "invoice", None),
        ("3", "cancellation", None),
        ("2", "invoice", "NB-00000003"),
    ]
    assert "No document matches" in words(client.get(f"/invoices?supplier={OTHER_SUPPLIER}"))


def test_search_finds_numbers_locations_sites_and_suppliers(town, console):
    client = console(town.folder)

    def found(text):
        return client.get("/api/search", params={"q": text}).json()

    assert client.get("/search?q=+nb-00000002").headers["location"] == "/invoices/NB-00000002"
    assert client.get(f"/search?q={LOCATION}").headers["location"] == f"/locations/{LOCATION}"
    assert found("2")["document"]["number"] == "NB-00000002"
    assert [supplier["market_id"] for supplier in found("zweiter")["suppliers"]] == [OTHER_SUPPLIER]
    for text in ("ölmühle", "%", LOCATION[1:]):
        assert [row["location"] for row in found(text)["locations"]["items"]] == [LOCATION]
    assert "Nothing matches" in words(client.get("/search?q=nowhere"))
    assert "Zweiter Vertrieb AG" in words(client.get("/search?q=vertrieb"))


def test_readings_without_a_contract_have_a_page(town, console):
    page = words(console(town.folder).get(f"/locations/{malo(99)}"))
    assert "No contract names this location" in page
    assert "100 kW, 2025-02-01 00:00 CET" in page


def test_an_empty_ledger_says_what_to_do(workspace, console):
    pages = crawl(console(workspace.folder))
    assert {path for path, page in pages.items() if not page.xpath("//*[@class='empty']")} == {"/", "/api", "/input"}
    assert "Upload master data and meter files, or start a run" in pages["/"].text_content()


def test_the_reference_and_the_manual_name_every_endpoint(workspace, console, request):
    client = console(workspace.folder)
    manual, reference = (request.config.rootpath / "docs/console.md").read_text(), words(client.get("/api"))
    paths = client.get("/api/openapi.json").json()["paths"]
    assert "/api/releases" in paths
    assert [path for path in paths if path not in reference or f" {path}`" not in manual] == []


def test_every_kind_of_document_has_a_page_whose_lines_lead_to_their_entries(workspace, console):
    everything.build(workspace)
    workspace.bill()
    client = console(f"sqlite:///{workspace.folder / 'ledger.sqlite'}")
    pages = crawl(client, lambda path: "=" not in path or re.search(r"\?(page|entry)=", path))
    assert {f"/invoices/{document['number']}" for document in workspace.documents()} <= pages.keys()
    cited = {path: page.xpath("//*[@id='cited']") for path, page in pages.items() if "?entry=" in path}
    assert len(cited) > 30
    assert [path for path, rows in cited.items() if len(rows) != 1] == []
    (row,) = next(rows for path, rows in cited.items() if path.endswith("lehrte:+annual.MS.high"))
    assert row.xpath("*//text()") == ["MS, high use-hours", "annual.MS.high", "76.79", "0.78"]


def test_a_format_that_cannot_carry_a_document_says_why(town, console):
    client = console(town.folder)
    assert "twelfths" in words(client.get("/invoices/NB-00000001/invoic"), 422)
    download = client.get("/api/invoices/NB-00000001/xrechnung")
    assert download.headers["content-disposition"] == 'attachment; filename="NB-00000001.xml"'
    assert b"NB-00000001" in download.content


def test_a_documents_page_shows_where_it_stands_with_an_edifact_supplier(workspace, set_clock, console):
    office = Office(workspace, set_clock)
    _, invoice = office.invoiced()
    office.suppliers.answer(suppliers.rejection(invoice, "A23", line=1, text="<b>falsch</b>"))
    office.bill(6)
    said = words(console(workspace.folder).get(f"/invoices/{invoice.number}"))
    assert "With the supplier: Rejected · Rejected. E_0406 A23 at line 1" in said
    assert "(<b>falsch</b>)" in said
