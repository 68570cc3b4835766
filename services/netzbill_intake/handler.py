"""Intake as a service. Each call is one transaction, and repeating it changes nothing."""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.derived import Event
from netzbill.events import CatalogPublished, ContractsPublished, DecisionMade, OrderPlaced, ResendRequested
from netzbill.legal_time import microseconds
from netzbill.storage.locks import Lock
from netzbill_intake import accepting, reviewing
from netzbill_intake.store import location_store, period_store
from netzbill_intake.store.catalog_store import CatalogStore
from netzbill_intake.store.location_store import Locations

LOCATIONS_AT_ONCE = 50


def _may_reach_any_location(event: Event) -> bool:
    """Contracts pass metering points between locations, and an order's id may move from one to another."""
    return not event.location or isinstance(event, ContractsPublished | OrderPlaced)


class Intake:
    def __init__(self, clock: Callable[[], datetime] = legal_time.now) -> None:
        self._clock = clock
        self._catalogs = CatalogStore()

    def accept(self, connection: Connection, events: Sequence[Event]) -> Locations:
        """Stores events. A run over files stores them all before it reviews, so that no half input is billed."""
        now_us = microseconds(self._clock())
        Lock.INTAKE.take(connection, alone=any(map(_may_reach_any_location, events)))
        for event in events:
            if isinstance(event, CatalogPublished):
                self._catalogs.accept(connection, event, now_us)
        rows = Locations(connection)
        to_store = [event for event in events if not isinstance(event, ResendRequested | DecisionMade)]
        accepting.accept(connection, rows, to_store, now_us)
        rows.save()
        return rows

    def handle(self, connection: Connection, events: Sequence[Event]) -> list[Event]:
        rows = self.accept(connection, events)
        for source in sorted(rows.passed_over):
            logging.getLogger(__name__).warning("%s has brought data of a deleted year, which is left out", source)
        resent: list[Event] = []
        for location, year in dict.fromkeys((e.location, e.year) for e in events if isinstance(e, ResendRequested)):
            resent += period_store.announced_in_year(connection, location, year)
        now_us = microseconds(self._clock())
        due = [name for name, row in rows.items() if row.review_us is not None and row.review_us <= now_us]
        return resent + self._review(connection, rows, due)

    def review_due(self, connection: Connection, idle: bool = True) -> list[Event] | None:
        """For the timer: new prices, releases, grace periods and postponed readings. None if nothing was due."""
        now_us = microseconds(self._clock())
        # A lock is a write, which an idle system should not make several times a second.
        if not location_store.due(connection, now_us, 1, idle, lock=False):
            return None
        Lock.INTAKE.take(connection)
        if not self._catalogs.current(connection):
            return None
        rows = Locations(connection)
        due = rows.lock_without_waiting(location_store.due(connection, now_us, LOCATIONS_AT_ONCE, idle))
        return self._review(connection, rows, due) if due else None

    def review_each_once(self, connection: Connection) -> Iterator[list[Event]]:
        """The steps of `review_due`, for a connection that does not see its own writes."""
        waiting = location_store.due(connection, microseconds(self._clock()), None, postponed_too=False)
        while waiting:
            rows = Locations(connection)
            before = {name: rows[name].values() for name in rows.lock_without_waiting(waiting[:LOCATIONS_AT_ONCE])}
            yield self._review(connection, rows, list(before))
            left = [name for name, values in before.items() if rows[name].values() == values]
            waiting[:LOCATIONS_AT_ONCE] = left if len(left) < len(before) else []

    def review_now(self, connection: Connection, locations: Collection[str]) -> list[Event]:
        """For a command that writes alone, and whose decision must not wait for a worker."""
        Lock.INTAKE.take(connection)
        events: list[Event] = []
        for name in sorted(locations):  # One by one, since a review of several may leave some for later.
            rows = Locations(connection)
            rows.lock([name])
            events += self._review(connection, rows, [name])
        return events

    def review_under_new_rules(self, connection: Connection) -> list[Event] | None:
        """After an upgrade, and before any new input: some locations that are yet to be reviewed. None if none is."""
        Lock.INTAKE.take(connection, alone=True)
        if not self._catalogs.current(connection):
            location_store.forget_old_rules(connection)
        if not (awaiting := location_store.awaiting_new_rules(connection, LOCATIONS_AT_ONCE)):
            return None
        rows = Locations(connection)
        rows.lock(awaiting)
        return self._review(connection, rows, awaiting)

    def _review(self, connection: Connection, rows: Locations, due: list[str]) -> list[Event]:
        catalog = self._catalogs.current(connection) if due else None
        if catalog is None:
            return []
        events: list[Event] = []
        for first in range(0, len(due), LOCATIONS_AT_ONCE):
            some = [rows[name] for name in due[first : first + LOCATIONS_AT_ONCE]]
            events += reviewing.review(connection, some, catalog, self._clock())
            if any(row.changed_from for row in some):
                break  # That was a full step's work. The timer takes the rest, in transactions of their own.
        rows.save()
        return events
