"""`netzbill purge`: what goes, what stays, and that nothing comes back."""

import shutil
import sqlite3
from contextlib import closing
from unittest import mock

import pytest
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from netzbill.storage import schema
from netzbill.storage.database import open_database
from netzbill.storage.packing import unpacked
from netzbill_intake import cutting, horizon
from netzbill_operations.purging import run
from tests.support import going_live, old_years, stored
from tests.support.old_years import (
    CARRIED,
    CORRECTED,
    FIRST_DAY_KEPT,
    GAS,
    GONE,
    HEAT_PUMP,
    LARGE,
    MOVED,
    SUMMER,
    WORKS,
    kept_of,
)
from tests.support.rules import SLP, of
from tests.support.workspaces import Workspace, billed_kwh, documents, netzbill
from tools.samples.workspaces import LOCATION, malo

pytestmark = pytest.mark.slow

SIGNED = ("--by", "Datenschutz", "--reason", "Frist abgelaufen")
_billed = {}


@pytest.fixture
def town(tmp_path, tmp_path_factory, set_clock):
    """A copy of the old years, in 2034."""
    if not _billed:
        original = Workspace(tmp_path_factory.mktemp("old-years"))
        old_years.build(original, set_clock, original.bill)
        set_clock(old_years.PURGED_ON)
        original.bill()
        _billed["folder"] = original.folder
    set_clock(old_years.PURGED_ON)
    workspace = Workspace(tmp_path / "town")
    shutil.copytree(_billed["folder"], workspace.folder, dirs_exist_ok=True)
    return workspace


def purge(workspace, *arguments, status=0):
    result = workspace.run("purge", *(arguments or SIGNED))
    assert result.status == status, result.stderr
    return result


def packed_texts(workspace):
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger:
        return {packed: stored.unpack(ledger, packed) for packed in stored.all_packed(ledger)}


def all_in_ledger(workspace):
    """The bytes of its files, and what is packed in them."""
    files = b"".join(path.read_bytes() for path in workspace.folder.glob("ledger.sqlite*"))
    return files + "".join(packed_texts(workspace).values()).encode()


def secrets_in_ledger(workspace):
    content = all_in_ledger(workspace)
    content = content.lower()  # The search keeps names and meter numbers in small letters.
    return [secret for secret in old_years.SECRETS if secret.lower() in content]


def query(workspace, statement):
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger, ledger:
        return ledger.execute(statement).fetchall()


def dump(workspace):
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger:
        return list(ledger.iterdump())


def test_the_old_years_leave_the_file_and_the_rest_verifies(town):
    before, last_hash = town.documents(), town.run("verify").stdout.split()[-1]
    assert secrets_in_ledger(town) == list(old_years.SECRETS)
    said = purge(town).stdout
    assert town.documents() == kept_of(before)
    assert secrets_in_ledger(town) == []
    count = len(before) - len(kept_of(before))
    assert said.startswith(f"Deleted {count} documents, ")
    assert f"{CORRECTED} from 2021-01-01" in said
    verified = town.run("verify")
    assert (verified.status, verified.stdout.split()[-1]) == (0, last_hash), verified.stderr
    assert f"On 2034-03-01, Datenschutz deleted {count} documents" in verified.stderr
    assert "Frist abgelaufen" in verified.stderr
    # New Year in Berlin, and the gas day's start six hours later.
    assert query(town, "SELECT min(start_s) FROM blocks GROUP BY location ORDER BY 1") == [(1672527600,), (1672549200,)]
    assert "was deleted on 2034-03-01" in netzbill("explain", of(before, GONE)[0]["number"], town.folder).stderr


def test_a_dry_run_says_the_same_and_changes_nothing(town):
    before = dump(town)
    said = purge(town, "--dry-run").stdout
    assert dump(town) == before
    assert said.replace("Would delete", "Deleted") == purge(town).stdout


@pytest.mark.parametrize(("setting", "cause"), [("", "No retention is set"), ("retention_years = 9", "§147 AO")])
def test_no_retention_or_one_below_the_laws_is_refused(town, setting, cause):
    town.settings(setting)
    before = dump(town)
    assert cause in purge(town, status=2).stderr
    assert dump(town) == before


def test_a_deletion_must_be_signed(town):
    assert "--by and --reason" in town.run("purge").stderr
    assert secrets_in_ledger(town)


