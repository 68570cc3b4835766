"""Starting in mid-year, with contracts of years ago."""

import re
import shlex
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netzbill.events import CatalogPublished
from netzbill.take_over import Opening
from tests.support import going_live, histories
from tests.support.histories import block, contracts_published, midnight
from tests.support.rules import SLP
from tests.support.workspaces import billed_kwh, by_kind, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SETTINGS, eur, malo

OLD = {"start": "2012-03-01"}
QUARTER_HOUR = timedelta(minutes=15)
JANUARY = midnight(date(2025, 1, 1))


def index_of(month):
    return (midnight(date(2025, month, 1)) - JANUARY) // QUARTER_HOUR


def year(values_wh, row, take_over=None, opening=None):
    catalog = histories.catalog()
    catalog = catalog.but(policy=catalog.policy.but(start=take_over))
    contracts = contracts_published(1, {"location": LOCATION, "sheet": "lehrte", "inhabitants": 9000} | row)
    firsts = range(index_of(take_over.month) if opening else 0, len(values_wh), 3000)
    return histories.billed_at_once(
        [
            CatalogPublished(published_at=histories.moment(0), catalog=catalog),
            contracts.but(terms=contracts.terms.but(opening=opening)),
            *(block(LOCATION, JANUARY + first * QUARTER_HOUR, values_wh[first : first + 3000], 2) for first in firsts),
        ]
    )


@pytest.mark.slow
@settings(max_examples=30)
@given(
    seed=st.integers(0, 2**32),
    month=st.integers(2, 12),
    highest_wh=st.sampled_from([7_000, 8_000, 90_000]),
    terms=st.sampled_from([{}, {"band": "low"}, {"system": "monthly"}, {"level": "MS", "metered_at": "NS"}]),
    by_figures=st.booleans(),
)
def test_a_take_over_in_any_month_bills_what_the_unbroken_year_does(seed, month, highest_wh, terms, by_figures):
    values_wh = (np.random.default_rng(seed).random(35040) * np.linspace(0.7, 1, 35040) * highest_wh).astype(np.int64)
    before_wh = values_wh[: index_of(month)]
    high_months = np.count_nonzero(np.maximum.reduceat(before_wh, [index_of(n) for n in range(1, month)]) > 7500)
    kwh, peak_kw = (Decimal(int(wh)).scaleb(-3) for wh in (before_wh.sum(), 4 * before_wh.max()))
    opening = Opening(kwh=kwh, peak_kw=peak_kw, high_months=int(high_months)) if by_figures else None
    unbroken, waiting = year(values_wh, terms | {"start": date(2025, 1, 1)})
    assert year(values_wh, terms | {"start": date(2012, 3, 1)}, date(2025, month, 1), opening) == (
        unbroken[month - 1 :],
        waiting,
    )


@pytest.fixture
def july(workspace):
    workspace.settings("start = 2025-07-01")
    workspace.contracts(OLD | {"band": "high"})
    workspace.profile("2025-07-01", "2025-07-31", 10)
    return workspace


def opening(workspace, **row):
    workspace.table("opening.csv", [{"location": LOCATION, "kwh": 173_720, "peak_kw": 400} | row])


def test_a_metered_year_is_held_until_its_earlier_months_are_known(july):
    assert (july.bill(status=1), "opening.csv" in july.last.stderr) == ([], True)
    opening(july)
    (invoice,) = july.bill()
    assert by_kind(invoice)["capacity"] == eur(400, "76.79", Fraction(7, 12)) - eur(400, "76.79", Fraction(6, 12))
    july.profile("2025-08-01", "2025-08-31", 10)
    assert billed_kwh(july.bill()) == 2 * 29_760
    assert july.run("verify").status == 0
    assert "that of opening.csv" in " ".join(netzbill("explain", invoice["number"], july.folder).stdout.split())
    for form in ("xrechnung", "bo4e"):
        assert july.run("export", "--format", form, "--out", july.folder.parent / form).status == 0


@pytest.mark.parametrize(
    ("row", "contract", "named"),
    [
        ({"peak_kw": 4}, {}, "cannot both be true"),
        ({"peak_kw": 400_000}, {}, "a mean load of only 40.0 kW"),
        ({"kwh": "viel"}, {}, "opening.csv, line 2"),
        ({"location": malo(9)}, {}, "no row in contracts.csv"),
        ({}, {"level": "NS", "inhabitants": 9000}, "high_months"),
        ({}, {"reserve_kw": 100}, "when the energy was used"),
    ],
)
def test_opening_figures_that_do_not_do_are_held(july, row, contract, named):
    july.contracts(OLD | contract)
    opening(july, **row)
    assert (july.bill(status=1), named in july.last.stderr) == ([], True)


def test_a_user_who_moved_in_at_the_take_over_needs_no_earlier_months(july):
    july.contracts(OLD | {"end": "2025-06-30", "connection_user": "X"}, {"start": "2025-07-01", "connection_user": "Y"})
    assert billed_kwh(july.bill()) == 29_760


