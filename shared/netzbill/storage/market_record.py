"""The correspondence in SQL: the facts, and a row for each message by which it is found.

Whoever adds to it holds the ledger's lock, so that no invoice is cancelled as unpaid while its payment is being read.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, select

from netzbill.correspondence import Dossier, Fact, MarketRecorded
from netzbill.derived import Event
from netzbill.legal_time import microseconds
from netzbill.storage import packing
from netzbill.storage.bulk import insert, rows_in, upsert
from netzbill.storage.schema import market_messages, market_record

_FACTS = select(market_record.c.number, market_record.c.packed).order_by(market_record.c.number, market_record.c.step)


def load(connection: Connection, numbers: Collection[str]) -> dict[str, Dossier]:
    found: dict[str, Dossier] = {}
    for number, packed in rows_in(connection, _FACTS, market_record.c.number, numbers):
        entry = MarketRecorded.model_validate_json(packing.unpacked(connection, packed))
        found.setdefault(number, Dossier([])).entries.append(entry)
    return found


def search_rows(connection: Connection, numbers: Collection[str]) -> Iterator[Row[*tuple[Any, ...]]]:
    """Their rows in `market_messages`, which cost far less than their facts."""
    return rows_in(connection, select(market_messages), market_messages.c.number, numbers)


def is_begun(connection: Connection) -> bool:
    """Whether any supplier has ever been on the market's process."""
    return connection.scalar(select(market_messages.c.serial).limit(1)) is not None


def rising(last: int, now: datetime, digits: int) -> int:
    """The time, and so many digits that count on. So no number comes again, even after a restore."""
    return max(last + 1, int(f"{now.astimezone(UTC):%y%m%d%H%M%S}{0:0{digits}}"))


def _search_row(dossier: Dossier) -> tuple[object, ...]:
    message, bundled = dossier.message, dossier.bundled
    return (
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
    """Reads and adds facts in one transaction."""

    def __init__(self, connection: Connection, now: datetime) -> None:
        self.now = now
        self._connection = connection
        self._added: list[Event] = []
        self._unwritten: list[MarketRecorded] = []
        self._changed: dict[str, Dossier] = {}
        self._serial: int | None = None
        self._pack: Callable[[bytes], bytes] | None = None

    def load(self, numbers: Collection[str]) -> dict[str, Dossier]:
        self._write()
        return load(self._connection, numbers)

    def get(self, number: str) -> Dossier | None:
        return self.load([number]).get(number)

    def numbers(self, *conditions: ColumnElement[bool], limit: int | None = None) -> Sequence[str]:
        """In the order in which they were queued."""
        self._write()
        query = select(market_messages.c.number).where(*conditions).order_by(market_messages.c.serial)
        return self._connection.scalars(query.limit(limit)).all()

    def find(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Dossier]:
        found = self.load(numbers := self.numbers(*conditions, limit=limit))
        return [found[number] for number in numbers]

    def next_serial(self) -> int:
        last = self._serial or self._connection.scalar(select(func.max(market_messages.c.serial))) or 0
        self._serial = rising(last, self.now, 6)
        return self._serial

    def begin(self, location: str, number: str, message: Fact) -> Dossier:
        first = MarketRecorded(location=location, number=number, step=0, at=self.now, what=message)
        self._keep(dossier := Dossier([]), first)
        return dossier

    def add(self, dossier: Dossier, fact: Fact) -> None:
        self._keep(dossier, dossier.entries[0].but(step=len(dossier.entries), at=self.now, what=fact))

    def lacks_any(self, entries: Sequence[MarketRecorded]) -> bool:
        query = select(market_record.c.number, market_record.c.step)
        rows = rows_in(self._connection, query, market_record.c.number, {entry.number for entry in entries})
        return not {(entry.number, entry.step) for entry in entries} <= {(row.number, row.step) for row in rows}

    def take_back(self, entries: Sequence[MarketRecorded]) -> None:
        """Those that the database lacks. One whose forerunners are gone too stays gone."""
        known = self.load({entry.number for entry in entries})
        for entry in sorted(entries, key=lambda entry: entry.step):
            if entry.step == len((dossier := known.setdefault(entry.number, Dossier([]))).entries):
                self._keep(dossier, entry)

    def _keep(self, dossier: Dossier, entry: MarketRecorded) -> None:
        dossier.entries.append(entry)
        self._unwritten.append(entry)
        self._changed[entry.number] = dossier

    def _write(self) -> None:
        if entries := self._unwritten:
            pack = self._pack = self._pack or packing.packer(self._connection)
            insert(
                self._connection,
                market_record,
                [(one.number, one.step, pack(one.compact_json().encode())) for one in entries],
            )
            upsert(self._connection, market_messages, [_search_row(dossier) for dossier in self._changed.values()])
            self._added += entries
            self._unwritten, self._changed = [], {}

    def save(self) -> list[Event]:
        """Returns all that it has added."""
        self._write()
        return self._added
