"""Tells when a file that someone drops into a folder has been written to its end."""

import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

_SELF_CHECKING = (b"\x1f\x8b", b"PK", b"\xd0\xcf")
"""gzip, zip and XLS: the reader refuses one that is cut short."""
MID_LINE_PATIENCE = 15
"""Text that stops in mid-line must rest this many times as long: a cut number would look like a value."""
Stamp = tuple[int, int, int]


def _stamp(path: Path) -> Stamp:
    stat = path.stat()
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Elsewhere, and on others' files, only resting tells."""
    if sys.platform != "linux":
        return False
    import fcntl

    with path.open("rb") as file:
        try:
            # A writer that opens the file just now is announced by a signal; this one is ignored by default.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _stops_in_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(2).startswith(_SELF_CHECKING):
            return False
        file.seek(max(path.stat().st_size - 4, 0))
        return not file.read().rstrip(b"\0").endswith((b"\n", b"\r", b"'"))


class DropFolder:
    def __init__(self, rest_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._rest_s = rest_s
        self._clock = clock
        self._seen: dict[Path, tuple[Stamp, float]] = {}
        self._taken: dict[Path, Stamp] = {}
        self._awaited: set[Path] = set()
        """Files that may be new, and are looked at until they are taken or gone."""

    def _is_finished(self, path: Path) -> bool:
        stamp, now_s = _stamp(path), self._clock()
        if path not in self._seen or self._seen[path][0] != stamp:
            self._seen[path] = stamp, now_s
        rested_s = now_s - self._seen[path][1]
        if rested_s < self._rest_s or _is_open_for_writing(path):
            return False
        return rested_s >= self._rest_s * MID_LINE_PATIENCE or not _stops_in_mid_line(path)

    def _is_new(self, path: Path) -> bool:
        return self._taken.get(path) != _stamp(path)

    def changed_together(self, paths: Iterable[Path]) -> bool:
        """For files that only make sense as a set: whether some have changed, and all of those are finished."""
        try:
            new = [path for path in paths if path.exists() and self._is_new(path)]
            if not all([self._is_finished(path) for path in new]):  # noqa: C419, each one's rest must start now
                return False
        except OSError:
            return False
        self._taken |= {path: self._seen[path][0] for path in new}
        gone = [path for path in self._taken if not path.exists()]
        for path in gone:
            del self._taken[path]
        return bool(new or gone)

    def finished(self, suspects: Iterable[Path]) -> Iterator[tuple[Path, Path]]:
        """Each new or changed file that is finished, with a private copy that no writer can touch.

        A file need be named only once after it has changed.
        """
        self._awaited.update(suspects)
        self._awaited = set(filter(self._is_worth_waiting_for, self._awaited))
        for path in filter(self._is_ready, sorted(self._awaited)):
            with tempfile.TemporaryDirectory() as scratch:
                if copy := self._copy(path, Path(scratch)):
                    yield path, copy
                    self._taken[path] = self._seen[path][0]

    def _is_worth_waiting_for(self, path: Path) -> bool:
        try:
            return self._is_new(path)
        except FileNotFoundError:
            self._seen.pop(path, None)
            self._taken.pop(path, None)
            return False
        except OSError:
            return True

    def _is_ready(self, path: Path) -> bool:
        try:
            return self._is_finished(path)
        except PermissionError:
            return True
        except OSError:
            return False

    def _copy(self, path: Path, folder: Path) -> Path | None:
        try:
            copy = Path(shutil.copyfile(path, folder / path.name))
            return copy if _stamp(path) == self._seen[path][0] else None
        except FileNotFoundError:
            return None
        except PermissionError:
            return path if path in self._seen else None  # The reader will say that it cannot be read.

    def forget(self, paths: Iterable[Path]) -> None:
        """Has these files taken again."""
        for path in paths:
            self._taken.pop(path, None)
            self._awaited.add(path)
