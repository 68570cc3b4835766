"""A ledger that went back, without a broker: passing over numbers, and taking documents back around a hole."""

import shutil
from contextlib import closing
from datetime import date

import pytest
from sqlalchemy import select

from netzbill import events, legal_time
from netzbill.runtime import announcing, pairing
from netzbill.signatures import Signature
from netzbill.storage import schema
from netzbill.storage.database import open_database, sqlite_url
from netzbill_aggregator import approving
from netzbill_aggregator.restoring import Restorer
from netzbill_intake.store import decision_store
from netzbill_reports import invoices
from tests.support.workspaces import billed_kwh, netzbill
from tools.samples.workspaces import LOCATION, malo

OTHER = malo(2)


def ledger_of(workspace):
    return closing(open_database(sqlite_url(workspace.folder / "ledger.sqlite")))


def go_back(workspace):
    for path in workspace.folder.glob("ledger.sqlite*"):
        path.unlink()
    shutil.copy(workspace.folder.parent / "backup", workspace.folder / "ledger.sqlite")


def numbers(workspace):
    return [int(document["number"][-8:]) for document in workspace.documents()]


@pytest.fixture
def january(workspace, set_clock):
    """Billed and backed up."""
    set_clock("2025-04-10T12:00")
    workspace.contracts({"band": "high"}, {"band": "high", "location": OTHER})
    workspace.profile("2025-01-01", "2025-01-31", 10)
    workspace.bill()
    assert workspace.run("backup", workspace.folder.parent / "backup").status == 0
    return workspace


def test_a_restored_workspace_passes_over_lost_numbers_and_asks_before_it_bills_their_days(january, set_clock):
    january.profile("2025-02-01", "2025-03-31", 10)
    january.bill()
    go_back(january)

    for _ in range(2):
        assert january.run("recover", "--last-number", "NB-00000003").status == 0
    verified = january.run("verify")
    assert (verified.status, "Serials 2 to 3 were lost" in verified.stderr) == (0, True)
    january.bill(status=1)
    assert january.causes() == [("2025-02-01", "approval"), ("2025-03-01", "approval")]
    january.decide("approve", "--all")
    assert numbers(january) == [1, 4, 5]

    set_clock("2025-05-10T12:00")
    january.profile("2025-03-01", "2025-04-30", 20)
    january.bill(status=1)
    assert january.causes() == [("2025-04-01", "approval")], "a lost withdrawal may concern the month that was running"
    january.decide("approve", "--all")
    set_clock("2025-06-10T12:00")
    january.profile("2025-05-01", "2025-05-31", 20)
    assert billed_kwh(january.bill()) == 96 * (59 * 10 + 92 * 20) - 4 * 20
    january.profile("2025-01-01", "2025-01-01", 11)
    january.bill(status=1)
    assert january.causes()[0] == ("2025-01-01", "approval"), "a lost document may have corrected it"
    assert january.run("verify").status == 0


def test_a_withdrawal_that_is_lost_with_no_document_lets_nothing_be_billed_unasked(january):
    january.profile("2025-02-01", "2025-02-27", 90)
    january.bill()
    assert january.run("withdraw", LOCATION, "2025-02-10", "--by", "a", "--reason", "b").status == 1
    go_back(january)
    assert "wait for approval" in january.run("recover", "--last-number", "NB-00000001").stderr
    january.profile("2025-02-28", "2025-02-28", 10)
    january.bill(status=1)
    assert (numbers(january), january.causes()) == ([1], [("2025-02-01", "approval")])


def test_each_kind_of_decision_comes_back_from_its_copy_and_only_once(january):
    day, signed = date(2025, 1, 31), ("Abrechnung", "Geprüft", 7)
    decided = {
        schema.withdrawals: [(LOCATION, day, "M 1", "feed", *signed), (LOCATION, None, "M 1", "feed", *signed)],
        schema.releases: [(LOCATION, "token", "2025-01-01", "a peak", *signed)],
        schema.estimates: [(OTHER, day, day, None, *signed)],
        schema.adjustments: [(OTHER, day, 3000, 4500, "NB-00000001", *signed)],
    }
    with ledger_of(january) as database, database.writing() as connection:
        pairing.save(connection, pairing.Pairing(prefix="", topic_ids={}, database_identity="", inputs_at_upgrade={}))
        for table, rows in decided.items():
            decision_store.add(connection, table, rows)
        copies = [events.decode(payload) for payload in connection.scalars(select(schema.outbox.c.payload))]
    go_back(january)
    with ledger_of(january) as database, database.writing() as connection:
        decision_store.take_back(connection, copies * 2, 8)
        for table, rows in decided.items():
            assert connection.execute(select(*(column for column in table.c if column.name != "id"))).all() == rows


def test_a_draft_that_was_approved_but_not_issued_in_the_backup_must_be_approved_again(january):
    january.settings('approve = "all"')
    january.profile("2025-02-01", "2025-02-28", 10)
    january.bill(status=1)
    with ledger_of(january) as database, database.writing() as connection:
        signature = Signature("Abrechnung", "Geprüft", legal_time.now())
        assert approving.approve(connection, approving.awaited(connection), signature) == 1
    assert january.run("recover", "--last-number", "NB-00000002").status == 0
    january.settings('approve = "none"')
    january.bill(status=1)
    assert [gate["key"] for gate in january.open_periods()[0]["draft"]["gates"]] == ["after_restore"]


@pytest.mark.parametrize("number", ["3", "NB-3", "XY-00000003", "NB-000000030", "NB-00000000"])
def test_a_number_that_cannot_be_the_last_is_refused(january, number):
    assert january.run("recover", "--last-number", number).status == 2
    assert "lost" not in january.run("verify").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("missing", "forged", "in_ledger"),
    [(None, None, [1, 2, 3, 4]), (2, None, [1, 4]), (3, None, [1, 2, 4]), (None, 3, [1, 2, 4])],
    ids=["whole", "what March builds on", "March", "altered"],
)
def test_documents_come_back_around_a_hole_unless_they_build_on_it(january, missing, forged, in_ledger):
    for start, end, location in (("2025-02-01", "2025-03-31", LOCATION), ("2025-01-01", "2025-01-31", OTHER)):
        january.profile(start, end, 10, location=location)
        january.bill()
    sent, last_hash = [], january.run("verify").stdout.split()[-1]
    with ledger_of(january) as database:
        with database.writing() as connection:
            announcing.add(connection, list(invoices.find(connection))[1:])
        announcing.relay(database, sent.extend)
    go_back(january)

    with ledger_of(january) as database, database.writing() as connection:
        restorer = Restorer(connection, legal_time.now())
        for one in map(announcing.read, sent):
            if one.serial != missing:
                document = one.document.but(notices=("Neu",)) if one.serial == forged else one.document
                restorer.take_back(one.serial, document, one.record)
    assert january.run("recover").status == 0

    verified = january.run("verify")
    assert (verified.status, verified.stdout.split()[-1], numbers(january)) == (0, last_hash, in_ledger)
    assert "not checked against readings" in verified.stderr, "they are not taken in again yet"
    assert "taken back from Kafka" in netzbill("explain", "NB-00000004", january.folder).stdout
    assert (
        january.run("export", "--format", "pdf", "--location", OTHER, "--out", january.folder.parent / "out").status
        == 0
    )
    january.bill(status=0 if len(in_ledger) == 4 else 1)
    assert numbers(january) == in_ledger
    assert "not checked" not in january.run("verify").stderr
