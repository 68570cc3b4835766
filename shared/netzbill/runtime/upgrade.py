"""What lay on the feeds' topic before master data had a topic of its own.

Whichever netzbill first finds the new topic empty notes there how far the feeds' topic reaches. The note lives in
Kafka because `netzbill publish` needs no database. A database reads it once, when it first meets this Kafka, so the
note on a topic that is made anew counts for nothing.
"""

from typing import Any, Literal

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaTimeoutError

from netzbill.model import Model
from netzbill.runtime.topics import UPGRADE_KEY

_TIMEOUT_S = 20


class UpgradeNote(Model):
    type: Literal["upgrade_note"] = "upgrade_note"
    topic_id: str
    """Of the feeds' topic. One that is made anew has another."""
    end_offsets: dict[int, int]
    """By partition."""


def write(client_arguments: dict[str, Any], partition: TopicPartition, note: UpgradeNote) -> None:
    producer = KafkaProducer(**client_arguments, metrics_enabled=False)
    try:
        value = note.model_dump_json().encode()
        producer.send(partition.topic, value, UPGRADE_KEY, partition=partition.partition).get(_TIMEOUT_S)
    finally:
        producer.close(timeout=1)


def read(client_arguments: dict[str, Any], partition: TopicPartition) -> UpgradeNote | None:
    """The note at offset 0. Of two that were written at once, only that one counts."""
    consumer = KafkaConsumer(**client_arguments, consumer_timeout_ms=1000 * _TIMEOUT_S, max_partition_fetch_bytes=4096)
    try:
        consumer.assign([partition])
        consumer.seek(partition, 0)
        for record in consumer:
            return UpgradeNote.model_validate_json(record.value) if record.key == UPGRADE_KEY else None
        raise KafkaTimeoutError(f"the first message of {partition.topic} could not be read")
    finally:
        consumer.close()
