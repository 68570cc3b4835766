"""Kafka from outside a worker's event loop: topics, publishing, lag."""

from collections.abc import Iterable, Sequence
from types import TracebackType
from typing import Any, Self

from kafka import KafkaAdminClient, KafkaProducer, TopicPartition
from kafka.admin import OffsetSpec
from kafka.errors import TopicAlreadyExistsError

from netzbill.runtime import topics
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import MAX_EVENT_BYTES, Message

MAX_REQUEST_BYTES = 2 * MAX_EVENT_BYTES
_RETENTION_MS = 30 * 86_400_000
_TIMEOUT_MS = 10_000
_MAX_UNCONFIRMED_BYTES = 16 * 2**20


def client_arguments(settings: Settings) -> dict[str, Any]:
    return settings.kafka_client() | {"bootstrap_timeout_ms": _TIMEOUT_MS, "reconnect_backoff_max_ms": 1000}


class Admin:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.client = KafkaAdminClient(**client_arguments(settings), request_timeout_ms=_TIMEOUT_MS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.client.close()

    def create_topics(self) -> None:
        """Those that are missing. An existing topic is left as its administrator has set it."""
        settings = self._settings
        existing = set(self.client.list_topics())
        for topic in (topics.INPUTS, topics.USAGE, topics.LINES, topics.INVOICES, topics.DEAD_LETTERS):
            if (name := topics.on_broker(settings.prefix, topic)) in existing:
                continue
            dead = topic == topics.DEAD_LETTERS
            configs = {
                "retention.ms": -1 if dead else _RETENTION_MS,
                "max.message.bytes": MAX_REQUEST_BYTES,
                # Retention must not depend on the clock, or the idea of a timestamp, of whoever sends.
                "message.timestamp.type": "LogAppendTime",
            }
            options = {
                "num_partitions": 1 if dead else settings.partitions,
                "replication_factor": settings.replicas,
                "configs": {key: str(value) for key, value in configs.items()},
            }
            try:
                self.client.create_topics({name: options}, wait_for_metadata=True)
            except TopicAlreadyExistsError:
                self.client.wait_for_topics([name])

    def partitions(self, topic: str) -> list[TopicPartition]:
        name = topics.on_broker(self._settings.prefix, topic)
        (description,) = self.client.describe_topics([name])
        return sorted(TopicPartition(name, entry["partition_index"]) for entry in description["partitions"])

    def unread(self, service: str, topic: str) -> dict[TopicPartition, range]:
        """The offsets that a service has not committed."""
        partitions, group = self.partitions(topic), topics.group_of(self._settings.prefix, service)
        committed = self.client.list_group_offsets({group: partitions})[group]
        first, end = (
            self.client.list_partition_offsets(dict.fromkeys(partitions, spec))
            for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
        )
        return {
            one: range(max(first[one].offset, committed[one].offset if one in committed else 0), end[one].offset)
            for one in partitions
        }

    def lag(self, service: str, topic: str) -> int:
        return sum(map(len, self.unread(service, topic).values()))


class Publisher:
    """Leaving the block waits until the broker has confirmed every message, and raises if it has not."""

    def __init__(self, settings: Settings) -> None:
        self._prefix = settings.prefix
        with Admin(settings) as admin:
            admin.create_topics()
            self.input_partitions = [one.partition for one in admin.partitions(topics.INPUTS)]
        self._producer = KafkaProducer(
            **client_arguments(settings),
            linger_ms=20,
            batch_size=2**18,
            max_request_size=MAX_REQUEST_BYTES,
            metrics_enabled=False,
        )
        self._unconfirmed: list[Any] = []
        self._unconfirmed_bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, _error: object, _trace: TracebackType | None) -> None:
        try:
            if kind is None:
                self.flush()
        finally:
            self.close()

    def close(self) -> None:
        self._producer.close(timeout=1)

    def send(self, messages: Iterable[Message], partitions: Sequence[int | None] = (None,)) -> None:
        for message in messages:
            topic = topics.on_broker(self._prefix, message.topic)
            for partition in partitions:
                self._unconfirmed.append(self._producer.send(topic, message.value, message.key, partition=partition))
                self._unconfirmed_bytes += len(message.value or b"") + 1000
            if self._unconfirmed_bytes > _MAX_UNCONFIRMED_BYTES:
                self.flush()

    def flush(self) -> None:
        self._producer.flush()
        unconfirmed, self._unconfirmed, self._unconfirmed_bytes = self._unconfirmed, [], 0
        for future in unconfirmed:
            if not future.succeeded():
                future.get()
