"""Files that are either whole or absent, whenever the process or the machine stops."""

import os
import re
import uuid
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from netzbill.documents import SERIAL_DIGITS
from netzbill.problems import Problem, Refusal

_PARTIAL = ".partial"
_DOCUMENT_FILE = re.compile(rf"(?:[^.].*)?([0-9]{{{SERIAL_DIGITS}}})\.(pdf|xml|edi|mscons|json)")


def serial_of_file(name: str) -> int:
    """That of the document which a file of this name holds, or 0."""
    return int(found[1]) if (found := _DOCUMENT_FILE.fullmatch(name)) else 0


class File(NamedTuple):
    name: str
    content: Callable[[], bytes]
    """Raises Refusal where the format cannot carry the document."""


class Folder:
    """Any number of processes may write into one. The files are durable once the `with` block is left."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._leftovers: list[Path] | None = None

    def __enter__(self) -> Self:
        self.path.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._sweep()
        self._sync()

    def has(self, name: str) -> bool:
        return (self.path / name).exists()

    def write(self, file: File) -> Problem | None:
        """Writes the file, or says why not."""
        try:
            self.put(file.name, [file.content()])
        except Refusal as refusal:
            return replace(refusal.problem, file=file.name)
        return None

    def put(self, name: str, chunks: Iterable[bytes]) -> None:
        # A name of its own, so that two workers never write into one file.
        partial = self.path / f".{name}.{uuid.uuid4().hex}{_PARTIAL}"
        try:
            with partial.open("xb") as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.path / name)
        except FileNotFoundError:
            if not self.has(name):  # Otherwise another worker was faster, and has swept ours away.
                raise
        finally:
            partial.unlink(missing_ok=True)

    def _sweep(self) -> None:
        """Removes what killed processes have left of files that are whole by now.

        The folder may be huge, so it is listed only once. What a process leaves later, its successor finds.
        """
        if self._leftovers is None:
            self._leftovers = list(self.path.glob(f".*{_PARTIAL}"))
        for partial in list(self._leftovers):
            if self.has(partial.name[1:].rsplit(".", 2)[0]):
                partial.unlink(missing_ok=True)
                self._leftovers.remove(partial)

    def _sync(self) -> None:
        if os.name == "posix":  # Windows cannot open a folder.
            descriptor = os.open(self.path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
