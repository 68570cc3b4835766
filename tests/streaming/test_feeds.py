"""What an outside client can send to the feeds' topic, and what becomes of it."""

import json
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
from kafka import KafkaProducer

from netzbill.events import ResendRequested, encode
from netzbill.runtime.broker import Admin
from netzbill_workspace.folder import load
from tests.support.feeds import (
    Feed,
    TransactionalFeed,
    administrator,
    create_topic,
    delivery,
    drop_dead_letters,
    reading,
    register,
    topic_of,
)
from tests.support.systems import ledger_of, metric, new_system, publish
from tests.support.workspaces import by_kind, netzbill
from tools.observing import INTAKE, scalar, settings_of, wait_until_quiet
from tools.processes import wait_until
from tools.samples.workspaces import eur, intervals, malo

FAR_AHEAD = "2052-01-01T00:00:00+01:00"
_NUMBERS = count(9200)


@pytest.fixture
def location():
    return malo(next(_NUMBERS))


@pytest.fixture(scope="module")
def intake(servers, tmp_path_factory):
    """Intake alone. Its process must outlive all that the tests send."""
    stack = new_system(servers, tmp_path_factory.mktemp("feeds"), NETZBILL_PARTITIONS="1")
    try:
        stack.up(["intake"])
        pid = stack.process("intake").pid
        yield stack
        assert stack.process("intake").pid == pid
    finally:
        stack.down()


@pytest.fixture
def unstarted(servers, tmp_path):
    stack = new_system(servers, tmp_path / "state", NETZBILL_PARTITIONS="1")
    yield stack
    stack.down()


def rows(stack, table, location):
    return scalar(stack, f"SELECT count(*) FROM {table} WHERE location = '{location}'")


def causes(stack):
    """Of the dead letters, once intake has committed everything."""
    with Admin(settings_of(stack)) as admin:
        wait_until(lambda: not any(admin.lag("intake", topic) for topic in INTAKE["intake"]), "intake", 40)
    return [letter["cause"] for letter in drop_dead_letters(stack)]


def quarter_hours(location):
    return [reading(location, stamp, [1000]) for _, stamp in intervals("2025-01-31", "2025-01-31")]


def from_now(**span):
    return (datetime.now(UTC) + timedelta(**span)).isoformat()


def master_data(workspace):
    """The catalog and the contracts, as `netzbill publish` encodes them."""
    return [encode(event) for event in load(workspace.folder).configuration(datetime.now(UTC))]


def table_events(workspace):
    loaded = load(workspace.folder)
    return [encode(event) for path in loaded.meter_files() for event in loaded.read(path, datetime.now(UTC))]


@pytest.mark.parametrize("codec", ["none", "gzip", "snappy", "lz4", "zstd"])
def test_every_codec_is_read(intake, location, codec):
    Feed(intake, compression_type=codec, linger_ms=100).send(*quarter_hours(location))
    assert (causes(intake), rows(intake, "blocks", location)) == ([], 96)


def test_keys_headers_and_timestamps_do_not_matter(intake, location):
    feed, events = Feed(intake), iter(quarter_hours(location))
    oddities = [
        {"key": None},
        {"key": b""},
        {"key": b"\xff" * 100_000},
        {"key": b"upgrade"},
        {"headers": [("trace", None), ("trace", b"\xff"), ("", b""), ("unreadable", b"claimed")]},
        {"timestamp": 1},
    ]
    for options in oddities:
        feed.send(next(events), **options)
    assert (causes(intake), rows(intake, "blocks", location)) == ([], len(oddities))


def test_a_header_named_in_latin_1_does_not_matter(intake, location):
    """librdkafka sends any bytes as a name, but not from Python; so this is sent with kafka-python."""

    class Latin1(str):
        def encode(self, *_):
            return super().encode("latin-1")

    producer = KafkaProducer(bootstrap_servers=intake.env["NETZBILL_KAFKA"])
    value, headers = json.dumps(reading(location)).encode(), [(Latin1("Zähler"), b"1")]
    producer.send(topic_of(intake, "inputs"), value, headers=headers).get(60)
    producer.close()
    assert (causes(intake), rows(intake, "blocks", location)) == ([], 1)


def test_what_is_no_event_is_a_dead_letter_each(intake, location):
    junk = [None, b"", b"null", b"[" * 100_000, "{}".encode("utf-16"), register(location, value="0E-999999999")]
    Feed(intake).send(*junk, reading(location), key=None)
    assert (len(causes(intake)), rows(intake, "blocks", location)) == (len(junk), 1)


