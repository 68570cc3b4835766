"""The commit order and its edges, without a broker."""

import json
from datetime import UTC, datetime

import pytest
from sqlalchemy.exc import OperationalError

from netzbill.events import ResendRequested
from netzbill.runtime import step
from netzbill.runtime.progress import Progress
from netzbill.runtime.service import Stateless
from netzbill.runtime.topics import DEAD_LETTERS, INPUTS, MASTER_DATA, MAX_EVENT_BYTES, USAGE, Message, message_of
from tests.faults.simulation import NoWaiting
from tests.support.feeds import delivery, reading
from tools.samples.workspaces import malo


def run(handle, batch):
    sent, acknowledged = [], []
    step.process(
        Stateless("test", (MASTER_DATA,), handle), batch, sent.extend, lambda: acknowledged.append(1), NoWaiting()
    )
    assert acknowledged == [1]
    return sent


def event(year):
    return message_of(ResendRequested(location="a", year=year))


def test_an_event_that_makes_its_handler_fail_is_set_aside_alone():
    def handle(events):
        return [one for one in events if 1 / (one.year - 3)]

    sent = run(handle, [event(year) for year in range(7)])

    (dead,) = [message for message in sent if message.topic == DEAD_LETTERS]
    assert (dead.value, dict(dead.headers)["cause"]) == (event(3).value, b"ZeroDivisionError: division by zero")
    assert [message for message in sent if message is not dead] == [event(year) for year in (0, 1, 2, 4, 5, 6)]


def test_a_server_that_is_away_is_waited_for_and_blames_no_message():
    failures = [OperationalError("SELECT 1", None, Exception("gone")), ConnectionRefusedError()]

    def handle(events):
        if failures:
            raise failures.pop()
        return list(events)

    assert run(handle, [event(1)]) == [event(1)]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (event(1)._replace(topic=USAGE), b"does not belong"),
        (Message(INPUTS, None, b" " * (MAX_EVENT_BYTES + 9)), b"the limit"),
    ],
    ids=["wrong topic", "too long"],
)
def test_a_message_out_of_place_is_a_dead_letter(message, cause):
    (dead,) = run(list, [message])
    assert cause in dict(dead.headers)["cause"]


@pytest.mark.parametrize(("delivered_at", "topic"), [("07:00:00", INPUTS), ("07:00:01", DEAD_LETTERS)])
def test_a_feeds_date_is_judged_by_the_brokers_receipt_however_late_it_is_read(delivered_at, topic):
    value = json.dumps(reading(malo(1), delivery=delivery(f"2025-02-01T{delivered_at}Z"))).encode()
    (sent,) = run(list, [Message(INPUTS, None, value, appended_at=datetime(2025, 2, 1, 6, tzinfo=UTC))])
    assert sent.topic == topic


def test_a_commit_passes_markers_but_no_unfinished_message():
    progress = Progress()
    progress.fetched("a", {0: 10, 5: 10, 7: 10}, position=9)
    progress.fetched("b", {}, position=4)
    progress.finished([("a", 0), ("a", 7)])
    assert (progress.committable(), progress.unfinished_bytes()) == ({"a": 5, "b": 4}, 10)
    progress.finished([("a", 5)])
    assert progress.committable() == {"a": 9, "b": 4}


def test_messages_that_will_be_fetched_again_take_no_room():
    progress = Progress()
    progress.fetched("a", {3: 10, 4: 10}, position=5)
    progress.fetched("a", {}, position=3)
    assert (progress.committable(), progress.unfinished_bytes()) == ({"a": 3}, 0)
