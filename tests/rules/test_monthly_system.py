from decimal import Decimal

from tests.support.rules import QUARTER_HOURS, ct, exactly, quote
from tests.support.workspaces import by_kind
from tools.samples.workspaces import eur


def _printed_example(workspace):
    months = [
        ("2025-01-01", "2025-01-31", exactly(25000, 31 * QUARTER_HOURS, 25)),
        ("2025-02-01", "2025-02-28", exactly(12500, 28 * QUARTER_HOURS, "12.5")),
        ("2025-03-01", "2025-03-31", exactly(7000, 31 * QUARTER_HOURS - 4, "18.75")),
    ]
    return workspace.profile("2025-01-01", "2025-03-31", lambda start: months[start.month - 1][2](start))


def test_each_month_pays_its_own_peak_as_in_the_printed_example(workspace):
    workspace.contracts({"system": "monthly"})
    _printed_example(workspace)
    totals = [by_kind(invoice) for invoice in workspace.bill()]
    assert [str(total[kind]) for total in totals for kind in ("capacity", "energy")] == [
        *("1280.00", "195.00", "640.00", "97.50", "960.00", "54.60")
    ]
    assert sum(total["capacity"] + total["energy"] for total in totals) == Decimal("3227.10")


def test_a_quote_compares_both_systems_for_the_printed_example(workspace):
    result = quote("--sheet", "lehrte", "--level", "MS", "--year", 2025, "--profile", _printed_example(workspace))
    annual, monthly = (by_kind(result["systems"][system]) for system in ("annual", "monthly"))
    annual_eur = eur(100, "11.47", "3/12") + ct(44500, "3.40")
    assert monthly["capacity"] + monthly["energy"] == Decimal("3227.10")
    assert annual["capacity"] + annual["energy"] == annual_eur
    assert (result["cheaper"], Decimal(result["saving"])) == ("annual", Decimal("3227.10") - annual_eur)
    assert "less than a year" in result["remarks"][0]


def test_a_part_month_pays_capacity_by_its_days(workspace):
    workspace.contracts({"sheet": "landshut", "system": "monthly", "start": "2024-02-20"})
    workspace.profile("2024-02-20", "2024-02-29", 20)
    total = by_kind(*workspace.bill())
    assert total["capacity"] == eur(80, "9.04630", "10/29")
    assert total["energy"] == ct(10 * QUARTER_HOURS * 20, "1.44")
