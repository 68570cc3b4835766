"""Groups a table's rows by channel in bounded memory, however the table is sorted."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from netzbill.phrases import Phrase
from netzbill.readings import Values
from netzbill_meter_files import limits
from netzbill_meter_files.series import READING, Readings, Unbroken

_BATCH_READINGS = 500_000


@dataclass(slots=True)
class _Pile:
    """The part of one chunk that is still to be read: positions in the file, ordered by channel."""

    first: int
    end: int
    lowest_channel: int


class Piece(NamedTuple):
    """Consecutive rows of one channel, with consecutive intervals and one status."""

    channel: int
    first_row: int
    start_s: int
    interval_s: int
    letter: str
    values_wh: Values


class _Waiting(NamedTuple):
    """A piece, and where in the file its values are."""

    first_row: int
    start_s: int
    interval_s: int
    letter: str
    position: int
    length: int
    width: int


class Spool:
    """An external sort: each chunk is ordered and appended, then a few channels at a time are read from all chunks.

    Most tables come in long unbroken pieces. Of those only the values are written, and nothing is sorted.
    """

    def __init__(self, row_file: IO[bytes], piece_file: IO[bytes]) -> None:
        self._file, self._piece_file = row_file, piece_file
        self._piles: list[_Pile] = []
        self._pieces: dict[int, list[_Waiting]] = defaultdict(list)
        self._counts = np.zeros(limits.CHANNELS, np.int64)

    def add(self, chunk: Readings | list[Piece]) -> None:
        if isinstance(chunk, list):
            for piece in chunk:
                self._add_piece(piece)
        elif len(chunk):
            chunk = _by_channel(chunk)
            channels, bounds = _runs(chunk)
            self._counts[channels] += np.diff(bounds)
            _check_count(self._counts[channels].max())
            first = self._piles[-1].end if self._piles else 0
            self._piles.append(_Pile(first, first + len(chunk), channels[0]))
            self._file.write(chunk.view(np.uint8).data)

    def drain(self) -> Iterator[tuple[int, Readings | Unbroken]]:
        """Each channel with its readings in the order in which they were added."""
        scattered = self._drain_rows()
        upcoming = next(scattered, None)
        for channel in np.flatnonzero(self._counts).tolist():
            waiting = self._pieces.pop(channel, [])
            if upcoming and upcoming[0] == channel:
                yield channel, self._in_order(waiting, [upcoming[1]]) if waiting else upcoming[1]
                upcoming = next(scattered, None)
            elif all(one.start_s + one.length * one.interval_s == later.start_s for one, later in pairwise(waiting)):
                yield channel, self._joined(waiting)
            else:
                yield channel, self._in_order(waiting, [])

    def _add_piece(self, piece: Piece) -> None:
        channel, first_row, start_s, interval_s, letter, values_wh = piece
        self._counts[channel] += len(values_wh)
        _check_count(self._counts[channel])
        width = 4 if max(values_wh.item(values_wh.argmax()), -values_wh.item(values_wh.argmin())) < 2**31 else 8
        position = self._piece_file.tell()
        self._pieces[channel].append(_Waiting(first_row, start_s, interval_s, letter, position, len(values_wh), width))
        self._piece_file.write(values_wh.astype(f"i{width}").data)

    def _joined(self, waiting: list[_Waiting]) -> Unbroken:
        parts = []
        for piece in waiting:
            self._piece_file.seek(piece.position)
            parts.append(np.frombuffer(self._piece_file.read(piece.length * piece.width), f"i{piece.width}"))
        status = "".join([piece.letter * piece.length for piece in waiting])
        return Unbroken(waiting[0].start_s, waiting[0].interval_s, np.concatenate(parts, dtype=np.int64), status)

    def _in_order(self, waiting: list[_Waiting], parts: list[Readings]) -> Readings:
        for piece in waiting:
            parts.append(self._joined([piece]).as_readings())
            parts[-1]["row"] = np.arange(piece.first_row, piece.first_row + piece.length)
        rows = np.concatenate(parts)
        return rows.take(np.argsort(rows["row"], kind="stable"))

    def _drain_rows(self) -> Iterator[tuple[int, Readings]]:
        count = 0
        for channel in np.flatnonzero(self._counts).tolist() if self._piles else ():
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


def _check_count(values: int) -> None:
    if values > limits.CHANNEL_VALUES:
        raise limits.exceeded(Phrase("one channel"), limits.CHANNEL_VALUES, "values")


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
