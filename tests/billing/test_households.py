"""Billing days, carried and estimated readings, profiles and instalments."""

import random
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support.rules import SLP, of
from tests.support.workspaces import billed_kwh, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, eur, malo

pytestmark = pytest.mark.slow

YEARLY = SLP | {"start": "2023-01-01", "billing_day": "31.12."}
GAS = {"sheet": "gas", "metering": "slp", "level": "", "inhabitants": 20000, "z_number": 1, "calorific_value": 10}
M3 = "7-20:3.0.0"


@pytest.fixture(autouse=True)
def today(set_clock):
    set_clock("2026-03-10T12:00")


def periods(invoices):
    return [(one["period_start"], one["period_end"], billed_kwh([one])) for one in invoices if one["type"] == "invoice"]


def kwh_by_start(invoice):
    return {line["start"]: Decimal(line["quantity"]) for line in invoice["lines"] if line["kind"] == "energy"}


def explained(workspace, invoice):
    return " ".join(netzbill("explain", invoice["number"], workspace.folder).stdout.split())


# The billing day


def test_interim_readings_and_meter_changes_split_the_year_and_cause_no_invoice(workspace):
    workspace.contracts(YEARLY | {"start": "2023-10-01", "billing_day": "30.09."})
    workspace.registers(("2023-10-01", 0, "A"), ("2024-01-01", 2000, "A"))
    assert workspace.bill() == []
    workspace.registers(("2024-05-01", 2500, "A"), ("2024-05-01", 7, "B"), ("2024-10-01", 507, "B"))
    (invoice,) = workspace.bill()
    assert kwh_by_start(invoice) == {"2023-10-01": 2000, "2024-01-01": 1000}


@pytest.mark.parametrize(
    ("read_on", "state"),
    [("2023-12-04", 3370), ("2023-12-31", 3650), ("2024-01-01", 3650), ("2024-01-29", 3930)],
    ids=["four weeks early", "dated the last day", "on the day", "four weeks late"],
)
def test_a_reading_within_the_window_is_carried_and_the_next_year_goes_on_from_there(workspace, read_on, state):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), (read_on, state))
    assert periods(workspace.bill()) == [("2023-01-01", "2023-12-31", 3650)]
    workspace.registers(("2025-01-01", 5000))
    assert periods(workspace.bill())[1:] == [("2024-01-01", "2024-12-31", 1350)]
    assert (workspace.cancellations(), workspace.run("verify").status) == ([], 0)


def test_a_reading_outside_the_window_is_not_carried_unless_the_window_is_widened(workspace):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2023-12-03", 3360))
    assert (workspace.bill(), workspace.causes("waiting")) == ([], [("2023-01-01", "readings")])
    workspace.registers(("2024-01-30", 3940))
    assert (workspace.bill(status=1), workspace.causes()) == ([], [("2023-01-01", "gap")])
    workspace.settings("reading_window_days = 29")
    assert periods(workspace.bill()) == [("2023-01-01", "2023-12-31", 3650)]


def test_an_early_reading_is_billed_when_the_year_has_ended_and_is_not_listed_before(workspace, set_clock):
    workspace.contracts(YEARLY | {"instalment": 30})
    for moment, reading in (("2023-06-01T12:00", ("2023-01-01", 0)), ("2023-12-31T23:00", ("2023-12-12", 3450))):
        set_clock(moment)
        workspace.registers(reading)
        assert (periods(workspace.bill()), workspace.open_periods("waiting")) == ([], [])
        assert LOCATION not in workspace.last.stderr
    set_clock("2024-01-01T00:00")
    (invoice,) = (one for one in workspace.bill() if one["type"] == "invoice")
    assert (billed_kwh([invoice]), len(invoice["set_offs"])) == (3650, 12)


def test_a_household_is_listed_from_the_day_on_which_its_reading_is_due(workspace, set_clock):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0))
    for moment, listed in (("2023-12-31T23:00", []), ("2024-01-01T00:00", [("2023-01-01", "readings")])):
        set_clock(moment)
        assert (workspace.bill(), workspace.causes("waiting")) == ([], listed)


