"""The topics, and which event travels on which. On the broker each name carries the installation's prefix."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple, get_args

from netzbill import events, readings
from netzbill.correspondence import MarketRecorded
from netzbill.derived import Event

INPUTS = "inputs"
"""The only topic that feeds write to."""
MASTER_DATA = "master-data"
"""Intake's trusted input: all that `netzbill publish` sends, meter files too, charges' requests, clerks' decisions."""
USAGE, LINES, INVOICES, DEAD_LETTERS = "usage", "lines", "invoices", "dead-letters"
MARKET = "market"
"""Each fact of the correspondence with suppliers."""
ALL = (INPUTS, MASTER_DATA, USAGE, LINES, INVOICES, MARKET, DEAD_LETTERS)
READ_BY: dict[str, tuple[str, ...]] = {
    "intake": (MASTER_DATA, INPUTS),
    **dict.fromkeys(events.PRICING_SERVICES, (USAGE,)),
    "aggregator": (USAGE, LINES),
    "documents": (INVOICES,),
    "market": (MARKET,),
}

MAX_EVENT_BYTES = 4 * 2**20
UPGRADE_KEY = b"upgrade"
"""On MASTER_DATA, the key of the one message that is no event; see `upgrade`."""
UNREADABLE = "unreadable"
"""The header, with the cause, of a message that stands for a batch that could not be unpacked."""
EPOCH = "epoch"
"""The header of a message on USAGE or LINES that was sent after a recovery."""
_LOG_APPEND_TIME = 1

_FROM_FEEDS = (readings.ReadingsReceived, readings.RegisterRead, readings.DeliveryCancelled, events.OrderPlaced)

TOPIC_OF: dict[type[Event], str] = {
    **{kind: INPUTS if kind in _FROM_FEEDS else MASTER_DATA for kind in get_args(events.InputEvent)},
    events.UsageMeasured: USAGE,
    events.PeriodStopped: USAGE,
    events.PeriodWithdrawn: USAGE,
    events.LinesPriced: LINES,
    events.DocumentIssued: INVOICES,
    MarketRecorded: MARKET,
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
    partition: int = 0
    offset: int = 0


def received(topic: str, record: Any, timestamp_s: float, inputs_at_upgrade: Mapping[int, int]) -> Message:
    """From a record of any of the Kafka clients."""
    is_dated_by_broker = record.timestamp_type == _LOG_APPEND_TIME
    return Message(
        topic,
        record.key,
        record.value,
        tuple(record.headers or ()),
        appended_at=datetime.fromtimestamp(timestamp_s, UTC) if is_dated_by_broker else None,
        precedes_upgrade=topic == INPUTS and record.offset < inputs_at_upgrade.get(record.partition, 0),
        partition=record.partition,
        offset=record.offset,
    )


def stamped(message: Message, epoch: int) -> Message:
    """A message that names a revision also names the epoch in which that was given out."""
    if epoch and message.topic in (USAGE, LINES):
        return message._replace(headers=((EPOCH, b"%d" % epoch),))
    return message


def is_of_another_epoch(message: Message, epoch: int) -> bool:
    return message.topic in (USAGE, LINES) and dict(message.headers).get(EPOCH, b"0") != b"%d" % epoch


def message_of(event: Event) -> Message:
    return Message(TOPIC_OF[type(event)], event.location.encode(), events.encode(event))


def published(event: Event) -> Message:
    """An event of a clerk's workspace. One topic carries them all, which keeps contracts ahead of their readings."""
    return message_of(event)._replace(topic=MASTER_DATA)


def on_broker(prefix: str, topic: str) -> str:
    return f"{prefix}.{topic}"


def group_of(prefix: str, service: str) -> str:
    return f"{prefix}-{service}"
