from tests.console.consoles import HELD_PAGE, crawl, hold_february, release_fields, tree, words
from tests.support.books import DATEV
from tests.support.workspaces import netzbill
from tools.samples.workspaces import LOCATION, SUPPLIER


def test_values_that_changed_after_they_were_shown_are_not_released(workspace, held):
    fields = release_fields(held)
    workspace.profile("2025-02-11", "2025-02-11", 25, at={"2025-02-11T10:15": 50000})
    workspace.bill(status=1)
    refused = held.post("/api/releases", json=fields)
    assert (refused.status_code, refused.json()["cause"]) == (409, "The values have changed since they were shown")
    assert len(workspace.documents()) == 1


def test_the_api_releases_once_and_only_with_a_reason_and_a_token(workspace, held):
    (entry,) = held.get("/api/open/held").json()["items"]
    asked = {"location": LOCATION, "period": entry["period"], "by": "Netzabrechnung", "reason": "Confirmed"}
    assert held.post("/api/releases", json=asked).status_code == 400
    asked["token"] = entry["release_token"]
    for wrong in ({"reason": " "}, {"token": ""}, {"period": "month:2025-01-01"}, {"period": "none"}):
        assert held.post("/api/releases", json=asked | wrong).status_code == 409
    assert held.post("/api/releases", json=asked).json()["issued"] == ["NB-00000002"]
    assert held.post("/api/releases", json=asked).status_code == 409
    assert len(workspace.documents()) == 2


def test_a_gap_is_shown_with_its_remedy_and_offers_no_release(workspace, console):
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 25, at={"2025-01-20T03:00": None})
    workspace.bill(status=1)
    response = console(workspace.folder).get(f"/locations/{LOCATION}/periods/month:2025-01-01")
    assert "Ask the metering company" in words(response)
    assert "2025-01-20 03:00 CET 2025-01-20 03:15 CET" in words(response)
    assert tree(response).xpath("//form[@method='post']") == []


def test_on_postgresql_a_release_waits_for_the_services_and_every_page_answers(
    workspace, console, postgres_url, monkeypatch
):
    hold_february(workspace, site_name="Ölmühle")
    workspace.settings(DATEV)
    database = {"NETZBILL_DATABASE_URL": postgres_url}
    assert netzbill("bill", workspace.folder, env=database).status == 1
    client = console(postgres_url)
    assert client.get("/api/overview").json()["locations"] == {"billed": 0, "waiting": 0, "held": 1}
    with monkeypatch.context() as streaming:
        streaming.setattr("netzbill_operations.ledgers.is_streaming", lambda: True)
        assert client.post("/api/releases", json=release_fields(client)).json()["issued"] is None
    assert "The running services will bill the period" in words(client.get(HELD_PAGE))
    assert tree(client.get(HELD_PAGE)).xpath("//form[@method='post']") == []

    workspace.profile("2025-01-02", "2025-01-02", 26)
    assert netzbill("bill", workspace.folder, env=database).status == 0
    assert "Released and billed" in words(client.get(HELD_PAGE))
    pages = crawl(client, lambda path: "=" not in path)
    assert {f"/invoices/NB-0000000{serial}" for serial in range(1, 5)} <= pages.keys()
    for query in ("q=ölmühle", f"supplier={SUPPLIER}"):
        assert client.get(f"/api/locations?{query}").json()["items"][0]["billed_until"] == "2025-02-28"
    assert client.get("/api/search?q=9999999999").json()["document"] is None
