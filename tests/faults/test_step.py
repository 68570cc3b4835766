"""The commit order and its edges, without a broker."""

import pytest
from sqlalchemy.exc import OperationalError

from netzbill.events import ResendRequested
from netzbill.runtime import step
from netzbill.runtime.service import Stateless
from netzbill.runtime.topics import DEAD_LETTERS, INPUTS, MAX_EVENT_BYTES, USAGE, Message, message_of
from netzbill_workspace.drop_folder import DropFolder
from tests.faults.simulation import NoWaiting


def run(handle, batch):
    sent, acknowledged = [], []
    step.process(Stateless("test", (INPUTS,), handle), batch, sent.extend, lambda: acknowledged.append(1), NoWaiting())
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


@pytest.mark.parametrize(("content", "taken_after_s"), [(b"a,12.5\n", 2), (b"UNZ+1+R'", 2), (b"a,12.", 30)])
def test_a_dropped_file_must_rest_and_longer_if_it_stops_in_mid_line(tmp_path, content, taken_after_s):
    path, now_s = tmp_path / "file.csv", [0]
    folder = DropFolder(2, lambda: now_s[0])
    path.write_bytes(content)
    taken = []
    for now_s[0] in range(40):
        taken += [(now_s[0], copy.read_bytes()) for _, copy in folder.finished([path])]
    assert taken == [(taken_after_s, content)]
