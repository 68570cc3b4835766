"""Gauges that are read from the database, so that they are right after any restart. Intake serves them."""

from datetime import datetime, timedelta
from typing import get_args

from prometheus_client import Gauge
from sqlalchemy import ColumnElement, Connection, Table, exists, func, select

from netzbill import legal_time
from netzbill.legal_time import DAY, day_start_s
from netzbill.lines import Kind
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import (
    dead_letters,
    documents,
    fed_locations,
    locations,
    outbox,
    periods,
    refused_answers,
    totals,
    undelivered,
)
from netzbill_aggregator.settlements import MARKET_GATES
from netzbill_intake.outcomes import WAITING, Cause
from netzbill_reports import open_items, status
from netzbill_reports.expiry import last_levied_day, last_priced_day

OVERDUE_AFTER = timedelta(days=10)
SILENT_DAYS = (2, 8, 35)
"""For feeds that send daily, weekly and monthly."""
_AGED = ("pricing", "approval")
_CAUSES: list[tuple[status.State, str]] = [
    *(("waiting" if cause in WAITING else "held", cause) for cause in get_args(Cause)),
    ("waiting", "pricing"),
    ("held", "not_priced"),
    ("held", "approval"),
    *dict.fromkeys(MARKET_GATES.values()),
]


def _count(connection: Connection, table: Table, *conditions: ColumnElement[bool]) -> int:
    return connection.scalars(select(func.count()).select_from(table).where(*conditions)).one()


def ages_s(connection: Connection, now: datetime) -> dict[str, float]:
    """Of the oldest period that is being priced, and of the oldest that waits for approval; 0 if there is none."""
    found = select(status.CAUSE.label("cause"), periods.c.since_us).select_from(status.PERIODS).subquery()
    oldest = select(found.c.cause, func.min(found.c.since_us)).where(found.c.cause.in_(_AGED)).group_by(found.c.cause)
    ages = {cause: max(now.timestamp() - since_us / 10**6, 0) for cause, since_us in connection.execute(oldest)}
    return {cause: ages.get(cause, 0) for cause in _AGED}


def silent_locations(connection: Connection, since: datetime) -> int:
    """Those that wait for readings, and for which a feed has sent a load profile before, but none since then."""
    owner = func.coalesce(locations.c.belongs_to, locations.c.location)
    last_fed = (
        select(owner.label("location"))
        .select_from(fed_locations.join(locations, locations.c.location == fed_locations.c.location))
        .group_by(owner)
        .having(func.max(fed_locations.c.received_us) < legal_time.microseconds(since))
        .subquery()
    )
    waits = exists().where(periods.c.location == last_fed.c.location, periods.c.cause == "readings")
    return connection.scalars(select(func.count()).select_from(last_fed).where(waits)).one()