def test_the_retention_runs_from_the_end_of_the_year_of_issue(town, set_clock):
    before = town.documents()
    set_clock("2032-12-31T23:59")
    assert purge(town).stdout.startswith("Deleted nothing of the years before 2022")
    assert town.documents() == before
    set_clock("2033-01-01T00:00")
    purge(town)
    assert (of(town.documents(), GONE), of(town.documents(), CORRECTED)) == ([], of(before, CORRECTED))
    set_clock("2035-01-01T00:00")
    purge(town)
    assert {one["period_start"] for one in of(town.documents(), CORRECTED)} == {"2024-01-01"}
    set_clock("2036-01-01T00:00")
    assert "a period is not settled" in purge(town).stdout  # The year that waits for its reading needs the one before.
    ends = {LARGE: "2024-06-30", HEAT_PUMP: "2025-06-30"}
    town.contracts(*({"end": ends.get(row["location"], "2024-12-31")} | row for row in old_years.CONTRACTS))
    town.bill()
    purge(town)
    assert (town.documents(), town.run("verify").status) == ([], 0)
    town.settings("retention_years = 10", "reading_window_days = 30")
    assert town.bill() == []


def test_old_files_and_a_review_of_every_year_bring_nothing_back_and_change_nothing(town):
    purge(town)
    ledger, waiting = town.documents(), town.causes("waiting")
    for path in list(town.folder.glob("readings/*")):
        path.rename(path.with_name(f"again-{path.name}"))
    town.settings("retention_years = 10", "reading_window_days = 29")
    town.bill()
    assert "again-001.csv: some of it belongs to years that have been deleted" in town.last.stderr
    assert (town.documents(), town.causes("waiting"), secrets_in_ledger(town)) == (ledger, waiting, [])
    assert query(town, "SELECT min(start_s) FROM blocks") == [(1672527600,)]
    assert town.run("recover").status == 0
    town.bill()
    assert (town.documents(), town.run("verify").status) == (ledger, 0)


def test_the_first_year_kept_is_corrected_as_if_nothing_were_deleted(town, tmp_path):
    twin = Workspace(tmp_path / "twin")
    shutil.copytree(town.folder, twin.folder, dirs_exist_ok=True)
    purge(town)
    count = len(town.cancellations())
    for workspace in (town, twin):
        workspace.registers(("2024-01-01", 3000, "B"), location=MOVED)
        workspace.registers(("2024-07-15", 9100), location=SUMMER)
        workspace.registers(("2023-12-18", 9100), location=CARRIED)
        workspace.registers(("2024-07-01", 1600), location=HEAT_PUMP)
        workspace.registers(("2024-07-01", 2_600_000), location=LARGE)
        workspace.profile("2023-01-05", "2023-01-05", 11, location=WORKS)
        workspace.bill()
    assert town.documents() == kept_of(twin.documents())
    assert {one["location"] for one in town.cancellations()[count:]} == FIRST_DAY_KEPT.keys() - {GONE, GAS, CORRECTED}
    assert town.run("verify").status == 0


def test_what_is_kept_is_explained_and_written_as_before(town, tmp_path):
    def written(name):
        assert town.run("export", "--format", "xrechnung", "--out", tmp_path / name).status == 0
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    def explained():
        return [netzbill("explain", one["number"], town.folder) for one in firsts]

    firsts = [one for one in kept_of(town.documents()) if one["period_start"] == FIRST_DAY_KEPT[one["location"]]]
    files, explanations = written("before"), explained()
    purge(town)
    assert written("after").items() < files.items()
    assert explained() == explanations


def test_the_files_that_still_hold_deleted_years_are_named(town):
    town.write("readings/old.csv", f"location,obis,read_at,value\n{MOVED},1-1:1.8.0,2021-03-01T00:00+01:00,1\n")
    town.write("readings/broken.csv", "location,obis,read_at,value\nnothing,to,read,here\n")
    gone, kept = of(town.documents(), GONE)[0]["number"], town.documents()[-1]["number"]
    for number in (gone, kept):
        town.write(f"out/{number}.pdf", "")
    town.run("backup", town.folder / "copy.sqlite")
    for _ in range(2):
        said = purge(town).stdout.replace(f"{town.folder}/", "")
        for line in (
            "readings/old.csv: only readings of deleted years",
            "readings/broken.csv: cannot be read whole",
            "readings/001.csv: only readings of deleted years",
            ": readings of deleted years, and others",
            f"contracts.csv: rows of {GONE}",
            f"orders.csv: rows of {MOVED}",
            f"out/{gone}.pdf: a deleted document",
            "copy.sqlite: a database",
        ):
            assert line in said
        newest = max(town.folder.glob("readings/0*")).name
        assert [name for name in (newest, f"{kept}.pdf", "ledger.sqlite") if name in said] == []


