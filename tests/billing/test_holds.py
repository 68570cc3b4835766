import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pytest

from netzbill.storage.database import open_database, sqlite_url
from netzbill_intake.profiles import profile_plan
from netzbill_operations import billing_run
from netzbill_workspace.folder import load
from tests.support.workspaces import by_kind
from tools.samples.workspaces import LOCATION, SETTINGS, eur, malo

OTHER = malo(2)
AT = "2025-02-10T12:00"


def starts(invoices):
    return [invoice["period_start"] for invoice in invoices]


def one_value(workspace, kwh, status=""):
    workspace.delivery(f"location,obis,start,value,status\n{LOCATION},1-1:1.29.0,{AT}:00+01:00,{kwh},{status}\n")


def release(workspace, period="2025-02"):
    return workspace.run(
        "release", LOCATION, period, "--by", "Abrechnung", "--reason", "Vom Messstellenbetreiber bestätigt"
    )


@pytest.fixture
def quarter(workspace):
    workspace.contracts({"band": "high"})
    return workspace


def test_readings_that_simply_stop_are_waited_for(quarter):
    quarter.profile("2025-01-01", "2025-02-14", 10)
    assert starts(quarter.bill(status=0)) == ["2025-01-01"]
    (waiting,) = quarter.open_periods("waiting")
    assert waiting["intervals"] == [
        {"channel": "1.29.0", "start": "2025-02-15T00:00:00+01:00", "end": "2025-03-01T00:00:00+01:00"}
    ]
    assert "2025-02-15 00:00" in quarter.last.stderr


def test_a_gap_holds_its_month_and_the_later_ones_until_it_is_filled(quarter):
    quarter.profile("2025-01-01", "2025-03-31", 10, at={AT: None})
    assert starts(quarter.bill(status=1)) == ["2025-01-01"]
    assert quarter.causes() == [("2025-02-01", "gap")]
    assert quarter.causes("waiting") == [("2025-03-01", "earlier_period"), ("2025-04-01", "readings")]
    listing = quarter.run("status")
    assert (listing.status, "2025-02-10 12:00+0100 to 2025-02-10 12:15+0100" in listing.stdout) == (1, True)
    assert "cannot be released" in release(quarter).stderr
    assert quarter.run("bill").stdout.startswith("Nothing new to bill, apart from what is held.")

    one_value(quarter, 10)
    assert starts(quarter.bill()) == ["2025-01-01", "2025-02-01", "2025-03-01"]


def test_a_waiting_month_becomes_a_gap_when_a_later_month_arrives(quarter):
    quarter.profile("2025-01-01", "2025-01-20", 10)
    quarter.bill(status=0)
    quarter.profile("2025-03-01", "2025-03-02", 10)
    quarter.bill(status=1)
    assert quarter.causes() == [("2025-01-01", "gap"), ("2025-02-01", "gap")]


def test_a_month_waits_for_every_listed_channel(workspace):
    workspace.contracts({"sheet": "hamm", "start": "2007-01-01", "channels": "1.29.0 5.29.0"})
    workspace.profile("2007-01-01", "2007-02-28", 10)
    assert workspace.bill(status=0) == []
    workspace.profile("2007-01-01", "2007-01-31", 6, obis="5.29.0")
    (january,) = workspace.bill()
    assert by_kind(january)["reactive"] == eur(2976, 6 - 5, "0.0138")


@pytest.mark.parametrize(
    ("kwh", "status", "cause"), [(12, "P", "provisional"), (-1, "", "negative"), (23944, "", "implausible_peak")]
)
def test_a_flagged_value_holds_its_month_until_a_sound_one_comes(quarter, kwh, status, cause):
    quarter.profile("2025-01-01", "2025-02-28", 10, at={AT: None})
    one_value(quarter, kwh, status)
    assert starts(quarter.bill(status=1)) == ["2025-01-01"]
    assert quarter.causes() == [("2025-02-01", cause)]
    one_value(quarter, 11, "S")
    assert sum(by_kind(invoice)["capacity"] for invoice in quarter.bill()) == eur(44, "76.79", Fraction(2, 12))


def test_an_implausible_peak_is_caught_without_any_history(workspace):
    workspace.contracts({"start": "2025-02-01"})
    workspace.profile("2025-02-01", "2025-02-28", "0.1", at={AT: 23944})
    assert workspace.bill(status=1) == []
    assert "23944.000 kWh at 2025-02-10 12:00" in workspace.last.stderr


def test_a_month_in_the_wrong_unit_is_held(quarter):
    quarter.profile("2025-01-01", "2025-02-28", lambda at: 10 if at.month == 1 else 10_000)
    assert starts(quarter.bill(status=1)) == ["2025-01-01"]


@pytest.mark.parametrize("february", [{"at": {AT: 150}, "kwh": 100}, {"kwh": 2000}], ids=["half again", "a season"])
def test_a_real_rise_passes(quarter, february):
    quarter.profile("2025-01-01", "2025-01-31", 100)
    quarter.profile("2025-02-01", "2025-02-28", **february)
    assert len(quarter.bill(status=0)) == 2


