"""Deletes one location's old years from all services' tables, or leaves them all."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from sqlalchemy import Connection

from netzbill import retention
from netzbill.events import Terms
from netzbill.legal_time import FIRST_DAY, microseconds
from netzbill.prices.catalog import Catalog
from netzbill.retention import Span
from netzbill.storage.bulk import delete_in
from netzbill.storage.schema import running_states
from netzbill.usage import Period, first_day_of
from netzbill_aggregator import purging as ledger_purging
from netzbill_aggregator.purging import OldDocuments
from netzbill_intake import cases, cutting, planning
from netzbill_intake.horizon import Horizon
from netzbill_intake.outcomes import Known
from netzbill_intake.store import order_store, period_store
from netzbill_intake.store import purging as intake_purging
from netzbill_intake.store.location_store import Location, Locations
from netzbill_operations.purging import correspondence
from netzbill_operations.purging.correspondence import OldMessages


@dataclass
class Purged:
    counts: Counter[str] = field(default_factory=Counter)
    serials: list[int] = field(default_factory=list)
    message_files: set[str] = field(default_factory=set)
    horizons: dict[str, Horizon] = field(default_factory=dict)
    """The new ones, of the location and its metering points."""
    kept_back: Span | None = None
    """From which day, and why, days past the retention stay."""


@dataclass
class _History:
    """What the services have stored of a location's years past the retention."""

    known: dict[str, Known]
    documents: OldDocuments
    messages: OldMessages

    @classmethod
    def load(cls, connection: Connection, location: str, kept_from: date) -> "_History":
        documents = OldDocuments.load(connection, location, kept_from)
        first_days = {one.number: one.period_start for _, one in documents.before(kept_from)}
        messages = OldMessages.load(connection, location, kept_from, first_days)
        return cls(period_store.load_until(connection, location, kept_from.year + 1), documents, messages)


def terms_of(row: Location) -> Terms:
    return Terms.from_column(row.terms)


def points_of(terms: Terms) -> set[str]:
    return {row.metering_point for row in terms.contracts if row.metering_point}


@dataclass
class Purger:
    """Works within one transaction that holds the locks of the locations and the ledger."""

    connection: Connection
    rows: Locations
    catalog: Catalog
    kept_from: date
    deletion: int
    now: datetime
    sharing: Mapping[str, set[str]]
    """For each metering point that several locations name, those."""

    def _spans(self, row: Location, old: _History) -> Iterator[Span]:
        known = old.known
        yield from old.documents.spans()
        yield from old.messages.spans()
        yield from cutting.spans(known, terms_of(row).contracts, self.catalog.policy.start)
        yield from cutting.spans_of_orders(order_store.load(self.connection, [row.location]), self.kept_from)
        revisions = {key: entry.revision for key, entry in known.items() if entry.revision}
        for key in ledger_purging.unsettled(self.connection, row.location, revisions):
            start = known[key].period.start if key in known else first_day_of(key)
            yield Span.kept_from(start or FIRST_DAY, "unsettled", key)

    def _due(self, row: Location, since: date) -> dict[Period, object] | None:
        """What a review of all years would have billed from a day on. None if it fails."""
        whole = replace(row, changed_from=FIRST_DAY, unmerged_from_s=None)
        (case,) = cases.load(self.connection, [whole], self.catalog, self.now)
        try:
            outcomes = planning.plan(case.facts, case.scope, case.known)
        except Exception:
            logging.getLogger(__name__).exception("The review of %s failed", row.location)
            return None
        return cutting.what_is_billed(outcomes, case.facts.billed, since)

    def _horizon_of_point(self, point: str, row: Location, horizon: Horizon) -> Horizon:
        """Its readings stay for as long as any location needs them."""
        others = [self.rows[name] for name in self.sharing.get(point, ()) if name != row.location]
        needed = [horizon, *(other.kept for other in others if point in points_of(terms_of(other)))]
        return Horizon(
            first_day=min(one.first_day for one in needed), registers_from=min(one.registers_from for one in needed)
        )

    def _delete(self, row: Location, horizon: Horizon, old: _History) -> Purged:
        connection, first_day = self.connection, horizon.first_day
        purged = Purged(horizons={row.location: horizon})
        for point in points_of(terms_of(row)):
            if (of_point := self._horizon_of_point(point, row, horizon)).first_day > self.rows[point].kept.first_day:
                purged.horizons[point] = of_point
        for source, own in purged.horizons.items():
            purged.counts += intake_purging.readings(connection, self.rows[source], own)
        purged.counts += intake_purging.history(connection, row, horizon, microseconds(self.now))
        documents, known = old.documents.before(first_day), old.known
        keys = sorted(
            {key for key, e in known.items() if e.period.start < first_day} | {r.period for r, _ in documents}
        )
        purged.counts["decisions"] += ledger_purging.forget_periods(connection, row.location, keys, row.kept.first_day)
        delete_in(connection, running_states.c.period, keys, running_states.c.location == row.location)
        ledger_purging.delete_documents(connection, documents, self.deletion)
        purged.serials = [stored.serial for stored, _ in documents]
        purged.counts["documents"] = len(documents)
        messages = old.messages.before(first_day, {one.supplier for one in terms_of(row).contracts})
        purged.message_files = correspondence.files_of(messages)
        purged.counts["messages"] = correspondence.delete(connection, messages)
        row.horizon = horizon.compact_json()
        return purged

    def purge(self, location: str) -> Purged:
        """A location stays as it is unless its later years would be billed exactly as before."""
        row = self.rows[location]
        contracts = terms_of(row).contracts
        old = _History.load(self.connection, location, self.kept_from)
        first_day, cause = retention.cut(self._spans(row, old), self.kept_from)
        kept_back = cause and cause._replace(start=max(first_day, row.kept.first_day))
        if first_day <= row.kept.first_day:
            return Purged(kept_back=kept_back)
        horizon = cutting.horizon_at(first_day, old.known, contracts, self.catalog.policy.start)
        is_concerned = bool(contracts) and contracts[0].start < first_day
        due_before = self._due(row, first_day) if is_concerned else {}
        with self.connection.begin_nested() as savepoint:
            purged = self._delete(changed := replace(row), horizon, old)
            if is_concerned and (due_before is None or self._due(changed, first_day) != due_before):
                savepoint.rollback()
                start = max(row.kept.first_day, contracts[0].start)
                return Purged(kept_back=Span.kept_from(start, "bills_otherwise", str(first_day)))
        self.rows[location] = changed
        for source, own in purged.horizons.items():
            self.rows[source].horizon = own.compact_json()
        for point in points_of(terms_of(row)) - points_of(terms_of(changed)):
            if self.rows[point].belongs_to == location:
                self.rows[point].belongs_to = None
        purged.counts["locations"] = int(any(purged.counts.values()))
        purged.kept_back = kept_back
        return purged
