"""The lists, the search and a household's page, in both languages."""

import re
from datetime import date
from decimal import Decimal

import pytest

from netzbill.problems import Refusal
from netzbill_reports.spans import Span
from tests.console.consoles import tree, words
from tests.market.offices import Office
from tests.support import suppliers
from tests.support.rules import SLP
from tests.support.workspaces import Workspace
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SUPPLIER, malo

GERMAN = {"Accept-Language": "de"}
GAS, TWO_METERS, WORKS = malo(2), malo(3), malo(4)
POINT = "DE0000001234500000000000000004711"
YEAR = SLP | {"end": "2025-12-31"}
SEARCHES = {
    "mueller": [LOCATION],
    "MÜLLER": [LOCATION],
    "Muller, Jürgen": [LOCATION],
    "Mu\u0308ller": [LOCATION],
    "hauptstr. 5": [LOCATION],
    "Hauptstrasse": [LOCATION, GAS],
    "schröder": [GAS],
    "04711": [GAS],
    "Müller Schröder": [],
    "connection_user": [],
    "_": [],
}


def write_street(workspace, **first_household):
    """Two households, a house with two meters, and a works whose January is billed."""
    gas = {"sheet": "gas", "level": "", "z_number": "0.95", "calorific_value": 11, "metering_point": POINT}
    workspace.contracts(
        YEAR | {"connection_user": "Jürgen Müller", "site_street": "Hauptstraße 5", "instalment": 30} | first_household,
        YEAR | gas | {"location": GAS, "connection_user": "<i>SCHROEDER</i>", "site_street": "Hauptstr. 15"},
        YEAR | {"location": TWO_METERS, "meters": "single-rate single-rate", "supplier": OTHER_SUPPLIER},
        {"location": WORKS, "band": "low", "site_name": "Walzwerk"},
    )
    workspace.registers(("2025-01-01", 1000, "1 ESY 11 6000 0001"), ("2025-12-12", 4450, "1 ESY 11 6000 0001"))
    workspace.registers(("2025-01-01", 0, "G-77"), ("2026-01-01", 1000, "G-77"), obis="7-20:3.0.0", location=POINT)
    states = (("2025-01-01", 0, "A1"), ("2025-01-01", 0, "B2"), ("2026-01-01", 1200, "A1"), ("2026-01-01", 800, "B2"))
    workspace.registers(*states, location=TWO_METERS)
    workspace.profile("2025-01-01", "2025-01-31", "300.5", location=WORKS)
    workspace.orders({"order": "SP-2025-17", "date": "2025-05-05", "service": "disconnection"})


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """The house's second meter is corrected, so its first invoice is cancelled."""
    workspace = Workspace(tmp_path_factory.mktemp("street"))
    write_street(workspace, billing_day="31.12.")
    workspace.bill()
    workspace.registers(("2026-01-01", 900, "B2"), location=TWO_METERS)
    workspace.bill()
    return workspace


def rows(response, section):
    cells = (row.xpath("th|td") for row in tree(response).xpath(f"//*[@id='{section}']//table/tr"))
    return [[re.sub(r"\s+", " ", " ".join(cell.itertext())).strip() for cell in row] for row in cells]


def check_search(client):
    def found(text):
        return client.get("/api/search", params={"q": text}).json()

    assert {text: [row["location"] for row in found(text)["locations"]["items"]] for text in SEARCHES} == SEARCHES
    for text, location in (("1esy1160000001", LOCATION), ("6000 0001", LOCATION), ("g77", GAS), ("B2", TWO_METERS)):
        assert [row["location"] for row in found(text)["meters"]] == [location]
    assert [row["order"]["order"] for row in found("sp-2025")["orders"]] == ["SP-2025-17"]
    assert (found("nb 2")["document"]["number"], found("xy 2")["document"]) == ("NB-00000002", None)


def check_totals(client, ledger):
    for query, wanted in (
        ("", ledger),
        ("span=12.2025", [one for one in ledger if one["period_end"].startswith("2025-12")]),
        (f"supplier={SUPPLIER}&span=2025", [one for one in ledger if one["supplier"]["market_id"] == SUPPLIER]),
        (f"location={LOCATION}", [one for one in ledger if one["location"] == LOCATION]),
    ):
        listed = client.get(f"/api/invoices?{query}").json()
        assert [row["number"] for row in listed["items"]] == [one["number"] for one in reversed(wanted)]
        assert (listed["total"], Decimal(listed["due"])) == (len(wanted), sum(Decimal(one["due"]) for one in wanted))


def test_search_finds_names_however_they_are_spelt_and_meters_and_orders(street, console):
    client = console(street.folder)
    check_search(client)
    page = words(client.get("/search?q=G-77", headers=GERMAN))
    assert f"Zählernummer Marktlokation G-77 {GAS} <i>SCHROEDER</i>" in page


def test_a_list_of_documents_has_dates_states_and_the_total_due(street, console):
    client, ledger = console(street.folder), street.documents()
    check_totals(client, ledger)
    of_house = rows(client.get(f"/invoices?location={TWO_METERS}", headers=GERMAN), "content")
    assert [row[5].split()[0] for row in of_house] == ["Gültig", "Gültig", "Storniert"]
    assert of_house[0][1] == f"{date.fromisoformat(ledger[-1]['issued_on']):%d.%m.%Y}"
    assert of_house[0][7] == ledger[-1]["due"].replace(".", ",")


