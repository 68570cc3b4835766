"""The streaming system on real Kafka, Redis and PostgreSQL, all on this machine."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psycopg
from kafka import KafkaConsumer, KafkaProducer

from bench import data, embedded
from bench.report import figure, require
from netzbill.runtime import topics
from netzbill.runtime.broker import Admin, Publisher
from netzbill.runtime.topics import Message
from tools.observing import INTAKE, scalar, settings_of, wait_until_quiet
from tools.processes import wait_until
from tools.released import COMMIT, Release
from tools.samples.workspaces import malo
from tools.stack import BILLING, SERVERS, WORKERS, Stack

JANUARY = 2976
_IDLE_AGENT = """
import os, sys, time, faust

app = faust.App("idle", broker="kafka://" + sys.argv[1], value_serializer="raw", key_serializer="raw",
                web_enabled=False, topic_allow_declare=False, topic_disable_leader=True, stream_recovery_delay=0)

@app.agent(app.topic("netzbill.inputs"))
async def idle(stream):
    count, total, start = 0, int(sys.argv[2]), None
    async for _ in stream:
        count += 1
        start = start or time.perf_counter()
        if count == total:
            print(total / (time.perf_counter() - start), flush=True)
            os._exit(0)

app.loop.run_until_complete(app.start())
app.loop.run_forever()
"""


def _message(location: int, stamp: str, values_wh: list[int]) -> Message:
    event = {"type": "readings_received", "location": malo(location), "obis": "1-1:1.29.0", "start": stamp}
    event |= {"values_wh": values_wh, "delivery": {"delivered_at": "2025-02-01T06:00:00Z", "source": "bench"}}
    return Message(topics.INPUTS, malo(location).encode(), json.dumps(event, separators=(",", ":")).encode())


def _blocks(locations: int, values: int, per_block: int) -> Iterator[Message]:
    """Day by day for all locations, as they arrive: no month is complete before the last day."""
    stamps = data.stamps()
    profiles = np.empty((locations, JANUARY), np.int32)
    for location in range(locations):
        profiles[location] = data.profile_wh(location, JANUARY)
    for first in range(0, values, per_block):
        for location in range(locations):
            yield _message(location, stamps[first], profiles[location, first : min(first + per_block, values)].tolist())


@contextmanager
def system(
    scratch: Path, locations: int, workers: tuple[str, ...] = BILLING, release: Release | None = None
) -> Iterator[Stack]:
    stack = Stack(scratch / "state", release.env if release else None)
    try:
        stack.up(SERVERS)
        stack.up(workers)
        folder = data.workspace(scratch / "workspace", range(locations)).folder
        subprocess.run(
            [embedded.NETZBILL, "publish", folder], env=os.environ | stack.env, check=True, capture_output=True
        )
        if release:  # It has other topics.
            wait_until(lambda: scalar(stack, "SELECT count(*) FROM locations") == locations, "the contracts")
        else:
            wait_until_quiet(stack, INTAKE, timeout_s=3600)
        yield stack
    finally:
        stack.down()


def _feed(stack: Stack, messages: Iterator[Message]) -> None:
    with Publisher(settings_of(stack)) as publisher:
        publisher.send(messages)


def _intake_rates(scratch: Path, release: Release | None = None) -> tuple[float, float]:
    """Messages a second of intake and of the idle agent. Each reads the same backlog of 60,000 day blocks, alone."""
    locations, count = 2000, 60_000
    with system(scratch, locations, ("intake",), release) as stack:
        stack.process("intake").signal(stack.process("intake").stop_signal)
        stack.process("intake").await_stop()
        _feed(stack, _blocks(locations, 30 * 96, 96))
        command = [sys.executable, "-c", _IDLE_AGENT, stack.env["NETZBILL_KAFKA"], str(count)]
        theirs = float(subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.PIPE, timeout=300).stdout)
        stack.up(["intake"])
        with psycopg.connect(stack.env["NETZBILL_DATABASE_URL"], autocommit=True) as connection:
            wait_until(
                lambda: connection.execute("SELECT coalesce(max(id), 0) FROM blocks").fetchone() >= (count,), "intake"
            )
            own = count / (time.time() - scalar(stack, "SELECT min(received_us) FROM blocks") / 1e6)
            stored = connection.execute("SELECT packed_wh FROM blocks").fetchall()
    total_wh = sum(int(np.frombuffer(packed, f"<i{len(packed) // 96}").sum()) for (packed,) in stored)
    sent_wh = sum(int(data.profile_wh(location, JANUARY)[: 30 * 96].sum()) for location in range(locations))
    require((len(stored), total_wh) == (count, sent_wh), "the stored blocks")
    return own, theirs


def intake(scratch: Path, rounds: int = 3) -> None:
    release = Release(scratch / "release")
    rates = [
        (*_intake_rates(scratch / f"own-{number}"), _intake_rates(scratch / f"released-{number}", release)[0])
        for number in range(rounds)
    ]
    own, theirs, released = map(statistics.median, zip(*rates, strict=True))
    text = f"{own:,.0f} messages/s; an idle agent {theirs:,.0f}; {own / theirs:.0%}"
    figure("Intake, day blocks", text, "≥ 50 %", own >= 0.5 * theirs)
    figure(f"  {COMMIT}", f"{released:,.0f} messages/s; {released / theirs:.0%}")


def cpu_s(stack: Stack) -> dict[str, float]:
    """By process, its children included."""
    names = {stack.process(name).pid: name for name in (*SERVERS, *WORKERS) if stack.process(name).pid}
    used_s = dict.fromkeys(names.values(), 0.0) | {"feeder": time.process_time()}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = path.read_text().rpartition(")")[2].split()
        except OSError:
            continue
        if name := names.get(int(path.parent.name)) or names.get(int(fields[1])):
            used_s[name] += sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    return used_s


def peak_mb(stack: Stack, name: str) -> float:
    status = Path(f"/proc/{stack.process(name).pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def month_end(scratch: Path, locations: int = 10_000, per_block: int = 96) -> None:
    """From the feeder's first message to the last invoice."""
    with (
        system(scratch, locations) as stack,
        psycopg.connect(stack.env["NETZBILL_DATABASE_URL"], autocommit=True) as sql,
    ):
        before_s, start_s = cpu_s(stack), time.perf_counter()
        _feed(stack, _blocks(locations, JANUARY, per_block))
        wait_until(
            lambda: sql.execute("SELECT serial FROM ledger_head").fetchone() >= (locations,), "the invoices", 7200
        )
        seconds = time.perf_counter() - start_s
        used = ", ".join(f"{name} {after_s - before_s[name]:.0f}" for name, after_s in cpu_s(stack).items())
        wait_until_quiet(stack)
        expected = [(malo(n), data.net_to_date_eur(data.profile_wh(n, JANUARY), 1) * 100) for n in range(locations)]
        require(sql.execute("SELECT location, net_ct FROM documents ORDER BY 1").fetchall() == expected, "January")

        name = f"Month end, {locations:,} locations, {'day' if per_block == 96 else 'month'} blocks"
        figure(name, f"{seconds:.0f} s", "< 240 s", seconds < 240 if locations == 10_000 else None)
        figure("  CPU seconds", used)
        largest_mb, largest = max((peak_mb(stack, name), name) for name in BILLING)
        figure("  largest worker", f"{largest_mb:.0f} MB ({largest})", "< 300 MB", largest_mb < 300)
        size = scalar(stack, "SELECT pg_database_size(current_database())")
        figure("  stored per location-month, PostgreSQL", f"{size / locations / 1000:.0f} kB")
        if locations == 10_000:
            embedded.console_pages("PostgreSQL", stack.env["NETZBILL_DATABASE_URL"])


