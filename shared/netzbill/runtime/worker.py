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
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn, TypeVar

import faust

from netzbill.runtime import metrics, step, topics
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


async def _leave_group(app: Any) -> None:
    """Faust's own stop would wait for events that it has fetched and that no one will now acknowledge."""
    thread = app.consumer._thread
    # Only the coordinator: closing the whole consumer would crash the fetcher, and Faust with it.
    leaving = asyncio.run_coroutine_threadsafe(thread._consumer._coordinator.close(), thread.thread_loop)
    await asyncio.wrap_future(leaving)


def _exit(status: int) -> NoReturn:
    logging.shutdown()
    os._exit(status)


class Worker:
    def __init__(self, service: Service, settings: Settings, health: Health, patiently: Patience) -> None:
        self._service, self._settings, self._health, self._patiently = service, settings, health, patiently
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
        names = {topics.on_broker(self._settings.prefix, topic): topic for topic in self._service.topics}

        async def consume(stream: faust.StreamT[Any]) -> None:
            batch: Sequence[Any]
            async for batch in stream.noack().noack_take(self._service.batch_size, within=GATHER_S):  # type: ignore[attr-defined]
                await self._on_batch(batch, names)

        app.agent(app.topic(*names, key_type=bytes, value_type=bytes, allow_empty=True), name="consume")(consume)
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
        consumer: Any = app.consumer
        # A full queue already holds the fetcher back. Faust would also pause the partitions and sleep for a second.
        consumer.on_buffer_full = lambda _partition: None
        await app.start()
        self._health.obstacles["joining its group"] = lambda: app.rebalancing or not consumer.flow_active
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
                    await _leave_group(app)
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

    async def _on_batch(self, events: Sequence[faust.EventT[Any]], names: dict[str, str]) -> None:
        batch = [Message(names[e.message.topic], e.message.key, e.message.value) for e in events]

        async def acknowledge() -> None:
            for event in events:
                event.ack()

        def work() -> None:
            with metrics.BATCH_SECONDS.time():
                step.process(self._service, batch, self._send, lambda: self._on_loop(acknowledge()), self._patiently)
            self._last_batch_s = time.monotonic()

        await self._in_thread(work)
