from decimal import Decimal

import pytest

from tests.support.rules import SLP, amounts, ct, held
from tests.support.workspaces import billed_kwh, by_kind
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER

FIRST, LAST = "2025-01-01", "2026-01-01"


def _advances(workspace, registers, **contract):
    workspace.contracts(SLP | contract)
    for tariff, kwh in registers.items():
        workspace.registers((FIRST, 100), (LAST, 100 + kwh), obis=f"1-1:1.8.{tariff}")


@pytest.mark.parametrize(
    ("registers", "channels"),
    [
        ({1: 3000, 2: 2000}, ""),
        ({0: 5001, 1: 3000, 2: 2000}, ""),
        ({0: 5000, 1: 3000, 2: 2000}, "1.8.0 1.8.1 1.8.2"),
        ({1: 3000, 2: 2000}, "1.8.1"),
        ({0: 5000, 2: 2000}, ""),
    ],
)
def test_the_night_register_pays_the_off_peak_concession_rate_and_nothing_counts_twice(workspace, registers, channels):
    _advances(workspace, registers, channels=channels)
    (invoice,) = workspace.bill()
    assert amounts(invoice, "energy") == [ct(5000, "5.27")]
    assert amounts(invoice, "concession") == [ct(3000, "1.59"), ct(2000, "0.61")]


def test_a_meter_whose_tariff_registers_are_idle_is_billed_by_its_total(workspace):
    _advances(workspace, {0: 5000, 1: 0, 2: 0})
    assert amounts(*workspace.bill(), "energy") == [ct(5000, "5.27")]


def test_without_an_off_peak_tariff_both_registers_pay_the_tariff_rate(workspace):
    _advances(workspace, {1: 3000, 2: 2000}, off_peak="no")
    assert amounts(*workspace.bill(), "concession") == [ct(5000, "1.59")]


@pytest.mark.parametrize(
    ("registers", "channels", "named"),
    [({0: 6000, 1: 3000, 2: 2000}, "", "but the total by 6000"), ({1: 3000}, "1.8.1 1.8.2", "do not both have 1.8.2")],
)
def test_registers_that_do_not_make_up_the_whole_are_held(workspace, registers, channels, named):
    _advances(workspace, registers, channels=channels)
    assert named in held(workspace)


@pytest.mark.parametrize(
    ("readings", "contract", "kwh"),
    [
        ([(FIRST, 7000, "A"), ("2025-06-10", 8200, "A"), ("2025-06-10", 5, "B"), (LAST, 2305, "B")], {}, 3500),
        ([(FIRST, 98000), (LAST, 1500)], {"register_digits": 5}, 3500),
        ([(FIRST, "100.5"), (LAST, "188.0")], {"register_factor": 40}, 3500),
        ([(FIRST, 100), (LAST, 100)], {}, 0),
    ],
    ids=["meter change", "overflow", "transformer factor", "vacant"],
)
def test_one_invoice_runs_from_reading_to_reading(workspace, readings, contract, kwh):
    workspace.contracts(SLP | contract)
    workspace.registers(*readings)
    (invoice,) = workspace.bill()
    assert (invoice["period_start"], invoice["period_end"]) == (FIRST, "2025-12-31")
    assert (by_kind(invoice)["energy"], by_kind(invoice)["base"]) == (ct(kwh, "5.27"), 45)


@pytest.mark.parametrize(
    ("readings", "digits", "named"),
    [
        ([(FIRST, 98000), (LAST, 1500)], "", "runs backwards"),
        ([(FIRST, 5000), (LAST, 4990)], 5, "runs backwards"),
        ([(FIRST, 120000), (LAST, 30000)], 5, "runs backwards"),
        ([(FIRST, 5000, "A"), (LAST, 6000, "B")], "", "not of one meter"),
        ([(FIRST, 0), (LAST, 10**15)], "", "more than any meter counts"),
    ],
)
def test_a_register_that_cannot_be_believed_is_held(workspace, readings, digits, named):
    workspace.contracts(SLP | {"register_digits": digits})
    workspace.registers(*readings)
    assert named in held(workspace)


def test_a_reading_that_is_too_low_does_not_overbill_the_next_period(workspace):
    workspace.contracts(SLP)
    workspace.registers((FIRST, 14000), ("2025-07-01", 1500), (LAST, 16000))
    assert "runs backwards" in held(workspace)
    workspace.registers(("2025-07-01", 15000))
    assert [by_kind(invoice)["energy"] for invoice in workspace.bill()] == [ct(1000, "5.27")] * 2


