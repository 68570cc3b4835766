"""Kafka, Redis and PostgreSQL as plain processes on loopback."""

import os
import shutil
import signal
import socket
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from tools import maven
from tools.processes import LOOPBACK, Process

# The compose file must say the same.
KAFKA_SETTINGS = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
}
POSTGRES_SETTINGS = ("shared_buffers=256MB", "max_wal_size=4GB")


def program(name: str, *patterns: str) -> str:
    found = shutil.which(name) or max((str(path) for one in patterns for path in Path("/").glob(one)), default=None)
    if not found:
        raise SystemExit(f"{name} is missing. On Debian and Ubuntu, `make packages` installs it.")
    return found


def postgres_program(name: str) -> str:
    return str(Path(program("initdb", "usr/lib/postgresql/*/bin/initdb")).resolve().with_name(name))


def dump(url: str, file: Path) -> None:
    subprocess.run([postgres_program("pg_dump"), "-Fc", "-f", file, url], check=True)


def restore(url: str, file: Path) -> None:
    """In place of what the database holds, as docs/operations.md says. Its clients stay connected."""
    command = [postgres_program("pg_restore"), "--clean", "--if-exists", "--single-transaction", "-d", url, file]
    for attempts_left in reversed(range(5)):
        # It may lose a deadlock to a client, and has then changed nothing.
        if subprocess.run(command, check=not attempts_left).returncode == 0:
            return


def _answers(port: int, question: bytes, answer: bytes = b"") -> bool:
    try:
        with socket.create_connection((LOOPBACK, port), 2) as connection:
            connection.sendall(question)
            reply = connection.recv(100)
    except OSError:
        return False
    return bool(reply) and reply.startswith(answer)


class Kafka(Process):
    def launch(self, port: int, controller_port: int, extra: Mapping[str, object] | None = None) -> None:
        folder = maven.kafka()
        data = self.state / self.name
        properties = {
            **KAFKA_SETTINGS,
            "controller.quorum.voters": f"1@{LOOPBACK}:{controller_port}",
            "listeners": f"PLAINTEXT://{LOOPBACK}:{port},CONTROLLER://{LOOPBACK}:{controller_port}",
            "log.dirs": data,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.num.partitions": 1,
            # After kill -9 the broker may register again once its old session has run out.
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.dedupe.buffer.size": 2**22,
            **(extra or {}),
        }
        configuration = self.state / f"{self.name}.properties"
        configuration.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        java = [program("java"), "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{folder}/*"]
        java.append("-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")
        if not (data / "meta.properties").exists():
            formatting = ["kafka.tools.StorageTool", "format", "-t", "netzbill-local-cluster", "-c", configuration]
            subprocess.run([*java, *formatting], check=True, capture_output=True)
        self.start([*java, "kafka.Kafka", configuration])

    @staticmethod
    def answers(port: int) -> bool:
        api_versions = bytes.fromhex("0000000a 0012 0000 00000001 ffff")
        return _answers(port, api_versions)


class Redis(Process):
    def launch(self, port: int, extra: Sequence[object] = ()) -> None:
        """It saves nothing: the state in it is never the only copy."""
        self.start([program("redis-server"), "--bind", LOOPBACK, "--port", port, "--save", "", *extra])

    @staticmethod
    def answers(port: int) -> bool:
        return _answers(port, b"PING\r\n", b"+PONG")


class Postgres(Process):
    def __init__(self, name: str, state: Path) -> None:
        super().__init__(name, state, signal.SIGINT)

    def _not_as_root(self, data: Path) -> list[str]:
        """PostgreSQL refuses to run as root."""
        if os.geteuid() != 0:
            return []
        # In a user namespace it has another id and no privilege, and can still reach a folder of root's.
        unshare = ["unshare", "--user", "--map-user=65534", "--map-group=65534"]
        if (
            data.owner() == "root"
            and subprocess.run([*unshare, "true"], capture_output=True, check=False).returncode == 0
        ):
            return unshare
        shutil.chown(data, "nobody")
        return ["setpriv", "--reuid=nobody", "--regid=65534", "--clear-groups"]

    def launch(self, port: int, password: str, extra: Sequence[str] = (), superuser: str = "netzbill") -> None:
        data = self.state / self.name
        data.mkdir(mode=0o700, exist_ok=True)
        prefix = self._not_as_root(data)
        if not (data / "PG_VERSION").exists():
            options = ["-U", superuser, "-E", "UTF8", "--locale=C", "--auth=scram-sha-256", "--no-sync"]
            password_file = self.state / f".{self.name}.password"
            password_file.write_text(password)
            command = [*prefix, postgres_program("initdb"), "-D", data, *options, f"--pwfile={password_file}"]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd="/")
            password_file.unlink()
        # After kill -9 the old pid may linger as a zombie. Shared memory still guards against a second server.
        lock = data / "postmaster.pid"
        if lock.exists():
            lock.write_text("\n".join([str(2**22 + 1), *lock.read_text().split("\n")[1:]]))
        settings = [f"listen_addresses={LOOPBACK}", f"port={port}", "unix_socket_directories="]
        settings += [*POSTGRES_SETTINGS, *extra]
        self.start([*prefix, postgres_program("postgres"), "-D", data, *(f"--{setting}" for setting in settings)])

    @staticmethod
    def answers(port: int) -> bool:
        command = [
            postgres_program("pg_isready"),
            "-q",
            "-h",
            LOOPBACK,
            "-p",
            str(port),
            "-U",
            "netzbill",
            "-d",
            "postgres",
        ]
        return subprocess.run(command, check=False).returncode == 0
