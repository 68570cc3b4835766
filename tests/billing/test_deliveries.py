"""Which of several deliveries counts, and how a wrong one is taken back."""

import io
import zipfile
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.support.rules import SLP
from tests.support.workspaces import billed_kwh, netzbill
from tools.samples import writers
from tools.samples.workspaces import BERLIN, LOCATION, OTHER_SUPPLIER, intervals, malo

pytestmark = pytest.mark.slow

POINT = "DE0001234512345000000000000000001"
NOON = "2025-01-31T12:00"
HOUSEHOLD = SLP | {"start": "2024-01-01"}


def table(kwh, first="2025-01-31", last="2025-01-31", *, noon=None, location=LOCATION, status="T"):
    rows = [
        f"{location},1.29.0,{stamp},{noon if noon and stamp.startswith(NOON) else kwh},{status}"
        for _, stamp in intervals(first, last)
    ]
    return "\n".join(["location,obis,start,value,status", *rows, ""])


def at_noon(kwh):
    return f"location,obis,start,value\n{LOCATION},1.29.0,{NOON}:00+01:00,{kwh}\n"


def message(wh, sent="2025-02-02", *, location=LOCATION, status=None, check_id=13025):
    profile = writers.Profile(location, datetime(2025, 1, 31, tzinfo=BERLIN), [wh] * 96, status=status and status * 96)
    content = writers.mscons([profile], sent_at=datetime.fromisoformat(sent).replace(tzinfo=UTC), document=sent)
    assert b"RFF+Z13:13025" in content
    return content.replace(b"Z13:13025", f"Z13:{check_id}".encode())


def states(*rows, location=LOCATION, obis="1.8.0"):
    return "location,obis,read_at,value,meter,until\n" + "".join(f"{location},{obis},{row}\n" for row in rows)


def after(workspace, name, content, status=0):
    """The kWh in force once a file has been written and billed."""
    workspace.write(f"readings/{name}", content)
    invoices = workspace.bill(status)
    assert workspace.run("verify").status == 0
    return billed_kwh(invoices)


@pytest.fixture
def one_day(workspace):
    workspace.contracts({"start": "2025-01-31", "band": "high", "metering_point": POINT})
    return workspace


@pytest.fixture
def household(workspace):
    workspace.contracts(HOUSEHOLD | {"metering_point": POINT})
    assert after(workspace, "a.csv", states("2024-01-01,1000,M1,", "2025-01-01,4000,M1,")) == 3000
    return workspace


def test_a_growing_export_undoes_no_correction_even_after_it_is_renamed(one_day):
    assert after(one_day, "export.csv", table(10, noon=30)) == 980
    assert after(one_day, "korrektur.csv", at_noon(10)) == 960
    assert after(one_day, "export.csv", table(10, last="2025-02-10", noon=30)) == 960
    (one_day.folder / "readings/export.csv").rename(one_day.folder / "readings/moved.csv")
    assert billed_kwh(one_day.bill()) == 960
    assert after(one_day, "moved.csv", table(10, last="2025-02-28", noon=30)) == 29 * 960
    assert after(one_day, "moved.csv", table(10, last="2025-02-28", noon=20)) == 29 * 960 + 10


def test_a_value_that_is_edited_and_put_back_counts_each_time(one_day):
    assert [after(one_day, "a.csv", table(10, noon=kwh)) for kwh in (20, 30, 20, 30, 30)] == [970, 980, 970, 980, 980]


def test_a_reading_that_is_edited_and_put_back_counts_each_time(household):
    billed = [
        after(household, "a.csv", states("2024-01-01,1000,M1,", f"2025-01-01,{n},M1,")) for n in (5000, 4000, 5000)
    ]
    assert billed == [4000, 3000, 4000]


