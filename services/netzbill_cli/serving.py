"""`netzbill serve`: connects one service to its servers, its metrics and the worker runtime."""

import logging
import signal
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, NoReturn

from sqlalchemy import select

from netzbill.problems import Problem, Unusable
from netzbill.runtime import accord, fence, logs, metrics, monitor, topics
from netzbill.runtime.broker import Admin
from netzbill.runtime.faults import Patience, StartOver
from netzbill.runtime.fence import FencedDatabase
from netzbill.runtime.service import Service
from netzbill.runtime.settings import Settings, needed
from netzbill.storage.database import Database, open_database
from netzbill_charges.redis_states import RedisStates
from netzbill_cli import services
from netzbill_reports.gauges import LedgerMetrics

if TYPE_CHECKING:
    from redis import Redis

Probes = dict[str, Callable[[], object]]
_LOOK_EVERY_S, _EXAMINE_EVERY_S = 0.25, 10
_log = logging.getLogger("netzbill.serving")


def _kafka_probe(settings: Settings, service: Service, client_id: str, database: FencedDatabase) -> Callable[[], None]:
    admin = cache(lambda: Admin(settings))

    def probe() -> None:
        try:
            topic_ids = admin().topic_ids()
        except Exception:
            if admin.cache_info().currsize:  # A client does not follow its address to another cluster.
                admin().client.close()
                admin.cache_clear()
            raise
        database.topics_have_changed |= not topic_ids.items() <= database.pairing.topic_ids.items()
        if missing := [topics.on_broker(settings.prefix, topic) for topic in topics.ALL if topic not in topic_ids]:
            raise monitor.Lacking(f"Kafka lacks {' and '.join(missing)}")
        for topic in service.topics:
            metrics.LAG.labels(topic).set(admin().lag(service.name, topic))
        if client_id not in admin().members(service.name):
            raise monitor.Lacking(f"not a member of the group {topics.group_of(settings.prefix, service.name)}")

    return probe


def _database_probe(database: Database, name: str) -> Callable[[], None]:
    ledger_metrics = LedgerMetrics() if name == "intake" else None

    def probe() -> None:
        with database.reading() as connection:
            connection.execute(select(1))
            if ledger_metrics:
                ledger_metrics.refresh(connection)

    return probe


def _documents(settings: Settings) -> Callable[[FencedDatabase], Service]:
    from netzbill_reports.rendering import FORMATS

    formats = settings.document_formats.replace(",", " ").split()
    if settings.documents_dir is None:
        raise Unusable([Problem("NETZBILL_DOCUMENTS_DIR is not set", "Name the folder for the documents' files.")])
    if not formats or set(formats) - set(FORMATS):
        raise Unusable([Problem("NETZBILL_DOCUMENT_FORMATS is not understood", f"Choose from {', '.join(FORMATS)}.")])
    return partial(services.documents_service, formats=formats, folder=settings.documents_dir)


def _market(settings: Settings) -> Callable[[FencedDatabase], Service]:
    if settings.market_dir is None:
        raise Unusable([Problem("NETZBILL_MARKET_DIR is not set", "Name the folder that holds inbox/ and outbox/.")])
    return partial(services.market_service, folder=settings.market_dir)


def _redis(settings: Settings) -> "Redis":
    from redis import Redis

    try:
        return Redis.from_url(needed(settings.redis_url, "REDIS_URL"), socket_timeout=5, socket_connect_timeout=5)
    except ValueError:
        remedy = "Write it as redis://:PASSWORD@HOST:PORT/0, or with rediss:// for TLS."
        raise Unusable([Problem("NETZBILL_REDIS_URL is not understood", remedy)]) from None


def _billing(name: str, settings: Settings, probes: Probes) -> Callable[[FencedDatabase], Service]:
    redis = cache(lambda: _redis(settings))
    if name == "charges":
        probes["redis"] = redis().ping
    return lambda database: services.billing_service(
        name, database, lambda: RedisStates(redis(), settings.prefix, database.pairing.epoch)
    )


def _await_accord(
    database: Database, settings: Settings, health: monitor.Health, patiently: Patience
) -> FencedDatabase:
    """Stays out of its group for as long as the database and Kafka disagree."""

    def circumstances() -> fence.Circumstances:
        with database.reading() as connection:
            return fence.circumstances(connection)

    def examine() -> Problem | None:
        with Admin(settings) as admin:
            return accord.examine(database, admin)

    while True:
        before, problem = patiently(circumstances), patiently(examine)
        if problem and health.complaints.get("accord") != str(problem):
            _log.error("%s", problem)
        health.complaints["accord"] = str(problem or "")
        metrics.HALTED.set(problem is not None)
        if not problem and patiently(circumstances) == before:
            return FencedDatabase(database, before)
        # Asking Kafka costs far more than asking the database.
        again_s = time.monotonic() + _EXAMINE_EVERY_S
        while time.monotonic() < again_s and patiently(circumstances) == before:
            patiently.pause(_LOOK_EVERY_S)


def serve(name: str, settings: Settings, default_port: int) -> NoReturn:
    try:
        from netzbill.runtime.worker import CLIENT_ID, Worker, start_over
    except ModuleNotFoundError as error:
        remedy = "Install faust-streaming, which needs a C compiler on this platform; `netzbill bill` runs without it."
        raise Unusable([Problem(f"The workers need the package {error.name}", remedy)]) from None

    database_url = needed(settings.database_url, "DATABASE_URL")
    logs.configure(name, settings.log_level)
    signal.signal(signal.SIGTERM, lambda _number, _frame: sys.exit(0))  # Until the worker has work to finish.
    health, patiently = monitor.Health(), Patience()
    monitor.serve(health, settings.metrics_host, settings.metrics_port, default_port)
    # Settings that cannot be used should end the worker before it waits for anything.
    probes: Probes = {}
    with_folders = {"documents": _documents, "market": _market}
    make_service = with_folders[name](settings) if name in with_folders else _billing(name, settings, probes)
    opened = patiently(lambda: open_database(database_url, worker=True))
    database = _await_accord(opened, settings, health, patiently)
    service = make_service(database)
    probes["database"] = _database_probe(database, name)
    probes["kafka"] = _kafka_probe(settings, service, CLIENT_ID, database)
    monitor.watch(health, probes, settings.metrics_refresh_s)
    try:
        patiently(service.prepare)
    except StartOver as reason:
        start_over(reason)
    Worker(service, settings, health, patiently, database).run()