class LedgerMetrics:
    def __init__(self) -> None:
        self._periods = Gauge("netzbill_periods", "Periods that wait or are held.", ["state", "cause"])
        self._overdue = Gauge(
            "netzbill_periods_overdue", "Those of them that ended over 10 days ago.", ["state", "cause"]
        )
        self._longest_wait = Gauge("netzbill_longest_wait_seconds", "Since the end of the oldest period that waits.")
        self._documents = Gauge("netzbill_documents", "Documents in the ledger.", ["type"])
        self._net = Gauge("netzbill_billed_net_euros", "Net sum of the invoices in force.", ["kind"])
        self._outbox = Gauge("netzbill_outbox_messages", "Messages that are committed but not yet sent.")
        self._prices_left = Gauge("netzbill_prices_remaining_seconds", "Until a sheet in use runs out.", ["sheet"])
        self._levies_left = Gauge(
            "netzbill_levies_remaining_seconds", "Until the national levy rates run out.", ["rates"]
        )
        self._oldest = Gauge("netzbill_oldest_period_seconds", "Since intake announced the oldest one.", ["cause"])
        self._silent = Gauge(
            "netzbill_silent_locations", "Locations that wait for a feed which has sent nothing for days.", ["days"]
        )
        self._dead_letters = Gauge(
            "netzbill_dead_letters_pending", "Dead letters that were neither resent nor dropped."
        )
        self._unwritten = Gauge("netzbill_documents_unwritten", "Documents whose files are yet to be written.")
        self._open_items = Gauge("netzbill_open_items", "Documents that a supplier has yet to accept.", ["state"])
        self._refused_messages = Gauge("netzbill_refused_messages", "Other messages that a supplier has refused.")
        self._refused_answers = Gauge("netzbill_refused_answers", "Files in the inbox that could not be taken.")
        self._unsent = Gauge("netzbill_oldest_unsent_seconds", "Since the oldest message for the outbox was queued.")
        self._catalogs = CatalogReader()
        self._counted_up_to = 0

    def refresh(self, connection: Connection) -> None:
        now = legal_time.now()
        today = legal_time.day_of(now)
        for gauge, ended_before in ((self._periods, None), (self._overdue, today - OVERDUE_AFTER)):
            counts = status.counts(connection, ended_before)
            for labels in _CAUSES:
                gauge.labels(*labels).set(counts.get(labels, 0))
        waiting = periods.c.state == "waiting"
        oldest = connection.scalar(
            select(func.min(periods.c.last_day)).where(waiting, periods.c.cause != "no_contract")
        )
        self._longest_wait.set(max(now.timestamp() - day_start_s(oldest + DAY), 0) if oldest else 0)
        self._outbox.set(_count(connection, outbox) + _count(connection, undelivered, ~undelivered.c.is_announced))
        self._unwritten.set(_count(connection, undelivered))
        self._dead_letters.set(_count(connection, dead_letters, dead_letters.c.state == "pending"))
        for cause, age_s in ages_s(connection, now).items():
            self._oldest.labels(cause).set(age_s)
        for days in SILENT_DAYS:
            self._silent.labels(str(days)).set(silent_locations(connection, now - days * DAY))
        self._count_documents(connection)
        self._refresh_the_market(connection, now)
        if catalog := self._catalogs.current(connection):
            running = exists().where(periods.c.location == locations.c.location, waiting, periods.c.cause == "readings")
            named = connection.scalars(select(locations.c.sheets).where(running).distinct())
            in_use = {names.split()[-1] for names in named if names and names.strip()} & catalog.prices.editions.keys()
            self._prices_left.clear()
            for sheet in in_use:
                end_s = day_start_s(last_priced_day(catalog.prices, sheet, today) + DAY)
                self._prices_left.labels(sheet).set(end_s - now.timestamp())
            end_s = day_start_s(last_levied_day(catalog.prices, today) + DAY)
            self._levies_left.labels("national").set(end_s - now.timestamp())

    def _refresh_the_market(self, connection: Connection, now: datetime) -> None:
        for state, count in open_items.counts(connection, legal_time.day_of(now)).items():
            self._open_items.labels(state).set(count)
        self._refused_messages.set(len(open_items.refused_messages(connection)))
        self._refused_answers.set(_count(connection, refused_answers))
        queued_us = open_items.first_unsent_us(connection)
        self._unsent.set(max(now.timestamp() - queued_us / 10**6, 0) if queued_us else 0)

    def _count_documents(self, connection: Connection) -> None:
        new = select(documents.c.type, func.count().label("issued"), func.max(documents.c.serial).label("last_serial"))
        rows = connection.execute(new.where(documents.c.serial > self._counted_up_to).group_by(documents.c.type)).all()
        counts = {row.type: row.issued for row in rows}
        for kind in ("invoice", "instalment", "cancellation"):
            self._documents.labels(kind).inc(counts.get(kind, 0))
        self._counted_up_to = max((row.last_serial for row in rows), default=self._counted_up_to)
        sums = connection.execute(select(totals.c.kind, func.sum(totals.c.net_ct)).group_by(totals.c.kind))
        net_ct = {kind: int(sum_ct) for kind, sum_ct in sums}
        for kind in get_args(Kind):
            self._net.labels(kind).set(net_ct.get(kind, 0) / 100)