def test_a_growing_list_of_readings_undoes_no_correction(household):
    assert after(household, "b.csv", states("2025-01-01,3500,M1,")) == 2500
    after(household, "a.csv", states("2024-01-01,1000,M1,", "2025-01-01,4000,M1,", "2026-01-01,7000,M1,"))
    assert [billed_kwh([invoice]) for invoice in household.bill()] == [2500, 3500]


@pytest.mark.parametrize("packed", [False, True])
def test_two_new_tables_that_disagree_are_held_until_one_is_withdrawn(one_day, packed):
    files = {"lastgang.csv": table(10), "korrektur.csv": at_noon(20)}
    if packed:
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        files = {"post.zip": content.getvalue()}
    for name, text in files.items():
        one_day.write(f"readings/{name}", text)
    assert (one_day.bill(status=1), one_day.causes()) == ([], [("2025-01-31", "conflict")])
    assert billed_kwh(one_day.decide("withdraw", "--file", "post.zip/" * packed + "korrektur.csv")) == 960


def test_two_new_lists_of_readings_that_disagree_are_held(workspace):
    workspace.contracts(HOUSEHOLD)
    workspace.write("readings/korrektur.csv", states("2025-01-01,4000,,"))
    assert after(workspace, "liste.csv", states("2024-01-01,1000,,", "2025-01-01,9000,,"), status=1) == 0
    assert billed_kwh(workspace.decide("withdraw", LOCATION, "01.01.2025", "--file", "liste.csv")) == 3000


def test_a_message_that_comes_after_a_table_and_differs_is_not_dropped_in_silence(one_day):
    after(one_day, "a.csv", table(10))
    assert after(one_day, "b.edi", message(20_000), status=1) == 960
    assert one_day.causes() == [("2025-01-31", "conflict")]
    assert billed_kwh(one_day.decide("withdraw", "--file", one_day.folder / "readings/a.csv")) == 1920


@pytest.mark.parametrize("lesser", [{"location": POINT}, {"status": "P"}], ids=["metering point", "provisional"])
def test_a_later_table_of_lower_rank_is_listed_and_replaces_nothing(one_day, lesser):
    after(one_day, "a.csv", table(10))
    assert after(one_day, "same.csv", table(10, **lesser)) == 960
    assert after(one_day, "other.csv", table(6, **lesser), status=1) == 960
    assert one_day.causes() == [("2025-01-31", "outranked")]
    assert after(one_day, "next.csv", table(10, "2025-02-01", "2025-02-28"), status=1) == 29 * 960
    one_day.decide("release", LOCATION, "2025-01")
    assert one_day.cancellations() == []


@pytest.mark.parametrize("lesser", [{"location": POINT}, {"status": "P"}], ids=["metering point", "provisional"])
def test_between_dated_deliveries_rank_decides_in_silence(one_day, lesser):
    assert after(one_day, "a.edi", message(10_000) + message(6000, "2025-02-05", **lesser)) == 960


def test_the_locations_quantity_outranks_its_meters_states(workspace):
    workspace.contracts(HOUSEHOLD | {"metering_point": POINT})
    assert after(workspace, "a.csv", states("2024-01-01,10000,,", "2025-01-01,13000,,", location=POINT)) == 3000
    assert after(workspace, "b.csv", states("2024-01-01,2400,,2024-12-31", obis="1.9.0")) == 2400
    assert after(workspace, "c.csv", states("2025-01-01,13500,,", location=POINT), status=1) == 2400


def test_only_a_locations_message_already_holds_the_losses(workspace):
    workspace.contracts({"start": "2025-01-31", "metered_at": "NS", "loss_percent": 2, "metering_point": POINT})
    assert after(workspace, "point.edi", message(25_000, location=POINT, check_id=13018)) == 96 * Decimal("25.5")
    assert after(workspace, "location.edi", message(26_000)) == 96 * 26
    assert after(workspace, "korrektur.csv", at_noon(50)) == 95 * 26 + 51
    assert after(workspace, "february.csv", table(10, "2025-02-01", "2025-02-28")) == 95 * 26 + 51 + 28 * 96 * Decimal(
        "10.2"
    )


