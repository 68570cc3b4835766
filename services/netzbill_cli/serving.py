"""`netzbill serve`: connects one service to its servers, its metrics and the worker runtime."""

import signal
import sys
from collections.abc import Callable
from functools import cache
from typing import NoReturn

from prometheus_client import Gauge
from sqlalchemy import select

from netzbill.problems import Problem, Unusable
from netzbill.runtime import logs, metrics, monitor, topics
from netzbill.runtime.broker import Admin
from netzbill.runtime.faults import Patience
from netzbill.runtime.service import Service
from netzbill.runtime.settings import Settings, needed
from netzbill.storage.database import Database, open_database
from netzbill_charges.redis_states import RedisStates
from netzbill_cli import services
from netzbill_reports.gauges import LedgerMetrics

Probes = dict[str, Callable[[], object]]


def _kafka_probe(settings: Settings, service: Service, client_id: str) -> Callable[[], None]:
    admin = cache(lambda: Admin(settings))
    pending = None
    if service.name == "intake":
        pending = Gauge("netzbill_dead_letters_pending", "Dead letters that were neither resent nor dropped.")

    def probe() -> None:
        if missing := [topics.on_broker(settings.prefix, topic) for topic in admin().missing_topics()]:
            raise monitor.Lacking(f"Kafka lacks {' and '.join(missing)}")
        for topic in service.topics:
            metrics.LAG.labels(topic).set(admin().lag(service.name, topic))
        if pending:
            pending.set(admin().lag(topics.DEAD_LETTERS, topics.DEAD_LETTERS))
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


def _documents(settings: Settings, database: Database) -> Service:
    from netzbill_reports.rendering import FORMATS

    formats = settings.document_formats.replace(",", " ").split()
    if settings.documents_dir is None:
        raise Unusable([Problem("NETZBILL_DOCUMENTS_DIR is not set", "Name the folder for the documents' files.")])
    if not formats or set(formats) - set(FORMATS):
        raise Unusable([Problem("NETZBILL_DOCUMENT_FORMATS is not understood", f"Choose from {', '.join(FORMATS)}.")])
    return services.documents_service(database, formats, settings.documents_dir)


def _redis_states(settings: Settings, probes: Probes) -> RedisStates:
    from redis import Redis

    try:
        redis = Redis.from_url(needed(settings.redis_url, "REDIS_URL"), socket_timeout=5, socket_connect_timeout=5)
    except ValueError:
        remedy = "Write it as redis://:PASSWORD@HOST:PORT/0, or with rediss:// for TLS."
        raise Unusable([Problem("NETZBILL_REDIS_URL is not understood", remedy)]) from None
    probes["redis"] = redis.ping
    return RedisStates(redis, settings.prefix)


def _prepare_topics(settings: Settings, service: Service) -> dict[int, int]:
    """Creates those that are missing. Returns where the feeds' topic ended at the upgrade, if the service reads it."""
    with Admin(settings) as admin:
        admin.create_topics()
        return admin.inputs_at_upgrade() if topics.INPUTS in service.topics else {}


def serve(name: str, settings: Settings, default_port: int) -> NoReturn:
    try:
        from netzbill.runtime.worker import CLIENT_ID, Worker
    except ModuleNotFoundError as error:
        remedy = "Install faust-streaming, which needs a C compiler on this platform; `netzbill bill` runs without it."
        raise Unusable([Problem(f"The workers need the package {error.name}", remedy)]) from None

    database_url = needed(settings.database_url, "DATABASE_URL")
    logs.configure(name, settings.log_level)
    signal.signal(signal.SIGTERM, lambda _number, _frame: sys.exit(0))  # Until the worker has work to finish.
    health, patiently = monitor.Health(), Patience()
    monitor.serve(health, settings.metrics_host, settings.metrics_port, default_port)
    database = patiently(lambda: open_database(database_url, worker=True))
    probes: Probes = {"database": _database_probe(database, name)}
    if name == "documents":
        service = _documents(settings, database)
    else:
        service = services.billing_service(name, database, lambda: _redis_states(settings, probes))
    inputs_at_upgrade = patiently(lambda: _prepare_topics(settings, service))
    probes["kafka"] = _kafka_probe(settings, service, CLIENT_ID)
    monitor.watch(health, probes, settings.metrics_refresh_s)
    patiently(service.prepare)
    Worker(service, settings, health, patiently, inputs_at_upgrade).run()
