"""What intake has found and announced for each period, and the releases that clerks have given."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from functools import lru_cache
from itertools import starmap
from typing import Any

from msgspec import Struct
from sqlalchemy import Connection, Select, bindparam, delete, select

from netzbill import derived
from netzbill.events import UsageMeasured
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, microseconds
from netzbill.phrases import Phrase, as_column
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.packing import packer, unpacked
from netzbill.storage.packs import STORED, content_of
from netzbill.storage.schema import documents, periods, releases, settlements
from netzbill.usage import BY_READINGS, INSTALMENT, MONTH, ORDER, Period, Reckoning
from netzbill_intake.facts import BilledBy
from netzbill_intake.outcomes import AnnouncedAs, Known, Stop
from netzbill_intake.revisions import Changes
from netzbill_intake.scope import Scope
from netzbill_intake.store import decision_store
from netzbill_intake.store.location_store import Locations

_IS_MONTHLY = periods.c.period.startswith(MONTH) | periods.c.period.startswith(INSTALMENT)
_IS_SETTLED_MONTHLY = _IS_MONTHLY & periods.c.stop.is_(None)


class _Row(Struct):
    """Columns of the table `periods`. Its fields are many times quicker to read than those of a query's row."""

    location: str
    period: str
    first_day: date
    last_day: date
    state: str
    stop: str | None
    since_us: int
    revision: int | None
    announced_as: AnnouncedAs | None
    reckoning: str | None
    packed_usage: bytes | None = None


_WITH_USAGE = select(*[periods.c[name] for name in _Row.__struct_fields__])
_WITHOUT_USAGE = select(*[periods.c[name] for name in _Row.__struct_fields__ if name != "packed_usage"])
_stop_of = lru_cache(maxsize=256)(Stop.model_validate_json)
"""Most locations wait for the same thing."""


def _rows(connection: Connection, query: Select[*tuple[Any, ...]], locations: Collection[str]) -> Iterator[_Row]:
    return starmap(_Row, rows_in(connection, query, periods.c.location, locations))


def _known(row: _Row) -> Known:
    return Known(
        period=Period(key=row.period, start=row.first_day, end=row.last_day),
        state=row.state,
        stop=_stop_of(row.stop) if row.stop else None,
        since_us=row.since_us,
        revision=row.revision,
        announced_as=row.announced_as,
        reckoning=Reckoning.model_validate_json(row.reckoning) if row.reckoning else BY_READINGS,
    )


def usage_of(connection: Connection, packed: bytes) -> UsageMeasured:
    """From a value of `periods.packed_usage`."""
    return UsageMeasured.model_validate_json(unpacked(connection, packed))


def load(connection: Connection, locations: Collection[str]) -> dict[str, dict[str, Known]]:
    """All but the many months and instalments that have no stop, and without the usage that was announced."""
    known: dict[str, dict[str, Known]] = defaultdict(dict)
    for row in _rows(connection, _WITHOUT_USAGE.where(~_IS_SETTLED_MONTHLY), locations):
        known[row.location][row.period] = _known(row)
    return known


def load_until(connection: Connection, location: str, last_year: int) -> dict[str, Known]:
    """All of one location's periods. Those that begin by the end of a year, and all orders, come with their usage."""
    known = {}
    for row in _rows(connection, _WITH_USAGE, [location]):
        entry = known[row.period] = _known(row)
        if row.packed_usage and (row.first_day.year <= last_year or row.period.startswith(ORDER)):
            entry.announced = usage_of(connection, row.packed_usage)
    return known


def add_those_in_scope(
    connection: Connection, known: Mapping[str, dict[str, Known]], scopes: Mapping[str, Scope]
) -> None:
    """Adds what `load` has left out, as far as each location's review needs it."""
    first_days = {name: min(scope.months_since, scope.readings_since) - DAY for name, scope in scopes.items()}
    is_recent = (periods.c.last_day >= min(first_days.values(), default=LAST_DAY)) | periods.c.period.startswith(ORDER)
    for row in _rows(connection, _WITH_USAGE.where(periods.c.stop.is_(None), is_recent), scopes):
        if row.last_day >= first_days[row.location] or row.period.startswith(ORDER):
            entry = known[row.location][row.period] = _known(row)
            if row.packed_usage and scopes[row.location].needs(entry.period):
                entry.announced = usage_of(connection, row.packed_usage)