def test_a_location_stays_whole_if_its_later_years_would_be_billed_otherwise(town):
    before = town.documents()
    with mock.patch.object(cutting, "horizon_at", lambda day, *_: horizon.at(day)):  # It carries no sum over.
        said = purge(town).stdout
    assert "would be billed otherwise or held" in said
    for location in (LARGE, HEAT_PUMP, CARRIED, WORKS):
        assert of(town.documents(), location) == of(before, location)
    assert (of(town.documents(), GONE), town.run("verify").status) == ([], 0)


def test_an_interrupted_deletion_leaves_a_whole_ledger_and_the_next_finishes_it(town):
    before, real = town.documents(), run.Purger.purge

    def failing(purger, location):
        purged = real(purger, location)
        if location == WORKS:
            raise RuntimeError("power cut")
        return purged

    with (
        mock.patch.object(run, "_LOCATIONS_AT_ONCE", 2),
        mock.patch.object(run.Purger, "purge", failing),
        pytest.raises(RuntimeError),
    ):
        town.run("purge", *SIGNED)
    verified = town.run("verify")
    assert (verified.status, "was interrupted" in verified.stderr) == (0, True)
    assert of(town.documents(), WORKS) == of(before, WORKS)
    with pytest.raises(sqlite3.IntegrityError):
        query(town, "DELETE FROM documents")
    purge(town)
    assert (town.documents(), town.run("verify").status) == (kept_of(before), 0)


def test_the_packed_bytes_of_what_is_deleted_leave_the_file_too(town):
    before = packed_texts(town)
    purge(town)
    gone, content = before.keys() - packed_texts(town).keys(), all_in_ledger(town)
    assert any(secret in before[packed].encode() for packed in gone for secret in old_years.SECRETS)
    assert [packed for packed in gone if packed in content] == []


