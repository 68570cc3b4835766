"""Sending from a worker. Faust's own `send` only enqueues, and commits the input even if the broker refuses."""

import asyncio
import contextlib
from collections.abc import Sequence

from aiokafka import AIOKafkaProducer

from netzbill.runtime import topics
from netzbill.runtime.broker import MAX_REQUEST_BYTES
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import Message

_CONFIRMED_WITHIN_S = 20


class Sender:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._producer: AIOKafkaProducer | None = None

    async def send(self, messages: Sequence[Message]) -> None:
        """Returns when every replica in sync has every message."""
        try:
            async with asyncio.timeout(_CONFIRMED_WITHIN_S):
                producer = await self.connect()
                confirmations = []
                for message in messages:
                    topic = topics.on_broker(self._settings.prefix, message.topic)
                    headers = list(message.headers)
                    confirmations.append(await producer.send(topic, message.value, message.key, headers=headers))
                await asyncio.gather(*confirmations)
        except Exception:
            # After a failure an idempotent producer may refuse all further messages. The retry gets a new one.
            await self.close()
            raise

    async def connect(self) -> AIOKafkaProducer:
        if self._producer is None:
            self._producer = AIOKafkaProducer(
                **self._settings.kafka_client(),
                enable_idempotence=True,
                max_batch_size=2**19,
                max_request_size=MAX_REQUEST_BYTES,
            )
            await self._producer.start()
        return self._producer

    async def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(producer.stop(), 2)