def test_the_summary_of_many_households_fits_a_screen(workspace):
    workspace.contracts(*(YEARLY | {"location": malo(n)} for n in range(1, 121)))
    rows = [f"{malo(n)},1-1:1.8.0,2024-01-01T00:00:00+01:00,5" for n in range(1, 61)]
    workspace.delivery("\n".join(["location,obis,read_at,value", *rows]))
    workspace.bill(status=1)
    assert len(workspace.last.stderr.splitlines()) < 36
    assert "By cause: 60 gap." in workspace.last.stderr


def test_a_later_reading_leaves_a_carried_invoice_alone_but_one_of_the_very_day_corrects_it(workspace):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2023-12-12", 3450))
    billed = workspace.bill()
    workspace.registers(("2024-01-03", 3500))
    assert workspace.bill() == billed
    workspace.registers(("2024-01-01", 3490))
    assert periods(workspace.bill()) == [("2023-01-01", "2023-12-31", 3490)]


def test_a_corrected_reading_after_the_billing_day_corrects_the_year_that_it_closed(workspace):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2024-01-11", 7500), ("2025-01-01", 9000))
    assert [kwh for *_, kwh in periods(workspace.bill())] == [7300, 1700]
    workspace.registers(("2024-01-11", 3750))
    assert [kwh for *_, kwh in periods(workspace.bill())] == [3650, 5350]


def test_a_move_is_split_by_the_profile_and_ends_with_a_final_invoice(workspace):
    heated = GAS | {"billing_day": "31.12.", "profile": "heating"}
    workspace.contracts(
        heated | {"end": "2025-02-28", "connection_user": "Alt"},
        heated | {"start": "2025-03-01", "connection_user": "Neu", "supplier": OTHER_SUPPLIER},
    )
    # By 15 February, January's 170 ‰ and half of February's 150 ‰ have been used.
    workspace.registers(("2025-01-01", 0), ("2025-02-15", 490), ("2026-01-01", 2000), obis=M3)
    invoices = workspace.bill()
    assert periods(invoices) == [("2025-01-01", "2025-02-28", 6400), ("2025-03-01", "2025-12-31", 13_600)]
    assert invoices[0]["cycle"] == "final"


def test_a_move_is_never_billed_by_the_reading_that_opened_its_period(workspace):
    workspace.contracts(YEARLY | {"end": "2024-01-10"})
    workspace.registers(("2023-01-01", 0), ("2024-01-01", 3650))
    assert (len(workspace.bill()), workspace.causes("waiting")) == (1, [("2024-01-01", "readings")])


def test_a_first_reading_is_carried_back_unless_the_meter_was_new(workspace):
    workspace.contracts(YEARLY, YEARLY | {"location": malo(2)})
    workspace.registers(("2023-01-11", 5000), ("2024-01-01", 8550))
    workspace.registers(("2023-01-11", 2), ("2024-01-01", 3552), location=malo(2))
    assert periods(workspace.bill(status=1)) == [("2023-01-01", "2023-12-31", 3650)]
    assert [entry["location"] for entry in workspace.open_periods()] == [malo(2)]


def test_both_tariffs_are_carried(workspace):
    workspace.contracts(YEARLY | {"off_peak": "yes", "end": "2023-12-31"})
    workspace.registers(("2023-01-01", 0), ("2023-12-12", 2070), obis="1-1:1.8.1")
    workspace.registers(("2023-01-01", 0), ("2023-12-12", 1380), obis="1-1:1.8.2")
    (invoice,) = workspace.bill()
    assert sorted(Decimal(line["quantity"]) for line in invoice["lines"] if line["kind"] == "concession") == [
        1460,
        2190,
    ]


def test_a_carried_volume_takes_the_calorific_value_of_the_year_that_bills_it(workspace):
    row = GAS | {"billing_day": "31.12."}
    workspace.contracts(row | {"start": "2024-01-01", "end": "2024-12-31"}, row | {"calorific_value": 11})
    workspace.registers(("2024-01-01", 0), ("2024-12-12", 346), ("2026-01-01", 866), obis=M3)
    assert [kwh for *_, kwh in periods(workspace.bill())] == [366 * 10, 500 * 11]


