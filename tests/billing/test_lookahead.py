"""A large run has a second process review and price ahead. Nothing but its time may show that."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import delete, select

from netzbill.storage.database import engine_for, open_database, sqlite_url
from netzbill.storage.schema import files, locations
from netzbill.storage.write_log import ReadsItsOwnWrite, WriteLog
from netzbill_cli import output
from netzbill_operations import lookahead
from tests.support.expected import assert_consecutive
from tests.support.rules import SLP
from tests.support.workspaces import Workspace, billed_kwh
from tools.samples.workspaces import malo

HOUSEHOLDS = [malo(n) for n in range(10, 170)]


def readings(kwh_by_location):
    rows = (
        f"{location},1-1:1.8.0,2025-{month}-01T00:00:00+01:00,{state}\n"
        for location, kwh in kwh_by_location.items()
        for month, state in (("01", 0), ("03", kwh))
    )
    return "location,obis,read_at,value\n" + "".join(rows)


@pytest.fixture
def town(workspace, set_clock):
    """More than three steps of households, and two load profiles of which one is held."""
    set_clock("2025-03-10 12:00")
    profiles = [{"location": malo(n), "band": "high"} for n in (1, 2)]
    workspace.contracts(*profiles, *(SLP | {"location": one, "instalment": 30} for one in HOUSEHOLDS))
    workspace.delivery(readings(dict.fromkeys(HOUSEHOLDS, 500)))
    workspace.profile("2025-01-01", "2025-02-28", 10, location=malo(1))
    workspace.profile("2025-01-01", "2025-01-31", -1, location=malo(2))
    return workspace


@pytest.fixture
def steps_taken_over(monkeypatch):
    """Has the run wait for the second process, however small it is."""
    taken, steps = [], lookahead._SecondProcess.steps

    def counted(*arguments):
        for step in steps(*arguments):
            yield step
            taken.append(step)

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(lookahead, "WORTH_IT_FROM_LOCATIONS", 100)
    monkeypatch.setattr(lookahead, "WAIT_FOR_IT_S", 120)
    monkeypatch.setattr(lookahead._SecondProcess, "steps", counted)
    return taken


def after_the_first_step(monkeypatch, act):
    pending = [act]
    monkeypatch.setattr(lookahead, "STEPS_TO_A_COMMIT", 1)

    def progress(_step, done, _total):
        if done == 50 and pending:
            pending.pop()()

    monkeypatch.setattr(output, "progress", contextmanager(lambda: (yield progress)))


def tables(workspace):
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger:
        names = ("documents", "packs", "periods", "settlements", "locations", "running_states", "totals")
        return {name: ledger.execute(f"SELECT * FROM {name}").fetchall() for name in names}


def test_the_ledger_is_byte_for_byte_that_of_a_run_alone(town, steps_taken_over, monkeypatch, tmp_path_factory):
    alone = Workspace(tmp_path_factory.mktemp("alone"))
    shutil.copytree(town.folder, alone.folder, dirs_exist_ok=True)
    monkeypatch.chdir(elsewhere := tmp_path_factory.mktemp("elsewhere"))
    (elsewhere / "random.py").write_text("raise SystemExit('a file of the current folder was imported')")
    assert len(town.bill(status=1)) == 2 + 4 * len(HOUSEHOLDS)
    assert len(steps_taken_over) == 4
    monkeypatch.setattr(lookahead, "WORTH_IT_FROM_LOCATIONS", 1000)
    alone.bill(status=1)
    assert tables(town) == tables(alone)


def test_what_was_priced_ahead_is_dropped_once_another_command_has_written(town, steps_taken_over, monkeypatch):
    corrected = HOUSEHOLDS[60]

    def correct_a_reading_and_bill():
        town.delivery(readings({corrected: 600}))
        monkeypatch.setattr(lookahead, "WORTH_IT_FROM_LOCATIONS", 1000)
        town.run("bill")

    after_the_first_step(monkeypatch, correct_a_reading_and_bill)
    invoices = [one for one in town.bill(status=1) if one["location"] == corrected and one["type"] == "invoice"]
    assert (len(steps_taken_over), billed_kwh(invoices), town.cancellations()) == (1, 600, [])
    assert len(town.documents()) == 2 + 4 * len(HOUSEHOLDS)


def test_the_run_finishes_alone_if_the_second_process_dies(town, steps_taken_over, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **options: started.append(start(*a, **options)) or started[-1])

    def kill_it():
        (second,) = started
        assert os.getpgid(second.pid) != os.getpgid(0), "Ctrl-C would reach it"
        second.kill()
        second.wait()

    after_the_first_step(monkeypatch, kill_it)
    assert len(town.bill(status=1)) == 2 + 4 * len(HOUSEHOLDS)
    assert_consecutive(town.documents())
    assert town.run("verify").status == 0


def test_a_write_log_writes_nothing_and_refuses_to_read_what_it_has_noted(town):
    town.run("bill")
    url = sqlite_url(town.folder / "ledger.sqlite")
    log = WriteLog(engine := engine_for(url))
    with engine.connect() as connection:
        connection.execute(delete(files))
        assert len(connection.execute(select(locations)).all()) == 2 + len(HOUSEHOLDS)
        with pytest.raises(ReadsItsOwnWrite):
            connection.execute(select(files))
        (write,) = log.take()
        assert "readings/001.csv" in connection.scalars(select(files.c.path)).all()
    with closing(open_database(url)) as database, database.writing() as connection:
        write.carry_out(connection)
        assert connection.execute(select(files)).all() == []
    engine.dispose()