@pytest.mark.parametrize("meter", ["", "m1", "0M1", "M 1"])
def test_a_correction_finds_its_meter_however_the_number_is_written(household, meter):
    assert after(household, "b.csv", states(f"2025-01-01,3500,{meter},")) == 2500


def test_a_correction_under_a_mistyped_meter_number_is_noticed_with_the_next_reading(household):
    assert after(household, "b.csv", states("2025-01-01,3500,M7,", "2026-01-01,7000,M1,"), status=1) == 3000
    assert "no meter change" in household.last.stderr


@pytest.mark.parametrize(
    ("quantities", "status"),
    [
        (["2024-01-01,3001,,2024-12-31"], 0),
        (["2024-01-01,2000,,2024-12-31"], 1),
        (["2024-01-01,1000,,2024-06-30"], 0),
        (["2024-03-01,5000,,2024-06-30"], 1),
        (["2024-01-01,1000,,2024-06-30", "2024-07-01,1000,,2024-12-31"], 1),
    ],
)
def test_quantities_that_contradict_the_states_are_held(household, quantities, status):
    assert after(household, "b.csv", states(*quantities, obis="1.9.0"), status) == 3000
    assert household.cancellations() == []


def test_a_reading_with_a_wrong_date_cancels_nothing_and_is_withdrawn(household):
    assert after(household, "b.csv", states("2024-06-01,5500,,"), status=1) == 3000
    assert billed_kwh(household.decide("withdraw", LOCATION, "2024-06-01")) == 3000
    assert after(household, "b.csv", states("2024-06-01,5500,,", "2026-01-01,8000,,")) == 7000
    assert after(household, "copy.csv", states("2024-06-01,5500,,")) == 7000
    assert household.cancellations() == []


def test_withdrawing_a_correction_brings_the_former_value_back(household):
    after(household, "b.csv", states("2025-01-01,9000,,"))
    assert billed_kwh(household.decide("withdraw", "--file", "readings/b.csv")) == 3000
    assert household.run("verify").status == 0
    assert "withdrawal of readings/b.csv" in netzbill("explain", "NB-00000005", household.folder).stdout


def test_withdrawing_the_reading_that_closed_an_invoice_cancels_it_until_another_comes(household):
    assert household.decide("withdraw", LOCATION, "2025-01-01") == []
    assert after(household, "b.csv", states("2025-01-01,4000,,")) == 3000


def test_a_withdrawn_day_of_a_load_profile_is_a_gap_under_a_standing_invoice(one_day):
    after(one_day, "a.csv", table(10, last="2025-03-31"))
    one_day.decide("withdraw", LOCATION, "2025-02-10", status=1)
    assert (one_day.causes(), one_day.cancellations()) == ([("2025-02-01", "gap")], [])
    assert after(one_day, "b.csv", table(5, "2025-02-10", "2025-02-10")) == (60 * 96 - 4) * 10 - 480


def test_a_file_is_withdrawn_before_it_was_ever_billed(household):
    household.write("readings/b.csv", states("2025-01-01,9000,,"))
    household.decide("withdraw", "--file", "b.csv")
    assert len(household.documents()) == 1


@pytest.mark.parametrize(
    ("arguments", "status"), [([LOCATION, "2024-05-05"], 1), (["--file", "x"], 1), ([LOCATION], 2)]
)
def test_withdrawing_what_is_not_there_is_refused(household, arguments, status):
    assert billed_kwh(household.decide("withdraw", *arguments, status=status)) == 3000


