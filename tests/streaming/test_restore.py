"""A database that went back, and a Kafka that was made anew. The workers keep running, and must notice."""

import json
from itertools import count

import pytest
from redis import Redis

from netzbill import legal_time
from netzbill.events import encode
from netzbill.runtime import accord, pairing, topics
from netzbill.runtime.broker import Admin
from netzbill.storage.database import open_database
from netzbill_operations.decisions import Desk
from netzbill_workspace.folder import load
from tests.support.expected import assert_consecutive
from tests.support.feeds import (
    Feed,
    TransactionalFeed,
    announced,
    delete_topics,
    delivery,
    drop_dead_letters,
    reading,
    topic_of,
)
from tests.support.systems import await_halt, ledger_of, metric, new_database, new_system, publish, recover
from tests.support.workspaces import billed_kwh, documents, in_force, netzbill, substance
from tools.observing import INTAKE, scalar, settings_of, wait_until_quiet
from tools.processes import wait_until
from tools.samples.workspaces import malo
from tools.servers import dump, restore
from tools.stack import WORKERS

SIGNED = ("--by", "Abrechnung", "--reason", "Geprüft")
_NUMBERS = count(1)


@pytest.fixture(scope="module")
def running(servers, tmp_path_factory):
    settings = {"PARTITIONS": "2", "DOCUMENT_FORMATS": "bo4e", "SESSION_TIMEOUT_S": "4"}
    stack = new_system(servers, tmp_path_factory.mktemp("restore"), **{f"NETZBILL_{k}": v for k, v in settings.items()})
    yield stack
    stack.down()


@pytest.fixture
def stack(running):
    """Each test leaves the system recovered, and has locations of its own."""
    running.up(WORKERS)
    return running


@pytest.fixture
def unstarted(servers, tmp_path):
    stack = new_system(servers, tmp_path / "state", NETZBILL_PARTITIONS="1")
    yield stack
    stack.down()


def rest(stack):
    stack.up(WORKERS)
    wait_until_quiet(stack, topics.READ_BY)


def last_days(workspace, how_many):
    """New locations, for each of which one message of a feed completes January."""
    locations = [malo(next(_NUMBERS)) for _ in range(how_many)]
    workspace.contracts(*({"location": one, "band": "high", "start": "2025-01-31"} for one in locations))
    return locations


def day(location, wh, delivered_on="2025-02-01"):
    return reading(location, values_wh=[wh] * 96, delivery=delivery(f"{delivered_on}T06:00:00Z"))


def letters(stack):
    return json.loads(netzbill("dead-letters", "--format", "json", env=stack.env).stdout)


def send_junk(stack, *names):
    """Each topic gets its own name."""
    producer = Feed(stack).producer
    for name in names:
        producer.produce(topic_of(stack, name), name)
    assert producer.flush(60) == 0


def gates(stack):
    held = json.loads(netzbill("status", "--format", "json", env=stack.env).stdout)["held"]
    return [(entry["location"], gate["key"]) for entry in held if entry["draft"] for gate in entry["draft"]["gates"]]


def why_halted_if_it_were_a_snapshot(stack, servers, backup):
    """A disk's snapshot would leave the database's identity as it was."""
    url = new_database(servers)
    restore(url, backup)
    database = open_database(url)
    try:
        with database.writing() as connection:
            pairing.save(
                connection, pairing.load(connection).but(database_identity=pairing.database_identity(connection))
            )
        with Admin(settings_of(stack)) as admin:
            return str(accord.examine(database, admin))
    finally:
        database.close()


