"""What a merged block remembers of the small blocks that it was made of, packed tightly."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_NUMBERS = 4
_NO_REFERENCE = "\0"


class Part(NamedTuple):
    id: int
    values: int
    delivered_us: int
    received_s: int
    reference: str | None


def pack(parts: Sequence[Part]) -> bytes:
    """Differences, byte plane by byte plane: a regular feed's are nearly all alike, and compress to little."""
    numbers = np.array([part[:_NUMBERS] for part in parts], "<i8").T
    planes = (
        np.ascontiguousarray(np.diff(numbers, prepend=0)).view(np.uint8).reshape(_NUMBERS, -1, 8).transpose(0, 2, 1)
    )
    references = "\n".join(_NO_REFERENCE if part.reference is None else part.reference for part in parts)
    return zlib.compress(len(parts).to_bytes(2, "little") + planes.tobytes() + references.encode(), wbits=-15)


def unpack(packed: bytes) -> list[Part]:
    data = zlib.decompress(packed, wbits=-15)
    end = 2 + _NUMBERS * 8 * int.from_bytes(data[:2], "little")
    planes = np.frombuffer(data[2:end], np.uint8).reshape(_NUMBERS, 8, -1).transpose(0, 2, 1)
    numbers = np.ascontiguousarray(planes).view("<i8").reshape(_NUMBERS, -1).cumsum(axis=1).T.tolist()
    references = [None if text == _NO_REFERENCE else text for text in data[end:].decode().split("\n")]
    return [Part(*row, reference) for row, reference in zip(numbers, references, strict=True)]  # type: ignore[call-arg]
