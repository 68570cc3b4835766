"""A service as a Faust worker.

Faust acknowledges an event even when its agent raises, and skips one that it cannot decode. So a worker takes raw
messages from the consumer and acknowledges them itself, and on an unexpected failure the process ends at once.
"""

import asyncio
import logging
import os
import signal
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Coroutine, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn, TypeVar

import faust

from netzbill.runtime import admission, consumer, faults, metrics, step, topics
from netzbill.runtime.broker import Admin, commit_metadata
from netzbill.runtime.faults import Patience, StartOver, Stopping
from netzbill.runtime.fence import FencedDatabase
from netzbill.runtime.monitor import Health
from netzbill.runtime.pairing import Place
from netzbill.runtime.sender import Sender
from netzbill.runtime.service import Service
from netzbill.runtime.settings import Settings
from netzbill.runtime.topics import Message

Result = TypeVar("Result")
_log = logging.getLogger(__name__)
_TICK_S, _IDLE_AFTER_S, _SWEEP_S, _STOP_WITHIN_S = 0.25, 0.5, 2, 8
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


def start_over(reason: StartOver) -> NoReturn:
    """Runs the same command in this process again, which forgets all that it has cached or fetched."""
    _log.warning("Starting over: %s", reason)
    logging.shutdown()
    os.execv(sys.executable, sys.orig_argv)


class Worker:
    def __init__(
        self,
        service: Service,
        settings: Settings,
        health: Health,
        patiently: Patience,
        database: FencedDatabase,
    ) -> None:
        self._service, self._settings, self._health, self._patiently = service, settings, health, patiently
        self._database = database
        self._reason_to_start_over: StartOver | None = None
        self._asked_to_stop = asyncio.Event()
        self._is_asked_to_end = False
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
        self._consumer = consumer.install(app, self._may_commit, commit_metadata(self._database.pairing.epoch))
        # With acks, Faust would log that no agent takes the messages.
        app.topics.add(app.topic(*self._topics, acks=False))
        for number in (signal.SIGTERM, signal.SIGINT):
            self._loop.add_signal_handler(number, self._end)
        stop = asyncio.create_task(self._asked_to_stop.wait())
        handling = self._consumer.line.serve(self._on_batch, self._service.batch_size)
        tasks = [stop, *map(asyncio.create_task, (self._consume(app), handling, self._beat(app)))]
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        if stop not in done:
            await done.pop()  # None of the others ends but by raising.
        await self._stop(app)

    def _end(self) -> None:
        self._is_asked_to_end = True
        self._asked_to_stop.set()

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
        if self._reason_to_start_over and not self._is_asked_to_end:
            start_over(self._reason_to_start_over)
        _log.info("Stopped")
        _exit(0)

    async def _in_thread(self, work: Callable[[], Result]) -> Result | None:
        def guarded() -> Result | None:
            try:
                return None if self._patiently.stopping.is_set() else work()
            except Stopping:
                return None
            except StartOver as reason:
                self._start_over(reason)
                return None
            except BaseException:
                _log.critical("The worker has failed and ends; nothing unfinished was acknowledged", exc_info=True)
                _exit(1)

        return await self._loop.run_in_executor(self._thread, guarded)

    def _on_loop(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _send(self, messages: Sequence[Message]) -> None:
        if letters := [message for message in messages if message.topic == topics.DEAD_LETTERS]:
            others = [message for message in messages if message.topic != topics.DEAD_LETTERS]
            messages = [*self._database.keep_dead_letters(letters), *others]
        if messages:
            epoch = self._database.pairing.epoch
            self._on_loop(self._sender.send([topics.stamped(message, epoch) for message in messages]))

    def _check_inputs_topic(self) -> None:
        """An offset shows that a message precedes the upgrade only on the topic of that time."""
        with Admin(self._settings) as admin:
            if admin.topic_ids().get(topics.INPUTS) != self._database.pairing.topic_ids[topics.INPUTS]:
                raise StartOver("a topic was made anew")

    def _tick(self, sweep: bool) -> bool:
        if sweep:
            self._patiently(self._database.check)
        idle = time.monotonic() - self._last_batch_s > _IDLE_AFTER_S
        worked = self._patiently(lambda: self._service.tick(idle))
        self._patiently(lambda: self._service.relay(self._send, always=sweep))
        return worked

    def _may_commit(self, offsets: Mapping[Any, int]) -> bool:
        """Only what the database has noted."""
        name = self._service.name
        try:
            self._database.note_positions(
                {Place(name, self._topics[one.topic], one.partition): offset for one, offset in offsets.items()}
            )
        except StartOver as reason:
            self._start_over(reason)
        except Exception as error:
            if not faults.is_passing(error):
                raise
        else:
            return True
        return False

    def _start_over(self, reason: StartOver) -> None:
        """From any thread. Nothing more is handled or committed."""
        self._reason_to_start_over = reason
        self._patiently.stopping.set()
        self._loop.call_soon_threadsafe(self._asked_to_stop.set)

    async def _on_batch(self, records: Sequence[faust.types.Message]) -> None:
        known = self._database.pairing
        messages = [topics.received(self._topics[r.topic], r, r.timestamp, known.inputs_at_upgrade) for r in records]
        batch = [message for message in messages if not admission.is_stale(message, known.epoch)]

        async def acknowledge() -> None:
            self._consumer.finish(records)

        def work() -> None:
            if any(message.precedes_upgrade for message in batch):
                self._patiently(self._check_inputs_topic)
            with metrics.BATCH_SECONDS.time():
                step.process(self._service, batch, self._send, lambda: self._on_loop(acknowledge()), self._patiently)
            self._last_batch_s = time.monotonic()

        await self._in_thread(work)