def test_a_reading_of_a_mistyped_year_is_held_and_brings_no_instalment_forward(workspace, set_clock):
    set_clock("2025-03-10")
    workspace.contracts(SLP | {"instalment": 30})
    after(workspace, "a.csv", states("2025-01-01,1000,,", "2052-03-01,1500,,"), status=1)
    assert (workspace.causes(), len(workspace.documents())) == ([("2052-03-01", "future")], 3)
    after(workspace, "a.csv", states("2025-01-01,1000,,", "2025-03-01,1500,,"))
    assert billed_kwh(one for one in workspace.bill() if one["type"] == "invoice") == 500


def test_values_that_came_before_their_time_are_never_billed(workspace, set_clock):
    workspace.contracts({"start": "2025-01-30"})
    filled = table(10, "2025-01-30", "2025-01-30") + table(0).partition("\n")[2]
    set_clock("2025-01-31T00:10")
    assert after(workspace, "export.csv", filled, status=1) == 0
    set_clock("2025-02-05")
    assert after(workspace, "export.csv", filled, status=1) == after(workspace, "copy.csv", filled, status=1) == 0
    assert after(workspace, "export.csv", filled.replace(f"{NOON}:00+01:00,0", f"{NOON}:00+01:00,7")) == 967


def test_one_value_of_a_mistyped_year_holds_no_month(one_day):
    assert after(one_day, "a.csv", table(10) + f"{LOCATION},1.29.0,2052-01-31T12:00:00+01:00,5,T\n", status=1) == 960
    assert one_day.causes() == [("2052-01-31", "future")]
    one_day.decide("release", LOCATION, "2052-01")


def test_a_message_dated_in_the_future_beats_no_correction(one_day):
    assert after(one_day, "a.edi", message(10_000, "2052-02-02"), status=1) == 0
    assert after(one_day, "b.edi", message(20_000)) == 1920


def quantities(*rows):
    """Each row is 'tariff,first day,kWh,meter,last day'."""
    return "location,obis,read_at,value,meter,until\n" + "".join(f"{LOCATION},1.9.{row}\n" for row in rows)


YEAR_2024 = "0,2024-01-01,3000,M1,2024-12-31"
BOTH_TARIFFS = ["1,2024-01-01,2000,,2024-12-31", "2,2024-01-01,1000,,2024-12-31"]


@pytest.mark.parametrize(
    ("first", "then", "kwh", "status"),
    [
        ([], ["1,2024-01-01,2000,,2024-12-31", "2,2024-01-01,1000,,2024-12-30"], 0, 1),
        (
            [],
            ["1,2024-01-01,2000,,2024-12-31", "2,2024-01-01,500,,2024-06-30", "2,2024-07-01,500,,2024-12-31"],
            3000,
            0,
        ),
        ([], ["0,2024-01-01,1400,M1,2024-07-01", "0,2024-07-01,1600,M2,2024-12-31"], 0, 1),
        (BOTH_TARIFFS, ["1,2024-01-01,2100,,2025-01-01"], 3000, 1),
        (BOTH_TARIFFS, ["1,2025-01-01,2000,,2025-12-31"], 3000, 1),
        (BOTH_TARIFFS, ["0,2025-01-01,2000,,2025-12-31"], 5000, 0),
        ([YEAR_2024], ["0,2024-01-01,3100,M1,2025-12-31"], 3000, 1),
        ([YEAR_2024], ["0,2024-07-01,2500,M1,2024-12-31"], 3000, 1),
        ([YEAR_2024], ["0,2024-01-01,500,M2,2024-12-31"], 3000, 1),
        ([YEAR_2024], ["0,2024-01-01,3100,,2024-12-31"], 3100, 0),
        ([YEAR_2024], ["0,2024-01-01,1000,M1,2024-06-30", "0,2024-07-01,2200,M1,2024-12-31"], 3200, 0),
    ],
)
def test_quantities_are_billed_only_where_all_of_them_fit_together(workspace, first, then, kwh, status):
    workspace.contracts(HOUSEHOLD)
    if first:
        after(workspace, "a.csv", quantities(*first))
    assert after(workspace, "b.csv", quantities(*then), status) == kwh


