"""What messages and the manual tell a clerk to type."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support import own_sheets
from tests.support.rules import JANUARY, SLP, amounts, ct, year_read
from tests.support.workspaces import Workspace, by_kind, netzbill
from tools.samples.workspaces import eur

ROOT = Path(__file__).parents[2]


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "Stadtwerke Süd")


def suggested(text, verb):
    """Runs the first such command of a message, as a shell would."""
    return netzbill(*shlex.split(re.search(rf"`netzbill ({verb}\b[^`]*)`", text)[1]))


def as_saved(text, shell):
    if shell == "bash":
        return text.encode()
    return text.encode().decode(shell).replace("\n", "\r\n").encode("utf-16")


@pytest.mark.parametrize("shell", ["bash", "cp850", "cp437", "cp1252", "utf-8"])
def test_ones_own_sheet_can_be_copied_into_sheets_and_billing_goes_on(workspace, monkeypatch, shell):
    original = own_sheets.power(workspace)
    original.write_text(original.read_text().replace('"Standard"', '"Wärme §14a – 0 €"'), encoding="utf-8")
    workspace.contracts(year_read(workspace, 2025, 3500, sheet="own"))
    monkeypatch.chdir(workspace.folder)
    workspace.write("sheets/a.toml", as_saved("", shell))
    (invoice,) = workspace.bill()
    assert "sheets/a.toml: the file is empty" in workspace.last.stderr
    shown = netzbill("sheets", "show", "own", "--toml")
    assert (shown.status, shown.stderr) == (0, "")
    workspace.write("sheets/a.toml", as_saved(shown.stdout, shell))
    assert workspace.bill() == [invoice]
    workspace.write("sheets/a.toml", as_saved(shown.stdout.replace("7.18", "7.19"), shell))
    assert "has the same name, valid_from and status" in workspace.run("bill").stderr


def test_an_import_saved_by_powershell_bills(workspace, monkeypatch):
    monkeypatch.chdir(workspace.folder)
    workspace.write("preise.csv", "1-02-0-004;2,5;ct/kWh")
    workspace.write("sheets/netz.toml", "")
    result = netzbill("sheets", "import", "preise.csv", "--name", "netz", "--year", 2025)
    workspace.write("sheets/netz.toml", as_saved(result.stdout, "cp850"))
    workspace.contracts(year_read(workspace, 2025, 6000, sheet="netz", tariff="heat-pump"))
    (invoice,) = workspace.bill()
    assert (invoice["lines"][0]["text"], by_kind(invoice)["energy"]) == ("Arbeitspreis Wärmepumpe", 150)


def test_a_suggested_sheets_command_finds_the_workspace(workspace):
    own_sheets.power(workspace, last="2025-06-30")
    workspace.contracts(year_read(workspace, 2025, 3500, sheet="own"))
    assert 'name = "own"' in suggested(workspace.run("bill").stderr, "sheets show").stdout
    workspace.contracts(year_read(workspace, 2025, 3500, sheet="own", meters="xyz"))
    assert "rlm-ms" in suggested(workspace.run("bill").stderr, "sheets show").stdout


def test_a_suggested_release_approval_and_listing_run(workspace):
    workspace.settings('approve = "all"')
    workspace.contracts(JANUARY)
    workspace.profile("2025-01-01", "2025-01-31", 5, at={"2025-01-10T10:00": 5000})
    workspace.bill(status=1)
    released = suggested(workspace.run("status").stdout, "release")
    assert "Released" in released.stderr
    assert suggested(released.stderr, "approve").status == 0
    (invoice,) = workspace.documents()
    assert invoice["number"] in suggested(netzbill("explain", "X-1", workspace.folder).stderr, "invoices").stdout


def test_the_suggested_first_steps_run(tmp_path):
    written = suggested(netzbill("bill", tmp_path / "neuer Ordner").stderr, "init")
    assert f"`netzbill bill '{tmp_path / 'neuer Ordner'}'`" in written.stderr


def test_every_command_that_is_named_exists_with_its_flags():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("s*/netzbill*/**/*.py")]
    pattern = r"(?:`|^)netzbill (sheets (?:show|check|import)|users [a-z]+|[a-z][a-z-]+)([^`#\n]*)(?:`|#|$)"
    flags = {}
    for path in files:
        text = path.read_text(encoding="utf-8")
        quoted = "\n".join(re.findall(r"`netzbill [^`]*`", text) + re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
        for command, rest in re.findall(pattern, quoted, re.MULTILINE):
            flags.setdefault(command, set()).update(re.findall(r"--[a-z-]+", rest))
    assert {"sheets import", "release", "quote"} <= flags.keys()
    for command, named in flags.items():
        usage = netzbill(*command.split(), "--help")
        assert (usage.status, named - set(re.findall(r"--[a-z-]+", usage.stdout))) == (0, set()), command


@pytest.mark.parametrize(
    ("today", "last", "contract_end", "warned"),
    [
        ("2026-10-31", "2026-12-31", "", []),
        ("2026-11-01", "2026-12-31", "", ["own"]),
        ("2026-11-01", "2026-12-31", "2026-12-31", []),
        ("2027-10-31", "2028-12-31", "", []),
        ("2027-11-01", "2028-12-31", "", ["national"]),
        ("2027-11-01", "2027-12-31", "", ["own", "national"]),
    ],
)
def test_status_warns_60_days_before_prices_run_out(workspace, set_clock, today, last, contract_end, warned):
    set_clock(f"{today}T12:00")
    own_sheets.power(workspace, last=last)
    workspace.contracts(SLP | {"sheet": "own", "start": "2026-01-01", "end": contract_end})
    workspace.bill()
    text, data = workspace.run("status"), json.loads(workspace.run("status", "--format", "json").stdout)
    assert [(one["sheet"], one["last_day"]) for one in data["warnings"]] == [(n, f"{today[:4]}-12-31") for n in warned]
    warnings = [line for line in text.stdout.splitlines() if line.startswith("Warning")]
    assert (text.status, len(warnings)) == (0, len(warned))
    assert all(suggested(line, "sheets show").status == 0 for line in warnings)


def test_the_levies_of_2027_and_the_base_rates_ship(workspace, set_clock):
    set_clock("2028-02-01")
    sheet = own_sheets.power(workspace, last="2027-12-31")
    sheet.write_text(sheet.read_text() + '[services]\ninterest = [{ text = "Zinsen", interest_points = 9 }]\n')
    workspace.contracts(year_read(workspace, 2027, 10_000, sheet="own"))
    delay = {"amount": 10_000, "start": "2026-06-21", "end": "2026-07-10"}
    workspace.orders({"date": "2027-01-05", "service": "interest"} | delay)
    interest, year = sorted(workspace.bill(), key=lambda invoice: invoice["period_end"])
    assert [by_kind(year)[f"levy_{name}"] for name in ("kwkg", "offshore", "19")] == [
        ct(10_000, rate) for rate in ("0.451", "1.143", "2.027")
    ]
    assert amounts(interest, "service") == [eur(10_000, rate, "10/365") for rate in ("0.1027", "0.1052")]
    assert interest["vat"] == "0.00", "although the sheet does not say taxed = false"
    assert "one operator's provisional" in netzbill("sheets", "show", "national").stdout