def delivered(workspace, first, until, **values):
    """What a gas meter's operator sends with a reading, for the days since the one before."""
    codes = {"calorific_value": "54.0.22", "z_number": "52.0.22", "kwh": "33.86.0"}
    rows = [f"{LOCATION},7-20:{codes[name]},{first},{value},{until}" for name, value in values.items()]
    workspace.delivery("\n".join(["location,obis,read_at,value,until", *rows]))


@pytest.mark.parametrize("agreed", [{}, {"z_number": "", "calorific_value": ""}], ids=["agreed too", "only delivered"])
def test_gas_factors_and_quantities_from_reading_to_reading_hold_for_the_carried_days(workspace, agreed):
    workspace.contracts(GAS | {"start": "2023-01-01", "billing_day": "31.12."} | agreed)
    workspace.registers(("2023-01-01", 0), ("2023-12-12", 3450), obis=M3)
    delivered(workspace, "2023-01-01", "2023-12-11", z_number=1, calorific_value=11, kwh=3450 * 11)
    assert [kwh for *_, kwh in periods(workspace.bill())] == [3650 * 11]
    workspace.registers(("2025-01-10", 7400), obis=M3)
    delivered(workspace, "2023-12-12", "2025-01-09", z_number=1, calorific_value=12, kwh=3950 * 12)
    assert [kwh for *_, kwh in periods(workspace.bill())] == [3650 * 11, 3660 * 12]
    assert workspace.cancellations() == []


def test_no_off_peak_use_is_carried_on_to_a_single_rate_meter(workspace):
    workspace.contracts(YEARLY)
    for obis, state in (("1-1:1.8.1", 3530), ("1-1:1.8.2", 353)):
        workspace.registers(("2023-01-01", 0, "A"), ("2023-12-20", state, "A"), obis=obis)
    workspace.registers(("2023-12-20", 0, "B"))
    workspace.bill()
    workspace.registers(("2025-01-01", 4000, "B"))
    assert [kwh for *_, kwh in periods(workspace.bill())] == [365 * 11, 4000 - 12 * 11]
    assert workspace.cancellations() == []


@pytest.mark.parametrize(
    ("read_on", "state", "final_kwh"),
    [("2023-07-12", 1722, 1711), ("2023-10-08", 1722, 1702.2), ("2023-10-08", 1900, 1810)],
    ids=["within the window", "below what was carried", "later and higher"],
)
def test_a_later_reading_settles_a_final_invoice_that_no_period_follows(workspace, read_on, state, final_kwh):
    workspace.contracts(YEARLY | {"end": "2023-06-30"})
    workspace.registers(("2023-01-01", 0), ("2023-06-20", 1700))
    assert billed_kwh(workspace.bill()) == 1810
    workspace.registers((read_on, state))
    assert billed_kwh(workspace.bill()) == Decimal(str(final_kwh))


def test_no_kwh_is_billed_on_both_sides_of_days_without_a_contract(workspace):
    workspace.contracts(YEARLY | {"end": "2023-06-30"}, YEARLY | {"start": "2023-07-11"})
    workspace.registers(("2023-01-01", 0), ("2023-06-20", 1700))
    workspace.bill()
    workspace.registers(("2023-07-30", 1820), ("2024-01-01", 3000))  # 3 kWh a day since 20 June
    assert [kwh for *_, kwh in periods(workspace.bill())] == [1700 + 11 * 3, 3000 - 1700 - 21 * 3]


def test_a_change_of_supplier_that_is_entered_late_splits_the_carried_year_and_leaves_the_next(workspace):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2023-12-12", 3450), ("2025-01-01", 8000))
    _, next_year = workspace.bill()
    workspace.contracts(YEARLY | {"end": "2023-12-20"}, YEARLY | {"start": "2023-12-21", "supplier": OTHER_SUPPLIER})
    assert [kwh for *_, kwh in periods(workspace.bill())] == [3540, 110, billed_kwh([next_year])]


