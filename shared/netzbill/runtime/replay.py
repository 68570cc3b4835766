"""Reads intake's topics outside a worker, with the same client and care, since a feed may have sent anything."""

import asyncio
import time
from collections.abc import Iterator, Mapping

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.consumer import fetcher
from kafka.errors import KafkaTimeoutError

from netzbill.runtime import topics
from netzbill.runtime.batches import Batches
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import Message

_AT_ONCE = 1000
_READ_WITHIN_S = 60


async def _started(settings: Settings) -> AIOKafkaConsumer:
    consumer = AIOKafkaConsumer(
        **settings.kafka_client(), isolation_level="read_committed", auto_offset_reset="earliest", fetch_max_wait_ms=50
    )
    await consumer.start()
    return consumer


async def _assign(consumer: AIOKafkaConsumer, wanted: Mapping[TopicPartition, range]) -> None:
    consumer.assign(list(wanted))
    for partition, offsets in wanted.items():
        consumer.seek(partition, offsets.start)


def batches(
    settings: Settings, topic: str, offsets: Mapping[int, range], inputs_at_upgrade: Mapping[int, int]
) -> Iterator[list[Message]]:
    """The committed messages at these offsets, which are given by partition."""
    name = topics.on_broker(settings.prefix, topic)
    left = {TopicPartition(name, partition): wanted for partition, wanted in offsets.items() if wanted}
    if not left:
        return
    fetcher.MemoryRecords = Batches
    with asyncio.Runner() as runner:
        consumer = runner.run(_started(settings))
        try:
            runner.run(_assign(consumer, left))
            heard_s = time.monotonic()
            while left:
                fetched = runner.run(consumer.getmany(*left, timeout_ms=200, max_records=_AT_ONCE))
                if records := [record for one in fetched for record in fetched[one] if record.offset in left[one]]:
                    yield [topics.received(topic, one, one.timestamp / 1000, inputs_at_upgrade) for one in records]
                    heard_s = time.monotonic()
                left = {one: wanted for one, wanted in left.items() if runner.run(consumer.position(one)) < wanted.stop}
                if time.monotonic() - heard_s > _READ_WITHIN_S:
                    raise KafkaTimeoutError(f"{name} could not be read")
        finally:
            runner.run(consumer.stop())
