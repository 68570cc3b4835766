"""Helpers for tests on real servers and worker processes."""

import secrets

import psycopg

from tests.support.forked_workers import ForkingStack
from tests.support.workspaces import documents, netzbill
from tools.processes import wait_until
from tools.stack import SERVERS, fetch


def new_database(servers):
    servers.up(["postgres"])
    url, name = servers.env["NETZBILL_DATABASE_URL"], f"test_{secrets.token_hex(6)}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{url.rpartition('/')[0]}/{name}"


def new_system(servers, folder, kind=ForkingStack, **env):
    """Workers of their own on shared servers, kept apart by a prefix and a database."""
    servers.up(SERVERS)
    own = {
        "NETZBILL_DATABASE_URL": new_database(servers),
        "NETZBILL_PREFIX": f"test{secrets.token_hex(4)}",
        "NETZBILL_DOCUMENTS_DIR": str(folder / "documents"),
        "NETZBILL_MARKET_DIR": str(folder / "market"),
        "NETZBILL_METRICS_REFRESH_S": "1",
    }
    return kind(folder, servers.env | own | env)


def publish(stack, folder):
    result = netzbill("publish", folder, env=stack.env)
    assert result.status == 0, result.stderr


def ledger_of(stack, locations):
    return [document for document in documents(".", stack.env) if document["location"] in locations]


def metric(stack, name, sample):
    lines = fetch(stack.port(name), "/metrics").splitlines()
    return next(float(line.split()[-1]) for line in lines if line.startswith(f"{sample} "))


def is_halted(stack, name):
    """Whether a worker has noticed, by itself, that it must wait for `netzbill recover`."""
    return "netzbill_halted 1" in (fetch(stack.port(name), "/metrics") or "")


def await_halt(stack, names):
    wait_until(lambda: all(is_halted(stack, name) for name in names), "the workers to halt")


def recover(stack, *arguments):
    result = netzbill("recover", *arguments, env=stack.env)
    assert result.status == 0, result.stderr
    return result.stderr
