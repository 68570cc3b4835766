"""The topics, and which event travels on which. On the broker each name carries the installation's prefix."""

from typing import NamedTuple, get_args

from netzbill import events
from netzbill.model import Event

INPUTS, USAGE, LINES, INVOICES, DEAD_LETTERS = "inputs", "usage", "lines", "invoices", "dead-letters"
MAX_EVENT_BYTES = 4 * 2**20

TOPIC_OF: dict[type[Event], str] = {
    **dict.fromkeys(get_args(events.InputEvent), INPUTS),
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


def message_of(event: Event) -> Message:
    return Message(TOPIC_OF[type(event)], event.location.encode(), events.encode(event))


def on_broker(prefix: str, topic: str) -> str:
    return f"{prefix}.{topic}"


def group_of(prefix: str, service: str) -> str:
    return f"{prefix}-{service}"
