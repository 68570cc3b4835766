"""The messages between a worker's fetcher and its handler."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, NoReturn, TypeVar

Item = TypeVar("Item")
MAX_WAITING = 2000
"""From so many on, nothing more is fetched."""
_GATHER_S = 0.03


class WaitingLine(Generic[Item]):
    """Whole fetches join it, and batches leave it in the same order, one at a time."""

    def __init__(self) -> None:
        self._waiting: list[Item] = []
        self._changed = asyncio.Condition()
        self._batch_in_hand = asyncio.Lock()

    async def add(self, fetched: Sequence[Item]) -> None:
        """Returns when there is room for the next fetch."""
        self._waiting += fetched
        async with self._changed:
            self._changed.notify_all()
            await self._changed.wait_for(lambda: len(self._waiting) < MAX_WAITING)

    async def serve(self, handle: Callable[[Sequence[Item]], Awaitable[None]], batch_size: int) -> NoReturn:
        while True:
            async with self._changed:
                self._changed.notify_all()
                await self._changed.wait_for(lambda: self._waiting)
            if len(self._waiting) < batch_size:
                await asyncio.sleep(_GATHER_S)
            async with self._batch_in_hand:
                batch, self._waiting = self._waiting[:batch_size], self._waiting[batch_size:]
                if batch:
                    await handle(batch)

    async def clear(self) -> None:
        """Drops all that waits, and returns when the batch in hand is done."""
        self._waiting = []
        async with self._batch_in_hand:
            pass
