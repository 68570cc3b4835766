import urllib.error
import urllib.request
from contextlib import closing

import pytest
from confluent_kafka import Consumer

from tests.support.feeds import administrator, create_topic, topic_of
from tests.support.systems import new_system
from tools.processes import LOOPBACK, wait_until


def readiness(stack, name):
    """The text of /readyz, whatever its status."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://{LOOPBACK}:{stack.port(name)}/readyz", timeout=5) as response:
            return response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.read().decode()
    except OSError:
        return ""


@pytest.mark.parametrize("topic", ["usage", "lines"], ids=["read", "written"])
def test_a_worker_whose_topic_is_gone_is_not_ready(servers, tmp_path, topic):
    stack = new_system(servers, tmp_path)
    name = topic_of(stack, topic)
    try:
        stack.up(["levies"])
        client = administrator(stack)
        client.delete_topics([name])[name].result(60)
        wait_until(lambda: f"Kafka lacks {name}" in readiness(stack, "levies"), "the worker to notice", 30)
        assert not stack.is_ready("levies")
    finally:
        stack.down()


def test_a_worker_is_not_ready_until_its_group_lets_it_in(servers, tmp_path):
    """The group has a member with which the worker shares no way of assigning partitions."""
    stack = new_system(servers, tmp_path)
    group = f"{stack.env['NETZBILL_PREFIX']}-levies"
    create_topic(stack, "usage")
    settings = {"bootstrap.servers": stack.env["NETZBILL_KAFKA"], "partition.assignment.strategy": "range"}
    try:
        with closing(Consumer(settings | {"group.id": group})) as stranger:
            stranger.subscribe([topic_of(stack, "usage")])
            wait_until(lambda: stranger.poll(0.1) or stranger.assignment(), "the stranger to join")
            stack.start("levies")
            wait_until(lambda: "Waiting for its group" in stack.process("levies").log.read_text(), "the refusal", 60)
            assert f"not a member of the group {group}" in readiness(stack, "levies")
        wait_until(lambda: stack.is_ready("levies"), "the worker to join", 60)
    finally:
        stack.down()
