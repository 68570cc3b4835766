"""A background process that is known by its pid file, and so outlives the command that started it."""

import contextlib
import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

LOOPBACK = "127.0.0.1"
_children: list[subprocess.Popen[bytes]] = []


def free_port() -> int:
    """Below the range from which the kernel numbers outgoing connections, so that a restart finds it free."""
    while True:
        port = random.SystemRandom().randrange(10000, 32000)
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind((LOOPBACK, port))
            return port


def wait_until(condition: Callable[[], object], what: str, timeout_s: float = 120) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"Waited {timeout_s} s for {what}")
        time.sleep(0.1)


def _started(pid: int) -> str:
    """When a living process started. It tells ours from a later one that was given the same pid."""
    for child in _children:
        child.poll()
    if Path("/proc/self").exists():
        try:
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        except OSError:
            return ""
        # A killed process's first thread is a zombie while the others still hold its ports.
        return "" if fields[0] == "Z" and fields[17] == "1" else fields[19]
    listing = subprocess.run(["ps", "-o", "stat=,lstart=", "-p", str(pid)], capture_output=True, text=True, check=False)
    state, _, started = listing.stdout.strip().partition(" ")
    return "" if state.startswith("Z") else started.strip()


@dataclass
class Process:
    name: str
    state: Path
    stop_signal: signal.Signals = signal.SIGTERM

    @property
    def log(self) -> Path:
        return self.state / f"{self.name}.log"

    @property
    def pid(self) -> int | None:
        try:
            pid = int((self.state / f"{self.name}.pid").read_text())
            return pid if _started(pid) == (self.state / f".{self.name}.started").read_text() != "" else None
        except (OSError, ValueError):
            return None

    def start(self, command: Sequence[object], env: Mapping[str, str] | None = None) -> None:
        pid = self.spawn([str(word) for word in command], {**os.environ, **(env or {})})
        (self.state / f".{self.name}.started").write_text(_started(pid))
        (self.state / f"{self.name}.pid").write_text(f"{pid}\n")

    def spawn(self, command: list[str], env: Mapping[str, str]) -> int:
        with self.log.open("ab") as log:
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.state,
                env=env,
                start_new_session=True,
            )
        _children.append(child)
        return child.pid

    def signal(self, number: int) -> None:
        if pid := self.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        wait_until(lambda: not self.pid, f"{self.name} to die")

    def await_stop(self) -> None:
        try:
            wait_until(lambda: not self.pid, f"{self.name} to stop", 30)
        except TimeoutError:
            self.kill()
        (self.state / f"{self.name}.pid").unlink(missing_ok=True)

    def last_words(self) -> str:
        return f"{self.log}:\n" + "\n".join(self.log.read_text(errors="replace").splitlines()[-15:])