def test_a_restored_ledger_takes_its_documents_back_and_issues_none_again(stack, servers, workspace, tmp_path):
    url, backup = stack.env["NETZBILL_DATABASE_URL"], tmp_path / "backup"
    corrected, withdrawn, later, unbilled = last_days(workspace, 4)
    publish(stack, workspace.folder)
    feed = Feed(stack)
    feed.send(day(corrected, 1000), day(withdrawn, 1000), b"dropped")
    rest(stack)
    assert len(drop_dead_letters(stack)) == 1
    dump(url, backup)
    assert why_halted_if_it_were_a_snapshot(stack, servers, backup) == "None"
    feed.send(b"pending", reading(unbilled, values_wh=[9000] * 95))
    send_junk(stack, "lines", "market")
    rest(stack)
    assert "lacks what intake has read from inputs" in why_halted_if_it_were_a_snapshot(stack, servers, backup)

    TransactionalFeed(stack).abort(day(corrected, 9000, "2025-02-09"))
    for step in (
        [day(corrected, 2000, "2025-02-02"), day(later, 1000)],
        [day(corrected, 3000, "2025-02-03"), day(withdrawn, 5000, "2025-02-02")],
    ):
        Feed(stack, compression_type="zstd").send(*step)
        rest(stack)
    for location in (withdrawn, unbilled):
        assert netzbill("withdraw", ".", location, "2025-01-31", *SIGNED, env=stack.env).status in (0, 1)
    feed.send(reading(unbilled, "2025-01-31T23:45:00+01:00", [1000], delivery=delivery("2025-02-02T06:00:00Z")))
    rest(stack)
    pending = {letter["number"]: letter["value"] for letter in letters(stack)}
    assert sorted(pending.values()) == ["lines", "market", "pending"]
    ledger, verified = documents(".", stack.env), netzbill("verify", env=stack.env).stdout
    last = in_force(ledger_of(stack, {corrected}))[0]["number"]
    assert (
        netzbill(
            "export", ".", "--format", "pdf", "--location", corrected, "--out", tmp_path / "before", env=stack.env
        ).status
        == 0
    )
    assert f"but {len(ledger)} has gone out" in why_halted_if_it_were_a_snapshot(stack, servers, backup)

    restore(url, backup)
    await_halt(stack, WORKERS)
    refused = netzbill("approve", ".", "--all", *SIGNED, env=stack.env)
    assert (refused.status, "netzbill recover" in refused.stderr) == (2, True)
    send_junk(stack, "market")
    assert f"Took back {len(ledger) - 2} documents" in recover(stack)
    send_junk(stack, "lines")
    rest(stack)

    assert documents(".", stack.env) == ledger
    assert netzbill("verify", env=stack.env).stdout == verified, "the last hash is the same"
    pending |= {max(pending) + 1: "market", max(pending) + 2: "lines"}
    assert {letter["number"]: letter["value"] for letter in drop_dead_letters(stack)} == pending
    explained = netzbill("explain", last, env=stack.env).stdout
    assert ("taken back from Kafka" in explained, "288 kWh in 96 values" in explained) == (True, True)
    netzbill("export", ".", "--format", "pdf", "--location", corrected, "--out", tmp_path / "after", env=stack.env)
    assert (tmp_path / "after" / f"{last}.pdf").read_bytes() == (tmp_path / "before" / f"{last}.pdf").read_bytes()

    # Both withdrawals have come back, or the replay would have drafted or billed their values.
    assert (gates(stack), ledger_of(stack, {unbilled})) == ([], [])
    feed.send(day(later, 2000, "2025-02-02"), day(unbilled, 1000, "2025-02-03"))
    rest(stack)
    assert (gates(stack), billed_kwh(in_force(ledger_of(stack, {later, unbilled})))) == ([], 192 + 96)
    assert_consecutive(documents(".", stack.env))


