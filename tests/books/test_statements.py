import re
import shlex
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from tests.support import books, own_sheets
from tests.support.books import total
from tests.support.rules import SLP, ct
from tests.support.workspaces import billed_kwh, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SETTINGS, SUPPLIER, malo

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


def test_months_that_stand_alone_are_accrued_as_they_are_billed(workspace, set_clock):
    own_sheets.power(workspace)
    header = "supplier,name,street,postcode,city,email,edifact"
    workspace.write("suppliers.csv", f"{header}\n{SUPPLIER},Vertrieb,Markt 2,54321,Musterdorf,re@lf.example,yes\n")
    workspace.contracts(SLP | {"sheet": "own", "start": "2025-10-30", "channels": "1.29.0"})
    workspace.profile("2025-10-30", "2025-11-30", 1)
    set_clock("2026-01-05T12:00")
    assert workspace.bill() == []
    (accrued,) = books.report(workspace, "accrual", 2025)["rows"]
    workspace.profile("2025-12-01", "2025-12-31", 1)
    workspace.bill()
    set_clock("2026-01-20T12:00")
    invoices = workspace.bill()
    assert (len(invoices), Decimal(accrued["net"])) == (3, total(invoices, "net"))


def test_a_take_overs_figures_and_instalments_count_in_the_accrual(workspace, set_clock):
    workspace.settings("start = 2025-12-01")
    workspace.contracts({"start": "2020-01-01"}, SLP | {"location": malo(2), "start": "2020-01-01", "instalment": 20})
    workspace.table("opening.csv", [{"location": LOCATION, "kwh": 334 * 960, "peak_kw": 40}])
    paid = [{"location": malo(2), "number": f"ALT-{month}", "month": f"2025-{month}", "net": 25} for month in (10, 11)]
    workspace.table("instalments.csv", paid)
    workspace.registers(("2024-10-01", 0), ("2025-10-01", 3650), location=malo(2))
    set_clock("2025-12-15T12:00")
    workspace.bill()
    works, household = books.report(workspace, "accrual", 2025)["rows"]
    assert cells([works, household], "kwh", "instalments") == [(31 * 960, "0.00"), (920, "70.00")]
    assert books.report(workspace, "accrual", 2024)["not_estimated"] == []
    assert "former system" in books.report(workspace, "levies", 2025)["remarks"][0]
    assert "former system" not in str(books.report(workspace, "levies", 2026)["remarks"])

    workspace.profile("2025-12-01", "2025-12-31", 10)
    workspace.registers(("2026-01-01", 4570), location=malo(2))
    set_clock("2026-01-05T12:00")
    assert workspace.bill()[0]["net"] == works["net"]
    assert books.report(workspace, "accrual", 2025)["rows"][1]["instalments"] == "70.00"
    workspace.table("instalments.csv", paid[:1])
    workspace.bill()
    assert books.report(workspace, "accrual", 2025)["rows"][1]["instalments"] == "70.00"


def test_a_former_systems_instalment_that_is_set_off_in_time_is_not_open(workspace, set_clock):
    workspace.settings("start = 2025-11-01")
    workspace.contracts(SLP | {"start": "2020-01-01", "instalment": 20})
    workspace.table("instalments.csv", [{"location": LOCATION, "number": "ALT-1", "month": "2025-10", "net": 25}])
    workspace.registers(("2025-10-01", 0), ("2025-12-01", 610))
    set_clock("2025-12-15T12:00")
    workspace.bill()
    assert cells(books.report(workspace, "accrual", 2025)["rows"], "kwh", "instalments") == [(310, "20.00")]


def test_a_doubt_about_a_billed_month_leaves_the_accrual_as_it_was(workspace, set_clock):
    workspace.contracts({"start": "2025-11-28"})
    workspace.profile("2025-11-28", "2025-11-30", 10)
    set_clock("2025-12-15T12:00")
    workspace.bill()
    before = books.report(workspace, "accrual", 2025)["rows"]
    workspace.profile("2025-11-29", "2025-11-29", 10, at={"2025-11-29T10:00": 90_000})
    workspace.bill(status=1)
    assert cells(before, "kwh") == [(31 * 960,)]
    assert books.report(workspace, "accrual", 2025)["rows"] == before


def test_a_held_load_profile_is_left_out_with_its_cause(workspace):
    workspace.contracts({"start": "2025-12-30", "level": "NS", "inhabitants": 20_000, "off_peak": "yes"})
    workspace.profile("2025-12-30", "2025-12-31", 1)
    workspace.bill(status=1)
    assert "does not price high_tariff" in books.report(workspace, "accrual", 2025)["not_estimated"][0]["cause"]


def test_a_municipality_on_one_row_holds_for_the_location(workspace):
    workspace.contracts(
        {"start": "2025-11-30", "end": "2025-11-30"},
        {"start": "2025-12-01", "supplier": OTHER_SUPPLIER, "municipality": TOWN, "inhabitants": 20_000},
    )
    workspace.profile("2025-11-30", "2025-12-31", 10)
    workspace.bill()
    assert cells(books.report(workspace, "concession", 2025)["rows"], "municipality", "kwh") == [(TOWN, 32 * 960)]


def test_every_format_says_what_is_left_out(workspace, set_clock, tmp_path):
    def remarks(name, year):
        return " ".join(books.report(workspace, name, year)["remarks"])

    workspace.settings("closed_until = 2024-12-31")
    workspace.contracts(SLP | {"start": "2023-07-01"})
    assert "The ledger is empty" in remarks("levies", 2023)
    workspace.registers(("2023-07-01", 0), ("2024-07-01", 3660))
    set_clock("2024-07-10T12:00")
    workspace.bill()
    workspace.registers(("2024-07-01", 3000))
    set_clock("2026-01-10T12:00")
    workspace.run("bill")
    assert remarks("levies", 2023) == "Corrections for 2023 wait at 1 location. They count once they are issued."
    assert "Days of 2024 are not billed yet at 1 location." in remarks("accrual", 2025)
    path = tmp_path / "levies.xlsx"
    netzbill("report", "levies", workspace.folder, "--year", 2023, "--format", "xlsx", "--out", path)
    assert list(openpyxl.load_workbook(path)["Remarks"].values) == [(remarks("levies", 2023),)]


def test_a_deleted_year_has_no_statement_and_its_exports_warn(workspace, set_clock, tmp_path):
    workspace.settings("retention_years = 10")
    workspace.contracts(SLP | {"start": "2023-01-01", "end": "2024-06-30"})
    workspace.registers(("2023-01-01", 0), ("2023-07-01", 1810))
    set_clock("2023-07-10T12:00")
    workspace.bill()
    workspace.registers(("2024-07-01", 5470))
    set_clock("2024-07-10T12:00")
    workspace.bill()
    set_clock("2034-03-01T12:00")
    assert len(workspace.decide("purge")) == 1
    for name in ("concession", "levies", "accrual"):
        result = netzbill("report", name, workspace.folder, "--year", 2023)
        assert (result.status, result.stdout, "before 2024 have been deleted" in result.stderr) == (1, "", True)
    assert cells(books.report(workspace, "concession", 2024)["rows"], "kwh") == [(1820,)]
    for choice, warns in {
        "--period=2023": True,
        "--numbers=1..": True,
        "--issued=2024": False,
        "--numbers=2": False,
    }.items():
        result = workspace.run("export", "--format", "audit", "--out", tmp_path / "audit", choice)
        assert ("may be incomplete" in result.stderr) == warns, choice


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
