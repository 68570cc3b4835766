import pytest

from tests.support.rules import QUARTER_HOURS, SLP, amounts, ct, exactly, held, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import malo

LOW_VOLTAGE = {"level": "NS", "inhabitants": 75000}


def test_the_tariff_rate_follows_the_size_of_the_municipality(workspace):
    rates = {25000: "1.32", 25001: "1.59", 100000: "1.59", 100001: "1.99", 500000: "1.99", 500001: "2.39"}
    workspace.contracts(
        *(year_read(workspace, 2025, 3500, location=malo(n), inhabitants=size) for n, size in enumerate(rates))
    )
    assert [by_kind(invoice)["concession"] for invoice in workspace.bill()] == [ct(3500, r) for r in rates.values()]


@pytest.mark.parametrize(
    ("year", "contract", "ct_per_kwh"),
    [
        (2007, {"sheet": "hamm", "inhabitants": ""}, "1.99"),
        (2025, {"concession": "none", "inhabitants": ""}, "0"),
        (2025, {"concession": "special", "tariff": "storage-heating"}, "0.11"),
    ],
)
def test_the_sheet_or_the_contract_may_fix_the_rate(workspace, year, contract, ct_per_kwh):
    workspace.contracts(year_read(workspace, year, 3500, **contract))
    assert by_kind(*workspace.bill())["concession"] == ct(3500, ct_per_kwh)


def test_an_unknown_municipality_is_not_guessed(workspace):
    workspace.contracts(year_read(workspace, 2025, 3500, inhabitants=""))
    assert "inhabitants" in held(workspace)


@pytest.mark.parametrize(("february_kwh", "ct_per_kwh"), [("7.5", "1.59"), ("7.501", "0.11")])
def test_one_month_above_30_kw_is_not_enough_but_two_switch_the_whole_year(workspace, february_kwh, ct_per_kwh):
    workspace.contracts(LOW_VOLTAGE)
    at = {"2025-01-10T10:00": 20, "2025-02-10T10:00": february_kwh}
    workspace.profile("2025-01-01", "2025-02-28", 7, at=at)
    january, february = workspace.bill()
    assert by_kind(january)["concession"] == ct(31 * QUARTER_HOURS * 7 + 13, "1.59")
    kwh = f"{59 * QUARTER_HOURS * 7 + 13 - 7 + float(february_kwh):.3f}"
    assert by_kind(january, february)["concession"] == ct(kwh, ct_per_kwh)


@pytest.mark.parametrize(("kwh", "ct_per_kwh"), [("30000", "1.59"), ("30000.001", "0.11")])
@pytest.mark.parametrize("level", ["NS", "MS/NS"])
def test_a_special_contract_needs_more_than_30000_kwh(workspace, level, kwh, ct_per_kwh):
    workspace.contracts(LOW_VOLTAGE | {"level": level})
    workspace.profile("2025-01-01", "2025-01-31", exactly(15000, 31 * QUARTER_HOURS, 10))
    workspace.profile("2025-02-01", "2025-02-28", exactly(f"{float(kwh) - 15000:.3f}", 28 * QUARTER_HOURS, 10))
    assert by_kind(*workspace.bill())["concession"] == ct(kwh, ct_per_kwh)


@pytest.mark.parametrize(("marked", "settled_ct"), [("special", "1.59"), ("heating", "0.11")])
def test_a_contract_marked_special_is_tested_in_the_years_last_invoice(workspace, marked, settled_ct):
    workspace.contracts(LOW_VOLTAGE | {"concession": marked, "start": "2025-11-01"})
    workspace.profile("2025-11-01", "2025-12-31", 1)
    november, december = workspace.bill()
    assert by_kind(november)["concession"] == ct(30 * QUARTER_HOURS, "0.11")
    assert by_kind(november, december)["concession"] == ct(61 * QUARTER_HOURS, settled_ct)


@pytest.mark.parametrize(
    ("first", "last", "days", "high_hours"),
    [
        # 22 weekdays less Assumption Day, a holiday in catholic Bavaria, each from 6 to 18.
        ("2024-08-01", "2024-08-31", 31, 21 * 12),
        # 21 weekdays less All Saints from 6 to 22, and five Saturdays from 6 to 13.
        ("2024-11-01", "2024-11-30", 30, 20 * 16 + 5 * 7),
    ],
)
def test_off_peak_hours_follow_seasons_and_local_holidays(workspace, first, last, days, high_hours):
    workspace.contracts(LOW_VOLTAGE | {"sheet": "landshut", "start": first, "off_peak": "yes"})
    workspace.profile(first, last, 1)
    expected = [ct(4 * high_hours, "1.59"), ct(4 * (24 * days - high_hours), "0.61")]
    assert amounts(*workspace.bill(), "concession") == expected


def test_off_peak_volume_does_not_count_toward_the_30000_kwh(workspace):
    workspace.contracts(LOW_VOLTAGE | {"sheet": "landshut", "start": "2024-07-01", "off_peak": "yes"})
    workspace.profile("2024-07-01", "2024-08-31", 10)
    high_hours = (23 + 21) * 12
    expected = [ct(40 * high_hours, "1.59"), ct(40 * (62 * 24 - high_hours), "0.61")]
    assert amounts(workspace.bill()[1], "concession") == expected


def test_the_30000_kwh_count_the_years_use_before_a_change_of_metering(workspace):
    workspace.contracts(SLP | {"end": "2025-03-31"}, SLP | {"metering": "rlm", "start": "2025-04-01"})
    workspace.registers(("2025-01-01", 0), ("2025-04-01", 25000))
    workspace.profile("2025-04-01", "2025-05-31", 1, at={"2025-04-02T10:00": 8, "2025-05-02T10:00": 8})
    registers, *months = workspace.bill()
    assert (by_kind(registers)["concession"], by_kind(*months)["concession"]) == (ct(25000, "1.59"), ct(5870, "0.11"))
