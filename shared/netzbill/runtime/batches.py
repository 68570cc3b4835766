"""Unpacks the record batches of a fetch in aiokafka's place.

aiokafka unpacks without a limit, and fails on a header whose name is not UTF-8. A broker accepts both, so one such
batch would end a worker at every start. The format is Kafka's "record batch", version 2.
"""

import mmap
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import cramjam
from aiokafka.codec import snappy_decode
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

from netzbill.phrases import Phrase, as_column
from netzbill.runtime.topics import EPOCH, MAX_EVENT_BYTES, UNREADABLE

MAX_UNPACKED_BYTES = 64 * 2**20
_ENOUGH_FOR_ONE_FETCH_BYTES = 8 * 2**20
_LENGTH_AT, _LENGTH_ENDS_AT, _VERSION_AT, _RECORDS_AT = 8, 12, 16, 61
_GZIP, _SNAPPY, _LZ4, _ZSTD = 1, 2, 3, 4
_UNPACK_INTO: dict[int, Any] = {
    _GZIP: cramjam.gzip.decompress_into,
    _LZ4: cramjam.lz4.decompress_into,
    _ZSTD: cramjam.zstd.decompress_into,
}


class _Record(NamedTuple):
    offset: int
    timestamp: int
    timestamp_type: int
    key: bytes | None
    value: bytes | None
    headers: tuple[tuple[str, bytes], ...] = ()
    checksum: None = None


def _unpacked(codec: int, packed: bytes) -> bytes:
    if not codec:
        return packed
    if codec == _SNAPPY:
        return bytes(snappy_decode(packed))  # Snappy cannot shrink anything to less than a 22nd.
    with mmap.mmap(-1, MAX_UNPACKED_BYTES) as room:  # It takes memory only where it is written to.
        return room[: _UNPACK_INTO[codec](packed, room)]


def _field(body: bytes, position: int) -> tuple[bytes | None, int]:
    """A key or value, and the position after it. One that is too long is cut, and stays too long."""
    length, position = decode_varint(body, position)
    if length < 0:
        return None, position
    return body[position : position + min(length, MAX_EVENT_BYTES + 1)], position + length


def _epoch_header(body: bytes, position: int) -> tuple[tuple[str, bytes], ...]:
    """The one header that a worker reads. Where it is sent, it is the only one."""
    count, position = decode_varint(body, position)
    if count != 1:
        return ()
    name, position = _field(body, position)
    value, _ = _field(body, position)
    return ((EPOCH, value),) if name == EPOCH.encode() and value else ()


class _Batch:
    """aiokafka's batch with another way through its records, which leaves foreign headers unread."""

    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self._batch = MemoryRecords(raw).next_batch()
        self.unpacked_bytes = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        """For a transaction's marker, which the broker wrote."""
        return next(self._batch)

    def __iter__(self) -> Iterator[_Record]:
        # Where the broker dates the messages, this is the date of them all.
        dated = self._batch.max_timestamp, self._batch.timestamp_type
        first_offset, last_offset = self._batch.base_offset, self._batch.next_offset - 1
        try:
            body = _unpacked(self._batch.compression_type, self._raw[_RECORDS_AT:])
        except cramjam.DecompressionError:
            cause = Phrase(
                "the batch at offsets {first_offset} to {last_offset} cannot be unpacked within "
                "{max_unpacked_bytes} MiB; send its events again in smaller batches",
                first_offset=first_offset,
                last_offset=last_offset,
                max_unpacked_bytes=MAX_UNPACKED_BYTES >> 20,
            )
            yield _Record(last_offset, *dated, key=None, value=None, headers=((UNREADABLE, as_column(cause).encode()),))
            return
        self.unpacked_bytes, end = len(body), 0
        while end < len(body):
            length, position = decode_varint(body, end)
            end = position + length
            _timestamp_delta, position = decode_varint(body, position + 1)  # After a byte of attributes.
            offset_delta, position = decode_varint(body, position)
            key, position = _field(body, position)
            value, position = _field(body, position)
            yield _Record(first_offset + offset_delta, *dated, key, value, _epoch_header(body, position))


class Batches:
    """What one fetch brought from one partition. It ends early once much is unpacked; the rest is fetched again."""

    def __init__(self, fetched: bytes) -> None:
        self._fetched = fetched
        self._position = 0
        self._handed_out: _Batch | None = None
        self._earlier_bytes = 0

    def size_in_bytes(self) -> int:
        return len(self._fetched)

    def _unpacked_bytes(self) -> int:
        return self._earlier_bytes + (self._handed_out.unpacked_bytes if self._handed_out else 0)

    def _end_of_next(self) -> int:
        (length,) = struct.unpack_from(">i", self._fetched, self._position + _LENGTH_AT)
        return self._position + _LENGTH_ENDS_AT + int(length)

    def has_next(self) -> bool:
        if self._unpacked_bytes() > _ENOUGH_FOR_ONE_FETCH_BYTES:
            return False
        # A broker may cut the last batch short.
        size = len(self._fetched)
        return self._position + _LENGTH_ENDS_AT <= size and self._end_of_next() <= size

    def next_batch(self) -> Any:
        end = self._end_of_next()
        raw, self._position = self._fetched[self._position : end], end
        if raw[_VERSION_AT] < 2:  # From before Kafka 0.11.
            return MemoryRecords(raw).next_batch()
        self._earlier_bytes, self._handed_out = self._unpacked_bytes(), _Batch(raw)
        return self._handed_out