def test_a_release_bills_the_value_and_records_who_and_why(quarter):
    quarter.profile("2025-01-01", "2025-02-28", 10, at={AT: 500})
    quarter.bill(status=1)
    assert release(quarter).status == 0
    assert by_kind(*quarter.bill())["capacity"] == eur(2000, "76.79", Fraction(2, 12))
    with closing(sqlite3.connect(quarter.folder / "ledger.sqlite")) as ledger:
        recorded = ledger.execute("SELECT period, released_by, reason FROM releases").fetchall()
    assert recorded == [("month:2025-02-01", "Abrechnung", "Vom Messstellenbetreiber bestätigt")]

    one_value(quarter, 600)
    assert by_kind(*quarter.bill(status=1))["capacity"] == eur(2000, "76.79", Fraction(2, 12))
    assert quarter.causes() == [("2025-02-01", "implausible_peak")], "a release covers only the values that were seen"


def test_releasing_a_month_that_is_not_held_is_refused(quarter):
    quarter.profile("2025-01-01", "2025-01-31", 10)
    quarter.bill()
    result = release(quarter, "2025-01")
    assert (result.status, "No period" in result.stderr) == (1, True)


def test_readings_of_an_unknown_location_wait_for_its_contract(quarter):
    quarter.profile("2025-01-01", "2025-01-31", 10)
    stranger = quarter.profile("2025-01-01", "2025-01-31", 20, location=OTHER)
    assert [invoice["location"] for invoice in quarter.bill(status=1)] == [LOCATION]
    assert quarter.causes() == [("2025-01-01", "unknown_location")]

    stranger.unlink()
    quarter.contracts({"band": "high"}, {"location": OTHER})
    assert [invoice["location"] for invoice in quarter.bill(status=0)] == [LOCATION, OTHER]


def test_a_metering_point_is_mapped_by_the_contract_that_names_it(quarter):
    point = "DE0001234512345000000000000000001"
    quarter.profile("2025-01-01", "2025-01-31", 10, location=point)
    assert quarter.bill(status=1) == []
    quarter.contracts({"band": "high", "metering_point": point})
    assert [invoice["location"] for invoice in quarter.bill(status=0)] == [LOCATION]
    quarter.profile("2025-02-01", "2025-02-28", 10, location=point)
    assert len(quarter.bill(status=0)) == 2


def test_readings_after_the_contracts_end_are_said_to_wait(workspace):
    workspace.contracts({"end": "2025-01-31"})
    workspace.profile("2025-01-01", "2025-02-10", 10)
    assert len(workspace.bill(status=0)) == 1
    assert workspace.causes("waiting") == [("2025-02-01", "no_contract")]


@pytest.mark.parametrize(
    ("sheet", "year", "remedy"), [("ewp", 2012, "sheets show ewp"), ("lehrte", 2040, "[levies.2040]")]
)
def test_a_year_without_prices_is_held_and_says_where_to_enter_them(workspace, set_clock, sheet, year, remedy):
    set_clock("2041-01-01")
    workspace.contracts({"sheet": sheet, "start": f"{year}-01-01"})
    workspace.profile(f"{year}-01-01", f"{year}-01-31", 10)
    assert workspace.bill(status=1) == []
    assert remedy in workspace.last.stderr


def test_a_month_is_invoiced_once_its_values_have_rested_for_the_grace_period(quarter):
    quarter.write("netzbill.toml", SETTINGS + "[billing]\ngrace_hours = 48\n")
    quarter.profile("2025-01-01", "2025-02-28", 10)
    database = open_database(sqlite_url(quarter.folder / "ledger.sqlite"))

    def issued_after(hours):
        now = datetime(2025, 3, 1, tzinfo=UTC) + timedelta(hours=hours)
        return billing_run.run(database, load(quarter.folder), lambda _: None, clock=lambda: now).issued

    assert issued_after(0) == issued_after(47) == {}
    assert quarter.causes("waiting")[0] == ("2025-01-01", "grace")
    one_value(quarter, 12)
    assert issued_after(47.5) == {}
    assert issued_after(48) == {"invoice": 1}
    assert issued_after(95) == {}
    assert issued_after(95.5) == {"invoice": 1}
    database.close()


def test_a_fault_in_the_rules_holds_one_location_and_is_retried(quarter, monkeypatch):
    quarter.contracts({}, {"location": OTHER})
    for location in (LOCATION, OTHER):
        quarter.profile("2025-01-01", "2025-01-31", 10, location=location)
    plan = profile_plan.plan
    with monkeypatch.context() as patch:
        patch.setattr(
            profile_plan, "plan", lambda facts, *rest: plan(facts, *rest) if facts.location == OTHER else 1 / 0
        )
        assert [invoice["location"] for invoice in quarter.bill(status=1)] == [OTHER]
        assert "ZeroDivisionError" in quarter.last.stderr
    quarter.profile("2025-02-01", "2025-02-02", 10)
    assert len(quarter.bill(status=0)) == 2


