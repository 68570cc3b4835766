"""The correspondence in SQL: the facts, and a row for each message by which it is found.

Whoever adds to it holds the ledger's lock, so that no invoice is cancelled as unpaid while its payment is being read.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from netzbill.correspondence import Dossier, Fact, Kind, MarketRecorded, State
from netzbill.derived import Event
from netzbill.legal_time import microseconds
from netzbill.storage import packing
from netzbill.storage.bulk import insert, rows_in, upsert
from netzbill.storage.schema import market_messages, market_record

_FACTS_KEPT = 4096
_FACTS = select(market_record.c.number, market_record.c.packed).order_by(market_record.c.number, market_record.c.step)

_SEARCH_ROWS = select(market_messages).order_by(market_messages.c.serial)


class SearchRow(NamedTuple):
    """A message's row in `market_messages`, which costs far less than its facts."""

    number: str
    serial: int
    kind: Kind
    location: str
    supplier: str
    about: str
    last_day: date
    state: State
    reference: str | None
    due_on: date | None
    queued_us: int


def load(connection: Connection, numbers: Collection[str]) -> dict[str, Dossier]:
    """Price sheets are needed again and again. Recent facts are remembered by their bytes, so none is out of date."""
    recent: dict[bytes, MarketRecorded] = connection.info.setdefault("market facts", {})
    found: dict[str, Dossier] = {}
    for number, packed in rows_in(connection, _FACTS, market_record.c.number, numbers):
        if (entry := recent.get(packed)) is None:
            if len(recent) == _FACTS_KEPT:
                recent.clear()
            entry = recent[packed] = MarketRecorded.model_validate_json(packing.unpacked(connection, packed))
        if number in found:
            found[number].append(entry)
        else:
            found[number] = Dossier(entry)
    return found


def search_rows(connection: Connection, numbers: Collection[str]) -> Iterator[SearchRow]:
    return map(SearchRow._make, rows_in(connection, _SEARCH_ROWS, market_messages.c.number, numbers))


def is_begun(connection: Connection) -> bool:
    """Whether any supplier has ever been on the market's process."""
    return connection.scalar(select(market_messages.c.serial).limit(1)) is not None


def rising(last: int, now: datetime, digits: int) -> int:
    """The time, and so many digits that count on. So no number comes again, even after a restore."""
    return max(last + 1, int(f"{now.astimezone(UTC):%y%m%d%H%M%S}{0:0{digits}}"))


def _search_row(dossier: Dossier) -> SearchRow:
    message, bundled = dossier.message, dossier.bundled
    return SearchRow(
        dossier.number,
        message.serial,
        message.kind,
        dossier.location,
        message.supplier,
        message.about,
        message.last_day,
        dossier.state,
        (bundled.reference or None) if bundled else None,
        message.due_on,
        microseconds(dossier.entries[0].at),
    )


class Recorder:
    """Reads and adds facts in one transaction. What it has read or added, it answers from memory."""

    def __init__(self, connection: Connection, now: datetime) -> None:
        self.now = now
        self._connection = connection
        self._dossiers: dict[str, Dossier] = {}
        self._rows_at: dict[str, dict[str, SearchRow]] = {}
        self._added: list[Event] = []
        self._unwritten: list[MarketRecorded] = []
        self._changed: dict[str, SearchRow] = {}
        self._serial: int | None = None

    def look_up(self, locations: Collection[str]) -> None:
        """Reads the search rows of many locations at once, for `rows_at`."""
        self._write()
        self._rows_at |= {location: {} for location in locations}
        for row in map(SearchRow._make, rows_in(self._connection, _SEARCH_ROWS, market_messages.c.location, locations)):
            self._rows_at[row.location][row.number] = row

    def rows_at(self, location: str) -> Mapping[str, SearchRow]:
        """By number, in the order in which they were queued."""
        if location not in self._rows_at:
            self.look_up([location])
        return self._rows_at[location]

    def load(self, numbers: Collection[str]) -> dict[str, Dossier]:
        """Those that there are, in the order of their numbers."""
        if unread := [number for number in numbers if number not in self._dossiers]:
            self._dossiers |= load(self._connection, unread)
        return {number: self._dossiers[number] for number in sorted(numbers) if number in self._dossiers}

    def get(self, number: str) -> Dossier | None:
        return self.load([number]).get(number)

    def in_order(self, numbers: Sequence[str]) -> list[Dossier]:
        """They must all be there."""
        found = self.load(numbers)
        return [found[number] for number in numbers]

    def find(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Dossier]:
        """In the order in which they were queued."""
        self._write()
        query = select(market_messages.c.number).where(*conditions).order_by(market_messages.c.serial)
        return self.in_order(self._connection.scalars(query.limit(limit)).all())

    def next_serial(self) -> int:
        last = self._serial or self._connection.scalar(select(func.max(market_messages.c.serial))) or 0
        self._serial = rising(last, self.now, 6)
        return self._serial

    def begin(self, location: str, number: str, message: Fact) -> Dossier:
        return self._keep(MarketRecorded(location=location, number=number, step=0, at=self.now, what=message))

    def add(self, dossier: Dossier, fact: Fact) -> None:
        """The dossier is one that this recorder has handed out."""
        step = len(dossier.entries)
        self._keep(MarketRecorded(location=dossier.location, number=dossier.number, step=step, at=self.now, what=fact))

    def lacks_any(self, entries: Sequence[MarketRecorded]) -> bool:
        query = select(market_record.c.number, market_record.c.step)
        rows = rows_in(self._connection, query, market_record.c.number, {entry.number for entry in entries})
        return not {(entry.number, entry.step) for entry in entries} <= {(row.number, row.step) for row in rows}

    def take_back(self, entries: Sequence[MarketRecorded]) -> None:
        """Those that the database lacks. One whose forerunners are gone too stays gone."""
        self.load({entry.number for entry in entries})
        for entry in sorted(entries, key=lambda entry: entry.step):
            known = self._dossiers.get(entry.number)
            if entry.step == (len(known.entries) if known else 0):
                self._keep(entry)

    def _keep(self, entry: MarketRecorded) -> Dossier:
        if entry.step == 0:
            dossier = self._dossiers[entry.number] = Dossier(entry)
        else:
            (dossier := self._dossiers[entry.number]).append(entry)
        self._unwritten.append(entry)
        row = self._changed[entry.number] = _search_row(dossier)
        if row.location in self._rows_at:
            self._rows_at[row.location][row.number] = row
        return dossier

    def _write(self) -> None:
        if entries := self._unwritten:
            pack = packing.packer(self._connection)
            insert(
                self._connection,
                market_record,
                [(one.number, one.step, pack(one.compact_json().encode())) for one in entries],
            )
            upsert(self._connection, market_messages, list(self._changed.values()))
            self._added += entries
            self._unwritten, self._changed = [], {}

    def save(self) -> list[Event]:
        """Returns all that it has added."""
        self._write()
        return self._added