def test_a_reader_that_keeps_the_bytes_in_the_file_is_reported(town):
    with closing(sqlite3.connect(town.folder / "ledger.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM documents").fetchall()
        with mock.patch.object(run, "_WAIT_FOR_READERS_MS", 10):
            assert "another program is reading" in purge(town, status=1).stderr
        reader.rollback()
        purge(town)
        assert secrets_in_ledger(town) == []


@pytest.mark.parametrize(
    ("recorded", "finding"), [(0, "not those that `netzbill purge` has recorded"), (1, "within its retention")]
)
def test_verify_finds_a_young_document_that_is_passed_off_as_deleted(town, recorded, finding):
    purge(town)
    last = "FROM documents WHERE serial = (SELECT max(serial) FROM documents)"
    for statement in (
        "DROP TRIGGER documents_no_delete",
        f"INSERT INTO deleted_documents SELECT serial, hash, 1 {last}",
        f"DELETE {last}",
        f"UPDATE deletions SET counts = json_set(counts, '$.documents', (counts ->> 'documents') + {recorded})",
    ):
        query(town, statement)
    assert finding in town.run("verify").stderr


def test_a_new_location_is_not_billed_for_a_deleted_year(town):
    purge(town)
    town.contracts(*old_years.CONTRACTS, SLP | {"location": malo(50), "start": "2023-01-01", "end": "2024-12-31"})
    town.registers(("2023-01-01", 0), ("2024-01-01", 1000), ("2025-01-01", 3000), location=malo(50))
    assert billed_kwh(of(town.bill(), malo(50))) == 2000


def test_old_decisions_go_and_those_that_still_count_stay(workspace, set_clock):
    workspace.settings("retention_years = 10")
    workspace.contracts(SLP | {"start": "2021-01-01", "billing_day": "31.12.", "meters": "single-rate single-rate"})
    set_clock("2022-03-01T09:00")
    workspace.registers(("2021-01-01", 0, "A"), ("2021-06-01", 77, "A"), ("2022-01-01", 3000, "A"))
    workspace.bill(status=1)
    workspace.decide("release", LOCATION, "2021-01-01")
    assert workspace.run("withdraw", LOCATION, "2021-06-01", "--by", "A", "--reason", "Frau Meier irrte").status == 0
    set_clock("2023-03-01T09:00")
    assert workspace.run("estimate", LOCATION, "--by", "A", "--reason", "Frau Meier verreist").status == 0
    workspace.registers(("2023-01-01", 6100, "A"))
    workspace.bill()
    set_clock("2024-03-01T09:00")
    workspace.registers(("2024-01-01", 9500, "A"))
    *_, kept = workspace.bill()
    set_clock("2034-03-01T09:00")
    assert "2 clerk's decisions" in purge(workspace).stdout
    assert b"Meier" not in all_in_ledger(workspace)
    workspace.settings("retention_years = 10", "reading_window_days = 30")
    assert workspace.bill() == [kept]
    workspace.decide("withdraw", LOCATION, "2024-01-01")
    assert workspace.run("verify").status == 0


def test_a_correction_that_waits_for_approval_keeps_its_year(workspace, set_clock):
    workspace.contracts(SLP | {"start": "2021-01-01", "end": "2021-12-31"})
    workspace.registers(("2021-01-01", 0), ("2022-01-01", 3000))
    set_clock("2022-03-01T09:00")
    before = workspace.bill()
    workspace.settings("retention_years = 10", "closed_until = 2021-12-31")
    workspace.registers(("2022-01-01", 3500))
    workspace.bill(status=1)
    set_clock("2034-03-01T09:00")
    assert "a period is not settled" in purge(workspace).stdout
    assert workspace.documents() == before


def test_a_year_of_the_take_over_goes_with_its_opening_and_instalments(workspace, set_clock):
    going_live.build(workspace)
    workspace.settings("start = 2024-07-01", "retention_years = 10")
    set_clock("2025-03-01T09:00")
    workspace.bill(status=1)
    set_clock("2026-03-01T09:00")
    workspace.bill(status=1)
    ledger = workspace.documents()
    for year in (2034, 2036, 2037):
        set_clock(f"{year}-03-01T09:00")
        assert "billed otherwise" not in purge(workspace).stdout
        assert year > 2034 or workspace.documents() == ledger
        left = workspace.documents()
        workspace.settings("start = 2024-07-01", "retention_years = 10", f"spike_floor_kw = {year}")
        workspace.run("bill")
        assert (workspace.documents(), workspace.run("verify").status) == (left, 0)
    assert b"ALT-1" not in all_in_ledger(workspace)
    assert {going_live.PAID, going_live.OPENING, going_live.PROFILE}.isdisjoint(one["location"] for one in left)


def test_on_postgresql_the_same_goes_and_the_ledger_is_guarded_again(workspace, set_clock, postgres_url):
    env = {"NETZBILL_DATABASE_URL": postgres_url}

    def bill():
        assert netzbill("bill", workspace.folder, env=env).status == 0

    old_years.build(workspace, set_clock, bill)
    set_clock(old_years.PURGED_ON)
    before = documents(".", env)
    assert (netzbill("purge", ".", "--dry-run", env=env).status, documents(".", env)) == (0, before)
    assert netzbill("purge", ".", *SIGNED, env=env).status == 0
    workspace.settings("retention_years = 10", "reading_window_days = 29")
    bill()
    assert (documents(".", env), netzbill("verify", env=env).status) == (kept_of(before), 0)
    with closing(open_database(postgres_url)) as database:
        with database.reading() as connection:
            tables = schema.metadata.sorted_tables
            rows = [tuple(row) for table in tables for row in connection.execute(table.select())]
            for column in (schema.packs.c.packed, schema.periods.c.packed_usage):
                rows += [unpacked(connection, packed) for packed in connection.scalars(select(column)).all() if packed]
        assert [secret for secret in old_years.SECRETS if secret in repr(rows).encode()] == []
        with pytest.raises(DBAPIError, match="never changed or deleted"), database.writing() as connection:
            connection.exec_driver_sql("DELETE FROM documents")
        with pytest.raises(DBAPIError, match="never changed or deleted"), database.writing() as connection:
            connection.exec_driver_sql("DELETE FROM packs")
