import gzip
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from netzbill.storage.database import open_database, sqlite_url
from netzbill_operations import billing_run
from netzbill_workspace.folder import load
from tests.support.workspaces import billed_kwh, by_kind, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SETTINGS, SUPPLIERS, eur, malo

pytestmark = pytest.mark.slow

AT = "2025-02-10T12:00"


def correct(workspace, values):
    rows = "".join(f"{LOCATION},1-1:1.29.0,{at}:00+01:00,{kwh}\n" for at, kwh in values.items())
    return workspace.delivery("location,obis,start,value\n" + rows)


def news(workspace, status=0):
    before = len(workspace.documents())
    workspace.bill(status)
    return [(document["type"], document["period_start"][:7]) for document in workspace.documents()[before:]]


def reissued(*months):
    return [(kind, month) for month in months for kind in ("cancellation", "invoice")]


@pytest.fixture
def billed(workspace):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-03-31", 10, at={AT: 25})
    assert len(workspace.bill()) == 3
    return workspace


@pytest.mark.parametrize(("kwh", "peak_kw"), [(30, 120), (5, 40)], ids=["upward", "downward"])
def test_a_changed_reading_reissues_its_month_and_the_later_ones(billed, kwh, peak_kw):
    correct(billed, {AT: kwh})
    assert news(billed) == reissued("2025-02", "2025-03")
    assert by_kind(*billed.bill())["capacity"] == eur(peak_kw, "76.79", Fraction(3, 12))
    assert billed.run("verify").status == 0


def test_a_cancellation_repeats_the_invoice_negated(billed):
    correct(billed, {AT: 30})
    billed.bill()
    _, february, _, cancellation, replacement, *_ = billed.documents()
    assert cancellation["cancels"] == replacement["replaces"] == february["number"]
    assert [Decimal(line["amount"]) for line in cancellation["lines"]] == [
        -Decimal(x["amount"]) for x in february["lines"]
    ]
    assert all(Decimal(cancellation[total]) == -Decimal(february[total]) for total in ("net", "vat", "gross"))


def test_a_correction_that_changes_no_line_issues_nothing(billed):
    correct(billed, {"2025-02-05T03:00": 9, "2025-02-05T03:15": 11})
    assert news(billed) == []


def test_only_the_invoices_whose_lines_differ_are_reissued(workspace):
    workspace.contracts({"band": "high", "start": "2024-11-01"})
    workspace.profile("2024-11-01", "2025-02-28", 10)
    workspace.bill()
    correct(workspace, {"2024-12-05T03:00": 9})
    assert news(workspace) == reissued("2024-12")


def test_an_old_file_sent_again_undoes_no_correction(billed):
    original = next((billed.folder / "readings").iterdir()).read_bytes()
    correct(billed, {AT: 30})
    billed.bill()
    billed.delivery(gzip.compress(original), "csv.gz")
    assert news(billed) == []


def test_a_file_that_is_edited_in_place_is_a_later_delivery(billed):
    path = correct(billed, {AT: 30})
    billed.bill()
    path.write_text(path.read_text().replace(",30", ",31"))
    assert by_kind(*billed.bill())["capacity"] == eur(124, "76.79", Fraction(3, 12))


def test_a_file_that_is_read_anew_under_another_setting_is_a_later_delivery(workspace):
    workspace.contracts({"band": "high", "start": "2025-01-31"})
    rows = "".join(f"31.01.2025 {n // 4:02}:{n % 4 * 15:02};40\n" for n in range(96))
    workspace.write(f"readings/{LOCATION}.csv", "von;Wert\n" + rows)
    settings = (workspace.folder / "netzbill.toml").read_text()
    assert workspace.bill(status=1) == []
    for unit, kwh in (("kWh", 96 * 40), ("kW", 96 * 10), ("kWh", 96 * 40)):
        workspace.write("netzbill.toml", f'{settings}[[source]]\nfiles = "*.csv"\nunit = "{unit}"\n')
        assert by_kind(*workspace.bill())["energy"] == eur(kwh, "0.0078")


@pytest.mark.parametrize("kwh", [-3, 23944])
def test_a_faulty_correction_cancels_nothing_and_a_sound_one_then_replaces_the_invoices(billed, kwh):
    correct(billed, {AT: kwh})
    assert news(billed, status=1) == []
    correct(billed, {AT: 30})
    assert news(billed) == reissued("2025-02", "2025-03")


def test_a_fault_that_is_put_right_leaves_no_trace_in_the_ledger(billed):
    correct(billed, {AT: -3})
    billed.bill(status=1)
    billed.delivery(f"location,obis,start,value,status\n{LOCATION},1.29.0,{AT}:00+01:00,25,T\n")
    assert news(billed) == []
    assert len(billed.documents()) == 3


