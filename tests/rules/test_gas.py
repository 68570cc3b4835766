from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support import own_sheets
from tests.support.rules import GAS, amounts, ct, exactly, held, of, quote
from tests.support.workspaces import by_kind
from tools.samples.workspaces import LOCATION, eur, malo

RLM = {"sheet": "gas", "level": ""}
SLP = RLM | {"metering": "slp", "inhabitants": 75000, "z_number": 1, "calorific_value": 10}
VOLUME = "7-20:3.0.0"


def _read(workspace, kwh, last="2026-01-01", location=LOCATION):
    workspace.registers(("2025-01-01", 0), (last, Decimal(kwh) / 10), obis=VOLUME, location=location)


def test_the_gas_month_starts_at_six_and_the_peak_is_the_highest_hour(workspace):
    workspace.contracts(RLM | {"meters": "rlm-g160"})
    workspace.profile("2025-01-01", "2025-02-28", 100, at={"2025-02-01T05:00": 300, "2025-02-01T06:00": 400}, obis=GAS)
    january, february = workspace.bill()
    assert amounts(january, "capacity") == [eur(300, "4.30", "1/12")]
    assert amounts(january, "energy") == [ct(744 * 100 + 200, "0.172")]
    assert amounts(february, "capacity") == [eur(400, "4.30", "2/12")]
    assert amounts(february, "metering") == [eur(fee, "2/12") for fee in (300, 320, 153)]
    assert {line["kind"] for line in february["lines"]} == {"capacity", "energy", "metering", "concession"}


def test_all_volume_pays_the_price_of_its_step(workspace):
    steps = [
        ("4000", "0.15", "1.470"),
        ("4000.5", "0.60", "1.340"),
        ("50000", "0.60", "1.340"),
        ("50001", "6.00", "1.210"),
        ("100000", "6.00", "1.210"),
        ("100001", "15.00", "1.100"),
        ("1500000", "15.00", "1.100"),
    ]
    workspace.contracts(*(SLP | {"location": malo(number)} for number in range(len(steps))))
    for number, (kwh, _, _) in enumerate(steps):
        _read(workspace, kwh, location=malo(number))
    invoices = workspace.bill()
    for number, (kwh, eur_per_month, ct_per_kwh) in enumerate(steps):
        total = by_kind(*of(invoices, malo(number)))
        assert (total["base"], total["energy"]) == (eur(12, eur_per_month), ct(kwh, ct_per_kwh)), kwh


def test_a_volume_beyond_the_last_step_is_held(workspace):
    workspace.contracts(SLP)
    workspace.settings("gas_use_limit_kwh = 2_000_000")
    _read(workspace, 1_500_001)
    assert "does not price gas.slp for 1.500.001" in held(workspace)


@pytest.mark.parametrize(
    ("last", "kwh", "ct_per_kwh"),
    [
        ("2025-03-15", 800, "1.470"),
        ("2025-03-15", 801, "1.340"),
    ],
)
def test_the_step_of_a_part_year_follows_the_volume_scaled_by_days(workspace, last, kwh, ct_per_kwh):
    workspace.contracts(SLP)
    _read(workspace, kwh, last)
    assert by_kind(*workspace.bill())["energy"] == ct(kwh, ct_per_kwh)


def test_two_whole_years_between_readings_are_scaled_to_exactly_half(workspace):
    workspace.contracts(SLP | {"start": "2024-01-01"})
    workspace.registers(("2024-01-01", 0), ("2026-01-01", 800), obis=VOLUME)
    assert amounts(*workspace.bill(), "base") == [eur(12, "0.15")] * 2


def test_cubic_metres_become_kwh_by_z_number_and_calorific_value(workspace):
    workspace.contracts(SLP | {"z_number": "0.9627", "calorific_value": "11.234"})
    workspace.registers(("2025-01-01", 1000), ("2026-01-01", 3400), obis=VOLUME)
    (invoice,) = workspace.bill()
    assert [line["quantity"] for line in invoice["lines"] if line["kind"] == "energy"] == ["25955.932"]
    assert by_kind(invoice)["energy"] == ct(2400 * Fraction("0.9627") * Fraction("11.234"), "1.340")


def test_cubic_metres_without_a_calorific_value_are_held(workspace):
    workspace.contracts(SLP | {"calorific_value": ""})
    _read(workspace, 5000)
    assert "calorific_value" in held(workspace)


