"""What a merged block remembers of the small blocks that it was made of, packed tightly."""

import struct
import zlib
from collections.abc import Sequence
from io import BytesIO
from itertools import accumulate, pairwise
from math import gcd
from typing import NamedTuple

_NO_REFERENCE = "\0"
_QUARTER_HOUR_US = 900 * 10**6
_COUNT = struct.Struct("<H")
_COLUMN = struct.Struct("<?qq")
"""Whether it holds steps, its first number, and the slope of the line that it otherwise holds the distances from."""
_BITS = struct.Struct("<qqB")
"""The smallest number, the unit of what the others exceed it by, and their width in bits."""


class Part(NamedTuple):
    id: int
    values: int
    delivered_us: int
    received_s: int
    reference: str | None


def _in_bits(numbers: Sequence[int]) -> bytes:
    """In no more bits than their spread needs."""
    smallest = min(numbers, default=0)
    unit = gcd(*(number - smallest for number in numbers)) or 1
    width = ((max(numbers, default=0) - smallest) // unit).bit_length()
    bits = sum((number - smallest) // unit << width * index for index, number in enumerate(numbers))
    return _BITS.pack(smallest, unit, width) + bits.to_bytes((width * len(numbers) + 7) // 8, "little")


def _from_bits(stream: BytesIO, count: int) -> list[int]:
    smallest, unit, width = _BITS.unpack(stream.read(_BITS.size))
    bits = int.from_bytes(stream.read((width * count + 7) // 8), "little")
    return [smallest + unit * ((bits >> width * index) % 2**width) for index in range(count)]


def _packed(numbers: Sequence[int], pace: int = 0) -> bytes:
    """As steps from each to the next, or as distances from a line with this slope, whichever is shorter."""
    first = numbers[0]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    distances = [number - first - pace * index for index, number in enumerate(numbers[1:], 1)]
    as_steps, as_distances = (
        _COLUMN.pack(True, first, 0) + _in_bits(steps),
        _COLUMN.pack(False, first, pace) + _in_bits(distances),
    )
    return min(as_steps, as_distances, key=len)


def _unpacked(stream: BytesIO, count: int) -> list[int]:
    holds_steps, first, pace = _COLUMN.unpack(stream.read(_COLUMN.size))
    stored = _from_bits(stream, count - 1)
    if holds_steps:
        return list(accumulate(stored, initial=first))
    return [first + pace * index + distance for index, distance in enumerate([0, *stored])]


def pack(parts: Sequence[Part]) -> bytes:
    columns = (
        _packed([part.id for part in parts]),
        _packed([part.values for part in parts]),
        _packed([part.delivered_us for part in parts], pace=parts[0].values * _QUARTER_HOUR_US),
        _packed([part.received_s - part.delivered_us // 10**6 for part in parts]),
    )
    references = "\n".join(_NO_REFERENCE if part.reference is None else part.reference for part in parts)
    return zlib.compress(_COUNT.pack(len(parts)) + b"".join(columns) + references.encode(), wbits=-15)


def unpack(packed: bytes) -> list[Part]:
    stream = BytesIO(zlib.decompress(packed, wbits=-15))
    (count,) = _COUNT.unpack(stream.read(_COUNT.size))
    columns = [_unpacked(stream, count) for _ in range(4)]
    references = [None if text == _NO_REFERENCE else text for text in stream.read().decode().split("\n")]
    return [
        Part(serial, values, delivered_us, delivered_us // 10**6 + delay_s, reference)
        for serial, values, delivered_us, delay_s, reference in zip(*columns, references, strict=True)
    ]