@pytest.mark.parametrize("codec", ["gzip", "lz4", "zstd"])
def test_a_small_batch_that_unpacks_to_a_huge_one_is_a_dead_letter(intake, location, codec):
    feed = Feed(intake, compression_type=codec, message_max_bytes=10**9)
    feed.send(b" " * 6 * 2**20)
    feed.send(b" " * 70 * 2**20)
    feed.send(reading(location))
    too_long, too_packed = causes(intake)
    assert ("limit of 4194304 bytes" in too_long, "within 64 MiB" in too_packed) == (True, True)
    assert rows(intake, "blocks", location) == 1


def test_a_backlog_of_large_events_is_read_to_its_end(intake, location):
    padded = [json.dumps(event) + " " * 2**20 for event in quarter_hours(location)]
    Feed(intake, compression_type="zstd", message_max_bytes=2**23, batch_size=2**23).send(*padded)
    assert (causes(intake), rows(intake, "blocks", location)) == ([], 96)


def test_only_committed_transactions_are_billed_and_their_markers_leave_no_lag(system, workspace, location):
    workspace.contracts({"location": location, "band": "high", "start": "2025-01-31"})
    publish(system, workspace.folder)
    feed, later = TransactionalFeed(system), delivery("2025-02-02T06:00:00Z")
    feed.abort(reading(location, values_wh=[7000] * 96, delivery=later))
    feed.commit(reading(location))
    feed.abort(reading(location, values_wh=[9000] * 96, delivery=later))

    wait_until(lambda: ledger_of(system, {location}), "the invoice")
    wait_until_quiet(system)
    (invoice,) = ledger_of(system, {location})
    assert (by_kind(invoice)["energy"], rows(system, "blocks", location)) == (eur(96, "0.0078"), 1)
    wait_until(lambda: metric(system, "intake", 'netzbill_consumer_lag{topic="inputs"}') == 0, "the gauge")


def test_an_open_transaction_is_neither_read_nor_lag(intake, location):
    feed, (first, second, *_) = TransactionalFeed(intake), quarter_hours(location)
    Feed(intake).send(first)
    feed.begin(second)
    assert (causes(intake), rows(intake, "blocks", location)) == ([], 1)
    feed.producer.commit_transaction(60)
    wait_until(lambda: rows(intake, "blocks", location) == 2, "the committed value")


def test_a_backlog_of_transactions_is_committed_in_a_few_steps(unstarted, location):
    with Admin(settings_of(unstarted)) as admin:
        admin.create_topics()
        feed = TransactionalFeed(unstarted)
        for number, event in enumerate(quarter_hours(location)):
            (feed.abort if number % 3 == 1 else feed.commit)(event)
        unstarted.start("intake")
        lags = set()
        wait_until(lambda: lags.add(admin.lag("intake", "inputs")) or 0 in lags, "the last commit")
    assert len(lags) < 8
    assert rows(unstarted, "blocks", location) == 64


def test_what_is_dated_beyond_its_receipt_is_a_dead_letter_and_opens_no_period(intake, workspace, location):
    workspace.contracts({"location": location, "start": "2025-01-31"})
    publish(intake, workspace.folder)
    order = {"order": "A1", "location": location, "date": "2025-01-31", "service": "disconnection"}
    running_hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0).isoformat()
    ahead = [
        ("delivered_at", reading(location, delivery=delivery(FAR_AHEAD))),
        ("delivered_at", reading(location, delivery=delivery(from_now(minutes=70)))),
        ("delivered_at", reading(location, delivery=delivery(FAR_AHEAD, content_id="table"))),
        ("the end of the last value", reading(location, FAR_AHEAD, [1])),
        ("the end of the last value", reading(location, running_hour)),
        ("delivered_at", register(location, delivery=delivery(FAR_AHEAD))),
        ("read_at", register(location, FAR_AHEAD)),
        ("until", register(location, until=FAR_AHEAD)),
        ("placed_at", {"type": "order_placed", "location": location, "placed_at": FAR_AHEAD, "order": order}),
    ]
    Feed(intake).send(*(event for _, event in ahead), reading(location, delivery=delivery(from_now(minutes=50))))

    assert [cause.partition(" is ")[0] for cause in causes(intake)] == [name for name, _ in ahead]
    assert [rows(intake, table, location) for table in ("blocks", "registers", "orders")] == [1, 0, 0]
    assert scalar(intake, f"SELECT count(*) FROM periods WHERE location = '{location}' AND state = 'held'") == 0


def test_a_senders_timestamp_is_no_receipt(unstarted, location):
    create_topic(unstarted, "inputs", {"message.timestamp.after.max.ms": str(2**62)})
    unstarted.up(["intake"])
    feed, far_ahead_ms = Feed(unstarted), int(datetime.fromisoformat(FAR_AHEAD).timestamp() * 1000)
    feed.send(reading(location, delivery=delivery(FAR_AHEAD)), timestamp=far_ahead_ms)
    feed.send(reading(location), timestamp=1)
    assert [cause.partition(" is ")[0] for cause in causes(unstarted)] == ["delivered_at"]
    assert rows(unstarted, "blocks", location) == 1


