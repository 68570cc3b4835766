"""§19(2) and (3) StromNEV, and the municipal discount."""

import sqlite3
from contextlib import closing
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support import own_sheets
from tests.support.rules import JANUARY, QUARTER_HOURS, amounts, ct, exactly, held, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import OTHER_SUPPLIER, eur

DAYS = 31 * QUARTER_HOURS


# With 18,250 kW, each use-hour of the year is 1,550 kWh in January.
@pytest.mark.parametrize(
    ("kwh", "peak_kw", "agreed", "payable_percent"),
    [
        (7000 * 1550 - 1, 18250, "", 100),
        (7000 * 1550, 18250, "", 20),
        (7500 * 1550 - 1, 18250, "", 20),
        (7500 * 1550, 18250, "", 15),
        (8000 * 1550 - 1, 18250, "", 15),
        (8000 * 1550, 18250, "", 10),
        (8000 * 1550, 18250, 35, 35),
        (7000 * 1550, 18250, 5, 20),
        (10_000_000, 14000, "", 100),
        (10_000_001, 14000, "", 10),
    ],
)
def test_intensive_use_pays_its_floor_of_the_published_charge(workspace, kwh, peak_kw, agreed, payable_percent):
    workspace.contracts(JANUARY | {"agreement": "intensive", "agreed_percent": agreed})
    workspace.profile("2025-01-01", "2025-01-31", exactly(kwh, DAYS, peak_kw / 4))
    published_eur = eur(peak_kw, "76.79", "1/12") + ct(kwh, "0.78")
    total = by_kind(*workspace.bill())
    assert total["capacity"] + total["energy"] == published_eur
    assert total["reduction"] == -eur(published_eur, 100 - payable_percent, "1/100")


def test_an_agreement_changes_nothing_before_the_years_last_invoice(workspace):
    workspace.contracts({"agreement": "intensive"})
    workspace.profile("2025-01-01", "2025-01-31", 4000)
    assert amounts(*workspace.bill(), "reduction") == []


def _atypical(workspace, peak_kw, window_kw, last="2025-01-31", base_kwh=None):
    own_sheets.power(workspace)
    at = {"2025-01-07T16:45": Fraction(peak_kw) / 4, "2025-01-07T17:00": Fraction(window_kw) / 4}
    kwh = float(at["2025-01-07T17:00"]) if base_kwh is None else base_kwh
    workspace.profile("2025-01-01", last, kwh, at={moment: float(value) for moment, value in at.items()})
    return {"sheet": "own", "end": last, "agreement": "atypical"}


@pytest.mark.parametrize(
    ("peak_kw", "window_kw", "days", "billed_kw"),
    [
        (1000, 800, 31, 800),
        (1000, "800.004", 31, 1000),
        (400, 300, 31, 300),
        (400, "300.004", 31, 400),
        (400, 300, 16, 300),  # saves 526.03
        (400, 300, 15, 400),  # saves 493.15
    ],
)
def test_atypical_use_needs_the_threshold_100_kw_and_500_euros(workspace, peak_kw, window_kw, days, billed_kw):
    workspace.contracts(_atypical(workspace, peak_kw, window_kw, f"2025-01-{days}"))
    assert by_kind(*workspace.bill())["capacity"] == eur(billed_kw, 120, Fraction(days, 365))


def test_atypical_use_pays_at_least_a_fifth(workspace):
    workspace.write(
        "netzbill.toml", (workspace.folder / "netzbill.toml").read_text() + "[billing]\nspike_factor = 9999"
    )
    workspace.contracts(_atypical(workspace, 2000, 4, base_kwh=1))
    published_eur = eur(2000, 20, "31/365") + ct(DAYS + 499, "5.00")
    total = by_kind(*workspace.bill())
    assert total["capacity"] + total["energy"] == eur(published_eur, "1/5")


def test_an_agreement_from_mid_year_is_judged_on_the_whole_year(workspace):
    own_sheets.power(workspace)
    row = {"sheet": "own", "end": "2025-02-28"}
    workspace.contracts(row | {"end": "2025-01-31"}, row | {"start": "2025-02-01", "agreement": "atypical"})
    workspace.profile("2025-01-01", "2025-02-28", 100, at={"2025-01-07T17:00": 150, "2025-02-03T10:00": 250})
    assert by_kind(*workspace.bill())["capacity"] == eur(600, 120, "59/365")


def test_atypical_use_without_windows_is_held_from_the_first_month(workspace):
    workspace.contracts({"agreement": "atypical"})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    assert "does not price atypical.MS" in held(workspace)