def test_a_month_is_not_corrected_while_a_later_invoice_that_takes_it_back_cannot_be(billed):
    correct(billed, {"2025-01-10T12:00": 20, "2025-03-10T12:00": -3})
    assert news(billed, status=1) == []
    assert billed.causes("waiting")[:2] == [("2025-01-01", "earlier_period"), ("2025-02-01", "earlier_period")]
    correct(billed, {"2025-03-10T12:00": 10})
    assert news(billed) == reissued("2025-01", "2025-02", "2025-03")


def test_a_correction_that_moves_no_cent_cancels_nothing_and_the_next_month_builds_on_what_was_billed(billed):
    correct(billed, {"2025-02-11T12:00": "10.001"})
    assert news(billed) == []
    billed.profile("2025-04-01", "2025-04-30", 10)
    assert billed_kwh(billed.bill()) == (120 * 96 - 4) * 10 + 15 + Decimal("0.001")
    assert billed.run("verify").status == 0


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({}, "Messwerte wurden berichtigt"),
        ({"band": "low"}, "Vertragsdaten wurden berichtigt"),
        ({"supplier": OTHER_SUPPLIER}, "Zuordnung zum Lieferanten"),
        ({"end": "2025-01-30"}, "Abrechnungszeitraum hat sich geändert"),
    ],
)
def test_a_cancellation_and_its_replacement_say_why(billed, row, reason):
    billed.contracts({"band": "high"} | row)
    correct(billed, {"2025-01-10T12:00": 10 if row else 20})
    january, *_ = billed.bill()
    cancellation = next(one for one in billed.cancellations() if one["cancels"] == january["replaces"])
    assert [reason in document["notices"][0] for document in (cancellation, january)] == [True, True]


def test_a_cancellation_bears_todays_prefix_and_address(billed):
    billed.write("netzbill.toml", SETTINGS + 'number_prefix = "NB26-"\n')
    billed.write("suppliers.csv", SUPPLIERS.replace("Marktplatz 2", "Neuweg 9"))
    correct(billed, {"2025-03-10T12:00": 20})
    billed.bill()
    (cancellation,) = billed.cancellations()
    assert (cancellation["number"], cancellation["supplier"]["street"]) == ("NB26-00000004", "Neuweg 9")
    assert billed.run("verify").status == 0


def test_a_document_is_reissued_with_todays_address_and_the_year_goes_on_from_it(billed):
    march = billed.documents()[-1]
    billed.decide("reissue", march["number"], status=1)
    assert "already bears today's" in billed.last.stderr
    billed.write("suppliers.csv", SUPPLIERS.replace("Erster", "Umbenannter"))
    *_, again = billed.decide("reissue", march["number"])
    assert (again["replaces"], again["lines"], again["supplier"]["name"][:5]) == (
        march["number"],
        march["lines"],
        "Umben",
    )
    billed.decide("reissue", march["number"], status=1)
    assert "is not in force" in billed.last.stderr
    billed.profile("2025-04-01", "2025-04-30", 10)
    assert {line["taken_from"] for line in billed.bill()[-1]["lines"]} == {None, again["number"]}
    assert billed.run("verify").status == 0
    assert "reissued with new names" in netzbill("explain", again["number"], billed.folder).stdout


def test_an_earlier_end_reissues_the_last_month_and_only_cancels_the_rest(billed):
    billed.contracts({"band": "high", "end": "2025-02-14"})
    assert news(billed) == [("cancellation", "2025-03"), *reissued("2025-02")]
    assert [invoice["period_end"] for invoice in billed.bill()] == ["2025-01-31", "2025-02-14"]


def test_another_recipient_reissues_but_another_address_does_not(billed):
    billed.write("suppliers.csv", SUPPLIERS.replace("Marktplatz 2", "Neue Straße 9"))
    assert news(billed) == []
    billed.contracts(
        {"band": "high", "end": "2025-02-28"}, {"band": "high", "start": "2025-03-01", "supplier": OTHER_SUPPLIER}
    )
    assert news(billed) == reissued("2025-03")
    assert billed.documents()[0]["supplier"]["street"] == "Marktplatz 2"


def test_a_changed_levy_reissues_its_year_only(workspace):
    workspace.contracts({"band": "high", "start": "2024-12-01"})
    workspace.profile("2024-12-01", "2025-01-31", 10)
    workspace.bill()
    workspace.write("sheets/national.toml", 'kind = "national"\n[levies.2025]\nkwkg = { ct_per_kwh = 0.3 }\n')
    assert news(workspace) == reissued("2025-01")
    assert by_kind(workspace.bill()[-1])["levy_kwkg"] == eur(29760, "0.003")


@pytest.mark.parametrize(
    "second_row",
    [{"band": "hihg"}, {"location": LOCATION[:-1]}, {"tariff": "module-1"}],
    ids=["bad", "nameless", "unpriced"],
)
def test_a_slip_in_the_contracts_cancels_nothing(billed, second_row):
    billed.contracts({"band": "high", "end": "2025-01-31"}, {"band": "high", "start": "2025-02-01"} | second_row)
    assert news(billed, status=1) == []