@pytest.mark.slow
def test_a_postgresql_ledger_of_the_last_release_is_searched_and_added_up_without_a_new_run(
    workspace, console, last_release, monkeypatch, postgres_url
):
    monkeypatch.setenv("NETZBILL_DATABASE_URL", postgres_url)
    write_street(workspace)
    last_release.run("bill", workspace.folder)
    client = console(postgres_url)
    check_search(client)
    check_totals(client, workspace.documents())
    assert client.get("/api/overview?month=2025-12").json()["locations"] == {"billed": 1, "waiting": 1, "held": 1}
    assert WORKS in [entry["location"] for entry in client.get("/api/open/waiting").json()["items"]]
    assert rows(client.get(f"/locations/{GAS}"), "meters")[0][0].startswith("G-77")


def test_a_list_shows_where_a_document_stands_with_an_edifact_supplier(workspace, set_clock, console):
    office = Office(workspace, set_clock)
    _, invoice = office.invoiced()
    client = console(workspace.folder)
    assert client.get("/api/invoices").json()["items"][0]["open_item"] == "unanswered"
    office.suppliers.answer(suppliers.rejection(invoice, "A23", line=1))
    office.bill(6)
    assert rows(client.get("/invoices", headers=GERMAN), "content")[0][5].startswith("Reklamiert")


def test_a_households_page_has_its_readings_use_instalments_and_orders(street, console):
    page = console(street.folder).get(f"/locations/{LOCATION}", headers=GERMAN)
    assert rows(page, "meters") == [
        ["1 ESY 11 6000 0001 abgelesen seit 01.01.2025", "1.8.0", "12.12.2025", "4.450 kWh"]
    ]
    assert [(row[0], row[4]) for row in rows(page, "readings")] == [
        ("01.01.2026", "Abgegrenzt"),
        ("12.12.2025", "Wahrer Wert"),
        ("01.01.2025", "Wahrer Wert"),
    ]
    assert rows(page, "readings")[0][3] == "+200 kWh ab dem Stand vom 12.12.2025"
    assert rows(page, "use")[0][2] == "3.650"
    assert rows(page, "instalments") == [["2025", "12", "428,40", "428,40", "0,00"]]
    assert rows(page, "orders")[0][:2] == ["SP-2025-17", "05.05.2025"]
    assert "Lastgang" not in words(page)


def test_gas_is_read_in_cubic_metres_and_several_meters_add_up(street, console):
    client = console(street.folder)
    gas, house = (client.get(f"/locations/{location}") for location in (GAS, TWO_METERS))
    assert (rows(gas, "meters")[0][3], rows(gas, "use")[0][2]) == ("1,000 m³", "10,450")
    assert sorted(row[3] for row in rows(house, "meters")) == ["1,200 kWh", "900 kWh"]
    assert rows(house, "use")[0][:3] == ["2025 365 days", "", "2,100"]
    assert [row[3] for row in rows(house, "readings") if row[4] == "Replaced"] == ["800 kWh"]


def test_a_withdrawn_reading_and_the_estimate_in_its_place_are_marked(workspace, console):
    workspace.contracts(YEAR)
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 9))
    workspace.bill()
    workspace.run("withdraw", LOCATION, "2026-01-01", "--by", "Abrechnung", "--reason", "Misread")
    workspace.run("estimate", LOCATION, "--kwh", "2500", "--by", "Abrechnung", "--reason", "No access")
    page = console(workspace.folder).get(f"/locations/{LOCATION}")
    assert [(row[3].split(" kWh")[0], row[4]) for row in rows(page, "readings")] == [
        ("9", "Withdrawn"),
        ("+2,500", "Estimated"),
        ("0", "True value"),
    ]
    assert rows(page, "use")[0][2] == "2,500 Estimated"


def test_german_charts_have_german_labels_and_plain_coordinates(street, console):
    client = console(street.folder)
    page = client.get(f"/locations/{WORKS}", headers=GERMAN)
    assert {"Mär", "Okt", "1.202 kW, 01.01.2025 00:00 MEZ"} <= set(tree(page).xpath("//svg//text/text()"))
    coordinates = tree(page).xpath("//svg//@*[name()!='aria-label']")
    assert coordinates
    assert [one for one in coordinates if "," in one] == []
    month = client.get(f"/locations/{WORKS}?span=1.2025", headers=GERMAN)
    assert "Samstag, 4. Januar 2025: Höchstwert 1.202 kW" in words(month)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("03.2025", "2025-03"), ("3/2025", "2025-03"), ("4.3.2025", "2025-03-04"), ("04.03.25", "2025-03-04")],
)
def test_a_span_is_read_as_a_german_types_it(typed, meant):
    assert str(Span.parse(typed)) == meant


@pytest.mark.parametrize("typed", ["31.2.2025", "13.2025", "04.03", "4.3."])
def test_what_is_no_german_date_is_refused(typed):
    with pytest.raises(Refusal, match="is no year, month or day"):
        Span.parse(typed)
