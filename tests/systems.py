"""Helpers for tests on real servers and worker processes."""

import secrets

import psycopg

from netzbill.runtime import topics
from netzbill.runtime.broker import Admin
from netzbill.runtime.settings import Settings
from tests.workspaces import documents, netzbill
from tools.processes import wait_until
from tools.stack import SERVERS, Stack, fetch

READS = {
    "intake": [topics.INPUTS],
    **{name: [topics.USAGE] for name in ("charges", "metering", "levies", "reactive")},
    "aggregator": [topics.USAGE, topics.LINES],
}


def new_database(servers):
    servers.up(["postgres"])
    url, name = servers.env["NETZBILL_DATABASE_URL"], f"test_{secrets.token_hex(6)}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{url.rpartition('/')[0]}/{name}"


def new_system(servers, folder, **env):
    """Workers of their own on shared servers, kept apart by a prefix and a database."""
    servers.up(SERVERS)
    own = {
        "NETZBILL_DATABASE_URL": new_database(servers),
        "NETZBILL_PREFIX": f"test{secrets.token_hex(4)}",
        "NETZBILL_DOCUMENTS_DIR": str(folder / "documents"),
        "NETZBILL_METRICS_REFRESH_S": "1",
    }
    return Stack(folder, servers.env | own | env)


def settings_of(stack):
    values = {name.removeprefix("NETZBILL_").lower(): value for name, value in stack.env.items()}
    return Settings(**values)


def scalar(stack, query):
    with psycopg.connect(stack.env["NETZBILL_DATABASE_URL"]) as connection:
        return connection.execute(query).fetchone()[0]


def wait_until_quiet(stack, reads=READS, timeout_s=120, meanwhile=lambda: None):
    """Until every message is committed, nothing waits in the database, and no new message has come since."""
    busy = "SELECT (SELECT count(*) FROM outbox) + (SELECT count(*) FROM locations WHERE changed_from IS NOT NULL)"
    with Admin(settings_of(stack)) as admin:

        def unread():
            return [
                offsets for name in reads for topic in reads[name] for offsets in admin.unread(name, topic).values()
            ]

        def quiet():
            meanwhile()
            before = unread()
            if any(before) or scalar(stack, busy):
                return False
            return [offsets.stop for offsets in unread()] == [offsets.stop for offsets in before]

        wait_until(quiet, "the system to come to rest", timeout_s)


def publish(stack, folder):
    result = netzbill("publish", folder, env=stack.env)
    assert result.status == 0, result.stderr


def ledger_of(stack, locations):
    return [document for document in documents(".", stack.env) if document["location"] in locations]


def metric(stack, name, sample):
    lines = fetch(stack.port(name), "/metrics").splitlines()
    return next(float(line.split()[-1]) for line in lines if line.startswith(f"{sample} "))
