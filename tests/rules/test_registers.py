import pytest

from tests.support.rules import SLP, amounts, ct, held
from tests.support.workspaces import by_kind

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