def test_one_machine_on_a_small_site_passes(workspace):
    workspace.contracts({"start": "2025-02-01"})
    workspace.profile("2025-02-01", "2025-02-28", "2.5", at={AT: 100})
    assert len(workspace.bill(status=0)) == 1


def test_a_load_that_low_voltage_cannot_carry_is_held_however_long_it_lasts(workspace):
    workspace.contracts({"level": "NS", "inhabitants": 9000})
    workspace.profile("2025-01-01", "2025-01-31", lambda at: 23944 if at.day == 9 else 1)
    assert workspace.bill(status=1) == []


def test_a_gap_in_an_unlisted_reactive_channel_is_shown_beside_the_invoice(workspace):
    workspace.contracts({"sheet": "hamm", "start": "2007-01-01"})
    workspace.profile("2007-01-01", "2007-02-28", 10)
    workspace.profile("2007-01-01", "2007-02-28", 6, obis="5.29.0", at={"2007-01-09T09:00": None})
    assert [by_kind(invoice)["reactive"] for invoice in workspace.bill(status=1)] == [0, eur(2688, "0.0138")]
    assert workspace.causes() == [("2007-01-01", "gap")]
    workspace.profile("2007-01-09", "2007-01-09", 6, obis="5.29.0")
    assert by_kind(workspace.bill(status=0)[0])["reactive"] == eur(2976, "0.0138")


def test_readings_that_belong_to_no_one_can_be_set_aside(quarter):
    quarter.profile("2025-01-01", "2025-01-02", 20, location=OTHER)
    quarter.bill(status=1)
    assert quarter.run("release", OTHER, "2025-01", "--by", "Abrechnung", "--reason", "fremdes Netz").status == 0
    quarter.bill(status=0)


def test_a_metering_point_counts_only_on_the_days_of_its_row(workspace):
    old, new = (f"DE000123451234500000000000000000{n}" for n in (1, 2))
    row = {"band": "high", "metering_point": old}
    workspace.contracts(row | {"end": "2025-01-14"}, row | {"start": "2025-01-15", "metering_point": new})
    workspace.profile("2025-01-15", "2025-01-31", 20, location=new)
    workspace.profile("2025-01-01", "2025-01-31", 10, location=old)
    assert by_kind(*workspace.bill())["energy"] == eur(96 * (14 * 10 + 17 * 20), "0.0078")
    assert workspace.run("verify").status == 0


def test_readings_before_the_first_contract_are_listed(workspace):
    workspace.contracts({"start": "2025-01-20"})
    workspace.profile("2025-01-10", "2025-01-31", 10)
    assert len(workspace.bill()) == 1
    assert workspace.causes("waiting")[0] == ("2025-01-10", "no_contract")


def two_users(workspace, first, second):
    row = {"band": "high", "start": "2025-01-31"}
    workspace.contracts(
        row | {"end": "2025-01-31", "connection_user": first}, row | {"start": "2025-02-01", "connection_user": second}
    )
    workspace.profile("2025-01-31", "2025-02-28", lambda at: 100 if at.month == 1 else 25)


@pytest.mark.parametrize(
    "second", ["Mueller GmbH", "Muller GmbH", "Müller G.m.b.H.", "Müller  GmbH & Co. KG", "Mülller"]
)
def test_users_whose_names_differ_only_in_spelling_are_asked_about(workspace, second):
    two_users(workspace, "Müller GmbH", second)
    assert (workspace.bill(status=1), workspace.causes()[0]) == ([], ("2025-01-31", "spelling"))
    assert by_kind(workspace.decide("release", LOCATION, "2025-01")[-1])["capacity"] == eur(100, "76.79", "1/12")


@pytest.mark.parametrize(
    ("first", "second"), [("Müller GmbH", "Schulze GmbH"), ("Mieter 1", "Mieter 2"), ("Haus A", "Haus B")]
)
def test_other_names_are_other_users(workspace, first, second):
    two_users(workspace, first, second)
    assert len(workspace.bill()) == 2


def test_an_open_ended_edition_that_hides_a_later_years_is_asked_about(workspace):
    def editions(until):
        for year, status, last_year in ((2024, "final", until), (2025, "provisional", 2025)):
            head = f'name = "own"\ntitle = "Strom"\ncommodity = "electricity"\nstatus = "{status}"\n'
            span = f"valid_from = {year}-01-01\nvalid_until = {last_year}-12-31\n"
            prices = f'[rules]\ntime_share = "days"\n[slp]\nstandard = {{ text = "SLP", ct_per_kwh = {year - 2017} }}\n'
            workspace.write(f"sheets/{year}.toml", head + span + prices)

    workspace.contracts({"sheet": "own", "metering": "slp", "level": "NS", "inhabitants": 9000, "start": "2024-01-01"})
    workspace.registers(("2024-01-01", 0), ("2025-01-01", 1000), ("2025-07-01", 3000))
    editions(until=2099)
    assert by_kind(*workspace.bill(status=1))["energy"] == 70
    assert "hides the provisional one from 2025-01-01" in workspace.last.stderr
    editions(until=2024)
    assert by_kind(*workspace.bill())["energy"] == 70 + 160
