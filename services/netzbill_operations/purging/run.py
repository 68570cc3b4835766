"""A whole deletion, some locations to a transaction. After each the ledger is whole, so it may be interrupted."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection, delete, func, select

from netzbill import legal_time, retention
from netzbill.events import Terms
from netzbill.legal_time import day_start_s
from netzbill.prices.catalog import Policy
from netzbill.problems import Refusal
from netzbill.retention import Span, Why
from netzbill.signatures import Signature
from netzbill.storage import deletions
from netzbill.storage.database import Database
from netzbill.storage.schema import actions, dead_letters, deleted_documents, ledger_head, locations
from netzbill_aggregator import ledger
from netzbill_intake import horizon
from netzbill_intake.horizon import Horizon
from netzbill_intake.store.catalog_store import CatalogStore
from netzbill_intake.store.location_store import Locations
from netzbill_operations.purging.location import Purged, Purger, points_of, terms_of

_LOCATIONS_AT_ONCE = 20
_EXAMPLES = 10
_WAIT_FOR_READERS_MS = 10_000


@dataclass
class Outcome:
    """What has been deleted, or after a dry run would be."""

    kept_from: date
    counts: Counter[str] = field(default_factory=Counter)
    kept_back: Counter[Why] = field(default_factory=Counter)
    examples: dict[Why, list[tuple[str, Span]]] = field(default_factory=lambda: defaultdict(list))
    horizons: dict[str, Horizon] = field(default_factory=dict)
    """Without their sums, and only those that differ from a cut at `kept_from`."""
    is_deleted: bytearray = field(default_factory=bytearray)
    """By serial, earlier deletions included."""
    message_files: set[str] = field(default_factory=set)

    def horizon_of(self, source: str) -> Horizon:
        return self.horizons.get(source) or horizon.at(self.kept_from)

    def note_horizon(self, source: str, kept: Horizon) -> None:
        self.horizons[source] = Horizon(first_day=kept.first_day, registers_from=kept.registers_from)
        if self.horizons[source] == horizon.at(self.kept_from):
            del self.horizons[source]

    def add(self, location: str, purged: Purged) -> None:
        self.counts += purged.counts
        self.message_files |= purged.message_files
        for serial in purged.serials:
            self.is_deleted.extend(bytes(max(0, serial + 1 - len(self.is_deleted))))
            self.is_deleted[serial] = True
        if span := purged.kept_back:
            self.kept_back[span.why] += 1
            if len(self.examples[span.why]) < _EXAMPLES:
                self.examples[span.why].append((location, span))


def _survey(connection: Connection, outcome: Outcome) -> tuple[set[str], dict[str, set[str]]]:
    """The metering points that a contract names, and those that several locations name, with these."""
    outcome.is_deleted = bytearray(connection.scalars(select(ledger_head.c.serial)).one() + 1)
    for serial in connection.scalars(select(deleted_documents.c.serial).execution_options(yield_per=5000)):
        outcome.is_deleted[serial] = True
    naming: dict[str, set[str]] = defaultdict(set)
    query = select(locations.c.location, locations.c.terms).where(locations.c.terms.contains("metering_point"))
    for location, terms in connection.execute(query.execution_options(yield_per=500)):
        for point in points_of(Terms.model_validate_json(terms)):
            naming[point].add(location)
    return set(naming), {point: names for point, names in naming.items() if len(names) > 1}


def _batches(database: Database) -> Iterator[list[str]]:
    query, last = select(locations.c.location).order_by(locations.c.location).limit(_LOCATIONS_AT_ONCE), ""
    while True:
        with database.reading() as connection:
            names = list(connection.scalars(query.where(locations.c.location > last)))
        if not names:
            return
        yield names
        last = names[-1]


def _locked(connection: Connection, names: list[str], sharing: dict[str, set[str]]) -> Locations:
    """These, their metering points, and the locations that share those. A command writes alone."""
    rows = Locations(connection)
    rows.lock(names)
    points = {point for name in names for point in points_of(terms_of(rows[name]))}
    rows.lock(points.union(*(sharing.get(point, ()) for point in points)))
    ledger.lock(connection)
    return rows


def purge(
    database: Database,
    policy: Policy | None,
    signature: Signature | None,
    progress: Callable[[str, int, int], None] = lambda _step, _done, _total: None,
) -> Outcome:
    """Without a policy, the stored one counts. Without a signature it is a dry run: each transaction is rolled back."""
    catalogs, number, done = CatalogStore(), 0, 0
    with database.reading() as connection:
        if (catalog := catalogs.current(connection)) is None:
            raise Refusal("Nothing has been billed yet", "So there is nothing to delete.")
        today = legal_time.day_of(legal_time.now())
        kept_from = retention.first_day_kept(today, (policy or catalog.policy).retention_years)
        outcome = Outcome(kept_from)
        named_points, sharing = _survey(connection, outcome)
        total = connection.scalars(select(func.count()).select_from(locations)).one()
    if signature:
        with database.writing() as connection:
            ledger.lock(connection)
            number = deletions.begin(connection, kept_from, signature)
    for names in _batches(database):
        progress("Looking at locations", done, total)
        done += len(names)
        with database.writing() as connection:
            rows, catalog = _locked(connection, names, sharing), catalogs.current(connection)
            assert catalog is not None
            purger = Purger(connection, rows, catalog, kept_from, number, legal_time.now(), sharing)
            for name in (name for name in names if name not in named_points):
                sources = {name, *points_of(terms_of(rows[name]))}
                outcome.add(name, purger.purge(name))
                for source in sources:
                    outcome.note_horizon(source, rows[source].kept)
            rows.save()
            _end(connection, number, outcome)
    with database.writing() as connection:
        is_old = dead_letters.c.failed_us < day_start_s(kept_from) * 10**6
        outcome.counts["dead_letters"] += connection.execute(delete(dead_letters).where(is_old)).rowcount
        is_old = actions.c.started_us < day_start_s(kept_from) * 10**6
        outcome.counts["decisions"] += connection.execute(delete(actions).where(is_old)).rowcount
        _end(connection, number, outcome, is_last=True)
    return outcome


def _end(connection: Connection, number: int, outcome: Outcome, is_last: bool = False) -> None:
    if number:
        deletions.note(connection, number, outcome.counts, legal_time.now() if is_last else None)
    else:
        connection.rollback()


def rewrite_file(database: Database) -> bool:
    """SQLite leaves deleted rows in free pages and in its log. False if a reader keeps the log from being emptied."""
    connection = database.engine.raw_connection()
    try:
        cursor = connection.cursor()
        cursor.execute("PRAGMA temp_store = FILE")  # It copies the whole ledger.
        cursor.execute("VACUUM")
        cursor.execute(f"PRAGMA busy_timeout = {_WAIT_FOR_READERS_MS}")
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        is_busy, *_ = cursor.fetchall()[0]
    finally:
        connection.invalidate()  # Its patience is no longer that of the others.
    return not is_busy
