"""Faust's consumer, changed to read only committed messages, to hand on whole fetches and to commit by `Progress`.

Faust commits runs of consecutive offsets, one run at a time. Each transaction's marker breaks the run, and the last
marker is never committed. On its way to an agent, each message would start tasks that cost more than storing it, so
a worker has no agent. This file uses Faust's and aiokafka's internals; the tests on real servers hold them.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import faust
from aiokafka.consumer import fetcher
from faust.transport.drivers import aiokafka as driver
from faust.types import Message

from netzbill.runtime import faults, topics
from netzbill.runtime.batches import Batches
from netzbill.runtime.progress import Progress
from netzbill.runtime.waiting_line import WaitingLine

_MAX_UNFINISHED_BYTES = 16 * 2**20
_WAIT_FOR_ROOM_S = 0.02
_JOIN_AGAIN_S = 2

_log = logging.getLogger(__name__)
_log.setLevel(logging.WARNING)  # Faust's classes log under the module that subclasses them.


class _MasterDataFirst:
    """The partitions that one fetch may take from. While master data is unread, that is only master data.

    So a feed's backlog is not billed by prices that are already replaced. aiokafka asks when the records are there.
    """

    def __init__(self, consumer: Any, partitions: set[Any]) -> None:
        self._consumer, self._partitions = consumer, partitions
        self._saw_unread = False

    def _may_have_unread(self, partition: Any) -> bool:
        state = self._consumer._subscription.subscription.assignment.state_value(partition)
        return state.lso is None or not state.has_valid_position or state.position < state.lso

    def __contains__(self, partition: Any) -> bool:
        assigned = self._consumer.assignment()
        master_data = [one for one in assigned if one.topic.endswith(f".{topics.MASTER_DATA}")]
        self._saw_unread |= any(map(self._may_have_unread, master_data))
        return partition in self._partitions and (partition in master_data or not self._saw_unread)


class _Thread(driver.AIOKafkaConsumerThread):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.tracked: tuple[Any, Progress] = None, Progress()
        """aiokafka's assignment of partitions, which each rebalance replaces, and the progress under it."""

    def _create_worker_consumer(self, transport: Any) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = "read_committed"  # Faust offers it only with transactions of its own.
        self.thread_loop.call_later(_JOIN_AGAIN_S, self._keep_joining, consumer)
        commit = consumer.commit  # Faust offers no way to give a commit its metadata.
        consumer.commit = lambda offsets: commit(
            {one: (entry.offset, self.consumer.commit_metadata) for one, entry in offsets.items()}  # type: ignore[attr-defined]
        )
        return consumer

    def _keep_joining(self, consumer: Any) -> None:
        """Refused by its group, aiokafka tries again only once the error is collected. Faust never collects it."""
        try:
            if consumer._coordinator:
                consumer._coordinator.check_errors()
        except Exception as error:
            _log.warning("Waiting for its group: %s", faults.summary(error))
        self.thread_loop.call_later(_JOIN_AGAIN_S, self._keep_joining, consumer)

    async def _fetch_records(
        self, consumer: Any, active_partitions: Any, timeout: float | None = None, max_records: int | None = None
    ) -> Any:
        _, progress = self.tracked
        records: Any = {}
        if progress.unfinished_bytes() > _MAX_UNFINISHED_BYTES:
            await asyncio.sleep(_WAIT_FOR_ROOM_S)
        else:
            partitions: Any = _MasterDataFirst(consumer, active_partitions)
            records = await super()._fetch_records(consumer, partitions, timeout, max_records)
        self._note(consumer._subscription.subscription.assignment, records)
        return records

    def _note(self, assignment: Any, records: Any) -> None:
        if assignment is None:
            return
        progress = self.tracked[1] if assignment is self.tracked[0] else Progress()
        for partition, position in assignment.all_consumed_offsets().items():
            sizes = {one.offset: len(one.key or b"") + len(one.value or b"") for one in records.get(partition, ())}
            progress.fetched(partition, sizes, position.offset)
        self.tracked = assignment, progress


class Consumer(driver.Consumer):
    _thread: _Thread
    commit_metadata: str
    may_commit: Callable[[Mapping[Any, int]], bool]
    """Asked before each commit, in a thread of its own."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.line: WaitingLine[Message] = WaitingLine()

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _drain_messages(self, fetcher: Any) -> None:
        while True:
            await self.line.add([message async for _, message in self.getmany(timeout=1)])
            await asyncio.sleep(0)  # Neither of the two need have waited.

    async def wait_empty(self) -> None:
        """Before a rebalance, once the flow has stopped. What is dropped here is unfinished, and is fetched again."""
        await self.line.clear()
        await super().wait_empty()  # It commits.

    def finish(self, messages: Sequence[Message]) -> None:
        """Lets the next commit pass these messages."""
        _, progress = self._thread.tracked
        progress.finished((message.tp, message.offset) for message in messages)

    def _filter_committable_offsets(self, tps: Iterable[Any]) -> dict[Any, int]:
        assignment, progress = self._thread.tracked
        if not (assignment and assignment.active):
            return {}
        offsets: dict[Any, int] = progress.committable()
        return {one: offset for one, offset in offsets.items() if offset != self._committed_offset[one]}

    async def _commit(self, offsets: Mapping[Any, int]) -> bool:
        return await asyncio.to_thread(self.may_commit, offsets) and await super()._commit(offsets)

    async def leave_group(self) -> None:
        """At once, so that no other worker has to wait for this one's session to end."""
        consumer: Any = self._thread._consumer
        # Only the coordinator: closing the whole consumer would crash the fetcher, and Faust with it.
        leaving = asyncio.run_coroutine_threadsafe(consumer._coordinator.close(), self._thread.thread_loop)
        await asyncio.wrap_future(leaving)


def install(app: faust.App, may_commit: Callable[[Mapping[Any, int]], bool], commit_metadata: str) -> Consumer:
    """Gives an app that has not yet started this consumer."""
    fetcher.MemoryRecords = Batches
    transport: Any = app.transport
    transport.Consumer = Consumer
    assert isinstance(app.consumer, Consumer)
    app.consumer.may_commit, app.consumer.commit_metadata = may_commit, commit_metadata
    return app.consumer