def test_setting_the_start_later_cancels_nothing(workspace):
    workspace.contracts({}, SLP | {"location": malo(2), "instalment": 20, "end": "2025-02-28"})
    workspace.profile("2025-01-01", "2025-02-28", 10)
    workspace.registers(("2025-01-01", 0), ("2025-03-01", 500), location=malo(2))
    before = workspace.bill()
    workspace.settings("start = 2026-01-01")
    assert workspace.bill() == before


@pytest.fixture
def household(workspace):
    workspace.settings("start = 2025-07-01")
    workspace.contracts(SLP | OLD | {"end": "2025-12-31", "instalment": 20})
    workspace.registers(("2024-01-01", 0), ("2025-01-01", 1000), ("2026-01-01", 4000))
    return workspace


def paid(workspace, months):
    rows = [{"location": LOCATION, "number": f"ALT-{n}", "month": f"2025-{n:02}", "net": 20} for n in months]
    workspace.table("instalments.csv", rows)


@pytest.mark.parametrize("paid_until", [6, 7])
def test_a_households_running_year_is_billed_whole_and_sets_off_both_systems_instalments(household, paid_until):
    paid(household, range(1, paid_until + 1))
    invoice, *instalments = household.bill()
    assert (invoice["period_start"], billed_kwh([invoice]), len(instalments)) == ("2025-01-01", 3000, 12 - paid_until)
    assert Decimal(invoice["due"]) == Decimal(invoice["gross"]) - 12 * Decimal("23.80")
    assert (household.open_periods("waiting"), household.run("verify").status) == ([], 0)


def test_a_paid_instalment_stays_set_off_when_its_row_is_removed_but_not_when_it_is_corrected(household):
    paid(household, range(1, 7))
    billed = household.bill()
    (household.folder / "instalments.csv").unlink()
    assert household.bill() == billed
    household.write("instalments.csv", f"location,number,month,net\n{LOCATION},ALT-2,2025-02,0\n")
    invoice, *_ = household.bill()
    assert Decimal(invoice["due"]) == Decimal(invoice["gross"]) - 11 * Decimal("23.80")


def test_forgotten_instalments_of_the_former_system_are_asked_for(household):
    assert {document["type"] for document in household.bill(status=1)} == {"instalment"}
    invoice, *_ = household.decide("release", LOCATION, "2025")
    assert len(invoice["set_offs"]) == 6


def test_another_suppliers_instalments_are_not_set_off(household):
    household.contracts(SLP | OLD | {"end": "2025-03-31", "supplier": OTHER_SUPPLIER}, SLP | {"start": "2025-04-01"})
    household.registers(("2025-04-01", 2000))
    paid(household, [3, 4])
    assert (household.bill(status=1), "ALT-3" in household.last.stderr) == ([], True)


def test_a_household_whose_last_reading_was_not_handed_over_is_held(workspace):
    workspace.settings("start = 2025-07-01")
    workspace.contracts(SLP | OLD)
    workspace.registers(("2026-01-01", 4000))
    assert (workspace.bill(status=1), workspace.causes()) == ([], [("2025-07-01", "gap")])


def test_an_order_from_before_the_take_over_is_not_billed_again(july):
    opening(july)
    july.orders({"date": "2025-06-30", "service": "reconnection"})
    assert [invoice["subject"] for invoice in july.bill()] == ["network"]


def test_the_manuals_way_from_the_old_system_to_the_first_invoice(july, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/taking-over.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"```(?:toml|csv)\n# (\S+)\n(.*?)```", page, re.DOTALL):
        july.write(name, SETTINGS + text if name.endswith(".toml") else text)
    july.contracts(OLD | {"band": "high"}, SLP | OLD | {"location": malo(2), "end": "2025-07-31"})
    july.registers(("2025-05-01", 0), ("2025-08-01", 800), location=malo(2))
    july.folder = july.folder.rename(july.folder.with_name("office"))
    monkeypatch.chdir(july.folder.parent)
    Path("old-invoices.csv").write_text(
        f"location,period_start,period_end,net\n{LOCATION},2025-07-01,2025-07-31,1.00\n"
    )
    (commands,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    results = [netzbill(*shlex.split(line)[1:]) for line in commands.splitlines()]
    assert [result.status for result in results] == [1, 1, 1, 0, 0], [result.stderr for result in results]
    assert LOCATION in results[2].stdout
    assert sorted(path.name for path in Path("invoices").iterdir()) == ["NB-00000001.pdf", "NB-00000002.pdf"]


def test_a_stadtwerk_goes_live(workspace):
    going_live.build(workspace)
    workspace.bill(status=1)
    going_live.check(workspace.decide("estimate", going_live.UNREAD))
    assert {entry["location"] for entry in workspace.open_periods()} == {going_live.NEITHER}
