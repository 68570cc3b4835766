"""Reading the dead-letter topic. A consumer group's offset marks those that have been dealt with."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from kafka import KafkaConsumer
from kafka.errors import KafkaTimeoutError
from kafka.structs import OffsetAndMetadata

from netzbill.runtime import topics
from netzbill.runtime.broker import Admin, client_arguments
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import DEAD_LETTERS, Message


@dataclass(frozen=True)
class DeadLetter:
    number: int
    at: datetime
    service: str
    cause: str
    original: Message


def pending(settings: Settings) -> Iterator[DeadLetter]:
    with Admin(settings) as admin:
        admin.create_topics()
        partition, offsets = next(iter(admin.unread(DEAD_LETTERS, DEAD_LETTERS).items()))
    if not offsets:
        return
    consumer = KafkaConsumer(**client_arguments(settings), consumer_timeout_ms=20_000)
    try:
        consumer.assign([partition])
        consumer.seek(partition, offsets.start)
        for record in consumer:
            headers = {name: value.decode(errors="replace") for name, value in record.headers}
            original = Message(headers.get("topic", topics.INPUTS), record.key, record.value)
            at = datetime.fromtimestamp(record.timestamp // 1000, UTC)
            yield DeadLetter(record.offset, at, headers.get("service", ""), headers.get("cause", ""), original)
            if record.offset >= offsets[-1]:
                return
        raise KafkaTimeoutError("the dead letters could not all be read")
    finally:
        consumer.close()


def mark_done(settings: Settings, up_to_number: int) -> None:
    with Admin(settings) as admin:
        offsets = {admin.partitions(DEAD_LETTERS)[0]: OffsetAndMetadata(up_to_number + 1, "", -1)}
        for error in admin.client.alter_group_offsets(topics.group_of(settings.prefix, DEAD_LETTERS), offsets).values():
            if error.errno:
                raise error()