def test_a_correction_that_was_only_drafted_leaves_no_trace(workspace):
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2023-06-25", 1000), ("2023-12-12", 3450))
    billed = workspace.bill()
    workspace.settings('approve = "all"')
    workspace.contracts(YEARLY | {"end": "2023-06-30"})
    workspace.bill(status=1)
    workspace.contracts(YEARLY)
    assert (workspace.bill(), workspace.open_periods()) == (billed, [])


def test_a_draft_follows_a_reading_that_comes_before_it_is_approved(workspace):
    workspace.settings('approve = "all"')
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2023-12-12", 3450))
    workspace.bill(status=1)
    workspace.registers(("2024-01-11", 3510))
    workspace.bill(status=1)
    assert billed_kwh(workspace.decide("approve", "--all")) == 3450 + 20 * 2


@pytest.mark.parametrize(("read_on", "state"), [("2025-10-01", 2000), ("2025-09-16", 1970)])
@pytest.mark.parametrize("settings", [(), ("start = 2025-07-01",)], ids=["unbroken", "taken over"])
def test_a_new_calorific_value_in_mid_year_converts_its_share_and_causes_no_invoice(
    workspace, settings, read_on, state
):
    workspace.settings(*settings)
    row = GAS | {"billing_day": "30.09.", "profile": "heating"}
    rows = row | {"start": "2024-10-01", "end": "2024-12-31"}, row | {"calorific_value": 11}
    workspace.contracts(*rows)
    workspace.registers(("2024-10-01", 0), (read_on, state), obis=M3)
    (invoice,) = workspace.bill()
    assert kwh_by_start(invoice) == {"2024-10-01": 720 * 10, "2025-01-01": 1280 * 11}
    assert "das ergibt -720" in explained(workspace, invoice)
    workspace.contracts(*(one | {"billing_day": "", "profile": ""} for one in rows))
    assert workspace.bill() == [invoice]


def test_a_new_register_factor_needs_its_reading_and_causes_no_invoice(workspace):
    workspace.contracts(YEARLY | {"end": "2023-04-30"}, YEARLY | {"start": "2023-05-01", "register_factor": 40})
    workspace.registers(("2023-01-01", 0), ("2024-01-01", 1100))
    assert workspace.bill(status=1) == []
    workspace.registers(("2023-05-01", 1000))
    assert periods(workspace.bill()) == [("2023-01-01", "2023-12-31", 1000 + 100 * 40)]


def test_a_flat_rate_follows_the_billing_day(workspace):
    workspace.contracts(SLP | {"start": "2022-10-01", "end": "2023-09-30", "billing_day": "30.09.", "flat_kwh": 365})
    assert periods(workspace.bill()) == [("2022-10-01", "2023-09-30", 365)]


@pytest.mark.parametrize("written", ["30.9.", "30.09", "30. Sep", "30-Sep", "30.09.2026", "09-30"])
def test_a_billing_day_is_read_as_people_and_excel_write_it(workspace, written):
    workspace.contracts(YEARLY | {"billing_day": written})
    workspace.registers(("2023-01-01", 0), ("2023-09-21", 2630))
    assert periods(workspace.bill()) == [("2023-01-01", "2023-09-30", 2730)]


@pytest.mark.parametrize("column", [{"billing_day": "31.02."}, {"billing_day": "01-02"}, {"profile": "H0"}])
def test_a_wrong_billing_day_or_profile_is_refused(workspace, column):
    workspace.contracts(YEARLY | column)
    assert (workspace.bill(status=1), "contracts.csv" in workspace.last.stderr) == ([], True)