def large_month_end(scratch: Path) -> None:
    month_end(scratch, 100_000, JANUARY)


def latency(scratch: Path) -> None:
    """From sending a month's last value to receiving its invoice from Kafka, one location at a time."""
    locations, last_stamp = 200, data.stamps()[JANUARY - 1]
    with system(scratch, locations) as stack, Admin(settings_of(stack)) as admin:
        _feed(stack, _blocks(locations, JANUARY - 1, 96))
        wait_until_quiet(stack)
        producer = KafkaProducer(bootstrap_servers=stack.env["NETZBILL_KAFKA"])
        consumer = KafkaConsumer(
            bootstrap_servers=stack.env["NETZBILL_KAFKA"], auto_offset_reset="earliest", consumer_timeout_ms=60_000
        )
        consumer.assign(admin.partitions(topics.INVOICES))
        consumer.poll(1000)
        seconds = []
        for location in range(locations):
            values_wh = data.profile_wh(location, JANUARY)
            message = _message(location, last_stamp, values_wh[-1:].tolist())
            start_s = time.perf_counter()
            producer.send("netzbill.inputs", message.value, message.key)
            invoice = json.loads(next(consumer).value)["document"]
            seconds.append(time.perf_counter() - start_s)
            require(invoice["net"] == str(data.net_to_date_eur(values_wh, 1)), "an invoice's net")
        producer.close()
        consumer.close()
    median_s, tail_s = np.percentile(seconds, [50, 99])
    figure("Last reading to invoice", f"median {median_s:.2f} s; 99th percentile {tail_s:.2f} s", "< 1 s", tail_s < 1)
