"""What a merged block remembers of the small blocks that it was made of, packed tightly.

For a day of single values this is larger than the values, so each byte counts: twelve such rows fill a database page.
"""

import zlib
from collections.abc import Sequence
from io import BytesIO
from itertools import accumulate, count, pairwise
from math import gcd
from typing import NamedTuple

_NO_REFERENCE = "\0"
_AS_THEY_ARE, _AS_STEPS = b"\0", b"\1"


class Part(NamedTuple):
    id: int
    values: int
    delivered_us: int
    received_s: int
    reference: str | None


class Frame(NamedTuple):
    """What the merged block's row says anyway."""

    start_s: int
    interval_s: int
    reference: str | None


def _varint(number: int) -> bytes:
    """Seven bits to a byte, with the sign in the lowest. A byte's top bit says that another follows."""
    left, packed = 2 * number if number >= 0 else -2 * number - 1, bytearray()
    while left >= 128:
        left, low = divmod(left, 128)
        packed.append(128 + low)
    return bytes([*packed, left])


def _read_varint(stream: BytesIO) -> int:
    folded = 0
    for shift in count(0, 7):
        (byte,) = stream.read(1)
        folded += byte % 128 << shift
        if byte < 128:
            break
    return -(folded + 1) // 2 if folded % 2 else folded // 2


def _bits(numbers: Sequence[int]) -> bytes:
    """In no more bits than their spread needs. Equal numbers need none."""
    smallest = min(numbers, default=0)
    unit = gcd(*(number - smallest for number in numbers))
    if not unit:
        return _varint(smallest) + _varint(0)
    width = ((max(numbers) - smallest) // unit).bit_length()
    bits = sum((number - smallest) // unit << width * index for index, number in enumerate(numbers))
    head = _varint(smallest) + _varint(width) + _varint(unit)
    return head + bits.to_bytes((width * len(numbers) + 7) // 8, "little")


def _read_bits(stream: BytesIO, length: int) -> list[int]:
    smallest, width = _read_varint(stream), _read_varint(stream)
    if not width:
        return [smallest] * length
    unit, bits = _read_varint(stream), int.from_bytes(stream.read((width * length + 7) // 8), "little")
    return [smallest + unit * ((bits >> width * index) % 2**width) for index in range(length)]


def _column(numbers: Sequence[int]) -> bytes:
    """Numbers that scatter are shorter as they are; those that rise or fall, as the steps between them."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return min(_AS_THEY_ARE + _bits(numbers), _AS_STEPS + _varint(numbers[0]) + _bits(steps), key=len)


def _read_column(stream: BytesIO, length: int) -> list[int]:
    if stream.read(1) == _AS_THEY_ARE:
        return _read_bits(stream, length)
    first = _read_varint(stream)
    return list(accumulate(_read_bits(stream, length - 1), initial=first))


def _ends_us(values: Sequence[int], frame: Frame) -> list[int]:
    return [(frame.start_s + so_far * frame.interval_s) * 10**6 for so_far in accumulate(values)]


def pack(parts: Sequence[Part], frame: Frame) -> bytes:
    """A part is mostly sent soon after its end and received at once, so only those two delays are kept."""
    values = [part.values for part in parts]
    columns = (
        [part.id for part in parts],
        values,
        [part.delivered_us - end_us for part, end_us in zip(parts, _ends_us(values, frame), strict=True)],
        [part.received_s - part.delivered_us // 10**6 for part in parts],
    )
    packed = _varint(len(parts)) + b"".join(map(_column, columns))
    if all(part.reference == frame.reference for part in parts):
        return packed
    references = "\n".join(_NO_REFERENCE if part.reference is None else part.reference for part in parts)
    return packed + zlib.compress(references.encode(), wbits=-15)


def unpack(packed: bytes, frame: Frame) -> list[Part]:
    stream = BytesIO(packed)
    length = _read_varint(stream)
    ids, values, sent_after_us, received_after_s = (_read_column(stream, length) for _ in range(4))
    delivered_us = [end_us + delay_us for end_us, delay_us in zip(_ends_us(values, frame), sent_after_us, strict=True)]
    received_s = [sent_us // 10**6 + delay_s for sent_us, delay_s in zip(delivered_us, received_after_s, strict=True)]
    references = [frame.reference] * length
    if rest := stream.read():
        texts = zlib.decompress(rest, wbits=-15).decode().split("\n")
        references = [None if text == _NO_REFERENCE else text for text in texts]
    return list(map(Part, ids, values, delivered_us, received_s, references))
