"""Looks into a running streaming system from outside, and waits until it has come to rest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import psycopg

from netzbill.runtime import topics
from netzbill.runtime.broker import Admin
from netzbill.runtime.settings import Settings
from tools.processes import wait_until
from tools.stack import Stack

READS = {service: read for service, read in topics.READ_BY.items() if service not in ("documents", "market")}
INTAKE = {"intake": READS["intake"]}


def settings_of(stack: Stack) -> Settings:
    values = {
        name.removeprefix("NETZBILL_").lower(): value
        for name, value in stack.env.items()
        if name.startswith("NETZBILL_")
    }
    return Settings(**values)


def scalar(stack: Stack, query: str) -> Any:
    with psycopg.connect(stack.env["NETZBILL_DATABASE_URL"]) as connection:
        return connection.execute(query).fetchone()[0]


def wait_until_quiet(
    stack: Stack,
    reads: Mapping[str, Sequence[str]] = READS,
    timeout_s: float = 120,
    meanwhile: Callable[[], object] = lambda: None,
) -> None:
    """Until every message is committed, nothing waits in the database, and no new message has come since."""
    busy = """SELECT (SELECT count(*) FROM outbox) + (SELECT count(*) FROM undelivered WHERE NOT is_announced)
        + (SELECT count(*) FROM locations WHERE changed_from IS NOT NULL)"""
    with Admin(settings_of(stack)) as admin:

        def unread() -> Iterator[range]:
            for name in reads:
                for topic in reads[name]:
                    yield from admin.unread(name, topic).values()

        def quiet() -> bool:
            meanwhile()
            ends = []
            for offsets in unread():
                if offsets:  # Asking on would take time from the workers.
                    return False
                ends.append(offsets.stop)
            return not scalar(stack, busy) and [offsets.stop for offsets in unread()] == ends

        wait_until(quiet, "the system to come to rest", timeout_s)