def test_a_reading_counts_for_the_start_of_its_day(workspace):
    workspace.contracts(SLP)
    workspace.registers((FIRST, 0), ("2025-07-01T14:30", 1000))
    (invoice,) = workspace.bill()
    assert (invoice["period_end"], str(by_kind(invoice)["base"])) == ("2025-06-30", "22.50")


GAS = {"sheet": "gas", "metering": "slp", "level": "", "inhabitants": 20000, "z_number": 1, "calorific_value": 10}


def _ends_and_kwh(invoices):
    return [(invoice["period_end"], billed_kwh([invoice])) for invoice in invoices]


@pytest.mark.parametrize(
    ("time", "end"), [("23:44", "2025-12-30"), ("23:45", "2025-12-31"), ("23:59:59", "2025-12-31")]
)
def test_a_reading_in_the_last_quarter_hour_counts_for_the_next_day(workspace, time, end):
    workspace.contracts(SLP)
    workspace.registers((FIRST, 0), (f"2025-12-31T{time}", 1000))
    assert _ends_and_kwh(workspace.bill()) == [(end, 1000)]


@pytest.mark.parametrize("change", [{"connection_user": "Y"}, {"supplier": OTHER_SUPPLIER}])
def test_a_reading_of_a_contracts_last_day_closes_it_unless_the_next_day_has_one(workspace, change):
    workspace.contracts(SLP | {"end": "2025-06-30", "connection_user": "X"}, SLP | {"start": "2025-07-01"} | change)
    workspace.registers((FIRST, 0), ("2025-06-30", 1500), (LAST, 2500))
    assert _ends_and_kwh(workspace.bill()) == [("2025-06-30", 1500), ("2025-12-31", 1000)]
    workspace.registers(("2025-07-01", 1510))
    assert _ends_and_kwh(workspace.bill()) == [("2025-06-29", 1500), ("2025-06-30", 10), ("2025-12-31", 990)]


def test_a_meter_change_on_1_january_ends_a_period(workspace):
    workspace.contracts(SLP)
    workspace.registers((FIRST, 1000, "A"), (LAST, 2000, "A"), (LAST, 0, "B"))
    assert _ends_and_kwh(workspace.bill()) == [("2025-12-31", 1000)]


def test_a_meter_change_that_is_reported_after_its_reading_was_billed_reopens_nothing(workspace):
    workspace.contracts(SLP)
    workspace.registers((FIRST, 1000, "A"), ("2025-07-01", 2000, "A"))
    workspace.bill()
    workspace.registers(("2025-07-01", 0, "B"), (LAST, 700, "B"))
    assert (_ends_and_kwh(workspace.bill()), workspace.cancellations()) == (
        [("2025-06-30", 1000), ("2025-12-31", 700)],
        [],
    )


def test_the_readings_of_a_meter_change_decide_the_split_at_a_price_change(workspace):
    row = SLP | {"sheet": "landshut", "start": "2024-01-01"}
    workspace.contracts(row | {"end": "2024-06-30"}, row | {"start": "2024-07-01", "tariff": "module-2"})
    workspace.registers(
        ("2024-01-01", 1000, "A"), ("2024-07-01", 1500, "A"), ("2024-07-01", 0, "B"), (FIRST, 5000, "B")
    )
    assert amounts(*workspace.bill(), "energy") == [ct(500, "7.14"), ct(5000, "2.86")]


@pytest.mark.parametrize(
    ("readings", "contract", "is_held"),
    [
        ([("2024-01-01", 0), (FIRST, 3500), (LAST, 38500)], {}, False),
        ([("2024-01-01", 0), (FIRST, 3500), (LAST, 38501)], {}, True),
        ([("2024-01-01", 0), (FIRST, 100), (LAST, 30100)], {}, False),
        ([("2024-01-01", 0), (FIRST, 100), (LAST, 30101)], {}, True),
        ([("2024-01-01", 0), (FIRST, 100), ("2025-02-01", 29000)], {}, False),
        ([("2024-07-01", 0), (FIRST, 100), (LAST, 99000)], {}, False),
        ([(FIRST, 0), (LAST, 100_001)], {}, True),
        ([("2024-01-01", 0), (LAST, 190_000)], {}, False),
        ([(FIRST, 900_000), (LAST, 90_000)], {"register_digits": 6}, True),
        ([(FIRST, 0), (LAST, 3000)], {"register_factor": 40}, True),
        ([(FIRST, 0), (LAST, 140_000)], GAS, False),
        ([(FIRST, 0), (LAST, 150_001)], GAS, True),
        ([("2024-01-01", 0), (FIRST, 100), (LAST, 10_100)], GAS, False),
        ([("2024-01-01", 0), (FIRST, 100), (LAST, 10_101)], GAS, True),
    ],
)
def test_use_far_above_the_year_before_is_held(workspace, readings, contract, is_held):
    workspace.contracts(SLP | {"start": readings[0][0]} | contract)
    workspace.registers(*readings, obis="7-20:3.0.0" if contract is GAS else "1-1:1.8.0")
    assert len(workspace.bill(status=int(is_held))) == len(readings) - 1 - is_held
    assert [cause for _, cause in workspace.causes()] == ["implausible_use"] * is_held


