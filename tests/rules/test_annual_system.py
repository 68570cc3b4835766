from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support.rules import JANUARY, QUARTER_HOURS, amounts, ct, exactly, held
from tests.support.workspaces import by_kind, netzbill
from tools.samples.workspaces import eur


def test_a_new_peak_is_caught_up_for_the_months_before(workspace):
    workspace.contracts({"sheet": "ewp", "start": "2011-01-01", "band": "high"})
    workspace.profile("2011-01-01", "2011-03-31", 10, at={"2011-01-10T10:00": 25, "2011-02-10T10:00": 30})
    january, february, march = (by_kind(invoice)["capacity"] for invoice in workspace.bill())
    assert (january, february) == (Decimal("695.08"), Decimal("973.12"))
    assert march == eur(120, "83.41", "3/12") - Decimal("1668.20")


# 73 days are a fifth of a year, so 100 kW and 50,000 kWh are exactly 2,500 h.
@pytest.mark.parametrize(
    ("sheet", "year", "kwh", "eur_per_kw", "ct_per_kwh"),
    [
        ("lehrte", 2025, "49999.999", "11.47", "3.40"),
        ("lehrte", 2025, "50000", "76.79", "0.78"),
        ("hamm", 2007, "50000", "54.71", "0.48"),
        ("ewp", 2011, "50000", "17.05", "3.20"),
        ("ewp", 2011, "50000.001", "83.41", "0.54"),
    ],
)
def test_exactly_2500_hours_is_the_band_that_the_sheet_says(workspace, sheet, year, kwh, eur_per_kw, ct_per_kwh):
    first, last = f"{year}-01-01", f"{year}-03-14"
    workspace.contracts({"sheet": sheet, "start": first, "end": last})
    workspace.profile(first, last, exactly(kwh, 73 * QUARTER_HOURS, 25))
    total = by_kind(*workspace.bill())
    assert total["capacity"] == eur(100, eur_per_kw, (2 + Fraction(14, 31)) / 12)
    assert total["energy"] == ct(kwh, ct_per_kwh)


def test_the_last_invoice_of_the_year_changes_to_the_measured_band_and_january_starts_anew(workspace):
    workspace.contracts({"start": "2024-11-01", "band": "high"})
    workspace.profile("2024-11-01", "2025-01-31", 2, at={"2024-11-05T10:00": 25, "2025-01-07T10:00": 10})
    november, december, january = workspace.bill()
    assert amounts(november, "capacity") == [eur(100, "76.79", "1/12")]
    assert by_kind(november, december)["capacity"] == eur(100, "11.47", "2/12")
    assert by_kind(november, december)["energy"] == ct(61 * QUARTER_HOURS * 2 + 23, "3.40")
    assert by_kind(january)["capacity"] == eur(40, "76.79", "1/12")
    assert by_kind(january)["levy_kwkg"] == ct(31 * QUARTER_HOURS * 2 + 8, "0.277")


def test_without_an_expected_band_the_hours_to_date_decide(workspace):
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-02-28", 5, at={"2025-02-03T10:00": 25})
    january, february = workspace.bill()
    assert amounts(january, "capacity") == [eur(20, "76.79", "1/12")]
    assert amounts(february, "capacity") == [eur(100, "11.47", "2/12")]


@pytest.mark.parametrize(
    ("sheet", "year", "given", "factor", "peak_kw", "eur_per_kw", "share", "ct_per_kwh"),
    [
        ("lehrte", 2025, "", "1.015", "101.504", "76.79", "1/12", "0.78"),
        ("landshut", 2024, "", "1.015", "101.504", "54.27780", "31/366", "1.44"),
        ("ewp", 2011, "", "1.03", "104", "83.41", "1/12", "0.54"),
        ("hamm", 2007, "2", "1.02", "102.004", "54.71", "1/12", "0.48"),
    ],
)
def test_losses_raise_peak_and_energy_for_the_concession_fee_too(
    workspace, sheet, year, given, factor, peak_kw, eur_per_kw, share, ct_per_kwh
):
    workspace.contracts({"sheet": sheet, "start": f"{year}-01-01", "metered_at": "NS", "loss_percent": given})
    workspace.profile(f"{year}-01-01", f"{year}-01-31", exactly(60000, 31 * QUARTER_HOURS, "25.001"))
    total, kwh = by_kind(*workspace.bill()), 60000 * Fraction(factor)
    assert total["capacity"] == eur(peak_kw, eur_per_kw, share)
    assert (total["energy"], total["concession"]) == (ct(kwh, ct_per_kwh), ct(kwh, "0.11"))


def test_losses_that_nobody_states_are_not_guessed(workspace):
    workspace.contracts({"sheet": "hamm", "start": "2007-01-01", "metered_at": "NS"})
    workspace.profile("2007-01-01", "2007-01-31", 10)
    assert "loss_percent" in held(workspace)


@pytest.mark.parametrize(("kwh", "billed_kw"), [("25", 100), ("25.001", 101)])
def test_a_sheet_may_round_the_peak_up_to_whole_kw(workspace, kwh, billed_kw):
    workspace.contracts({"sheet": "ewp", "start": "2011-01-01"})
    workspace.profile("2011-01-01", "2011-01-31", kwh)
    assert by_kind(*workspace.bill())["capacity"] == eur(billed_kw, "83.41", "1/12")


@pytest.mark.parametrize(
    ("contract", "named"),
    [({"level": "HS/MS"}, "annual.HS/MS"), ({"sheet": "landshut"}, "No edition of the sheet landshut is valid")],
)
def test_what_the_sheet_does_not_price_is_held_by_name(workspace, contract, named):
    workspace.contracts(JANUARY | contract)
    workspace.profile("2025-01-01", "2025-01-31", 10)
    assert named in held(workspace)


def test_a_peak_above_the_agreed_capacity_brings_one_notice_and_raises_it_for_next_month(workspace):
    workspace.contracts({"sheet": "ewp", "start": "2011-01-01", "agreed_kw": 100, "connection_kw": 120})
    peaks = {"01": 25, "02": "25.001", "03": "25.25", "04": 30, "05": "30.001"}
    workspace.profile(
        "2011-01-01", "2011-05-31", 10, at={f"2011-{month}-10T10:00": kwh for month, kwh in peaks.items()}
    )
    january, february, march, april, may = (" ".join(invoice["notices"]) for invoice in workspace.bill())
    assert january == march == ""
    assert "von 100 kW. Diese erhöht sich auf 101 kW" in february
    assert "von 101 kW. Diese erhöht sich auf 120 kW" in april
    assert "Baukostenzuschuss" not in april
    assert "Baukostenzuschuss" in may


def test_a_raised_capacity_holds_in_the_next_year(workspace):
    workspace.write("sheets/ewp.toml", netzbill("sheets", "show", "ewp", "--toml").stdout.replace("2011-", "2012-"))
    workspace.contracts({"sheet": "ewp", "start": "2011-12-01", "agreed_kw": 100})
    at = {"2011-12-10T10:00": 30, "2012-01-10T10:00": 29, "2012-02-10T10:00": 31}
    workspace.profile("2011-12-01", "2012-02-29", 10, at=at)
    _, january, february = workspace.bill()
    assert january["notices"] == []
    assert "von 120 kW. Diese erhöht sich auf 124 kW" in february["notices"][0]
