"""Kafka from outside a worker's event loop: topics, groups, publishing, lag."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import TracebackType
from typing import Any, NamedTuple, Self

from kafka import IsolationLevel, KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import OffsetSpec
from kafka.errors import (
    KafkaTimeoutError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    UnknownTopicOrPartitionError,
    for_code,
)
from kafka.structs import OffsetAndMetadata

from netzbill.runtime import topics, upgrade
from netzbill.runtime.pairing import Place
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import MAX_EVENT_BYTES, Message

MAX_REQUEST_BYTES = 2 * MAX_EVENT_BYTES
_RETENTION_MS = 30 * 86_400_000
_NOTED_IN = "netzbill epoch "
_READ_WITHIN_S = 30
_TIMEOUT_MS = 10_000
_MAX_UNCONFIRMED_BYTES = 16 * 2**20
_NOT_THERE = (UnknownTopicOrPartitionError.errno, TopicAuthorizationFailedError.errno)


def client_arguments(settings: Settings) -> dict[str, Any]:
    return settings.kafka_client() | {"bootstrap_timeout_ms": _TIMEOUT_MS, "reconnect_backoff_max_ms": 1000}


class Commit(NamedTuple):
    offset: int
    epoch: int | None
    """None if the database has not noted the offset: an earlier release has committed it, or an administrator."""


def commit_metadata(epoch: int) -> str:
    return f"{_NOTED_IN}{epoch}"


def _faultless(description: Any) -> Any:
    if description["error_code"]:
        raise for_code(description["error_code"])(description["name"])
    return description


class Admin:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.prefix = settings, settings.prefix
        self.client = KafkaAdminClient(**client_arguments(settings), request_timeout_ms=_TIMEOUT_MS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.client.close()

    def _existing(self) -> dict[str, Any]:
        """The topics' descriptions. It asks by name, since a shared cluster may have thousands of others."""
        names = {topics.on_broker(self.prefix, topic): topic for topic in topics.ALL}
        found = {one["name"]: one for one in self.client.describe_topics(list(names))}
        return {topic: found[name] for name, topic in names.items() if found[name]["error_code"] not in _NOT_THERE}

    def missing_topics(self) -> list[str]:
        existing = self._existing()
        return [topic for topic in topics.ALL if topic not in existing]

    def create_topics(self) -> None:
        """Those that are missing. An existing topic is left as its administrator has set it."""
        settings = self.settings
        for topic in self.missing_topics():
            name, dead = topics.on_broker(settings.prefix, topic), topic == topics.DEAD_LETTERS
            configs = {
                "retention.ms": -1 if dead else _RETENTION_MS,
                "max.message.bytes": MAX_REQUEST_BYTES,
                # Retention, and the receipt by which a feed's dates are judged, must not depend on whoever sends.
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
        self._note_the_upgrade()

    def _note_the_upgrade(self) -> None:
        if self.stored(topics.MASTER_DATA)[0].stop == 0:
            ends = {partition: offsets.stop for partition, offsets in self.stored(topics.INPUTS).items()}
            note = upgrade.UpgradeNote(topic_id=self._topic_id(topics.INPUTS), end_offsets=ends)
            upgrade.write(client_arguments(self.settings), self._partition(topics.MASTER_DATA, 0), note)

    def inputs_at_upgrade(self) -> dict[int, int]:
        """By partition, the offset at which the feeds' topic ended when master data moved out of it."""
        if 0 not in self.stored(topics.MASTER_DATA)[0]:
            return {}
        note = upgrade.read(client_arguments(self.settings), self._partition(topics.MASTER_DATA, 0))
        return note.end_offsets if note and note.topic_id == self._topic_id(topics.INPUTS) else {}

    def _partition(self, topic: str, partition: int) -> TopicPartition:
        return TopicPartition(topics.on_broker(self.prefix, topic), partition)

    def topic_ids(self) -> dict[str, str]:
        """Of the topics that exist."""
        return {topic: str(_faultless(one).get("topic_id")) for topic, one in self._existing().items()}

    def _description(self, topic: str) -> Any:
        name = topics.on_broker(self.settings.prefix, topic)
        (description,) = self.client.describe_topics([name])
        return _faultless(description)

    def _topic_id(self, topic: str) -> str:
        return str(self._description(topic).get("topic_id"))

    def partitions(self, topic: str) -> list[TopicPartition]:
        description = self._description(topic)
        return sorted(TopicPartition(description["name"], one["partition_index"]) for one in description["partitions"])

    def stored(self, topic: str) -> dict[int, range]:
        """By partition, the offsets that can be read. They end before a transaction that is still open."""
        partitions = self.partitions(topic)
        first, end = (
            self.client.list_partition_offsets(dict.fromkeys(partitions, spec), IsolationLevel.READ_COMMITTED)
            for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
        )
        return {one.partition: range(first[one].offset, end[one].offset) for one in partitions}

    def commits(self, service: str, topic: str) -> dict[int, Commit]:
        """By partition."""
        group, found = topics.group_of(self.prefix, service), {}
        for one, commit in self.client.list_group_offsets({group: self.partitions(topic)})[group].items():
            _, is_noted, epoch = (commit.metadata or "").partition(_NOTED_IN)
            if commit.offset >= 0:
                found[one.partition] = Commit(commit.offset, int(epoch) if is_noted else None)
        return found

    def commit(self, offsets: Mapping[Place, int], epoch: int) -> None:
        """For groups that have no member."""
        for service in {place.service for place in offsets}:
            own = {
                self._partition(place.topic, place.partition): OffsetAndMetadata(offset, commit_metadata(epoch), -1)
                for place, offset in offsets.items()
                if place.service == service
            }
            for error in self.client.alter_group_offsets(topics.group_of(self.prefix, service), own).values():
                if error.errno:
                    raise error()

    def unread(self, service: str, topic: str) -> dict[int, range]:
        """By partition, the offsets that a service has not committed."""
        commits = self.commits(service, topic)
        return {
            one: range(max(offsets.start, commits[one].offset if one in commits else 0), offsets.stop)
            for one, offsets in self.stored(topic).items()
        }

    def read(self, topic: str, offsets: Mapping[int, range]) -> Iterator[Message]:
        """netzbill's own messages at these offsets, with their headers. For what feeds may send, see `replay`."""
        left = {self._partition(topic, partition): wanted for partition, wanted in offsets.items() if wanted}
        if not left:
            return
        consumer = KafkaConsumer(**client_arguments(self.settings), fetch_max_wait_ms=50)
        try:
            consumer.assign(list(left))
            for one, wanted in left.items():
                consumer.seek(one, wanted.start)
            heard_s = time.monotonic()
            while left:
                for one, records in consumer.poll(200).items():
                    for record in records:
                        if record.offset in left.get(one, ()):
                            yield topics.received(topic, record, record.timestamp / 1000, {})
                    heard_s = time.monotonic()
                for one in [one for one, wanted in left.items() if consumer.position(one) >= wanted.stop]:
                    consumer.pause(one)
                    del left[one]
                if time.monotonic() - heard_s > _READ_WITHIN_S:
                    raise KafkaTimeoutError(f"{topics.on_broker(self.prefix, topic)} could not be read")
        finally:
            consumer.close()

    def members(self, service: str) -> list[str]:
        """The client ids of the workers in a service's group."""
        group = topics.group_of(self.settings.prefix, service)
        return [member["client_id"] for member in self.client.describe_groups([group])[group]["members"]]

    def lag(self, service: str, topic: str) -> int:
        return sum(map(len, self.unread(service, topic).values()))


class Publisher:
    """Leaving the block waits until the broker has confirmed every message, and raises if it has not."""

    def __init__(self, settings: Settings) -> None:
        self._prefix = settings.prefix
        with Admin(settings) as admin:
            admin.create_topics()
            self.master_data_partitions = [one.partition for one in admin.partitions(topics.MASTER_DATA)]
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
                self._unconfirmed.append(
                    self._producer.send(topic, message.value, message.key, list(message.headers), partition)
                )
                self._unconfirmed_bytes += len(message.value or b"") + 1000
            if self._unconfirmed_bytes > _MAX_UNCONFIRMED_BYTES:
                self.flush()

    def flush(self) -> None:
        self._producer.flush()
        unconfirmed, self._unconfirmed, self._unconfirmed_bytes = self._unconfirmed, [], 0
        for future in unconfirmed:
            if not future.succeeded():
                future.get()
