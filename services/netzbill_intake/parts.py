"""What a merged block remembers of the small blocks that it was made of, packed tightly."""

import struct
import zlib
from collections.abc import Sequence
from io import BytesIO
from itertools import accumulate, pairwise
from math import gcd
from typing import NamedTuple

_NO_REFERENCE = "\0"
_COUNT = struct.Struct("<H")
_HEAD = struct.Struct("<qqqB")
"""Of a column: its first number, its smallest step, the unit of what steps exceed that by, and their width in bits."""


class Part(NamedTuple):
    id: int
    values: int
    delivered_us: int
    received_s: int
    reference: str | None


def _packed(numbers: Sequence[int]) -> bytes:
    """The steps from each number to the next, in no more bits than their spread needs. A regular feed's need none."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    smallest = min(steps, default=0)
    unit = gcd(*(step - smallest for step in steps)) or 1
    width = ((max(steps, default=0) - smallest) // unit).bit_length()
    bits = sum((step - smallest) // unit << width * index for index, step in enumerate(steps))
    return _HEAD.pack(numbers[0], smallest, unit, width) + bits.to_bytes((width * len(steps) + 7) // 8, "little")


def _unpacked(stream: BytesIO, count: int) -> list[int]:
    first, smallest, unit, width = _HEAD.unpack(stream.read(_HEAD.size))
    bits = int.from_bytes(stream.read((width * (count - 1) + 7) // 8), "little")
    steps = (smallest + unit * ((bits >> width * index) % 2**width) for index in range(count - 1))
    return list(accumulate(steps, initial=first))


def pack(parts: Sequence[Part]) -> bytes:
    columns = (
        [part.id for part in parts],
        [part.values for part in parts],
        [part.delivered_us for part in parts],
        [part.received_s - part.delivered_us // 10**6 for part in parts],
    )
    references = "\n".join(_NO_REFERENCE if part.reference is None else part.reference for part in parts)
    return zlib.compress(_COUNT.pack(len(parts)) + b"".join(map(_packed, columns)) + references.encode(), wbits=-15)


def unpack(packed: bytes) -> list[Part]:
    stream = BytesIO(zlib.decompress(packed, wbits=-15))
    (count,) = _COUNT.unpack(stream.read(_COUNT.size))
    columns = [_unpacked(stream, count) for _ in range(4)]
    references = [None if text == _NO_REFERENCE else text for text in stream.read().decode().split("\n")]
    return [
        Part(serial, values, delivered_us, delivered_us // 10**6 + delay_s, reference)
        for serial, values, delivered_us, delay_s, reference in zip(*columns, references, strict=True)
    ]