def test_messages_and_state_from_before_a_restore_are_not_believed(stack, workspace, tmp_path):
    """Revision 2 of January is given out twice, for different readings."""
    url, backup, location = stack.env["NETZBILL_DATABASE_URL"], tmp_path / "backup", malo(next(_NUMBERS))
    workspace.contracts({"location": location, "band": "high", "start": "2025-01-31"})
    workspace.profile("2025-01-31", "2025-01-31", 10, location=location)
    publish(stack, workspace.folder)
    rest(stack)
    dump(url, backup)
    for kwh in (20, 30):
        workspace.profile("2025-01-31", "2025-01-31", kwh, location=location)
        publish(stack, workspace.folder)
        rest(stack)
    ledger = documents(".", stack.env)
    with Admin(settings_of(stack)) as admin:
        stale = [one for topic in ("usage", "lines") for one in admin.read(topic, admin.stored(topic))]

    restore(url, backup)
    recover(stack)
    stack.up(WORKERS)
    producer = Feed(stack).producer
    for one in (one for one in stale if one.key):  # An earlier test's junk has none.
        producer.produce(f"{stack.env['NETZBILL_PREFIX']}.{one.topic}", one.value, one.key, headers=list(one.headers))
    assert producer.flush(60) == 0
    rest(stack)
    revisions = f"""SELECT array[s.revision, p.revision] FROM settlements s JOIN periods p USING (location, period)
        WHERE location = '{location}'"""
    assert (scalar(stack, revisions), documents(".", stack.env)) == ([2, 2], ledger)
    states = Redis.from_url(stack.env["NETZBILL_REDIS_URL"]).hgetall(
        f"{stack.env['NETZBILL_PREFIX']}:charges:v1:{location}:2025"
    )
    peaks_kw = sorted(float(json.loads(state)["peak_kw"]) for field, state in states.items() if b"@2" in field)
    assert peaks_kw == [80, 120], "each epoch has its own"


def test_a_new_kafka_gets_what_documents_had_not_reached_and_feeds_keep_their_topic(stack, workspace):
    unwritten, unpriced, later = last_days(workspace, 3)
    publish(stack, workspace.folder)
    for name, event in (("documents", day(unwritten, 1000)), ("levies", day(unpriced, 1000))):
        stack.process(name).kill()
        Feed(stack).send(event, name.encode())
        wait_until_quiet(stack, INTAKE)
        wait_until(lambda: ledger_of(stack, {unwritten}), "the invoice")
    pending, (invoice,) = letters(stack), ledger_of(stack, {unwritten})
    wait_until(lambda: metric(stack, "intake", 'netzbill_oldest_period_seconds{cause="pricing"}') > 0, "the gauge")

    delete_topics(stack, *topics.ALL)
    stack.start("levies")  # It makes the topics anew.
    await_halt(stack, set(WORKERS) - {"documents"})
    Feed(stack).send(day(later, 1000))
    assert "will announce 1 document again" in recover(stack)
    rest(stack)

    issued = ledger_of(stack, {unwritten, unpriced, later})
    assert sorted(document["location"] for document in issued) == sorted([unwritten, unpriced, later])
    assert sorted(announced(stack), key=lambda document: document["number"]) == issued
    assert (stack.state / "documents" / f"{invoice['number']}.json").exists()
    assert (len(pending), drop_dead_letters(stack)) == (2, pending)


def test_where_documents_are_gone_the_operator_names_the_last_number_and_approves_the_replay(
    stack, workspace, tmp_path, monkeypatch
):
    url, backup = stack.env["NETZBILL_DATABASE_URL"], tmp_path / "backup"
    (location,) = last_days(workspace, 1)
    publish(stack, workspace.folder)
    rest(stack)
    dump(url, backup)
    Feed(stack).send(day(location, 1000))
    rest(stack)
    (gone,) = ledger_of(stack, {location})
    serial = int(gone["number"][-8:])

    delete_topics(stack, "invoices")
    restore(url, backup)
    too_low = netzbill("recover", "--last-number", f"NB-{serial - 1:08}", env=stack.env)
    assert (too_low.status, f"{serial} has been issued" in too_low.stderr) == (2, True), "the folder knows better"
    (stack.state / "documents" / f"{gone['number']}.json").unlink()
    unnamed = netzbill("recover", env=stack.env)
    assert (unnamed.status, "--last-number" in unnamed.stderr) == (2, True)
    assert f"serials {serial} to {serial} are gone" in recover(stack, "--last-number", gone["number"])
    rest(stack)

    assert (ledger_of(stack, {location}), gates(stack)) == ([], [(location, "after_restore")])

    def let_the_timer_win_the_race(_desk):
        wait_until(lambda: ledger_of(stack, {location}), "the aggregator to issue the approved draft")

    with monkeypatch.context() as patch:
        patch.setattr(Desk, "_issue_what_is_due", let_the_timer_win_the_race)
        approved = netzbill("approve", ".", location, *SIGNED, env=stack.env)
    assert (approved.status, "Issued 1 document." in approved.stderr) == (0, True)
    rest(stack)
    assert [document["number"] for document in announced(stack)] == [f"NB-{serial + 1:08}"]
    verified = netzbill("verify", env=stack.env)
    assert (verified.status, f"Serials {serial} to {serial} were lost" in verified.stderr) == (0, True)