def test_singular_equipment_pays_its_agreed_fee_beside_the_charge(workspace):
    workspace.contracts({"singular_fee": "1234.56"})
    workspace.profile("2025-01-01", "2025-02-28", 10)
    total = by_kind(*workspace.bill())
    assert (total["base"], total["capacity"]) == (eur("1234.56", "2/12"), eur(40, "76.79", "2/12"))


def test_the_municipal_discount_is_on_the_network_charge_alone(workspace):
    workspace.contracts(year_read(workspace, 2025, 3500, municipal_discount=10, meters="single-rate"))
    assert by_kind(*workspace.bill())["reduction"] == -eur("229.45", "1/10")


def test_the_municipal_discount_leaves_reserve_capacity_alone(workspace):
    workspace.contracts({"level": "NS", "concession": "none", "municipal_discount": 10, "reserve_kw": 50})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    charge_eur = eur(40, "105.75", "1/12") + ct(DAYS * 10, "1.10")
    assert by_kind(*workspace.bill())["reduction"] == -eur(charge_eur, "1/10")


@pytest.mark.parametrize("system", ["annual", "monthly"])
def test_the_municipal_discount_follows_the_lines_that_it_reduces(workspace, system):
    workspace.contracts({"level": "NS", "concession": "none", "municipal_discount": 5, "system": system})
    workspace.profile("2025-01-01", "2025-02-28", 10)
    january, february = (ct(days * QUARTER_HOURS * 10, "1.10") for days in (31, 28))
    charges = [eur(40, "105.75", "2/12") + ct(59 * QUARTER_HOURS * 10, "1.10")]
    if system == "monthly":
        charges = [eur(40, "17.63") + january, eur(40, "17.63") + february]
    assert by_kind(*workspace.bill())["reduction"] == -sum(eur(charge, "1/20") for charge in charges)


@pytest.mark.parametrize("contract", [{"level": "MS", "municipal_discount": 10}, {"municipal_discount": "10.5"}])
def test_a_municipal_discount_beyond_the_law_is_refused(workspace, contract):
    workspace.contracts({"level": "NS"} | contract)
    assert "municipal_discount" in held(workspace)


@pytest.mark.parametrize(
    ("earlier", "capacity_eur"),
    [
        ({"supplier": OTHER_SUPPLIER}, 2 * eur(16000, "54.27780", "15/366")),
        ({"system": "monthly"}, eur(16000, "9.04630", "15/30") + eur(16000, "54.27780", "15/366")),
    ],
)
def test_intensive_use_also_reduces_what_was_billed_for_good_before_the_agreement(workspace, earlier, capacity_eur):
    row = {"sheet": "landshut", "start": "2024-06-16", "end": "2024-06-30"}
    workspace.contracts(row | earlier, row | {"start": "2024-07-01", "end": "2024-07-15", "agreement": "intensive"})
    workspace.profile("2024-06-16", "2024-07-15", 4000)
    published_eur = capacity_eur + ct(30 * QUARTER_HOURS * 4000, "1.44")
    assert by_kind(*workspace.bill())["reduction"] == -eur(published_eur, "9/10")


def test_a_year_that_an_earlier_release_began_is_priced_again_for_its_agreement(workspace):
    row = {"sheet": "landshut", "start": "2024-06-16", "end": "2024-06-30"}
    later = {"start": "2024-07-01", "end": "2024-08-15", "agreement": "intensive"}
    workspace.contracts(row | {"system": "monthly"}, row | later)
    workspace.profile("2024-06-16", "2024-07-31", 4000)
    workspace.bill()
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE running_states SET body = json_remove(body, '$.standing_eur')")
    workspace.profile("2024-08-01", "2024-08-15", 4000)
    total = by_kind(*workspace.bill())
    assert total["reduction"] == -eur(total["capacity"] + total["energy"], "9/10")


def test_the_municipal_discount_lowers_the_amount_due_and_not_the_vat(workspace):
    workspace.contracts(year_read(workspace, 2024, 50000, municipal_discount=10))
    (invoice,) = workspace.bill()
    taxed_eur = 45 + sum(ct(50000, rate) for rate in ("5.27", "1.59", "0.275", "0.643", "0.656"))
    assert Decimal(invoice["vat"]) == eur(taxed_eur, "0.19")
    assert Decimal(invoice["due"]) == taxed_eur + eur(taxed_eur, "0.19") - 268
