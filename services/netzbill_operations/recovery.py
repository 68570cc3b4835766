"""After messages between the services were lost: has intake announce again whatever the ledger lacks."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Select, and_, select

from netzbill.legal_time import microseconds
from netzbill.storage.bulk import upsert
from netzbill.storage.schema import documents, periods, settlements
from netzbill_intake.revisions import READY
from netzbill_intake.store.catalog_store import CatalogStore
from netzbill_intake.store.location_store import Locations
from netzbill_reports import invoices, status


def _unsettled() -> Select[*tuple[Any, ...]]:
    columns = (periods.c.location, periods.c.period, periods.c.first_day, periods.c.last_day, periods.c.revision)
    return select(*columns).select_from(status.PERIODS).where(periods.c.state == READY, status.STATE != "billed")


def _not_withdrawn() -> Select[*tuple[Any, ...]]:
    """Invoices in force for periods that intake has withdrawn."""

    def same_period(table: Any) -> Any:
        return and_(table.c.location == documents.c.location, table.c.period == documents.c.period)

    columns = (documents.c.location, documents.c.period, documents.c.period_start, documents.c.period_end)
    joined = documents.join(settlements, same_period(settlements)).outerjoin(periods, same_period(periods))
    return (
        select(*columns, settlements.c.revision)
        .select_from(joined)
        .where(invoices.IN_FORCE, periods.c.revision.is_(None))
    )


def recover(connection: Connection, now: datetime) -> int:
    """How many periods are announced again. Those that were right anyway lead to no new document."""
    CatalogStore().lock(connection)
    queries = (_unsettled(), _not_withdrawn())
    rows = Locations(connection)
    rows.lock({row.location for query in queries for row in connection.execute(query)})
    lost: dict[tuple[str, str], tuple[date, date, int]] = {
        (location, key): (start, end, revision)
        for query in queries
        for location, key, start, end, revision in connection.execute(query)
        if location in rows
    }
    now_us = microseconds(now)
    # As announced, but with nothing to compare with: the next review must announce or withdraw each anew.
    upsert(
        connection,
        periods,
        [(*key, start, end, READY, None, None, now_us, revision, None) for key, (start, end, revision) in lost.items()],
    )
    for (location, _), (start, _, _) in lost.items():
        rows[location].touch(start, now_us)
    rows.save()
    return len(lost)