def test_a_release_adds_the_quantities_of_two_meters_up(workspace):
    workspace.contracts(HOUSEHOLD)
    after(workspace, "a.csv", quantities(YEAR_2024, "0,2024-01-01,500,M2,2024-12-31"), status=1)
    assert billed_kwh(workspace.decide("release", LOCATION, "2024")) == 3500


def test_a_quantity_for_two_periods_is_held_against_the_states_of_both(household):
    after(household, "b.csv", states("2026-01-01,7000,M1,"))
    assert after(household, "c.csv", quantities("0,2024-01-01,9000,,2025-12-31"), status=1) == 6000


@pytest.mark.parametrize("value", [4000, 4100])
def test_a_mistyped_meter_number_is_mended_by_sending_the_reading_again(workspace, value):
    workspace.contracts(HOUSEHOLD)
    after(workspace, "a.csv", states("2024-01-01,1000,M1,", "2025-01-01,4000,M7,"), status=1)
    assert after(workspace, "b.csv", states(f"2025-01-01,{value},M1,")) == value - 1000
    assert after(workspace, "c.csv", states("2026-01-01,7000,M1,")) == 6000


def test_the_move_in_reading_that_repeats_the_move_out_reading_changes_nothing(workspace):
    workspace.contracts(HOUSEHOLD | {"end": "2024-06-30"}, HOUSEHOLD | {"start": "2024-07-01", "connection_user": "Y"})
    after(workspace, "a.csv", states("2024-01-01,0,,", "2024-06-30,1500,,"))
    assert (after(workspace, "b.csv", states("2024-07-01,1500,,")), len(workspace.documents())) == (1500, 1)


def test_a_flat_rate_with_readings_is_held(workspace):
    workspace.contracts(HOUSEHOLD | {"flat_kwh": 3500, "end": "2024-12-31"})
    assert after(workspace, "a.csv", states("2024-01-01,0,,", "2025-01-01,8000,,"), status=1) == 0
    assert billed_kwh(workspace.decide("release", LOCATION, "2024")) == 3500


def test_readings_under_a_code_that_the_contract_does_not_bill_are_held(workspace):
    workspace.contracts(HOUSEHOLD)
    after(workspace, "a.csv", states("2024-01-01,0,,", "2025-01-01,8000,,", obis="2.8.0"), status=1)
    assert "only as 2.8.0" in workspace.last.stderr


@pytest.mark.parametrize("first", [{"void": "yes"}, {"start": "2023-01-01", "end": "2023-12-31"}])
def test_a_metering_point_is_not_billed_under_a_corrected_location_and_the_wrong_one_too(workspace, first):
    row = HOUSEHOLD | {"metering_point": POINT}
    workspace.contracts(row)
    after(workspace, "a.csv", states("2024-01-01,1000,,", "2025-01-01,4000,,", location=POINT))
    workspace.contracts(row | {"location": malo(2)})
    assert [invoice["location"] for invoice in workspace.bill(status=1)] == [LOCATION]
    workspace.contracts(row | first)
    workspace.run("bill")
    in_force = [one for one in workspace.documents() if one["location"] == malo(2)]
    assert ([billed_kwh([one]) for one in in_force], len(workspace.cancellations())) == ([3000], 1)


@pytest.mark.parametrize("second", [{}, {"end": "2025-12-31"}, {"supplier": OTHER_SUPPLIER, "order": "A-1"}])
def test_days_are_balanced_once_and_with_their_own_supplier(household, second):
    after(household, "b.csv", states("2026-01-01,7000,M1,"))
    order = {"date": "2026-02-03", "service": "imbalance", "start": "2024-01-01", "end": "2024-12-31"}
    order |= {"balanced_kwh": 3400, "ct_per_kwh": 8}
    household.orders(order)
    before = household.bill()
    household.orders(order | {"order": "A-0"} | second)
    assert household.bill(status=1) == before
