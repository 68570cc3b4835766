"""The ways in which a plain Faust agent loses events on a real broker, which the worker runtime exists to avoid."""

import subprocess
import sys

import pytest
from kafka import KafkaProducer

from netzbill.runtime.broker import Admin
from tests.support.systems import new_system
from tools.observing import settings_of
from tools.processes import wait_until

PLAIN_AGENTS = """
import asyncio, os, faust

prefix = os.environ["NETZBILL_PREFIX"]
app = faust.App(f"{prefix}-plain", broker=f"kafka://{os.environ['NETZBILL_KAFKA']}", broker_commit_interval=0.2,
                web_enabled=False, topic_allow_declare=False, topic_disable_leader=True, stream_recovery_delay=0,
                table_standby_replicas=0, producer_max_request_size=2**25)

@app.agent(app.topic(f"{prefix}.inputs", value_serializer="raw"))
async def raising(stream):
    async for value in stream:
        if value == b"lost":
            raise RuntimeError

@app.agent(app.topic(f"{prefix}.usage", value_serializer="json"))
async def decoding(stream):
    async for value in stream:
        print("decoded", value, flush=True)

@app.agent(app.topic(f"{prefix}.lines", value_serializer="raw"))
async def sending(stream):
    async for _ in stream:
        await app.topic(f"{prefix}.invoices", value_serializer="raw").send(value=b"x" * 9 * 2**20)

async def main():
    await app.start()
    await asyncio.Event().wait()

app.loop.run_until_complete(main())
"""


@pytest.fixture(scope="module")
def plain_faust(servers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faust")
    stack = new_system(servers, folder, NETZBILL_PARTITIONS="1")
    (folder / "plain.py").write_text(PLAIN_AGENTS)
    with Admin(settings_of(stack)) as admin, (folder / "output").open("w") as output:
        admin.create_topics()
        producer = KafkaProducer(bootstrap_servers=stack.env["NETZBILL_KAFKA"])
        for topic in ("inputs", "usage", "lines"):
            for value in (b"1", b"lost", b"3"):
                producer.send(f"{stack.env['NETZBILL_PREFIX']}.{topic}", value)
        producer.close()
        with subprocess.Popen([sys.executable, "plain.py"], cwd=folder, env=stack.env, stdout=output) as worker:
            yield admin, folder / "output"
            worker.kill()


def committed_past_the_second_message(admin, topic):
    wait_until(lambda: admin.lag("plain", topic) <= 1, "the commit", 60)
    return next(iter(admin.unread("plain", topic).values())).start >= 2


def test_an_event_is_committed_although_its_agent_raised(plain_faust):
    assert committed_past_the_second_message(plain_faust[0], "inputs")


def test_a_message_that_cannot_be_decoded_is_skipped(plain_faust):
    _, output = plain_faust
    wait_until(lambda: "decoded 3" in output.read_text(), "the message after it", 60)
    assert output.read_text().split() == ["decoded", "1", "decoded", "3"]


def test_the_input_is_committed_although_the_broker_refused_the_result(plain_faust):
    admin, _ = plain_faust
    assert committed_past_the_second_message(admin, "lines")
    assert admin.lag("nobody", "invoices") == 0
