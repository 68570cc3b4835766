"""The last release, taken from the repository's history, to write old ledgers with and to compare against."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Mapping, Sequence
from pathlib import Path

COMMIT = "4d6142e"
_ROOT = Path(__file__).resolve().parents[1]


class Release:
    """It runs with this environment's libraries, and none of this checkout's code."""

    def __init__(self, folder: Path, also: Sequence[str] = ()) -> None:
        """`also` names more of its folders to take. Raises CalledProcessError in a clone without the history."""
        archive = subprocess.run(
            ["git", "archive", COMMIT, "shared", "services", *also], cwd=_ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        self.folder = folder
        self.env = {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in ("shared", "services"))}
        self.command = [sys.executable, "-m", "netzbill_cli"]

    def run(self, *arguments: object, env: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
        environment = {**os.environ, **(env or {}), **self.env}
        return subprocess.run(
            [*self.command, *map(str, arguments)], env=environment, capture_output=True, text=True, check=False
        )
