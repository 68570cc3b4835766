"""Which messages reach a handler. Feeds are outsiders: they may send only public events, dated as they can be."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from netzbill import events, legal_time
from netzbill.derived import Event
from netzbill.events import OrderPlaced, OrderReceived
from netzbill.model import fingerprint
from netzbill.phrases import Phrase, from_column, joined
from netzbill.readings import SMALL_BELOW_S, DeliveryDatedAhead, ReadingsReceived, RegisterRead
from netzbill.runtime.topics import (
    INPUTS,
    MASTER_DATA,
    MAX_EVENT_BYTES,
    TOPIC_OF,
    UNREADABLE,
    Message,
    is_of_another_epoch,
)

TOLERANCE_MINUTES = 60
"""How far a feed's clock may be ahead."""
_MAX_DECIMAL_PLACES = 100
_TOLERANCE = timedelta(minutes=TOLERANCE_MINUTES)
_READINGS = (ReadingsReceived, RegisterRead)
_LAST_VALUE = Phrase("the end of the last value")


def event_of(message: Message) -> Event:
    """Raises ValueError, with the cause, for a message that must become a dead letter."""
    if message.headers and (cause := dict(message.headers).get(UNREADABLE)):
        raise ValueError(from_column(cause.decode()))
    if message.value and len(message.value) > MAX_EVENT_BYTES:
        raise ValueError(
            Phrase("the event is longer than the limit of {max_event_bytes} bytes", max_event_bytes=MAX_EVENT_BYTES)
        )
    event = events.decode(message.value or b"")
    if message.topic == INPUTS:
        return _with_its_receipt(_from_a_feed(event, message), message)
    home = TOPIC_OF[type(event)]
    is_published_input = (home, message.topic) == (INPUTS, MASTER_DATA)
    if home != message.topic and not is_published_input:
        raise ValueError(Phrase("an event of type {type} does not belong on this topic", type=event.type))
    return _with_its_receipt(event, message)


def is_stale(message: Message, epoch: int) -> bool:
    """Whether it is an event from before a recovery. Junk bears no epoch either, and must become a dead letter."""
    if not is_of_another_epoch(message, epoch):
        return False
    try:
        event_of(message)
    except ValueError:
        return False
    return True


def _from_a_feed(event: Event, message: Message) -> Event:
    home = TOPIC_OF[type(event)]
    is_of_a_table = isinstance(event, _READINGS) and event.delivery.content_id is not None
    if message.precedes_upgrade and (home == MASTER_DATA or is_of_a_table):
        return event  # `netzbill publish` and charges had no other topic then.
    if home != INPUTS:
        cause = Phrase("an event of type {type} does not belong on this topic", type=event.type)
        remedy = Phrase("`netzbill publish` sends master data to the topic {topic}", topic=MASTER_DATA)
        raise ValueError(joined("; ", (cause, remedy)) if home == MASTER_DATA else cause)
    _check_dates(event, message.appended_at or legal_time.now())
    _check_numbers(event)
    return _with_a_feeds_content_id(event)


def _dates(event: Event) -> Iterator[tuple[str, datetime]]:
    """The moments that must have passed when the event is sent, each with its name."""
    if isinstance(event, OrderPlaced):
        yield "placed_at", event.placed_at
    if isinstance(event, _READINGS):
        yield "delivered_at", event.delivery.delivered_at
    if isinstance(event, ReadingsReceived):
        yield _LAST_VALUE, legal_time.utc(event.start_s + len(event.values_wh) * event.interval_s)
    if isinstance(event, RegisterRead):
        yield "read_at", event.read_at
        yield "until", event.until or event.read_at


def _check_dates(event: Event, received_at: datetime) -> None:
    latest = received_at + _TOLERANCE
    for name, moment in _dates(event):
        if moment > latest:
            raise ValueError(
                Phrase(
                    "{name} is {moment}, more than {tolerance_minutes} minutes after the message was received at "
                    "{received_at}; mend the sender's clock or the date",
                    name=name,
                    moment=moment.isoformat(),
                    tolerance_minutes=TOLERANCE_MINUTES,
                    received_at=received_at.isoformat(timespec="seconds"),
                )
            )


def _check_numbers(event: Event) -> None:
    """The schemas count no zeros after the point, so 0E-999999999 passes them. Written out, it has a gigabyte."""
    record = event.order if isinstance(event, OrderPlaced) else event
    for name, value in vars(record).items():
        if isinstance(value, Decimal) and -int(value.as_tuple().exponent) > _MAX_DECIMAL_PLACES:
            raise ValueError(
                Phrase(
                    "{name} has more than {max_decimal_places} decimal places",
                    name=name,
                    max_decimal_places=_MAX_DECIMAL_PLACES,
                )
            )


def _with_a_feeds_content_id(event: Event) -> Event:
    """Deliveries with one content_id share the earliest date, so a feed's must never equal that of a clerk's file."""
    if not isinstance(event, _READINGS) or not event.delivery.content_id:
        return event
    if isinstance(event, ReadingsReceived) and len(event.values_wh) * event.interval_s < SMALL_BELOW_S:
        return event.but(delivery=event.delivery.but(content_id=None))  # That is no file, and must be merged.
    return event.but(delivery=event.delivery.but(content_id=fingerprint(f"feed {event.delivery.content_id}")))


def _with_its_receipt(event: Event, message: Message) -> Event:
    """In a backlog or a replay, intake's own clock no longer shows that a date was ahead."""
    if (received_at := message.appended_at) is None:
        return event
    if isinstance(event, OrderPlaced):
        return OrderReceived(**dict(event), received_at=received_at)
    if isinstance(event, _READINGS):
        delivery = event.delivery
        if delivery.content_id is None and delivery.delivered_at > received_at:
            return event.but(delivery=DeliveryDatedAhead(**dict(delivery), received_at=received_at))
    return event