def test_a_published_file_is_stored_whatever_its_dates(intake, workspace, location):
    workspace.contracts({"location": location})
    workspace.profile("2052-01-01", "2052-01-01", 10, location=location)
    publish(intake, workspace.folder)
    assert (causes(intake), rows(intake, "blocks", location)) == ([], 1)


def test_the_files_of_one_publication_carry_one_date(intake, workspace, location):
    workspace.contracts({"location": location})
    for kwh in (10, 11):
        workspace.profile("2025-01-01", "2025-01-01", kwh, location=location)
    publish(intake, workspace.folder)
    assert (causes(intake), rows(intake, "blocks", location)) == ([], 2)
    assert scalar(intake, f"SELECT count(DISTINCT delivered_us) FROM blocks WHERE location = '{location}'") == 1


def test_a_feed_cannot_send_what_is_not_public(intake, workspace, location):
    workspace.contracts({"location": location})
    workspace.profile("2025-01-01", "2025-01-01", 10, location=location)
    sighting, _ = table_events(workspace)
    catalog_before = scalar(intake, "SELECT published_us FROM catalog")

    Feed(intake).send(*master_data(workspace), sighting, encode(ResendRequested(location=location, year=2025)))

    refused = [cause.split()[4] for cause in causes(intake) if "does not belong" in cause]
    assert refused == ["catalog_published", "contracts_published", "file_seen", "resend_requested"]
    assert (scalar(intake, "SELECT published_us FROM catalog"), rows(intake, "locations", location)) == (
        catalog_before,
        0,
    )


def test_a_feed_cannot_pass_as_a_clerks_table(intake, workspace, location):
    workspace.contracts({"location": location})
    workspace.profile("2025-01-01", "2025-01-01", 10, location=location)
    publish(intake, workspace.folder)
    content_id = json.loads(table_events(workspace)[0])["content_id"]
    Feed(intake).send(reading(location, delivery=delivery(content_id=content_id)))
    assert causes(intake) == []
    assert scalar(intake, f"SELECT count(DISTINCT content_id) FROM blocks WHERE location = '{location}'") == 2


@pytest.mark.parametrize("made_by_administrator", [(), ("master-data",)])
def test_master_data_that_lay_on_the_feeds_topic_at_the_upgrade_counts(unstarted, workspace, made_by_administrator):
    early, late = malo(1), malo(2)
    for name in ("inputs", *made_by_administrator):
        create_topic(unstarted, name)
    workspace.contracts({"location": early})
    workspace.profile("2025-01-01", "2025-01-31", 10, location=early)
    Feed(unstarted).send(*master_data(workspace), *table_events(workspace))

    assert netzbill("dead-letters", env=unstarted.env).status == 0  # Any command of this version is the upgrade.
    workspace.contracts({"location": late})
    Feed(unstarted).send(*master_data(workspace))
    unstarted.up(["intake"])

    assert len(causes(unstarted)) == 2
    assert scalar(unstarted, "SELECT array_agg(location) FROM periods WHERE state = 'ready'") == [early]
    assert rows(unstarted, "locations", late) == 0


def test_a_feeds_topic_that_is_made_anew_holds_nothing_from_before_the_upgrade(unstarted):
    create_topic(unstarted, "inputs")
    Feed(unstarted).send(b"old", b"old")
    with Admin(settings_of(unstarted)) as admin:
        admin.create_topics()
        assert admin.inputs_at_upgrade() == {0: 2}
        client, name = administrator(unstarted), topic_of(unstarted, "inputs")
        client.delete_topics([name])[name].result(60)
        wait_until(admin.missing_topics, "the topic to go")
        admin.create_topics()
        assert admin.inputs_at_upgrade() == {}


def test_a_feeds_backlog_waits_for_master_data(unstarted, workspace, location):
    """The last row of a publication that takes several fetches ends the contract before the feed's day."""
    workspace.contracts({"location": location, "start": "2025-01-31"})
    publish(unstarted, workspace.folder)
    unstarted.up(["intake"])
    wait_until_quiet(unstarted, INTAKE)
    unstarted.down()
    others = [{"location": malo(number)} for number in range(6000)]
    workspace.contracts(*others, {"location": location, "start": "2025-01-30", "end": "2025-01-30"})
    publish(unstarted, workspace.folder)
    Feed(unstarted).send(reading(location))
    unstarted.up(["intake"])
    assert causes(unstarted) == []
    with Admin(settings_of(unstarted)) as admin:
        assert admin.lag("nobody", "usage") == 0
