"""A service as a Faust worker.

Faust acknowledges an event even when its agent raises, and skips one that it cannot decode. So the topics are raw,
acknowledgement is manual, and on an unexpected failure the process ends at once, before Faust can commit anything.
"""

import asyncio
import logging
import os
import signal
import tempfile
import time
import uuid
from collections.abc import Callable, Coroutine, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any, NoReturn, TypeVar

import faust

from netzbill.runtime import consumer, metrics, step, topics
from netzbill.runtime.faults import Patience, Stopping
from netzbill.runtime.monitor import Health
from netzbill.runtime.sender import Sender
from netzbill.runtime.service import Service
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import Message

Result = TypeVar("Result")
_log = logging.getLogger(__name__)
GATHER_S = 0.05
_TICK_S, _IDLE_AFTER_S, _SWEEP_S, _STOP_WITHIN_S = 0.25, 0.5, 2, 8
_LOG_APPEND_TIME = 1
CLIENT_ID = f"netzbill-{uuid.uuid4().hex[:12]}"
"""By this, the process finds itself among its group's members."""


def faust_app(settings: Settings, name: str) -> faust.App:
    credentials: Any = None
    if settings.kafka_password:
        credentials = faust.SASLCredentials(
            username=settings.kafka_user,
            password=settings.kafka_password.get_secret_value(),
            mechanism=settings.kafka_mechanism,
            ssl_context=settings.tls_context(),
        )
    elif context := settings.tls_context():
        credentials = faust.SSLCredentials(context)
    return faust.App(
        topics.group_of(settings.prefix, name),
        broker=[f"kafka://{broker}" for broker in settings.brokers],
        broker_credentials=credentials,
        broker_client_id=CLIENT_ID,
        broker_commit_interval=0.5,
        broker_session_timeout=settings.session_timeout_s,
        broker_heartbeat_interval=min(settings.session_timeout_s / 4, 1),
        broker_request_timeout=max(settings.session_timeout_s, 30),
        broker_rebalance_timeout=20,
        broker_max_poll_records=1000,
        consumer_auto_offset_reset="earliest",
        stream_buffer_maxsize=1000,
        stream_recovery_delay=0,
        key_serializer="raw",
        value_serializer="raw",
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        # Faust wants a folder for tables, of which there are none.
        datadir=tempfile.gettempdir(),
        tabledir=tempfile.gettempdir(),
    )


def _exit(status: int) -> NoReturn:
    logging.shutdown()
    os._exit(status)


