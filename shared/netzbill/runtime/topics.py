"""The topics, and which event travels on which. On the broker each name carries the installation's prefix."""

from datetime import datetime
from typing import NamedTuple, get_args

from netzbill import events, readings
from netzbill.model import Event

INPUTS = "inputs"
"""The only topic that feeds write to."""
MASTER_DATA = "master-data"
"""Intake's trusted input: all that `netzbill publish` sends, meter files too, and the requests of charges."""
USAGE, LINES, INVOICES, DEAD_LETTERS = "usage", "lines", "invoices", "dead-letters"
ALL = (INPUTS, MASTER_DATA, USAGE, LINES, INVOICES, DEAD_LETTERS)

MAX_EVENT_BYTES = 4 * 2**20
UPGRADE_KEY = b"upgrade"
"""On MASTER_DATA, the key of the one message that is no event; see `upgrade`."""
UNREADABLE = "unreadable"
"""The header, with the cause, of a message that stands for a batch that could not be unpacked."""

_FROM_FEEDS = (readings.ReadingsReceived, readings.RegisterRead, readings.DeliveryCancelled, events.OrderPlaced)

TOPIC_OF: dict[type[Event], str] = {
    **{kind: INPUTS if kind in _FROM_FEEDS else MASTER_DATA for kind in get_args(events.InputEvent)},
    events.UsageMeasured: USAGE,
    events.PeriodStopped: USAGE,
    events.PeriodWithdrawn: USAGE,
    events.LinesPriced: LINES,
    events.DocumentIssued: INVOICES,
}


class Message(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: tuple[tuple[str, bytes], ...] = ()
    appended_at: datetime | None = None
    """By the broker's clock. None where the topic keeps the timestamps that senders claim."""
    precedes_upgrade: bool = False
    """It lay on INPUTS before there was MASTER_DATA."""


def message_of(event: Event) -> Message:
    return Message(TOPIC_OF[type(event)], event.location.encode(), events.encode(event))


def published(event: Event) -> Message:
    """An event of a clerk's workspace. One topic carries them all, which keeps contracts ahead of their readings."""
    return message_of(event)._replace(topic=MASTER_DATA)


def on_broker(prefix: str, topic: str) -> str:
    return f"{prefix}.{topic}"


def group_of(prefix: str, service: str) -> str:
    return f"{prefix}-{service}"
