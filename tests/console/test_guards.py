import pytest

from tests.console.clerk import Clerk
from tests.console.consoles import HELD_PAGE, SAME_ORIGIN, crawl, hold_february, release_fields, tree, words
from tools.samples.workspaces import LOCATION, SUPPLIERS

MARKUP = "<i id=x>'\"&{{7*7}}`</i>"


def test_only_known_host_names_are_served(workspace, console):
    client = console(workspace.folder, {"NETZBILL_CONSOLE_HOSTS": "Billing.example, other.example:8443"})
    served = ["localhost:8000", "127.0.0.1", "[::1]:8000", "billing.example", "other.example:443"]
    refused = ["rebound.example", "localhost.rebound.example", "rebound.example@localhost", "localhost/x", "[", ""]
    statuses = {host: client.get("/api/sheets", headers={"Host": host}).status_code for host in served + refused}
    assert statuses == dict.fromkeys(served, 200) | dict.fromkeys(refused, 400)


def test_with_a_login_only_the_health_check_is_open(workspace, console):
    client = console(workspace.folder, {"NETZBILL_CONSOLE_USER": "clerk", "NETZBILL_CONSOLE_PASSWORD": "pä:ss"})
    for path in ("/", "/api/overview", "/api/openapi.json", "/invoices/NB-00000001/pdf", "/healthz/x"):
        for login in (None, ("clerk", "wrong"), ("other", "pä:ss")):
            response = client.get(path, auth=login)
            assert (response.status_code, response.headers["www-authenticate"][:5]) == (401, "Basic")
    assert client.post("/api/releases", json={}).status_code == 401
    assert client.get("/", auth=("clerk", "pä:ss")).status_code == 200
    assert client.get("/healthz").text == "ok\n"


def test_a_release_from_another_site_changes_nothing(workspace, held):
    fields = release_fields(held)
    for headers in (
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        for path in ("/runs", "/rehearsals/release", "/input/files"):
            assert held.post(path, data=fields, headers=headers).status_code == 403
        assert held.post("/api/releases", json=fields, headers=headers).status_code == 403
    assert held.post("/runs").status_code == 403
    assert held.get("/runs").status_code == 405
    assert held.post("/rehearsals/release", data={"token": "x" * 20_000}, headers=SAME_ORIGIN).status_code == 413
    assert len(workspace.open_periods()) == 1
    assert held.post("/api/releases", json=fields, headers={"Origin": str(held.base_url).rstrip("/")}).is_success
    assert workspace.open_periods() == []


def test_users_text_stays_text_and_pages_load_nothing_foreign(workspace, console):
    hold_february(workspace, site_name=MARKUP, connection_user=MARKUP)
    workspace.write("suppliers.csv", SUPPLIERS.replace("Erster Vertrieb GmbH", "<i id=x>Vertrieb</i>"))
    (workspace.folder / "readings/001.csv").rename(workspace.folder / "readings/<i id=x>.csv")
    workspace.bill(status=1)
    client = console(workspace.folder)
    clerk = Clerk(client).open(HELD_PAGE).press("Release the values").confirm(by=MARKUP, reason=" ")
    clerk.confirm(by=MARKUP, reason=MARKUP).upload({"<i id=x>.csv": f"{MARKUP};{MARKUP}\n{MARKUP};1"}).confirm()
    clerk.open(f"/locations/{LOCATION}/enter/order").press("Show the effect", order=MARKUP, date=MARKUP, text=MARKUP)
    pages = [*crawl(client, lambda path: "=" not in path and "/sheets/" not in path).values(), *clerk.seen]
    pages += [
        tree(client.get(path, params={"q": MARKUP, "location": MARKUP}))
        for path in ("/search", "/locations", "/invoices")
    ]
    pages.append(tree(client.get("/invoices/<i id=x>"), 404))
    for page in pages:
        assert page.xpath("//i | //script | //style | //@style") == []
        assert all(address[0] in "/#" and address[:2] != "//" for address in page.xpath("//@href | //@src | //@action"))
    assert words(client.get(HELD_PAGE)).count(MARKUP) == 3
    assert "readings/<i id=x>.csv" in words(client.get("/invoices/NB-00000002"))


@pytest.mark.parametrize(
    ("path", "status", "says"),
    [
        ("/nowhere", 404, "no such page"),
        ("/invoices/NB-9", 404, "There is no document NB-9"),
        ("/invoices/NB-9/doc", 404, "There is no format doc"),
        (f"/locations/{LOCATION}", 404, "There is no location"),
        ("/sheets/0", 404, "no such price sheet"),
        ("/invoices?span=2025-13", 400, "is no year, month or day"),
        ("/invoices?span=0001", 400, "is no year, month or day"),
        ("/invoices?page=0", 400, "page"),
        ("/invoices?page=99999999999999999999", 400, "page"),
        ("/search?q=%00", 400, "NUL"),
    ],
)
def test_a_bad_address_gets_a_cause_as_a_page_and_as_json(workspace, console, path, status, says):
    client = console(workspace.folder)
    page, answer = client.get(path), client.get(f"/api{path}")
    assert says in words(page, status)
    assert page.headers["content-security-policy"].startswith("default-src 'none';")
    assert (answer.status_code, says in answer.json()["cause"], bool(answer.json()["remedy"])) == (status, True, True)
