"""Slows the guessing of passwords."""

import asyncio
from time import monotonic
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")
FIRST_PAUSE_S, LONGEST_PAUSE_S, LONGEST_WAIT_S = 1.0, 16.0, 20.0
_FORGOTTEN_AFTER_S = 15 * 60


class Recent(Generic[Key, Value]):
    """Keeps each entry for a while, and only so many."""

    def __init__(self, lifetime_s: float, most: int = 10_000) -> None:
        self._lifetime_s, self._most = lifetime_s, most
        self._entries: dict[Key, tuple[float, Value]] = {}

    def get(self, key: Key) -> Value | None:
        entry = self._entries.get(key)
        return entry[1] if entry and monotonic() < entry[0] else None

    def put(self, key: Key, value: Value) -> None:
        self.forget(key)
        self._entries[key] = monotonic() + self._lifetime_s, value
        if len(self._entries) > self._most:
            self.forget(next(iter(self._entries)))

    def forget(self, key: Key) -> None:
        self._entries.pop(key, None)


class Brake(Generic[Key]):
    """After some free failures, each further one doubles the pause before the next attempt with that key."""

    def __init__(self, free_failures: int) -> None:
        self._free_failures = free_failures
        self._failures: Recent[Key, tuple[int, float]] = Recent(_FORGOTTEN_AFTER_S)
        """How many, and when the last was."""

    def _pause_left_s(self, key: Key) -> float:
        count, last_s = self._failures.get(key) or (0, 0.0)
        if count < self._free_failures:
            return 0
        doublings = min(count - self._free_failures, 30)
        return last_s + min(FIRST_PAUSE_S * 2.0**doublings, LONGEST_PAUSE_S) - monotonic()

    async def wait(self, key: Key) -> None:
        """Raises TimeoutError if other attempts keep getting there first."""
        async with asyncio.timeout(LONGEST_WAIT_S):
            while (left_s := self._pause_left_s(key)) > 0:
                await asyncio.sleep(left_s)

    def count(self, key: Key) -> None:
        """Counts an attempt before its outcome is known, so that many at once gain nothing."""
        count, _ = self._failures.get(key) or (0, 0.0)
        self._failures.put(key, (count + 1, monotonic()))

    def take_back(self, key: Key) -> None:
        """The attempt has succeeded."""
        count, last_s = self._failures.get(key) or (1, 0.0)
        self._failures.put(key, (count - 1, last_s))
