"""Groups a table's rows by channel in bounded memory, however the table is sorted."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import IO

import numpy as np

from netzbill.phrases import Phrase
from netzbill_meter_files import limits
from netzbill_meter_files.series import READING, Readings

_BATCH_READINGS = 500_000


@dataclass(slots=True)
class _Pile:
    """The part of one chunk that is still to be read: positions in the file, ordered by channel."""

    first: int
    end: int
    lowest_channel: int


class Spool:
    """An external sort: each chunk is ordered and appended, then a few channels at a time are read from all chunks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._piles: list[_Pile] = []
        self._counts = np.zeros(limits.CHANNELS, np.int64)

    def add(self, chunk: Readings) -> None:
        if not len(chunk):
            return
        chunk = _by_channel(chunk)
        channels, bounds = _runs(chunk)
        self._counts[channels] += np.diff(bounds)
        if self._counts[channels].max() > limits.CHANNEL_VALUES:
            raise limits.exceeded(Phrase("one channel"), limits.CHANNEL_VALUES, "values")
        first = self._piles[-1].end if self._piles else 0
        self._piles.append(_Pile(first, first + len(chunk), channels[0]))
        self._file.write(chunk.view(np.uint8).data)

    def drain(self) -> Iterator[tuple[int, Readings]]:
        """Each channel with its readings in the order in which they were added."""
        count = 0
        for channel in np.flatnonzero(self._counts).tolist():
            count += int(self._counts[channel])
            if count >= _BATCH_READINGS:
                yield from self._take_below(channel + 1)
                count = 0
        yield from self._take_below(limits.CHANNELS)

    def _take_below(self, channel: int) -> Iterator[tuple[int, Readings]]:
        parts = []
        for pile in self._piles:
            if pile.lowest_channel < channel:
                count = bisect_left(range(pile.first, pile.end), channel, key=self._channel_at)
                parts.append(self._read(pile.first, count))
                pile.first += count
                pile.lowest_channel = channel
        batch = _by_channel(np.frombuffer(b"".join(parts), READING))
        if len(batch):
            channels, bounds = _runs(batch)
            for number, (first, end) in zip(channels, pairwise(bounds), strict=True):
                yield number, batch[first:end]

    def _channel_at(self, position: int) -> int:
        return int(np.frombuffer(self._read(position, 1), READING)["channel"][0])

    def _read(self, position: int, count: int) -> bytes:
        self._file.seek(position * READING.itemsize)
        return self._file.read(count * READING.itemsize)


def _by_channel(values: Readings) -> Readings:
    channels = values["channel"]
    if (channels[1:] >= channels[:-1]).all():
        return values
    # numpy sorts 16 bits by radix, several times faster.
    return values.take(np.argsort(channels.astype(np.min_scalar_type(channels.max())), kind="stable"))


def _runs(values: Readings) -> tuple[list[int], list[int]]:
    channels = values["channel"]
    firsts = [0, *(np.flatnonzero(channels[1:] != channels[:-1]) + 1).tolist()]
    return channels[firsts].tolist(), [*firsts, len(values)]
