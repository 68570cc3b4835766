"""A ZIP file that is handed on while it is written."""

import io
from collections.abc import Iterable, Iterator
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from netzbill import legal_time

MEDIA_TYPE = "application/zip"


class _Pipe(io.RawIOBase):
    """Cannot seek, so ZipFile never goes back to what has been taken out."""

    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: Any) -> int:
        self._written += data
        return len(data)

    def take(self) -> Iterator[bytes]:
        if self._written:
            taken, self._written = bytes(self._written), bytearray()
            yield taken


def zipped(files: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    """Keeps only each file's entry for the directory at the end."""
    pipe, now = _Pipe(), legal_time.now().astimezone(legal_time.BERLIN).timetuple()[:6]
    with ZipFile(pipe, "w") as archive:
        for name, chunks in files:
            entry = ZipInfo(name, now)
            entry.compress_type = ZIP_DEFLATED
            # What is still being made may outgrow the 2 GB of a plain entry.
            with archive.open(entry, "w", force_zip64=isinstance(chunks, Iterator)) as file:
                for chunk in chunks:
                    file.write(chunk)
                    yield from pipe.take()
    yield from pipe.take()