def test_a_new_calorific_value_needs_a_reading_of_its_own(workspace):
    workspace.contracts(SLP | {"end": "2025-06-30"}, SLP | {"start": "2025-07-01", "calorific_value": 11})
    _read(workspace, 5000)
    assert "2025-07-01 is missing" in held(workspace)


def test_the_published_step_examples_come_out(workspace):
    own_sheets.gas(workspace)
    workspace.contracts(SLP | {"sheet": "step"}, RLM | {"sheet": "step", "location": malo(2)})
    _read(workspace, 5000)
    profile = exactly(2_500_000, 8760, 2500)
    workspace.profile("2025-01-01", "2025-12-31", profile, obis=GAS, location=malo(2))
    invoices = workspace.bill()
    small, large = by_kind(*of(invoices, LOCATION)), by_kind(*of(invoices, malo(2)))
    assert small["base"] + small["energy"] == Decimal("96.07")
    assert (large["energy"], large["capacity"]) == (Decimal("5303.89"), Decimal("21233.96"))


@pytest.mark.parametrize(
    ("sheet", "kwh", "peak_kw", "energy_eur", "capacity_eur"),
    [
        ("zone", 1_000_000, 500, 3000, 6000),
        ("zone", 1_000_100, 501, "3000.20", 6008),
        ("zone", 3_500_000, 900, 3000 + 4000 + 500, 6000 + 3200),
        ("sockel", 1_000_000, 500, 3000, 6000),
        ("sockel", 1_000_100, 501, "3100.20", 6058),
        # 0.30 / (1 + 4^1.5) + 0.08 = 0.1133 ct; 10 / (1 + 2^2) + 3 = 5 €.
        ("sigmoid", 8_000_000, 2000, 9064, 10000),
        ("sigmoid", 2_000_000, 1000, 4600, 8000),
    ],
)
def test_a_whole_year_by_zone_sockel_or_sigmoid(workspace, sheet, kwh, peak_kw, energy_eur, capacity_eur):
    own_sheets.gas(workspace)
    total = by_kind(quote("--workspace", workspace.folder, "--sheet", sheet, "--kwh", kwh, "--peak", peak_kw))
    assert (total["energy"], total["capacity"]) == (Decimal(energy_eur), capacity_eur)


def test_for_a_fifth_of_the_year_zones_and_sockel_are_cut_to_a_fifth(workspace):
    own_sheets.gas(workspace)
    models = ("zone", "sockel", "sigmoid")
    workspace.contracts(*(RLM | {"sheet": s, "location": malo(n), "end": "2025-03-14"} for n, s in enumerate(models)))
    for number in range(3):
        workspace.profile("2025-01-01", "2025-03-14", exactly(400_000, 73 * 24, 1000), obis=GAS, location=malo(number))
    invoices, share = workspace.bill(), (2 + Fraction(14, 31)) / 12
    zone, sockel, sigmoid = (by_kind(*of(invoices, malo(number))) for number in range(3))
    assert zone["energy"] == ct(200_000, "0.30") + ct(200_000, "0.20")
    assert zone["capacity"] == eur(500, 12, share) + eur(500, 8, share)
    assert sockel["energy"] == eur(3100, share) + ct(200_000, "0.20")
    assert sockel["capacity"] == eur(6050, share) + eur(500, 8, share)
    assert (sigmoid["energy"], sigmoid["capacity"]) == (ct(400_000, "0.23"), eur(1000, 8, share))


@pytest.mark.parametrize(("kwh", "concession_eur"), [("5000000", 1500), ("5000000.001", 0)])
def test_above_5_gwh_the_whole_volume_is_free_of_the_concession_fee(workspace, kwh, concession_eur):
    workspace.contracts(RLM)
    workspace.profile("2025-01-01", "2025-02-28", exactly(kwh, 59 * 24, 4000), obis=GAS)
    january, february = workspace.bill()
    assert by_kind(january)["concession"] > 0
    assert by_kind(january, february)["concession"] == concession_eur


def test_the_concession_rate_follows_use_and_municipality(workspace):
    rates = [("", 25000, "0.22"), ("", 500001, "0.40"), ("cooking", 25001, "0.61"), ("special", "", "0.03")]
    workspace.contracts(
        *(SLP | {"location": malo(n), "concession": use, "inhabitants": size} for n, (use, size, _) in enumerate(rates))
    )
    for number in range(len(rates)):
        _read(workspace, 26000, location=malo(number))
    assert [by_kind(invoice)["concession"] for invoice in workspace.bill()] == [ct(26000, rate) for *_, rate in rates]