def test_a_location_keeps_its_invoices_until_it_is_voided(billed):
    billed.contracts({"location": malo(2)})
    assert news(billed) == []
    assert f"no longer a row for {LOCATION}" in billed.last.stderr
    billed.contracts({"location": malo(2)}, {"void": "yes"})
    assert news(billed) == [("cancellation", month) for month in ("2025-01", "2025-02", "2025-03")]


def test_lost_running_state_is_rebuilt(billed):
    with closing(sqlite3.connect(billed.folder / "ledger.sqlite")) as ledger, ledger:
        assert ledger.execute("DELETE FROM running_states").rowcount == 3
    billed.profile("2025-04-01", "2025-04-30", 10)
    assert news(billed) == [("invoice", "2025-04")]
    assert by_kind(*billed.bill())["capacity"] == eur(100, "76.79", Fraction(4, 12))


def test_running_state_that_contradicts_the_readings_is_not_believed(billed):
    wrong = json.dumps({"months_elapsed": 3, "peak_kw": "999"})
    with closing(sqlite3.connect(billed.folder / "ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE running_states SET body = ?", [wrong])
    billed.profile("2025-04-01", "2025-04-30", 10)
    assert by_kind(*billed.bill())["capacity"] == eur(100, "76.79", Fraction(4, 12))


def test_a_dry_run_shows_what_would_change_and_stores_nothing(billed):
    correct(billed, {AT: 30})
    before = billed.documents()
    result = netzbill("bill", billed.folder, "--dry-run")
    assert "Would issue 2 invoices, 2 cancellations" in result.stdout
    assert f"cancels {before[1]['number']}" in result.stdout
    assert billed.documents() == before
    assert news(billed) == reissued("2025-02", "2025-03")


def test_a_dry_run_creates_no_ledger(workspace):
    workspace.contracts({})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    assert "Would issue 1 invoice" in workspace.run("bill", "--dry-run").stdout
    assert not list(workspace.folder.glob("ledger*"))


def one_day_table(kwh):
    return "von;Wert\n" + "".join(f"31.01.2025 {n // 4:02}:{n % 4 * 15:02};{kwh}\n" for n in range(96))


def test_a_corrected_setting_takes_the_values_from_the_location_they_were_given_to(workspace):
    workspace.contracts({"start": "2025-01-31"}, {"start": "2025-01-31", "location": malo(2)})
    workspace.write("readings/portal.csv", one_day_table(10))
    for location in (LOCATION, malo(2)):
        workspace.write("netzbill.toml", f'{SETTINGS}[[source]]\nfiles = "*"\nunit = "kWh"\nlocation = "{location}"\n')
        assert [invoice["location"] for invoice in workspace.bill()] == [location]
    assert workspace.run("verify").status == 0


def test_a_table_that_was_refused_at_first_does_not_override_its_correction(workspace):
    workspace.contracts({"start": "2025-01-31", "band": "high"})
    workspace.write(f"readings/{LOCATION}-old.csv", one_day_table(10))
    workspace.bill(status=1)
    workspace.profile("2025-01-31", "2025-01-31", 12)
    workspace.bill(status=1)
    workspace.write("netzbill.toml", f'{SETTINGS}[[source]]\nfiles = "*old.csv"\nunit = "kWh"\n')
    assert by_kind(*workspace.bill())["energy"] == eur(96 * 12, "0.0078")


def test_a_clock_that_was_once_ahead_hides_no_later_change(workspace):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-02-28", 10)
    with closing(open_database(sqlite_url(workspace.folder / "ledger.sqlite"))) as database:
        tomorrow = datetime.now(UTC) + timedelta(days=1)
        billing_run.run(database, load(workspace.folder), lambda _: None, clock=lambda: tomorrow)
    workspace.contracts({"band": "low"})
    correct(workspace, {AT: 30})
    assert by_kind(*workspace.bill())["capacity"] == eur(120, "11.47", Fraction(2, 12))


@pytest.mark.parametrize("obstacle", [{"tariff": "module-1"}, {"off_peak": "yes"}], ids=["in pricing", "in intake"])
def test_a_shortened_period_that_is_held_leaves_no_day_billed_twice(billed, obstacle):
    first, second = {"band": "high", "end": "2025-01-31"}, {"band": "high", "start": "2025-02-01", "end": "2025-02-14"}
    billed.contracts(first, second | obstacle, {"start": "2025-02-15", "connection_user": "new"})
    assert news(billed, status=1) == []
    billed.contracts(first, second, {"start": "2025-02-15", "connection_user": "new"})
    assert [one["period_start"] for one in billed.bill()] == ["2025-01-01", "2025-02-01", "2025-02-15", "2025-03-01"]
