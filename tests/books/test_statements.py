import re
import shlex
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from tests.support import books
from tests.support.books import total
from tests.support.rules import SLP, ct
from tests.support.workspaces import billed_kwh, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SETTINGS, malo

TOWN = "03241011"


def cells(rows, *keys):
    return [tuple(Decimal(row[key]) if key in ("kwh", "net") else row[key] for key in keys) for row in rows]


@pytest.fixture
def town(workspace):
    """10 kWh a day across the turn of 2025, and the same with a heat pump outside any known municipality."""
    workspace.write("municipalities.csv", f"municipality,name,inhabitants\n{TOWN},=Lehrte,45000\n")
    row = SLP | {"start": "2024-12-02", "end": "2025-01-20"}
    workspace.contracts(
        row | {"municipality": TOWN, "inhabitants": ""},
        row | {"location": malo(2), "concession": "heating", "levy_exemption": "heat-pump"},
    )
    for location in (LOCATION, malo(2)):
        workspace.registers(("2024-12-02", 0), ("2025-01-21", 900), location=location)
    workspace.bill()
    for location in (LOCATION, malo(2)):
        workspace.registers(("2025-01-21", 500), location=location)
    workspace.bill()
    return workspace


def test_the_concession_fee_goes_by_municipality_class_and_year_of_supply(town):
    for year, kwh in ((2024, 300), (2025, 200)):
        rows = books.report(town, "concession", year)["rows"]
        assert cells(rows, "municipality", "class", "kwh", "net") == [
            (TOWN, "tariff", kwh, ct(kwh, "1.59")),
            ("unknown", "special", kwh, ct(kwh, "0.11")),
        ]
    assert books.report(town, "concession", 2023)["rows"] == []


def test_the_levies_go_by_levy_and_relief(town):
    assert cells(books.report(town, "levies", 2025)["rows"], "levy", "category", "kwh", "net") == [
        ("levy_kwkg", "first", 200, ct(200, "0.277")),
        ("levy_kwkg", "exempt", 200, 0),
        ("levy_19", "first", 400, 2 * ct(200, "1.558")),
        ("levy_offshore", "first", 200, ct(200, "0.816")),
        ("levy_offshore", "exempt", 200, 0),
    ]


def test_a_table_has_a_total_and_a_workbook_keeps_text_and_numbers_apart(town, tmp_path):
    table = netzbill("report", "concession", town.folder, "--year", 2025).stdout
    assert table.splitlines()[-1].split() == ["Total", "400.000", "3.40"]
    path = tmp_path / "fees.xlsx"
    assert netzbill("report", "concession", town.folder, "--year", 2025, "--format", "xlsx", "--out", path).status == 0
    first = openpyxl.load_workbook(path).active[2]
    assert [cell.value for cell in first] == [TOWN, "=Lehrte", "electricity", "tariff", 1.59, 200, 3.18]
    assert first[1].data_type == "s"


def test_a_households_accrual_is_what_its_next_invoice_bills_for_the_old_year(workspace, set_clock):
    row = SLP | {"start": "2024-10-01", "billing_day": "30.09.", "instalment": 30, "meters": "single-rate"}
    workspace.contracts(row, row | {"location": malo(2), "start": "2025-11-01"})
    workspace.registers(("2024-10-01", 0), ("2025-10-01", 3650))
    workspace.registers(("2025-11-01", 0), location=malo(2))
    set_clock("2025-12-20T12:00")
    before = workspace.bill()
    accrual = books.report(workspace, "accrual", 2025)
    first, new = accrual["rows"]
    assert cells([first], "start", "end", "estimated", "kwh", "instalments") == [
        ("2025-10-01", "2025-12-31", True, 920, "90.00")
    ]
    assert (new["net"], new["instalments"], cells(accrual["not_estimated"], "location")) == (
        "0.00",
        "60.00",
        [(malo(2),)],
    )
    assert workspace.bill() == before

    set_clock("2026-10-02T12:00")
    workspace.registers(("2026-10-01", 7300))
    invoice = next(one for one in workspace.bill() if one["type"] == "invoice" and one["period_end"] == "2026-09-30")
    assert Decimal(first["net"]) == total([line for line in invoice["lines"] if line["end"] < "2026"], "amount")
    assert books.report(workspace, "accrual", 2025)["rows"][0] == first | {"estimated": False}


def test_a_reading_at_the_years_end_and_a_former_systems_year_make_the_accrual(workspace, set_clock):
    workspace.settings("start = 2025-11-01")
    row = SLP | {"start": "2012-01-01", "billing_day": "30.09."}
    workspace.contracts(row, row | {"location": malo(2)})
    workspace.registers(("2025-10-01", 0), ("2025-12-31", 777))
    workspace.registers(("2024-10-01", 0), ("2025-10-01", 3650), location=malo(2))
    set_clock("2026-01-10T12:00")
    assert workspace.bill() == []
    assert cells(books.report(workspace, "accrual", 2025)["rows"], "estimated", "kwh") == [(False, 777), (True, 920)]


@pytest.mark.parametrize("system", ["annual", "monthly"])
def test_a_load_profiles_open_months_go_on_like_the_last_one_measured(workspace, set_clock, system):
    row = {"system": system}
    workspace.contracts(
        row | {"start": "2025-11-21", "end": "2025-12-10"}, row | {"start": "2025-12-11", "supplier": OTHER_SUPPLIER}
    )
    workspace.profile("2025-11-21", "2025-11-30", 10)
    set_clock("2025-12-05T12:00")
    workspace.bill()
    estimated = books.report(workspace, "accrual", 2025)["rows"]
    workspace.profile("2025-12-01", "2025-12-31", 10)
    set_clock("2026-01-05T12:00")
    _, *december = workspace.bill()
    assert cells(estimated, "kwh", "net") == [(billed_kwh([one]), Decimal(one["net"])) for one in december]


def test_a_year_that_was_billed_in_retrospect_has_no_accrual(town):
    assert books.report(town, "accrual", 2024)["rows"] == []


def test_the_manuals_year_end_runs(town, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/books.md").read_text(encoding="utf-8")
    town.write("netzbill.toml", SETTINGS + re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    town.folder = town.folder.rename(town.folder.with_name("office"))
    monkeypatch.chdir(town.folder.parent)
    commands = re.findall(r"`(netzbill \w+ [^`]*office[^`]*)`", page.partition("\n## ")[0])
    assert len(commands) > 6
    for command in commands:
        result = netzbill(*shlex.split(command)[1:])
        assert result.status == 0, (command, result.stderr)
