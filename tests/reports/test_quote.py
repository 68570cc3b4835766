import csv
import shlex
from decimal import Decimal

import pytest

from tests.support import own_sheets
from tests.support.rules import GAS, QUARTER_HOURS, amounts, ct, quote
from tests.support.workspaces import by_kind, in_force, netzbill
from tests.support.workspaces import documents as documents_of
from tools.samples.workspaces import LOCATION, eur, malo


def test_the_operators_own_examples_come_out_to_the_cent(shared):
    with (shared / "cases/published.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 8
    for row in rows:
        flags = {"--sheet": "sheet", "--year": "year", "--kwh": "kwh", "--level": "level", "--meters": "meters"}
        peak = ("--peak", row["peak_kw"]) if row["peak_kw"] else ()
        result = quote(*(word for flag, column in flags.items() for word in (flag, row[column])), *peak)
        assert sum(by_kind(result)[kind] for kind in row["covers"].split()) == Decimal(row["net"]), row
        assert sum(by_kind(result).values()) == Decimal(result["net"])


def test_a_quote_for_a_profile_is_the_sum_of_its_twelve_invoices(billed_cases):
    folder, location = billed_cases["tariffs"], "51000000061"
    flags = "--sheet lehrte --year 2025 --level MS --metered-at NS --meters rlm-ns --system monthly"
    result = quote(*flags.split(), "--profile", folder / f"readings/{location}.csv.gz")
    assert by_kind(result) == by_kind(*(d for d in in_force(documents_of(folder)) if d["location"] == location))


def test_a_quote_has_the_sheets_year_its_levies_and_vat():
    result = quote("--sheet", "Landshut", "--kwh", "12000", "--inhabitants", "75.000")
    rates = {"energy": "7.14", "concession": "1.59", "levy_kwkg": "0.275", "levy_19": "0.643", "levy_offshore": "0.656"}
    assert by_kind(result) == {"base": 60} | {kind: ct(12000, rate) for kind, rate in rates.items()}
    assert (result["year"], Decimal(result["gross"])) == (2024, eur(result["net"], "1.19"))


@pytest.mark.parametrize(
    ("flags", "ct_per_kwh", "lacking"),
    [
        ("--sheet landshut --kwh 100000 --peak 19", None, "--inhabitants"),
        ("--sheet ewp --kwh 100000 --peak 30", "1.99", None),
        ("--sheet ewp --kwh 100000 --peak 50", None, "--high-months"),
        ("--sheet ewp --kwh 100000 --peak 50 --high-months 1", "1.99", None),
        ("--sheet ewp --kwh 100000 --peak 50 --high-months 2", "0.11", None),
        ("--sheet ewp --kwh 100000 --peak 50 --concession special", "0.11", None),
        ("--sheet ewp --kwh 30000 --peak 50 --concession special", "1.99", None),
        ("--sheet ewp --kwh 400000 --peak 100", "0.11", None),
        ("--sheet ewp --kwh 100000 --peak 50 --level MS", "0.11", None),
        ("--sheet ewp --kwh 5000 --off-peak-kwh 5000", "0.61", None),
        ("--sheet gas --kwh 26000", None, "--inhabitants"),
    ],
)
def test_a_concession_fee_that_needs_more_facts_is_left_out_with_a_remark(flags, ct_per_kwh, lacking):
    result = quote(*flags.split())
    assert by_kind(result)["concession"] == ct(flags.split()[3], ct_per_kwh or 0)
    remarks = [remark for remark in result["remarks"] if "concession" in remark]
    assert [lacking in remark for remark in remarks] == ([True] if lacking else [])


def test_flags_give_losses_levy_group_and_tariff():
    flags = "--sheet hamm --kwh 500000 --peak 100 --level ms --metered-at ns --loss-percent 2 --levy-group c"
    result = quote(*flags.split())
    assert amounts(result, "capacity") == [eur(102, "54.71")]
    assert amounts(result, "levy_kwkg") == [ct(100_000, "0.294"), ct(410_000, "0.025")]
    assert by_kind(quote("--sheet", "landshut", "--kwh", 3000, "--tariff", "module-1"))["reduction"] == -121


def test_a_price_change_within_the_year_splits_the_quote_by_days(workspace):
    own_sheets.power(workspace, last="2025-03-14")
    own_sheets.power(workspace, first="2025-03-15", slp="8.00")
    result = quote("--workspace", workspace.folder, "--sheet", "own", "--year", 2025, "--kwh", 5000)
    assert amounts(result, "energy") == [ct(1000, "7.18"), ct(4000, "8.00")]


@pytest.mark.parametrize(
    ("flags", "status", "named"),
    [
        ("--sheet nowhere --kwh 1", 2, "There is no sheet nowhere"),
        ("--sheet ewp", 2, "--kwh"),
        ("--sheet ewp --kwh -5", 2, "negative"),
        ("--sheet ewp --kwh nan", 2, "no number"),
        ("--sheet ewp --kwh 3,500", 2, "thousands or decimals"),
        ("--sheet ewp --kwh 1 --level XS", 2, "level"),
        ("--sheet gas --kwh 1 --level MS", 2, "level must be empty"),
        ("--sheet ewp --kwh 1 --meters telecom", 2, "metering item telecom"),
        ("--sheet ewp --kwh 1 --peak 1 --system monthly", 2, "--profile"),
        ("--sheet ewp --kwh 1 --workspace nowhere", 2, "There is no folder"),
        ("--sheet ewp --kwh 1 --year 2012", 1, "No edition of the sheet ewp"),
        ("--sheet lehrte --kwh 1 --year 2040", 1, "No levy rates are known for 2040"),
        ("--sheet lehrte --kwh 1 --peak 1 --level HS/MS", 1, "annual.HS/MS"),
        ("--sheet ewp --profile nowhere.csv", 1, "cannot be read"),
    ],
)
def test_what_cannot_be_quoted_is_refused_by_name(flags, status, named):
    result = netzbill("quote", *shlex.split(flags))
    assert (result.status, result.stdout) == (status, "")
    assert named in result.stderr


def test_a_short_season_is_cheaper_by_the_month_at_another_years_prices(workspace):
    path = workspace.profile("2023-07-01", "2024-06-30", lambda start: 25 if start.month == 2 else 0)
    result = netzbill("quote", "--sheet", "lehrte", "--year", 2025, "--level", "MS", "--profile", path)
    kwh = 29 * QUARTER_HOURS * 25
    saving_eur = eur(100, "11.47") + ct(kwh, "3.40") - eur(100, "12.80") - ct(kwh, "0.78")
    assert result.stdout.endswith(f"The monthly system is cheaper by {saving_eur:,} € net.\n")


def test_a_file_of_several_locations_needs_a_choice(workspace):
    first, second = (workspace.profile("2025-01-01", "2025-01-31", 100 * n, obis=GAS, location=malo(n)) for n in (1, 2))
    path = workspace.write("both.csv", first.read_text() + second.read_text().partition("\n")[2])
    flags = ("--sheet", "gas", "--profile", path)
    assert "--location" in netzbill("quote", *flags).stderr
    assert by_kind(quote(*flags, "--location", LOCATION))["capacity"] == eur(100, "4.30", "1/12")


def test_a_profile_with_a_gap_is_not_quoted(workspace):
    path = workspace.profile("2025-01-01", "2025-01-31", 10, at={"2025-01-10T10:00": None})
    result = netzbill("quote", "--sheet", "ewp", "--profile", path)
    assert result.status == 1
    assert "1 missing value, from 2025-01-10 10:00" in result.stderr