def billed(connection: Connection, locations: Collection[str], since: date = FIRST_DAY) -> dict[str, list[Period]]:
    """The days of the documents in force."""
    columns = (settlements.c.location, settlements.c.period, settlements.c.billed_from, settlements.c.billed_until)
    query = select(*columns).where(
        (settlements.c.billed_until >= since)
        | (settlements.c.period.startswith(ORDER) & settlements.c.numbers.is_not(None))
    )
    found: dict[str, list[Period]] = defaultdict(list)
    for location, key, start, end in rows_in(connection, query, settlements.c.location, locations):
        found[location].append(Period(key=key, start=start, end=end))
    return found


def billed_by(connection: Connection, locations: Collection[str], since: date) -> dict[str, dict[str, BilledBy]]:
    """Of each period's latest invoice. The ledger is asked, since a period forgets its usage while it is stopped."""
    query = select(documents.c.location, documents.c.period, documents.c.supplier, *STORED).where(
        documents.c.type == "invoice", (documents.c.period_end >= since) | documents.c.period.startswith(ORDER)
    )
    found: dict[str, dict[str, BilledBy]] = defaultdict(dict)
    for row in rows_in(connection, query.order_by(documents.c.serial), documents.c.location, locations):
        market_rules = '"by_market_rules":true' in content_of(connection, row).inputs
        found[row.location][row.period] = BilledBy(row.supplier, market_rules)
    return found


def announced_in_year(connection: Connection, location: str, year: int) -> list[UsageMeasured]:
    query = select(periods.c.packed_usage).where(
        periods.c.location == location,
        periods.c.period.startswith(f"{MONTH}{year}-"),
        periods.c.packed_usage.is_not(None),
    )
    return [usage_of(connection, packed) for packed in connection.scalars(query.order_by(periods.c.period))]


def save(connection: Connection, changes: Mapping[str, Changes]) -> None:
    pack = packer(connection)
    rows = [
        (
            location,
            entry.period.key,
            entry.period.start,
            entry.period.end,
            entry.state,
            entry.stop.cause if entry.stop else None,
            entry.stop.compact_json() if entry.stop else None,
            entry.since_us,
            entry.revision,
            entry.announced_as,
            None if entry.reckoning is BY_READINGS else entry.reckoning.compact_json(),
            pack(derived.compact(entry.announced)) if entry.announced else None,
        )
        for location, change in changes.items()
        for entry in change.changed
    ]
    upsert(connection, periods, rows)
    if gone := [{"of": location, "key": key} for location, change in changes.items() for key in change.gone]:
        connection.execute(
            delete(periods).where(periods.c.location == bindparam("of"), periods.c.period == bindparam("key")), gone
        )


def released(connection: Connection, locations: Collection[str]) -> dict[str, set[str]]:
    tokens: dict[str, set[str]] = defaultdict(set)
    for location, token in rows_in(
        connection, select(releases.c.location, releases.c.token), releases.c.location, locations
    ):
        tokens[location].add(token)
    return tokens


def release(connection: Connection, location: str, day: date, signature: Signature, token: str | None = None) -> Stop:
    """Accepts the flagged values of the held period that contains a day, and calls for a review.

    With a token, only if they are still the values that the clerk has seen.
    """
    rows = Locations(connection)
    rows.lock([location] if load(connection, [location]) else [])
    stops = [
        (entry.period, entry.stop)
        for entry in load(connection, [location])[location].values()
        if entry.stop and entry.state == "held" and entry.period.start <= day <= entry.period.end
    ]
    if not stops:
        raise Refusal(
            Phrase("No period of {location} around {day} is held for its values", location=location, day=day),
            Phrase("See `netzbill status`."),
        )
    releasable = [(period, stop) for period, stop in stops if stop.token]
    period, stop = next(iter([one for one in releasable if one[1].token == token] or releasable or stops))
    if stop.token is None:
        raise Refusal(Phrase("{message}; that cannot be released", message=stop.message), stop.remedy)
    if token is not None and token != stop.token:
        raise Refusal(Phrase("The values have changed since they were shown"), Phrase("Look at the period again."))
    now_us = microseconds(signature.at)
    decision_store.add(
        connection,
        releases,
        [(location, stop.token, period.key, as_column(stop.message), signature.by, signature.reason, now_us)],
    )
    rows[location].touch(period.start, now_us)
    rows.save()
    return stop
