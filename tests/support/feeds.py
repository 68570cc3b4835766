"""A feed as an outsider writes it: JSON by hand, sent with librdkafka."""

import json
import secrets
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.support.workspaces import netzbill
from tools.observing import settings_of

DAY_START = "2025-01-31T00:00:00+01:00"


def delivery(delivered_at="2025-02-01T06:00:00Z", **fields):
    return {"delivered_at": delivered_at, "source": "feed", **fields}


def reading(location, start=DAY_START, values_wh=(1000,) * 96, **fields):
    event = {"schema_version": 1, "type": "readings_received", "location": location, "obis": "1-1:1.29.0"}
    return event | {"start": start, "values_wh": list(values_wh), "delivery": delivery()} | fields


def register(location, read_at=DAY_START, **fields):
    event = {"type": "register_read", "location": location, "obis": "1-1:1.8.0", "read_at": read_at}
    return event | {"value": "1200", "delivery": delivery()} | fields


def topic_of(stack, name):
    return f"{settings_of(stack).prefix}.{name}"


class Feed:
    """`settings` are librdkafka's, with underscores for the dots."""

    def __init__(self, stack, **settings):
        self._topic, self._errors = topic_of(stack, "inputs"), []
        settings = {name.replace("_", "."): value for name, value in settings.items()}
        self.producer = Producer({"bootstrap.servers": stack.env["NETZBILL_KAFKA"], **settings})

    def send(self, *payloads, key="feed", **options):
        for payload in payloads:
            value = json.dumps(payload) if isinstance(payload, dict) else payload
            self.producer.produce(self._topic, value, key, on_delivery=self._note, **options)
        assert (self.producer.flush(60), self._errors) == (0, [])

    def _note(self, error, _message):
        if error:
            self._errors.append(error)


class TransactionalFeed(Feed):
    def __init__(self, stack):
        super().__init__(stack, transactional_id=secrets.token_hex(8), linger_ms=0, retry_backoff_ms=5)
        self.producer.init_transactions(60)

    def begin(self, *payloads):
        self.producer.begin_transaction()
        self.send(*payloads)

    def commit(self, *payloads):
        self.begin(*payloads)
        self.producer.commit_transaction(60)

    def abort(self, *payloads):
        self.begin(*payloads)
        self.producer.abort_transaction(60)


def administrator(stack):
    return AdminClient({"bootstrap.servers": stack.env["NETZBILL_KAFKA"]})


def create_topic(stack, name, config=None):
    """As an administrator would, with the broker's defaults."""
    admin = administrator(stack)
    for created in admin.create_topics([NewTopic(topic_of(stack, name), 1, config=config or {})]).values():
        created.result(60)


def delete_topics(stack, *names):
    admin, full_names = administrator(stack), [topic_of(stack, name) for name in names]
    for deleted in admin.delete_topics(full_names).values():
        deleted.result(60)


def announced(stack):
    """The documents on the public topic, repeats included, as an outside consumer finds them."""
    settings = {"bootstrap.servers": stack.env["NETZBILL_KAFKA"], "group.id": "outsider", "enable.partition.eof": True}
    name, found = topic_of(stack, "invoices"), []
    with closing(Consumer(settings | {"enable.auto.commit": False, "fetch.wait.max.ms": 20})) as consumer:
        open_partitions = set(consumer.list_topics(name, 60).topics[name].partitions)
        consumer.assign([TopicPartition(name, partition, OFFSET_BEGINNING) for partition in open_partitions])
        while open_partitions:
            message = consumer.poll(60)
            if message.error():
                open_partitions.discard(message.partition())
            else:
                found.append(json.loads(message.value())["document"])
    return found


def drop_dead_letters(stack):
    """Those that were pending."""
    result = netzbill("dead-letters", "--format", "json", "--drop", env=stack.env)
    assert result.status == 0, result.stderr
    return json.loads(result.stdout)