def test_setting_or_removing_the_columns_changes_no_issued_document(workspace):
    plain = SLP | {"start": "2022-10-01"}
    workspace.contracts(plain)
    workspace.registers(("2022-10-01", 0), ("2023-04-01", 2000), ("2023-12-20", 4000))
    before = workspace.bill()
    workspace.contracts(plain | {"billing_day": "31.12.", "profile": "H25"})
    assert workspace.bill() == before
    workspace.registers(("2024-06-01", 5000), ("2024-12-20", 7000))
    *earlier, new = workspace.bill()
    assert (earlier, new["period_start"], new["period_end"]) == (before, "2023-12-20", "2024-12-31")
    for changed in ({"billing_day": "30.06.", "profile": "S25"}, {}):
        workspace.contracts(plain | changed)
        assert workspace.bill() == [*before, new]


@pytest.mark.parametrize("seed", range(4))
def test_however_readings_fall_the_years_adjoin_and_add_up_to_what_the_meter_has_counted(workspace, set_clock, seed):
    chance = random.Random(seed)
    workspace.contracts(YEARLY | {"start": "2021-01-01", "end": "2025-12-31", "profile": chance.choice(["", "H25"])})
    workspace.registers(("2021-01-01", 0))
    state = 0
    for year in range(2022, 2026):
        near = date(year, 1, 1) + timedelta(days=chance.randint(-28, 28))
        for day in sorted(chance.sample([near, date(year - 1, 6, 1)], chance.choice([1, 2, 2]))):
            workspace.registers((str(day), state := state + chance.choice([5, 900, 3000])))
        set_clock(f"{year}-02-01T12:00")
        workspace.run("bill")
        workspace.run("estimate", LOCATION, "--kwh", 4000, "--by", "Abrechnung", "--reason", "Kein Zutritt")
    set_clock("2026-02-01T12:00")
    workspace.registers(("2026-01-01", state := state + 10))
    invoices = workspace.bill()
    assert [one["period_end"] for one in invoices] == [f"{year}-12-31" for year in range(2021, 2026)]
    assert (billed_kwh(invoices), workspace.run("verify").status) == (state, 0)
    workspace.settings("use_factor = 11")  # This has every year reviewed again.
    assert workspace.bill() == invoices


# Profiles


@pytest.mark.parametrize(("profile", "percent"), [("", "24.7"), ("h25", "27.7"), ("G25", "26.8"), ("S25", "41.1")])
def test_the_first_quarter_weighs_what_the_profile_says(workspace, set_clock, profile, percent):
    set_clock("2027-01-02T12:00")
    row = SLP | {"billing_day": "31.12.", "profile": profile}
    workspace.contracts(
        row | {"start": "2026-01-01", "end": "2026-03-31"}, row | {"start": "2026-04-01", "tariff": "controllable"}
    )
    workspace.registers(("2026-01-01", 0), ("2027-01-01", 100))
    (invoice,) = workspace.bill()
    assert abs(kwh_by_start(invoice)["2026-01-01"] - Decimal(percent)) < Decimal("0.1")


def test_an_operators_own_weights_split_the_use_and_a_missing_day_holds_it(workspace):
    workspace.contracts(SLP | {"start": "2024-12-30", "end": "2025-01-02", "profile": "Wetter"})
    workspace.registers(("2024-12-30", 0), ("2025-01-03", 100))
    weights = "Profil;Tag;Gewicht\nWETTER;30.12.;1,5\nWetter;31.12.;9\nWetter;31.12.2024;0,5\nWetter;01.01.;3\n"
    workspace.write("profiles.csv", weights)
    assert (workspace.bill(status=1), "no weight for 2025-01-02" in workspace.last.stderr) == ([], True)
    workspace.write("profiles.csv", weights + "Wetter;02.01.2025;5\n")
    (invoice,) = workspace.bill()
    assert kwh_by_start(invoice) == {"2024-12-30": 20, "2025-01-01": 80}


# Estimates


@pytest.fixture
def unread(workspace):
    """2023 is read, at 10 kWh a day, and 2024 is not."""
    workspace.contracts(YEARLY)
    workspace.registers(("2023-01-01", 0), ("2024-01-01", 3650))
    assert (len(workspace.bill()), "netzbill estimate" in workspace.last.stderr) == (1, True)
    return workspace


