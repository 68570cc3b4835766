"""Files out of gzip and zip. An archive is checked to its end before any of it is read."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO

from netzbill.library_wording import known
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_meter_files import limits

Member = tuple[tuple[str, ...], IO[bytes]]

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# zipfile raises RuntimeError for a password, and NotImplementedError, a subclass, for an unknown method.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def size_of(stream: IO[bytes]) -> int:
    size = stream.seek(0, 2)
    stream.seek(0)
    return size


def head_of(stream: IO[bytes], size: int) -> bytes:
    stream.seek(0)
    head = stream.read(size)
    stream.seek(0)
    return head


@contextmanager
def intact_archive() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Refusal(
            Phrase(
                "the archive cannot be unpacked ({reason})", reason=known(str(error)[:100]) or Phrase("it ends early")
            ),
            Phrase("Copy it again, or ask for it again, complete and without a password."),
        ) from None


def members(stream: IO[bytes], name: str) -> Iterator[Member]:
    """Each file within, in the order of the paths. A stream is valid until the next is asked for."""
    size = size_of(stream)
    if size > limits.FILE_BYTES:
        raise limits.exceeded(Phrase("the file"), limits.FILE_BYTES, "bytes")
    allowed = min(limits.UNPACKED_BYTES, max(limits.WHOLE_TABLE_BYTES, size * limits.PACKING_RATIO))
    with SpooledTemporaryFile(16 * limits.MIB) as spool:
        if not _is_archive(stream):
            yield (name,), stream
            return
        unpacked = _Unpacked(spool, allowed)
        with intact_archive():
            unpacked.add(stream, (name,), depth=0)
        if not unpacked.files:
            raise Refusal(Phrase("the archive holds no files"), Phrase("Ask for it again."))
        for names, offset, length in unpacked.files:
            if length == size_of(spool):
                yield names, spool
                continue
            spool.seek(offset)
            with SpooledTemporaryFile(16 * limits.MIB) as member:
                for done in range(0, length, limits.MIB):
                    member.write(spool.read(min(limits.MIB, length - done)))
                yield names, member


def _is_archive(stream: IO[bytes]) -> bool:
    head = head_of(stream, 4)
    if not head.startswith(_ZIP):
        return head.startswith(_GZIP)
    with intact_archive(), zipfile.ZipFile(stream) as archive:
        return _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _is_clutter(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    return hidden or entry.filename.endswith("/") or path.name.lower() in ("thumbs.db", "desktop.ini")


class _Unpacked:
    """All files of an archive, end to end in one temporary file. No path in an archive is ever written to."""

    def __init__(self, spool: IO[bytes], allowed_bytes: int) -> None:
        self.files: list[tuple[tuple[str, ...], int, int]] = []
        self._spool = spool
        self._allowed_bytes = allowed_bytes
        self._bytes = self._entries = 0

    def add(self, archive: IO[bytes], names: tuple[str, ...], depth: int) -> None:
        if depth >= limits.ARCHIVE_DEPTH:
            raise limits.exceeded(Phrase("the nesting"), limits.ARCHIVE_DEPTH, "archives")
        if head_of(archive, 2) == _GZIP:
            with gzip.GzipFile(fileobj=archive, mode="rb") as packed:
                self._add_file(packed, names, depth)
            return
        with zipfile.ZipFile(archive) as folder:
            self._entries += len(folder.infolist())
            if self._entries > limits.ARCHIVE_MEMBERS:
                raise limits.exceeded(Phrase("the archive"), limits.ARCHIVE_MEMBERS, "files")
            self._check_size(sum(entry.file_size for entry in folder.infolist()))
            for entry in sorted(folder.infolist(), key=lambda entry: entry.filename):
                if not _is_clutter(entry):
                    with folder.open(entry) as content:
                        self._add_file(content, (*names, entry.filename), depth)

    def _add_file(self, packed: IO[bytes] | gzip.GzipFile, names: tuple[str, ...], depth: int) -> None:
        head = packed.read(4)
        if head.startswith((_GZIP, *_ZIP)):
            with SpooledTemporaryFile(16 * limits.MIB) as inner:
                self._copy(head, packed, inner)
                if _is_archive(inner):
                    self.add(inner, names, depth + 1)
                else:
                    inner.seek(0)
                    self.files.append((names, self._spool.tell(), self._copy(b"", inner, self._spool)))
        else:
            self.files.append((names, self._spool.tell(), self._copy(head, packed, self._spool)))

    def _copy(self, head: bytes, rest: IO[bytes] | gzip.GzipFile, target: IO[bytes]) -> int:
        length = target.write(head)
        while chunk := rest.read(limits.MIB):
            length += target.write(chunk)
            self._check_size(length)
        self._bytes += length
        return length

    def _check_size(self, more_bytes: int) -> None:
        if self._bytes + more_bytes > self._allowed_bytes:
            raise limits.exceeded(Phrase("the unpacked size"), self._allowed_bytes, "bytes")
