import asyncio
import io
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from argon2 import PasswordHasher

from netzbill.problems import Unusable
from netzbill_console import brakes, passwords
from netzbill_console.access import Access
from tests.console.clerk import Clerk
from tests.console.consoles import HELD_PAGE, SAME_ORIGIN, crawl, release_fields, tree, words
from tests.support.workspaces import netzbill

PASSWORD = "grüne: Wiese 7"
BROWSER = {"Accept": "text/html"}
SHARED = {"NETZBILL_CONSOLE_USER": "office", "NETZBILL_CONSOLE_PASSWORD": "shared"}
PROXY = {"NETZBILL_CONSOLE_PROXIES": "127.0.0.1", "NETZBILL_CONSOLE_PROXY_HEADER": "X-User"}


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "_HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


def users(*arguments, password=PASSWORD, env=None):
    with mock.patch("sys.stdin", io.StringIO(f"{password}\r\n")):
        return netzbill("users", *arguments, env=env)


def log_in(client, name, password=PASSWORD, **fields):
    return client.post("/login", data={"name": name, "password": password, **fields}, headers=SAME_ORIGIN)


def status(client, **options):
    return client.get("/api/locations", **options).status_code


@pytest.fixture
def client(workspace, console):
    assert users("add", "Prüfung", workspace.folder).status == 0
    return console(workspace.folder)


def test_the_command_keeps_a_private_file_that_billing_does_not_mention(workspace):
    folder, path = workspace.folder, workspace.folder / "console.users"
    assert users("remove", "nobody", folder).status == 1
    assert not path.exists()
    users("add", "Prüfung", folder)
    users("add", "Kasse", folder, "--role", "viewer", "--no-password")
    before = path.read_text()
    refused = [
        users("add", "PRÜFUNG", folder),
        users("add", "short", folder, password="short"),
        users("password", "nobody", folder),
        users("add", "a:b", folder),
        users("add", "other", folder / "readings"),
    ]
    assert ([one.status for one in refused], path.read_text()) == ([1, 1, 1, 2, 2], before)
    assert users("list", folder).stdout.split()[3:] == ["Kasse", "viewer", "proxy", "Prüfung", "clerk", "password"]
    assert (stat.S_IMODE(path.stat().st_mode), PASSWORD in before, "$argon2id$" in before) == (0o600, False, True)
    assert [one.name for one in folder.iterdir() if "users" in one.name] == ["console.users"]
    workspace.contracts({})
    assert "console.users" not in workspace.run("bill").stderr
    assert Access.for_address("0.0.0.0", {}, folder).expects_users_file


def test_a_variable_names_the_file_outside_a_workspace(workspace, console, tmp_path_factory):
    environment = {"NETZBILL_CONSOLE_USERS": str(tmp_path_factory.mktemp("elsewhere") / "users")}
    with pytest.raises(Unusable, match="cannot be read"):
        console(workspace.folder, environment)
    assert users("add", "Kasse", env=environment).status == 0
    client = console(workspace.folder, environment)
    assert (status(client), status(client, auth=("Kasse", PASSWORD))) == (401, 200)


def test_a_browser_logs_in_on_a_page_in_its_language_and_out_again(client):
    page = client.get("/invoices?span=2025", headers=BROWSER | {"Accept-Language": "de"}, follow_redirects=True)
    assert "Benutzername" in words(page)
    assert client.get("/static/console.css").status_code == 200
    back = tree(page).xpath("//input[@name='back']/@value")[0]
    wrong, unknown = log_in(client, "Prüfung", "wrong"), log_in(client, "Niemand")
    assert (wrong.status_code, wrong.text.replace("Prüfung", "Niemand")) == (403, unknown.text)

    entered = log_in(client, "pru\u0308fung", back=back)
    assert (entered.headers["location"], "HttpOnly" in entered.headers["set-cookie"]) == ("/invoices?span=2025", True)
    assert tree(client.get("/nowhere"), 404).xpath("//*[@class='visitor']/span//text()") == ["Prüfung", "Clerk"]
    cookie = {"Cookie": entered.headers["set-cookie"].partition(";")[0]}
    assert status(client, headers=cookie) == 200
    client.post("/logout", headers=SAME_ORIGIN)
    assert status(client, headers=cookie) == 401
    assert log_in(client, "Prüfung", back="//other.example").headers["location"] == "/"


def test_behind_tls_the_cookie_is_only_sent_over_tls(client):
    fields, headers = {"name": "Prüfung", "password": PASSWORD}, SAME_ORIGIN | {"X-Forwarded-Proto": "https"}
    assert "Secure" in client.post("/login", data=fields, headers=headers).headers["set-cookie"]


@pytest.mark.parametrize("change", ["password", "remove"])
def test_a_new_password_or_a_removal_ends_sessions_and_basic_logins(workspace, client, change):
    users("add", "Kasse", workspace.folder)
    log_in(client, "Prüfung")
    assert status(client) == 200
    users(change, "Prüfung", workspace.folder, password="another password")
    assert (status(client), status(client, auth=("Prüfung", PASSWORD))) == (401, 401)