def test_an_estimate_is_named_on_the_invoice_and_settled_by_the_next_reading(unread):
    _, estimated = unread.decide("estimate", LOCATION)
    assert (billed_kwh([estimated]), "geschätzt" in estimated["notices"][0]) == (3660, True)
    assert "As asked by Abrechnung" in explained(unread, estimated)
    unread.registers(("2026-01-01", 9000))
    _, kept, settling = unread.bill()
    assert (kept, billed_kwh([settling]), settling["notices"]) == (estimated, 9000 - 3650 - 3660, [])


def test_an_estimate_above_the_next_reading_is_corrected(unread):
    unread.decide("estimate", LOCATION)
    unread.registers(("2026-01-01", 3650 + 731))
    assert [kwh for *_, kwh in periods(unread.bill())] == [3650, 366, 365]


def test_a_true_reading_of_the_estimated_day_replaces_the_estimate(unread):
    unread.decide("estimate", LOCATION)
    unread.registers(("2025-01-01", 7000))
    _, invoice = unread.bill()
    assert (billed_kwh([invoice]), any("geschätzt" in notice for notice in invoice["notices"])) == (3350, False)


@pytest.mark.parametrize(
    ("successors", "read_on", "days"),
    [([], "2024-08-05", 217), ([YEARLY | {"start": "2024-07-01", "supplier": OTHER_SUPPLIER}], "2024-07-03", 184)],
    ids=["nobody follows", "another supplier follows"],
)
def test_a_real_reading_replaces_an_estimate_that_ends_a_contract(unread, successors, read_on, days):
    unread.contracts(YEARLY | {"end": "2024-06-30"}, *successors)
    assert [kwh for *_, kwh in periods(unread.decide("estimate", LOCATION))] == [3650, 182 * 10]
    unread.registers((read_on, 3650 + days * 20))
    assert [kwh for *_, kwh in periods(unread.bill())] == [3650, 182 * 20]


def test_a_mistyped_yearly_use_is_stated_anew(workspace):
    workspace.contracts(YEARLY | {"start": "2025-01-01"})
    workspace.registers(("2025-01-01", 0))
    assert billed_kwh(workspace.decide("estimate", LOCATION, "--kwh", 25_000)) == 25_000
    assert billed_kwh(workspace.decide("estimate", LOCATION, "--kwh", 2500)) == 2500


def test_all_estimates_only_what_is_overdue_and_has_a_basis(workspace, set_clock):
    new, without_day = malo(2), malo(3)
    workspace.contracts(
        YEARLY,
        YEARLY | {"location": new, "start": "2024-01-01"},
        SLP | {"location": without_day, "start": "2023-01-01", "end": "2024-12-31"},
    )
    for location in (LOCATION, without_day):
        workspace.registers(
            ("2023-01-01", 0), ("2024-01-02" if location == without_day else "2024-01-01", 3660), location=location
        )
    workspace.registers(("2024-01-01", 0), location=new)
    set_clock("2025-01-29T12:00")
    assert len(workspace.decide("estimate", "--all")) == 2
    set_clock("2025-01-30T12:00")
    invoices = workspace.decide("estimate", "--all", status=1)
    assert (len(invoices), billed_kwh(of(invoices, without_day)), new in workspace.last.stderr) == (4, 7310, True)
    assert of(workspace.decide("estimate", new, status=1), new) == []
    assert billed_kwh(of(workspace.decide("estimate", new, "--kwh", 2500), new)) == 2500


def test_a_missing_reading_at_a_change_of_supplier_is_estimated_from_both_sides(workspace):
    workspace.contracts(SLP | {"end": "2025-04-10"}, SLP | {"start": "2025-04-11", "supplier": OTHER_SUPPLIER})
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 3650))
    assert workspace.bill(status=1) == []
    assert [kwh for *_, kwh in periods(workspace.decide("estimate", LOCATION))] == [1000, 2650]


def test_a_year_that_has_not_ended_cannot_be_estimated(unread, set_clock):
    unread.registers(("2025-01-01", 7000), ("2026-01-01", 9000))
    assert len(unread.decide("estimate", LOCATION, status=1)) == 3