def test_a_release_bills_exactly_the_use_that_was_seen(workspace):
    workspace.contracts(SLP | {"start": "2024-01-01"})
    workspace.registers(("2024-01-01", 0), (FIRST, 150_000), (LAST, 310_000))
    assert workspace.bill(status=1) == []
    assert billed_kwh(workspace.decide("release", LOCATION, "2024")) == 310_000
    workspace.registers((FIRST, 155_000))
    workspace.bill(status=1)
    assert workspace.cancellations() == []


@pytest.mark.parametrize(("last", "kwh"), [(4000, 0), (400, 4500)])
def test_a_reading_that_the_next_contradicts_closes_no_invoice_if_it_may_be_the_wrong_one(workspace, last, kwh):
    workspace.contracts(SLP)
    workspace.registers((FIRST, 1000), ("2025-06-01", 5500), (LAST, last))
    assert billed_kwh(workspace.bill(status=1)) == kwh


@pytest.mark.parametrize("factor", [{"z_number": "9.5"}, {"z_number": "0.095"}, {"calorific_value": "1.12"}])
def test_a_contracts_gas_factor_that_no_network_has_is_refused(workspace, factor):
    workspace.contracts(GAS | factor)
    workspace.registers((FIRST, 0), (LAST, 1000), obis="7-20:3.0.0")
    assert "which no gas network has" in held(workspace)


def _calorific_values(workspace, *rows):
    body = "".join(f"{LOCATION},7-20:54.0.22,{row}\n" for row in rows)
    workspace.delivery("location,obis,read_at,value,until\n" + body)


@pytest.mark.parametrize(
    ("rows", "agreed", "mean"),
    [
        ([f"{FIRST},10.1,2025-01-31"], "11.2", "11.107"),
        ([f"{FIRST},10,2025-03-14", "2025-03-15,11,2025-12-31"], "", "10.8"),
        ([f"{FIRST},10.1,2025-01-31", f"{FIRST},11.3,2025-12-31"], "", "11.3"),
    ],
)
def test_each_calorific_value_counts_for_its_own_days(workspace, rows, agreed, mean):
    workspace.contracts(GAS | {"calorific_value": agreed})
    workspace.registers((FIRST, 0), (LAST, 2000), obis="7-20:3.0.0")
    _calorific_values(workspace, *rows)
    assert billed_kwh(workspace.bill()) == 2000 * Decimal(mean)


@pytest.mark.parametrize(
    ("row", "named"), [(f"{FIRST},10.1,2025-01-31", "for every day"), (f"{FIRST},112,2025-12-31", "no gas network")]
)
def test_a_delivered_calorific_value_that_cannot_price_the_period_is_held(workspace, row, named):
    workspace.contracts(GAS | {"calorific_value": ""})
    workspace.registers((FIRST, 0), (LAST, 2000), obis="7-20:3.0.0")
    _calorific_values(workspace, row)
    assert named in held(workspace)


@pytest.mark.parametrize(("used_kwh", "listed"), [(3000, ["2024-01-01", "2025-07-01"]), (0, ["2024-01-01"])])
def test_use_before_and_between_contracts_is_listed(workspace, used_kwh, listed):
    workspace.contracts(SLP | {"end": "2025-06-30"}, SLP | {"start": "2025-10-01"})
    workspace.registers(("2024-01-01", 0), (FIRST, 1000), ("2025-07-01", 2000), ("2025-10-01", 2000 + used_kwh))
    assert billed_kwh(workspace.bill()) == 1000
    assert [day for day, cause in workspace.causes("waiting") if cause == "no_contract"] == listed
