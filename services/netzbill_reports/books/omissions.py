"""What a statement leaves out, as remarks. Without them its sums would look whole."""

from collections.abc import Iterator
from datetime import date

from sqlalchemy import Connection

from netzbill.storage.catalogs import CatalogReader
from netzbill_reports import status


def counted_locations(count: int) -> str:
    return f"{count:,} location{'s' * (count != 1)}"


def of_any_statement(connection: Connection, year: int) -> Iterator[str]:
    if CatalogReader().current(connection) is None:
        yield "The ledger is empty. A statement knows only what `netzbill bill` has taken in."
    if count := status.locations_with_waiting_correction_in(connection, year):
        yield f"Corrections for {year} wait at {counted_locations(count)}. They count once they are issued."


def of_supply(connection: Connection, year: int) -> Iterator[str]:
    catalog = CatalogReader().current(connection)
    if catalog and (start := catalog.policy.start) and start > date(year, 1, 1):
        yield f"netzbill took over on {start}. Add what the former system has billed for {year}."
    if count := status.locations_unbilled_in(connection, year):
        where = counted_locations(count)
        yield f"Days of {year} are not billed yet at {where}; `netzbill report accrual` estimates them."


def of_accrual(connection: Connection, year: int) -> Iterator[str]:
    if count := status.locations_unbilled_in(connection, year - 1):
        yield (
            f"Days of {year - 1} are not billed yet at {counted_locations(count)}. "
            f"They and their instalments stand in the accrual of {year - 1}, and not here."
        )