# Several meters


TWO = YEARLY | {"meters": "single-rate single-rate"}


def test_two_meters_add_up_through_a_change_of_one_and_an_interim_reading_of_the_other(workspace):
    workspace.contracts(TWO)
    workspace.registers(("2023-01-01", 1000, "A"), ("2023-03-01", 1200, "A"), ("2023-12-12", 3000, "A"))
    workspace.registers(
        ("2023-01-01", 0, "B"), ("2023-07-01", 450, "B"), ("2023-07-01", 5, "C"), ("2023-12-12", 1005, "C")
    )
    assert periods(workspace.bill()) == [("2023-01-01", "2023-12-31", 3650)]


@pytest.mark.parametrize("billing_day", ["", "31.12."])
def test_one_of_two_meters_is_never_billed_alone(workspace, billing_day):
    workspace.contracts(TWO | {"billing_day": billing_day})
    workspace.registers(("2023-01-01", 1000, "A"), ("2023-01-01", 0, "B"), ("2024-01-01", 2000, "A"))
    assert workspace.bill(status=1) == []
    workspace.registers(("2024-01-01", 500, "8"))
    assert workspace.bill(status=1) == []
    workspace.decide("withdraw", "--file", "002.csv", status=1)
    workspace.registers(("2024-01-01", 500, "B"))
    assert billed_kwh(workspace.bill()) == 1500


def test_meters_that_the_contract_does_not_list_are_not_added_up(workspace):
    workspace.contracts(YEARLY | {"meters": "single-rate"})
    workspace.registers(*((day, kwh, meter) for meter in "AB" for day, kwh in (("2023-01-01", 0), ("2024-01-01", 900))))
    assert (workspace.bill(status=1), "list each in the contract's meters" in workspace.last.stderr) == ([], True)


def test_a_second_meter_counts_from_the_row_that_lists_it(workspace):
    workspace.contracts(YEARLY | {"meters": "single-rate", "end": "2023-06-30"}, TWO | {"start": "2023-07-01"})
    workspace.registers(
        ("2023-01-01", 0, "A"), ("2023-07-01", 3, "B"), ("2024-01-01", 900, "A"), ("2024-01-01", 103, "B")
    )
    assert periods(workspace.bill()) == [("2023-01-01", "2023-12-31", 1000)]


def test_a_release_says_that_one_meter_counts_it_all(workspace):
    workspace.contracts(TWO)
    workspace.registers(("2023-01-01", 0, "A"), ("2024-01-01", 900, "A"))
    assert workspace.bill(status=1) == []
    assert billed_kwh(workspace.decide("release", LOCATION, "2023")) == 900


# Instalments


def monthly(workspace, since):
    instalments = [one for one in workspace.bill() if one["type"] == "instalment" and one["period_start"] >= since]
    return [Decimal(one["net"]) for one in instalments]


def test_instalments_follow_from_the_last_invoice_at_todays_prices_from_next_month_on(workspace, set_clock):
    row = YEARLY | {"start": "2024-07-02", "instalment": 30, "concession": "none"}
    workspace.contracts(row)
    workspace.registers(("2024-07-02", 0), ("2025-01-01", 1500))
    set_clock("2025-01-20T12:00")
    workspace.bill()
    # 183 of 366 days, so 3,000 kWh a year: base and energy price, and the three levies of 2025.
    year_eur = 45 + sum(eur(3000, ct, "1/100") for ct in ("5.27", "0.277", "1.558", "0.816"))
    amount_eur = eur(year_eur, Fraction(1, 12))
    assert str(amount_eur) in workspace.run("instalments", "--all", "--dry-run").stdout
    workspace.decide("instalments", "--all")
    set_clock("2025-03-01T12:00")
    assert monthly(workspace, "2025") == [30, amount_eur, amount_eur]

    workspace.registers(("2025-01-01", 1600))
    assert monthly(workspace, "2025") == [30, amount_eur, amount_eur]
    workspace.contracts(row | {"end": "2025-03-31"}, row | {"start": "2025-04-01", "connection_user": "Neu"})
    set_clock("2025-04-01T12:00")
    assert monthly(workspace, "2025") == [30, amount_eur, amount_eur, 30]
    workspace.decide("instalments", LOCATION, status=1)
    assert "no invoice yet" in workspace.last.stderr


