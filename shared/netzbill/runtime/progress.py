"""How far a worker may commit."""

import threading
from collections import defaultdict
from collections.abc import Hashable, Iterable


class Progress:
    """In each partition: up to the first message that is fetched and not finished, else up to the fetcher's position.

    Offsets are never counted, because those of transactions' markers and aborted messages reach no worker.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._positions: dict[Hashable, int] = {}
        self._unfinished: dict[Hashable, dict[int, int]] = defaultdict(dict)
        """The size in bytes by offset."""

    def fetched(self, partition: Hashable, sizes_by_offset: dict[int, int], position: int) -> None:
        """`position` is the offset from which the partition will be fetched next."""
        with self._lock:
            unfinished = self._unfinished[partition]
            if position < self._positions.get(partition, 0):  # Sent back: what lies ahead comes again.
                for offset in [offset for offset in unfinished if offset >= position]:
                    del unfinished[offset]
            unfinished.update(sizes_by_offset)
            self._positions[partition] = position

    def finished(self, messages: Iterable[tuple[Hashable, int]]) -> None:
        """Each is named by its partition and offset."""
        with self._lock:
            for partition, offset in messages:
                self._unfinished[partition].pop(offset, None)

    def committable(self) -> dict[Hashable, int]:
        with self._lock:
            return {one: min(self._unfinished[one], default=position) for one, position in self._positions.items()}

    def unfinished_bytes(self) -> int:
        with self._lock:
            return sum(sum(sizes.values()) for sizes in self._unfinished.values())
