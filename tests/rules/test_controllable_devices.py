"""§14a EnWG, modules 1 and 3. Existing devices and module 2 are tariffs like any other."""

from decimal import Decimal

import pytest

from tests.support import own_sheets
from tests.support.rules import QUARTER_HOURS, SLP, amounts, ct, held, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import OTHER_SUPPLIER, eur


# 60.00 + 854 kWh × 7.14 ct = 120.98, just short of the 121.00.
@pytest.mark.parametrize(("kwh", "reduction"), [(3000, "121.00"), (855, "121.00"), (854, "120.98"), (0, "60.00")])
def test_module_1_cannot_take_the_network_charge_below_zero(workspace, kwh, reduction):
    workspace.contracts(year_read(workspace, 2024, kwh, sheet="landshut", tariff="module-1", meters="single-rate"))
    total = by_kind(*workspace.bill())
    assert (total["base"], total["energy"], total["metering"]) == (60, ct(kwh, "7.14"), Decimal("17.79"))
    assert total["reduction"] == -Decimal(reduction)


@pytest.mark.parametrize(("system", "capacity"), [("annual", ("101.32710", "31/366")), ("monthly", ("16.88785",))])
def test_the_floor_of_module_1_is_settled_to_date_for_a_load_profile(workspace, system, capacity):
    row = {"sheet": "landshut", "start": "2024-01-01", "level": "NS", "inhabitants": 75000}
    workspace.contracts(row | {"tariff": "module-1", "system": system})
    workspace.profile("2024-01-01", "2024-02-29", lambda start: "0.01" if start.month == 1 else 2)
    january, february = workspace.bill()
    assert by_kind(january)["reduction"] == -eur("0.04", *capacity) - ct("29.76", "2.69")
    assert by_kind(january, february)["reduction"] == -eur("120.99960", "60/366")


def test_the_floor_of_module_1_counts_the_capacity_that_a_former_supplier_has_paid(workspace):
    row = {"sheet": "landshut", "level": "NS", "concession": "none", "tariff": "module-1"}
    later = {"start": "2024-01-16", "supplier": OTHER_SUPPLIER}
    workspace.contracts(row | {"start": "2024-01-01", "end": "2024-01-15"}, row | later)
    workspace.profile("2024-01-01", "2024-01-31", "0.05")
    total = by_kind(*workspace.bill())
    capacity_eur = eur("0.2", "101.32710", "15/366") + eur("0.2", "101.32710", "16/366")
    assert -total["reduction"] == total["capacity"] + total["energy"] == capacity_eur + ct("148.8", "2.69")


@pytest.mark.parametrize(("contract", "named"), [({}, "module_1 at MS"), ({"tariff": "module-2"}, "module-2")])
def test_a_module_that_the_sheet_does_not_offer_to_the_location_is_held(workspace, contract, named):
    workspace.contracts({"sheet": "landshut", "start": "2024-01-01", "tariff": "module-1"} | contract)
    workspace.profile("2024-01-01", "2024-01-31", 2)
    assert named in held(workspace)


def _by_hour(start):
    return start.hour + 1


def test_module_3_prices_each_window_of_the_chosen_quarters(workspace):
    own_sheets.power(workspace)
    workspace.contracts(SLP | {"sheet": "own", "tariff": "module-3", "start": "2026-03-01"})
    workspace.profile("2026-03-01", "2026-04-30", lambda start: Decimal(_by_hour(start)) / 100)
    march, april = workspace.bill()
    # An hour h uses 0.04 × (h + 1) kWh, and 29 March has no hour 2.
    hour_kwh = [Decimal("0.04") * (hour + 1) for hour in range(24)]
    high_kwh = 31 * sum(hour_kwh[11:13] + hour_kwh[17:19])
    low_kwh = 31 * sum(hour_kwh[23:] + hour_kwh[:7]) - hour_kwh[2]
    standard_kwh = 31 * sum(hour_kwh[7:11] + hour_kwh[13:17] + hour_kwh[19:23])
    windows = [ct(high_kwh, "10.77"), ct(low_kwh, "2.40")]
    assert amounts(march, "energy") == [ct(standard_kwh, "7.18"), *windows]
    assert amounts(april, "energy") == [ct(standard_kwh + 30 * sum(hour_kwh), "7.18"), *windows]
    total = by_kind(march, april)
    assert (total["base"], total["reduction"], total["capacity"]) == (eur(30, "61/365"), -eur("121.08", "61/365"), 0)


def test_before_april_2025_module_3_bills_the_standard_price(workspace):
    own_sheets.power(workspace)
    workspace.contracts(SLP | {"sheet": "own", "tariff": "module-3"})
    workspace.profile("2025-01-01", "2025-01-31", "0.25")
    assert by_kind(*workspace.bill())["energy"] == ct(31 * QUARTER_HOURS // 4, "7.18")


MODULE_1 = SLP | {"sheet": "landshut", "tariff": "module-1", "start": "2024-01-01"}
# From April to September the charge is 37.14, which falls 23.36 short of the flat 60.50.
LITTLE_IN_SUMMER = (("2024-01-01", 0), ("2024-04-01", 1800), ("2024-10-01", 1900))


def _granted(invoices):
    return [str(-by_kind(invoice)["reduction"]) for invoice in invoices]


@pytest.mark.parametrize(
    ("change", "kwh", "last"),
    [
        ({}, 1100, "53.78"),
        ({"supplier": OTHER_SUPPLIER}, 1100, "53.78"),
        ({}, 300, "36.50"),
        ({"connection_user": "new"}, 1100, "30.42"),
    ],
)
def test_the_shortfall_of_the_floor_moves_to_the_users_next_invoice_of_the_year(workspace, change, kwh, last):
    workspace.contracts(MODULE_1 | {"end": "2024-09-30"}, MODULE_1 | {"start": "2024-10-01"} | change)
    workspace.registers(*LITTLE_IN_SUMMER, ("2025-01-01", 1900 + kwh))
    assert _granted(workspace.bill()) == ["30.08", "37.14", last]


def test_a_shortfall_lapses_with_its_year(workspace):
    own_sheets.power(workspace)
    workspace.contracts(MODULE_1 | {"sheet": "own", "start": "2025-01-01"})
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 0), ("2026-03-15", 2000))
    assert _granted(workspace.bill()) == ["30.00", "24.22"]


def test_a_shortfall_moves_on_from_registers_to_a_load_profile_and_back(workspace):
    profiled = {"start": "2024-04-01", "end": "2024-04-30", "channels": "1.29.0"}
    workspace.contracts(MODULE_1 | {"end": "2024-03-31"}, MODULE_1 | profiled, MODULE_1 | {"start": "2024-05-01"})
    workspace.registers(("2024-01-01", 0), ("2024-04-01", 0), ("2024-05-01", 0), ("2025-01-01", 3000))
    workspace.profile("2024-04-01", "2024-04-30", "0.05")
    # The first two get all of their charge: 14.92, and 4.92 + 10.28. Together the three get 121.00.
    assert _granted(workspace.bill()) == ["14.92", "15.20", "90.88"]


def test_the_floor_counts_no_charge_of_days_without_module_1(workspace):
    row = {"sheet": "landshut", "level": "NS", "concession": "none", "system": "monthly", "start": "2024-01-01"}
    workspace.contracts(row | {"end": "2024-01-30"}, row | {"start": "2024-01-31", "tariff": "module-1"})
    workspace.profile("2024-01-01", "2024-02-29", lambda start: "0.1" if start.month == 1 and start.day < 31 else 0)
    assert by_kind(*workspace.bill())["reduction"] == -eur("0.4", "16.88785", "1/31")