# The invoice


def test_the_invoice_shows_the_way_from_cubic_metres_to_kwh_and_only_its_own_users_last_year(workspace):
    row = GAS | {"z_number": "0.95", "calorific_value": "11.2"}
    workspace.contracts(row | {"start": "2023-01-01", "end": "2024-12-31"}, row | {"connection_user": "Neu"})
    workspace.registers(*((f"{2023 + n}-01-01", state, "G-7") for n, state in enumerate((0, 500, 1500, 1600))), obis=M3)
    _, second, third = (explained(workspace, invoice) for invoice in workspace.bill())
    assert "500 am 01.01.2024 bis 1.500 am 01.01.2025, Zähler G-7: 1.000 m³" in second
    assert "1.000 m³ × Zustandszahl 0,95 × Brennwert 11,2 kWh/m³ = 10.640" in second
    assert "Vorjahresverbrauch vom 01.01.2023 bis 31.12.2023 (365 Tage): 5.320" in second
    assert "Vorjahresverbrauch" not in third


# Take-over


@pytest.mark.parametrize("start", ["2025-01-01", "2025-04-01", "2025-12-01"])
def test_a_take_over_bills_the_running_year_from_the_reading_that_opened_it(workspace, start):
    workspace.settings(f"start = {start}")
    workspace.contracts(YEARLY | {"start": "2012-03-01"}, YEARLY | {"start": "2012-03-01", "location": malo(2)})
    workspace.registers(("2024-01-01", 0), ("2025-01-01", 1000), ("2025-03-01", 2000), ("2026-01-01", 4000))
    workspace.registers(("2024-12-12", 1000), ("2026-01-01", 4000), location=malo(2))
    assert periods(workspace.bill()) == [("2025-01-01", "2025-12-31", 3000), ("2024-12-12", "2025-12-31", 3000)]


def test_a_take_over_does_not_bill_the_year_before_for_want_of_its_closing_reading(workspace):
    workspace.settings("start = 2025-01-01")
    workspace.contracts(YEARLY | {"start": "2012-03-01"})
    workspace.registers(("2024-01-01", 0), ("2026-01-01", 4000))
    assert (workspace.bill(status=1), workspace.causes()) == ([], [("2025-01-01", "gap")])


@pytest.mark.parametrize(("read_on", "state"), [("2025-03-25", 830), ("2025-04-05", 940)])
def test_a_supplier_who_came_in_the_running_year_is_billed_from_its_first_day(workspace, read_on, state):
    workspace.settings("start = 2025-07-01")
    workspace.contracts(YEARLY | {"end": "2025-03-31"}, YEARLY | {"start": "2025-04-01", "supplier": OTHER_SUPPLIER})
    workspace.registers(("2025-01-01", 0), ("2025-05-01", 1200), ("2026-01-01", 3650))
    assert (workspace.bill(status=1), workspace.causes()) == ([], [("2025-04-01", "gap")])
    workspace.registers((read_on, state))
    assert periods(workspace.bill()) == [("2025-04-01", "2025-12-31", 2750)]


@pytest.mark.parametrize("start", ["2025-01-01", "2025-07-01"])
def test_a_take_over_does_not_bill_again_the_billing_day_that_its_first_reading_is_dated(workspace, start):
    workspace.settings(f"start = {start}")
    workspace.contracts(YEARLY)
    workspace.registers(("2023-12-31", 0), ("2024-12-31", 3660))
    assert [one["period_start"] for one in workspace.decide("estimate", LOCATION)] == ["2025-01-01"]
    workspace.registers(("2026-01-01", 7000))
    assert periods(workspace.bill()) == [("2025-01-01", "2025-12-31", 3340)]