class Worker:
    def __init__(
        self,
        service: Service,
        settings: Settings,
        health: Health,
        patiently: Patience,
        inputs_at_upgrade: Mapping[int, int],
    ) -> None:
        self._service, self._settings, self._health, self._patiently = service, settings, health, patiently
        self._inputs_at_upgrade = inputs_at_upgrade
        self._topics = {topics.on_broker(settings.prefix, topic): topic for topic in service.topics}
        self._sender = Sender(settings)
        # One thread, so that batches and timers never overlap, and the loop stays free for heartbeats.
        self._thread = ThreadPoolExecutor(1, "handler")
        self._last_batch_s = 0.0

    def run(self) -> NoReturn:
        # Not asyncio.run: when a crash of Faust cancels this task, its tidying up would wait for ever.
        self._loop = asyncio.new_event_loop()
        asyncio.set_event_loop(self._loop)
        try:
            self._loop.run_until_complete(self._main())
        finally:
            _log.critical("The worker has failed and ends", exc_info=True)
            _exit(1)

    async def _main(self) -> NoReturn:
        app = faust_app(self._settings, self._service.name)
        self._consumer = consumer.install(app)

        async def consume(stream: faust.StreamT[Any]) -> None:
            batch: Sequence[Any]
            async for batch in stream.noack().noack_take(self._service.batch_size, within=GATHER_S):  # type: ignore[attr-defined]
                await self._on_batch(batch)

        raw = app.topic(*self._topics, key_type=bytes, value_type=bytes, allow_empty=True)
        app.agent(raw, name="consume")(consume)
        asked_to_stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            self._loop.add_signal_handler(number, asked_to_stop.set)
        stop = asyncio.create_task(asked_to_stop.wait())
        tasks = [stop, asyncio.create_task(self._consume(app)), asyncio.create_task(self._beat(app))]
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        if stop not in done:
            await done.pop()  # Neither of the others ends but by raising.
        await self._stop(app)

    async def _consume(self, app: faust.App) -> None:
        await app.start()
        self._health.obstacles["joining its group"] = lambda: app.rebalancing or not self._consumer.flow_active
        self._health.obstacles["waiting for a server"] = lambda: self._patiently.is_waiting
        del self._health.obstacles["starting"]
        _log.info("Started")
        swept_s = 0.0
        while True:
            sweep = time.monotonic() - swept_s > _SWEEP_S
            swept_s = time.monotonic() if sweep else swept_s
            worked = await self._in_thread(lambda sweep=sweep: self._tick(sweep))  # type: ignore[misc]
            await asyncio.sleep(0 if worked else _TICK_S)

    async def _beat(self, app: faust.App) -> None:
        while not (app.crashed or app.consumer.crashed):
            self._health.beat_s = time.monotonic()
            await asyncio.sleep(_TICK_S)
        raise RuntimeError("Faust has crashed") from app.crash_reason

    async def _stop(self, app: faust.App) -> NoReturn:
        """Finishes the batch in hand, commits, and leaves the group, so that no other worker has to wait."""
        self._patiently.stopping.set()
        self._health.obstacles["stopping"] = lambda: True
        try:
            async with asyncio.timeout(_STOP_WITHIN_S):
                await self._loop.run_in_executor(self._thread, lambda: None)
                if app.consumer.started:
                    await app.consumer.commit()
                    await self._consumer.leave_group()
        except Exception as error:
            _log.warning("Stopped without a last commit; some events will come again: %r", error)
        _log.info("Stopped")
        _exit(0)

    async def _in_thread(self, work: Callable[[], Result]) -> Result | None:
        def guarded() -> Result | None:
            try:
                return None if self._patiently.stopping.is_set() else work()
            except Stopping:
                return None
            except BaseException:
                _log.critical("The worker has failed and ends; nothing unfinished was acknowledged", exc_info=True)
                _exit(1)

        # A rebalance cancels the agent. The batch in hand is finished all the same, and the next queues behind it.
        return await asyncio.shield(self._loop.run_in_executor(self._thread, guarded))

    def _on_loop(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _send(self, messages: Sequence[Message]) -> None:
        if messages:
            self._on_loop(self._sender.send(messages))

    def _tick(self, sweep: bool) -> bool:
        idle = time.monotonic() - self._last_batch_s > _IDLE_AFTER_S
        worked = self._patiently(lambda: self._service.tick(idle))
        self._patiently(lambda: self._service.relay(self._send, always=sweep))
        return worked

    def _message(self, record: Any) -> Message:
        topic = self._topics[record.topic]
        is_dated_by_broker = record.timestamp_type == _LOG_APPEND_TIME
        return Message(
            topic,
            record.key,
            record.value,
            tuple(record.headers or ()),
            appended_at=datetime.fromtimestamp(record.timestamp, UTC) if is_dated_by_broker else None,
            precedes_upgrade=topic == topics.INPUTS
            and record.offset < self._inputs_at_upgrade.get(record.partition, 0),
        )

    async def _on_batch(self, events: Sequence[faust.EventT[Any]]) -> None:
        batch = [self._message(event.message) for event in events]

        async def acknowledge() -> None:
            self._consumer.finish(events)

        def work() -> None:
            with metrics.BATCH_SECONDS.time():
                step.process(self._service, batch, self._send, lambda: self._on_loop(acknowledge()), self._patiently)
            self._last_batch_s = time.monotonic()

        await self._in_thread(work)