def test_a_restore_that_finds_no_copies_has_drafts_approved_and_gives_no_letters_number_again(unstarted, tmp_path):
    url = unstarted.env["NETZBILL_DATABASE_URL"]
    assert letters(unstarted) == []
    dump(url, tmp_path / "backup")
    delete_topics(unstarted, "master-data", "dead-letters")
    restore(url, tmp_path / "backup")
    Feed(unstarted).send(b"junk")
    assert "wait for approval" in recover(unstarted)
    assert [letter["number"] > 10**12 for letter in letters(unstarted)] == [True]


def test_a_new_master_data_topic_does_not_make_the_feeds_topic_trusted(unstarted, workspace):
    (location,) = last_days(workspace, 1)
    assert letters(unstarted) == []
    Feed(unstarted).send(*map(encode, load(workspace.folder).configuration(legal_time.now())))
    delete_topics(unstarted, "master-data")
    unstarted.start("intake")
    await_halt(unstarted, ["intake"])
    assert "master-data has lost messages" in recover(unstarted)
    assert ["does not belong" in letter["cause"] for letter in letters(unstarted)] == [True, True]
    assert scalar(unstarted, f"SELECT count(*) FROM locations WHERE location = '{location}'") == 0


def test_dead_letters_outlast_the_upgrade_and_the_loss_of_their_groups(unstarted, last_release):
    old = unstarted.env | last_release.env
    unstarted.process("intake").start(
        [*last_release.command, "serve", "intake"], old | {"NETZBILL_METRICS_PORT": str(unstarted.port("intake"))}
    )
    unstarted.up(["intake"])
    Feed(unstarted).send(b"first", b"second", b"third")
    wait_until_quiet_before_the_upgrade(unstarted)
    unstarted.down()
    assert last_release.run("dead-letters", "--drop", "--up-to", 0, env=unstarted.env).returncode == 0
    before = json.loads(last_release.run("dead-letters", "--format", "json", env=unstarted.env).stdout)
    assert ([letter["value"] for letter in before], letters(unstarted)) == (["second", "third"], before)

    assert netzbill("dead-letters", "--drop", "--up-to", 1, env=unstarted.env).status == 0
    with Admin(settings_of(unstarted)) as admin:
        group = f"{unstarted.env['NETZBILL_PREFIX']}-dead-letters"
        assert admin.client.delete_groups([group]) == {group: "OK"}
    assert letters(unstarted) == before[1:]


def wait_until_quiet_before_the_upgrade(stack):
    with Admin(settings_of(stack)) as admin:
        wait_until(lambda: admin.lag("intake", "inputs") == 0, "intake")


def test_a_restored_database_recovers_what_was_under_way_in_lost_topics(servers, workspace, tmp_path):
    stack = new_system(servers, tmp_path / "state")
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-03-31", 10)
    assert netzbill("bill", workspace.folder, env=stack.env).status == 0
    # Intake announces January and February anew and withdraws March, but no other service ever hears of it.
    workspace.contracts({"band": "high", "end": "2025-02-20"})
    try:
        stack.up(["intake"])
        publish(stack, workspace.folder)
        wait_until_quiet(stack, INTAKE)
    finally:
        stack.down()

    restored = {"NETZBILL_DATABASE_URL": new_database(servers)}
    dump(stack.env["NETZBILL_DATABASE_URL"], tmp_path / "backup")
    restore(restored["NETZBILL_DATABASE_URL"], tmp_path / "backup")
    assert documents(".", restored) == documents(".", stack.env)

    assert "3 periods" in netzbill("recover", env=restored).stderr
    assert netzbill("bill", workspace.folder, env=restored).status == 0

    assert len(workspace.bill()) == 2
    assert substance(documents(".", restored)) == substance(workspace.documents())
    assert netzbill("verify", env=restored).stdout.startswith("Verified 6 documents")