def test_a_viewer_only_reads_until_made_a_clerk(workspace, held):
    fields = release_fields(held)
    users("add", "Revision", workspace.folder, "--role", "viewer")
    log_in(held, "Revision")
    for path in ("/runs", "/rehearsals/run", "/input/files", "/jobs/any"):
        assert "may only read" in words(held.post(path, headers=SAME_ORIGIN), 403)
    pages = crawl(held, lambda path: "=" not in path and "/sheets" not in path)
    assert [path for path, page in pages.items() if page.xpath("//main//form[@method='post']")] == []
    assert held.post("/api/releases", json=fields).status_code == 403
    assert held.post("/logout", headers=SAME_ORIGIN).status_code == 303
    log_in(held, "Revision")
    users("role", "Revision", "clerk", workspace.folder)
    assert held.post("/api/releases", json=fields).status_code == 200
    clerk = Clerk(held).open("/").press("Trial run")
    clerk.post(clerk.response.url, dict(clerk.page.forms[-1].fields) | {"by": "Somebody else"})
    assert [action["by"] for action in held.get("/api/actions").json()["items"]] == ["Revision", "Revision"]
    assert "Revision" in words(held.get(HELD_PAGE))


def test_a_file_that_is_spoilt_emptied_or_gone_closes_the_console(workspace, console):
    client, path = console(workspace.folder), workspace.folder / "console.users"
    assert status(client) == 200
    users("add", "Kasse", workspace.folder)
    whole = path.read_bytes()
    for content in (b"", b"\xff", whole + b"other:chief:\n"):
        path.write_bytes(content)
        assert (status(client), status(client, auth=("Kasse", PASSWORD))) == (503, 503)
    path.unlink()
    assert status(client) == 503
    path.write_bytes(whole)
    assert (status(client), status(client, auth=("Kasse", PASSWORD))) == (401, 200)


def test_the_shared_login_works_beside_named_users(workspace, client, console):
    console(workspace.folder, SHARED)
    assert client.get("/").headers["www-authenticate"].startswith("Basic")
    assert status(client, auth=("office", "shared")) == 200
    log_in(client, "office", "shared")
    assert status(client) == 200


def test_a_program_pays_for_one_hash_and_an_unknown_name_for_one_too(client, monkeypatch):
    monkeypatch.setattr(passwords, "_HASHER", hasher := mock.Mock(wraps=passwords._HASHER))
    assert [status(client, auth=("Prüfung", PASSWORD)) for _ in range(8)] == [200] * 8
    assert len(hasher.mock_calls) == 1
    assert (status(client, auth=("Niemand", PASSWORD)), len(hasher.mock_calls)) == (401, 2)


@pytest.mark.parametrize("name", ["Kasse", "Niemand", "office"])
def test_failures_make_that_name_wait_and_nobody_else(workspace, client, console, monkeypatch, name):
    monkeypatch.setattr(brakes, "FIRST_PAUSE_S", 10)
    monkeypatch.setattr(brakes, "LONGEST_WAIT_S", 0.2)
    users("add", "Kasse", workspace.folder)
    console(workspace.folder, SHARED)
    with ThreadPoolExecutor(8) as pool:
        statuses = pool.map(lambda guess: status(client, auth=(name, str(guess))), range(8))
        assert status(client, auth=("Prüfung", PASSWORD)) == 200
    assert sorted(statuses) == [401] * 5 + [429] * 3


def test_trying_many_names_is_slowed_too(client, monkeypatch):
    monkeypatch.setattr(brakes, "LONGEST_WAIT_S", 0.01)
    assert status(client, auth=("Prüfung", PASSWORD)) == 200
    assert [status(client, auth=(f"name{n}", "wrong")) for n in range(31)] == [401] * 30 + [429]
    assert status(client, auth=("Prüfung", PASSWORD)) == 200


def test_pauses_double_and_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(brakes, "FIRST_PAUSE_S", 0.02)
    brake, began = brakes.Brake(free_failures=1), time.monotonic()
    for _ in range(3):
        brake.count("key")
    asyncio.run(brake.wait("key"))
    assert time.monotonic() - began >= 0.08
    recent, lapsed = brakes.Recent(60, most=2), brakes.Recent(0)
    for key in "abc":
        recent.put(key, 1)
        lapsed.put(key, 1)
    assert ([recent.get(key) for key in "abc"], lapsed.get("c")) == ([None, 1, 1], None)


def test_the_header_counts_only_from_the_proxy(workspace, console):
    header = {"X-User": "Prüfung".encode(), "X-Forwarded-For": "192.0.2.1"}
    client = console(workspace.folder, PROXY | {"NETZBILL_CONSOLE_PROXIES": "192.0.2.1"})
    assert status(client, headers=header) == 403

    def shown():
        return tree(client.get("/", headers=header)).xpath("//*[@class='visitor']/span//text()")

    console(workspace.folder, PROXY)
    assert (status(client), status(client, headers=[("X-User", "one"), ("X-User", "two")])) == (403, 403)
    assert shown() == ["Prüfung", "Viewer"]
    users("add", "Prüfung", workspace.folder, "--no-password")
    assert shown() == ["Prüfung", "Clerk"]
    assert (status(client, headers={"X-User": "Kasse"}), status(client, auth=("Prüfung", ""))) == (403, 403)


@pytest.mark.parametrize(
    "wrong",
    [{"PROXIES": ""}, {"PROXIES": "0.0.0.0/0"}, {"PROXIES": "proxy"}, {"PROXY_ROLE": "chief"}, {"PROXY_HEADER": "X:"}],
)
def test_a_proxy_that_is_set_up_wrongly_stops_the_console(wrong):
    with pytest.raises(Unusable, match=next(iter(wrong))):
        Access.for_address("127.0.0.1", PROXY | {f"NETZBILL_CONSOLE_{name}": value for name, value in wrong.items()})
