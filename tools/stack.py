"""`make up` and `make down`: the streaming system on loopback, without Docker."""

import argparse
import json
import secrets
import shlex
import signal
import sys
import time
import urllib.request
from collections.abc import Iterable, Mapping
from http.client import HTTPException
from pathlib import Path

from tools.processes import LOOPBACK, Process, free_port, wait_until
from tools.servers import Kafka, Postgres, Redis

SERVERS = ("kafka", "redis", "postgres")
BILLING = ("intake", "charges", "metering", "levies", "reactive", "aggregator")
WORKERS = (*BILLING, "documents", "market")
COMMANDS = {**{name: ["serve", name] for name in WORKERS}, "console": ["console"]}
"""What follows `netzbill` for each of its own processes; the compose file must say the same."""
_MAX_STARTS = 8
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(port: int, path: str) -> str | None:
    try:
        with _DIRECT.open(f"http://{LOOPBACK}:{port}{path}", timeout=5) as response:
            return response.read().decode()
    except (OSError, HTTPException):  # A worker that starts over breaks off in mid-answer.
        return None


class Stack:
    """A second worker is named like `intake-2`."""

    def __init__(self, state: Path, env: Mapping[str, str] | None = None) -> None:
        self.state = state.resolve()
        self.state.mkdir(parents=True, exist_ok=True)
        self._overrides = dict(env or {})
        self._memory_file = self.state / "stack.json"
        self._memory = json.loads(self._memory_file.read_text()) if self._memory_file.exists() else {}

    def _remembered(self, key: str, value: object) -> str:
        if key not in self._memory:
            self._memory[key] = value
            self._memory_file.touch(0o600)
            self._memory_file.write_text(json.dumps(self._memory, indent=1))
        return str(self._memory[key])

    def port(self, name: str) -> int:
        port = self._memory.get(name) or next(p for p in iter(free_port, None) if p not in self._memory.values())
        return int(self._remembered(name, port))

    @property
    def password(self) -> str:
        return self._remembered("password", secrets.token_hex(16))

    @property
    def env(self) -> dict[str, str]:
        return {
            "NETZBILL_DOCUMENTS_DIR": str(self.state / "documents"),
            "NETZBILL_MARKET_DIR": str(self.state / "market"),
            "NETZBILL_KAFKA": f"{LOOPBACK}:{self.port('kafka')}",
            "NETZBILL_REDIS_URL": f"redis://{LOOPBACK}:{self.port('redis')}/0",
            "NETZBILL_DATABASE_URL": f"postgresql://netzbill:{self.password}@{LOOPBACK}:{self.port('postgres')}/postgres",
            "NETZBILL_SESSION_TIMEOUT_S": "6",
        } | self._overrides

    def process(self, name: str) -> Process:
        return {"kafka": Kafka, "redis": Redis, "postgres": Postgres}.get(name, Process)(name, self.state)

    def start(self, name: str, program: Iterable[object] = (sys.executable, "-m", "netzbill_cli")) -> None:
        process, port = self.process(name), self.port(name)
        if isinstance(process, Kafka):
            process.launch(port, self.port("kafka-controller"))
        elif isinstance(process, Redis):
            process.launch(port)
        elif isinstance(process, Postgres):
            process.launch(port, self.password)
        elif name == "console":
            process.start([*program, *COMMANDS[name], "--port", port], self.env)
        else:
            process.start(
                [*program, *COMMANDS[name.partition("-")[0]]], self.env | {"NETZBILL_METRICS_PORT": str(port)}
            )

    def is_ready(self, name: str) -> bool:
        process = self.process(name)
        if isinstance(process, Kafka | Redis | Postgres):
            return process.answers(self.port(name))
        return fetch(self.port(name), "/healthz" if name == "console" else "/readyz") is not None

    def up(self, names: Iterable[str]) -> None:
        """Starts those that are not running, and returns when all are ready."""
        starts = dict.fromkeys(names, 0)

        def all_ready() -> bool:
            for name in starts:
                if not self.process(name).pid:
                    if starts[name] == _MAX_STARTS:
                        raise SystemExit(f"{name} does not start. {self.process(name).last_words()}")
                    time.sleep(starts[name] / 4)  # A killed server's children and locks take a moment to go.
                    starts[name] += 1
                    self.start(name)
            return all(map(self.is_ready, starts))

        try:
            wait_until(all_ready, "the system", 240)
        except TimeoutError:
            late = [self.process(name).last_words() for name in starts if not self.is_ready(name)]
            raise SystemExit("Not ready in time. " + "\n".join(late)) from None

    def down(self) -> None:
        running = sorted(path.stem for path in self.state.glob("*.pid"))
        for servers in (False, True):
            group = [self.process(name) for name in running if (name in SERVERS) == servers]
            for process in group:
                process.signal(process.stop_signal)
                process.signal(signal.SIGCONT)
            for process in group:
                process.await_stop()

    def write_files(self) -> None:
        """`env` for the commands, and `targets.json` for a Prometheus that discovers its targets from files."""
        urls = {f"NETZBILL_{name.upper()}_URL": f"http://{LOOPBACK}:{self.port(name)}" for name in COMMANDS}
        (self.state / "env").touch(0o600)
        (self.state / "env").write_text("".join(f"{k}={shlex.quote(v)}\n" for k, v in (self.env | urls).items()))
        targets = [{"targets": [f"{LOOPBACK}:{self.port(name)}"], "labels": {"service": name}} for name in WORKERS]
        (self.state / "targets.json").write_text(json.dumps(targets, indent=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["up", "down"])
    parser.add_argument("state", type=Path)
    arguments = parser.parse_args()
    stack = Stack(arguments.state)
    if arguments.action == "down":
        stack.down()
        return
    stack.write_files()
    stack.up(SERVERS)
    stack.up(COMMANDS)
    print(f"The streaming system is up. Console: http://{LOOPBACK}:{stack.port('console')}")
    print(f"Point the commands at it with: set -a; . {shlex.quote(str(stack.state / 'env'))}; set +a")


if __name__ == "__main__":
    main()
