"""After messages between the services were lost: has intake announce again whatever the ledger lacks."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Select, and_, func, select

from netzbill.legal_time import FIRST_DAY, microseconds
from netzbill.storage.schema import periods, settlements
from netzbill.usage import Period
from netzbill_intake.outcomes import READY, Known
from netzbill_intake.revisions import Changes
from netzbill_intake.store import period_store
from netzbill_intake.store.catalog_store import CatalogStore
from netzbill_intake.store.location_store import Locations
from netzbill_reports import status


def _unheard() -> Select[*tuple[Any, ...]]:
    """Periods whose last announcement the aggregator has not got whole."""
    lacks = settlements.c.state.is_(None) | (settlements.c.state == "pending")
    columns = (periods.c.location, periods.c.period, periods.c.first_day, periods.c.last_day, periods.c.revision)
    return select(*columns).select_from(status.PERIODS).where(periods.c.revision.is_not(None), lacks)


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


def recover(connection: Connection, now: datetime) -> int:
    """How many periods are announced again. Those that were right anyway lead to no new document."""
    CatalogStore().lock(connection)
    queries = (_unheard(), _not_withdrawn())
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
                rows[location].touch(start, now_us)
    period_store.save(connection, lost)
    rows.save()
    return sum(len(changes.changed) for changes in lost.values())
