"""`netzbill recover`, as far as it needs no Kafka: passes over lost numbers, and has intake announce again."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Select, and_, func, select, tuple_

from netzbill import legal_time
from netzbill.documents import SERIAL_DIGITS
from netzbill.legal_time import FIRST_DAY, microseconds
from netzbill.problems import Problem, Unusable
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.database import Database
from netzbill.storage.schema import periods, settlements
from netzbill.usage import Period
from netzbill_aggregator.restoring import Restorer
from netzbill_intake.outcomes import READY, Known
from netzbill_intake.revisions import Changes
from netzbill_intake.store import period_store
from netzbill_intake.store.location_store import Locations
from netzbill_reports import status

_ANNOUNCED = (periods.c.location, periods.c.period, periods.c.first_day, periods.c.last_day, periods.c.revision)


@dataclass
class Outcome:
    periods: int = 0
    """To be announced again."""
    announced: int = 0
    """Documents to be announced again."""
    came_back: int = 0
    gone: list[range] = field(default_factory=list)
    """Serials."""
    has_doubted: bool = False
    """Something is lost for good, so drafts wait for approval."""
    replayed: int = 0
    lacking_topics: list[str] = field(default_factory=list)


def _unheard() -> Select[*tuple[Any, ...]]:
    """Periods whose last announcement the aggregator has not got whole."""
    lacks = settlements.c.state.is_(None) | (settlements.c.state == "pending")
    return select(*_ANNOUNCED).select_from(status.PERIODS).where(periods.c.revision.is_not(None), lacks)


def _not_withdrawn() -> Select[*tuple[Any, ...]]:
    """Periods with an invoice in force, or still open, of which intake remembers no announcement."""
    same_period = and_(periods.c.location == settlements.c.location, periods.c.period == settlements.c.period)
    first_day = func.coalesce(settlements.c.billed_from, periods.c.first_day, FIRST_DAY)
    last_day = func.coalesce(settlements.c.billed_until, periods.c.last_day, FIRST_DAY)
    return (
        select(settlements.c.location, settlements.c.period, first_day, last_day, settlements.c.revision)
        .select_from(settlements.outerjoin(periods, same_period))
        .where(settlements.c.numbers.is_not(None) | (settlements.c.state == "pending"), periods.c.revision.is_(None))
    )


def announce_again(connection: Connection, now: datetime) -> int:
    """How many periods are announced again. Those that were right anyway lead to no new document."""
    return _announce(connection, (_unheard(), _not_withdrawn()), now)


def announce_these_again(connection: Connection, keys: Collection[tuple[str, str]], now: datetime) -> None:
    """Each is named by its location and its key."""
    if keys:
        is_named = tuple_(periods.c.location, periods.c.period).in_(list(keys))
        _announce(connection, [select(*_ANNOUNCED).where(is_named, periods.c.announced_as == "usage")], now)


def _announce(connection: Connection, queries: Sequence[Select[*tuple[Any, ...]]], now: datetime) -> int:
    rows = Locations(connection)
    rows.lock({row.location for query in queries for row in connection.execute(query)})
    now_us = microseconds(now)
    lost: dict[str, Changes] = {}
    for query in queries:
        for location, key, start, end, revision in connection.execute(query):
            if location in rows:
                # As announced, but with nothing to compare with: the next review must announce it anew.
                known = Known(Period(key=key, start=start, end=end), READY, None, now_us, revision, "usage")
                lost.setdefault(location, Changes(0)).changed.append(known)
                rows[location].revision = max(rows[location].revision or 0, revision)
                rows[location].touch(start, now_us)
    period_store.save(connection, lost)
    rows.save()
    return sum(len(changes.changed) for changes in lost.values())


def serial_named(database: Database, number: str) -> int:
    """A whole number is asked for, since a slip would pass over numbers for good."""
    with database.reading() as connection:
        catalog = CatalogReader().current(connection)
    prefix = catalog.parties.operator.number_prefix if catalog else None
    if not re.fullmatch(f"{'.*' if prefix is None else re.escape(prefix)}[0-9]{{{SERIAL_DIGITS}}}", number):
        remedy = f"Write it as it stands on the document, such as {prefix or ''}{123:0{SERIAL_DIGITS}}."
        raise Unusable([Problem(f"{number[:40]!r} is no number of this ledger", remedy)])
    return int(number[-SERIAL_DIGITS:])


def check_named(named_serial: int | None, highest_known: int) -> None:
    if named_serial is not None and named_serial < highest_known:
        cause = f"The number named has serial {named_serial}, but {highest_known} has been issued"
        raise Unusable([Problem(cause, "Name the highest number that has gone out.")])


def recover(database: Database, named_serial: int | None) -> Outcome:
    now = legal_time.now()
    with database.writing() as connection:
        restorer = Restorer(connection, now)
        check_named(named_serial, restorer.serial)
        if named_serial is not None:
            restorer.pass_over(named_serial)
            restorer.doubt()  # Without Kafka, no decision comes back.
        return Outcome(periods=announce_again(connection, now), gone=restorer.gone, has_doubted=restorer.has_doubted)
