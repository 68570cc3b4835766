"""A row for each location. Its lock makes intake's work on that location serial, across workers too."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

from sqlalchemy import ColumnElement, Connection, case, func, literal, select, true, update

from netzbill import search_text, sheet_ends
from netzbill.storage import deletions
from netzbill.storage.bulk import insert_new, rows_in, upsert
from netzbill.storage.schema import locations
from netzbill_intake import horizon
from netzbill_intake.horizon import Horizon


@dataclass(slots=True)
class Location:
    location: str
    belongs_to: str | None
    """For a metering point: the location whose contract names it."""
    terms: str | None
    terms_us: int | None
    sheets: str | None
    revision: int | None
    changed_from: date | None
    """The first day touched since the last review."""
    review_us: int | None
    quiet_from_s: int | None
    quiet_until_s: int | None
    """Readings that start and end inside this span cannot complete a period."""
    awaits_new_rules: bool | None
    """An upgrade has changed the rules, and the location has not been reviewed under them."""
    unmerged_from_s: int | None
    """The start of the earliest small block that is yet to be merged."""
    claimed_by: str | None
    """For a metering point: a second location that names it on the same days, and is held for that."""
    horizon: str | None
    """Set once old years have been deleted."""
    search_text: str | None
    """The words of `terms`, as a search spells them."""
    sheet_ends: str | None
    saved: tuple[object, ...] = ()

    @property
    def kept(self) -> Horizon:
        return horizon.from_json(self.horizon)

    def values(self) -> tuple[object, ...]:
        values: tuple[object, ...] = _VALUES_OF(self)
        return values

    def set_terms(self, terms: str) -> None:
        self.terms, self.search_text, self.sheet_ends = terms, search_text.of_terms(terms), sheet_ends.of_terms(terms)

    def touch(self, day: date, review_us: int) -> None:
        self.changed_from = min(day, self.changed_from or day)
        self.review_us = min(review_us, self.review_us or review_us)


_VALUES_OF = attrgetter(*locations.c.keys())


def read(connection: Connection, names: Collection[str]) -> list[Location]:
    """Without a lock."""
    return [Location(**row._asdict()) for row in rows_in(connection, select(locations), locations.c.location, names)]


class Locations(dict[str, Location]):
    """The rows that one transaction has locked."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.passed_over: set[str] = set()
        """The files and feeds that have brought something of a deleted year."""

    def lock(self, ids: Collection[str]) -> None:
        """Locks these rows and the location behind each metering point, and creates those that are new.

        It takes them in one sorted step. Only a transaction that has intake's lock alone may ask for more later.
        """
        if not (wanted := set(ids) - self.keys()):
            return
        query = select(locations.c.location, locations.c.belongs_to)
        stored = rows_in(self._connection, query, locations.c.location, wanted)
        owners = {row.location: row.belongs_to for row in stored}
        if new := sorted(wanted - owners.keys()):
            kept_from = deletions.kept_from(self._connection)
            kept = horizon.at(kept_from).compact_json() if kept_from else None
            insert_new(self._connection, locations, [(name, kept) for name in new], ["location", "horizon"])
        self._load(wanted.union(filter(None, owners.values())))

    def lock_without_waiting(self, ids: Sequence[str]) -> list[str]:
        """Those of them that no other worker has in hand, and neither the location behind them."""
        self._load(ids, skip_locked=True)
        self._load({entry.belongs_to for entry in self.values() if entry.belongs_to}, skip_locked=True)
        return [name for name in ids if name in self and (self[name].belongs_to or name) in self]

    def _load(self, ids: Collection[str], skip_locked: bool = False) -> None:
        query = select(locations).order_by(locations.c.location).with_for_update(skip_locked=skip_locked)
        for row in rows_in(self._connection, query, locations.c.location, set(ids) - self.keys()):
            entry = self[row.location] = Location(*row)
            entry.saved = tuple(row)

    def owner(self, source: str) -> Location:
        entry = self[source]
        return self[entry.belongs_to] if entry.belongs_to else entry

    def save(self) -> None:
        changed = [(entry, values) for entry in self.values() if (values := entry.values()) != entry.saved]
        upsert(self._connection, locations, [values for _, values in changed])
        for entry, values in changed:
            entry.saved = values


def sheets_column(names: Iterable[str]) -> str:
    """The names between spaces, each once. The last named stands last: its end of validity is the one watched."""
    return f" {' '.join(reversed(dict.fromkeys(reversed(list(names)))))} "


def touch_all(connection: Connection, sheet: str | None, day: date, now_us: int) -> None:
    """Calls for a review of every location that a sheet prices; None: of every location."""
    changed_from = locations.c.changed_from
    priced: ColumnElement[bool] = true()
    if sheet is not None:
        priced = locations.c.sheets.contains(f" {sheet} ", autoescape=True)
    earliest = case((changed_from < day, changed_from), else_=literal(day))
    connection.execute(update(locations).where(priced).values(changed_from=earliest, review_us=now_us))


def due(connection: Connection, now_us: int, limit: int | None, postponed_too: bool, lock: bool = True) -> list[str]:
    """The locations to review now. Those that another worker has in hand are left to it."""
    query = select(locations.c.location).limit(limit)
    if lock:
        query = query.with_for_update(skip_locked=True)
    review_us = locations.c.review_us
    found = list(connection.scalars(query.where(review_us <= now_us).order_by(review_us, locations.c.location)))
    if found or not postponed_too:
        return found
    changed_from = locations.c.changed_from
    return list(connection.scalars(query.where(changed_from >= date.min).order_by(changed_from)))


def count_due(connection: Connection, now_us: int) -> int:
    """How many `due` will name in all, the postponed ones too."""
    is_due = locations.c.changed_from.is_not(None) | (locations.c.review_us <= now_us)
    return connection.scalars(select(func.count()).where(is_due)).one()


def awaiting_new_rules(connection: Connection, limit: int) -> list[str]:
    query = select(locations.c.location).where(locations.c.awaits_new_rules == true()).order_by(locations.c.location)
    return list(connection.scalars(query.limit(limit)))


def forget_old_rules(connection: Connection) -> None:
    """For a database in which nothing was ever reviewed."""
    connection.execute(update(locations).where(locations.c.awaits_new_rules == true()).values(awaits_new_rules=None))


def contested(connection: Connection, points: Collection[str]) -> Iterator[Location]:
    query = select(locations).where(locations.c.claimed_by.is_not(None))
    return (Location(*row) for row in rows_in(connection, query, locations.c.location, points))
