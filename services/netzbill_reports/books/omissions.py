"""What a statement leaves out, as remarks. Without them its sums would look whole."""

from collections.abc import Iterator
from datetime import date

from sqlalchemy import Connection

from netzbill.phrases import Phrase, counted
from netzbill.storage.catalogs import CatalogReader
from netzbill_reports import status


def counted_locations(count: int) -> str:
    return counted("{count:,} location", "{count:,} locations", count)


def of_any_statement(connection: Connection, year: int) -> Iterator[str]:
    if CatalogReader().current(connection) is None:
        yield Phrase("The ledger is empty. A statement knows only what `netzbill bill` has taken in.")
    if count := status.locations_with_waiting_correction_in(connection, year):
        yield Phrase(
            "Corrections for {year} wait at {locations}. They count once they are issued.",
            year=year,
            locations=counted_locations(count),
        )


def of_supply(connection: Connection, year: int) -> Iterator[str]:
    catalog = CatalogReader().current(connection)
    if catalog and (start := catalog.policy.start) and start > date(year, 1, 1):
        yield Phrase(
            "netzbill took over on {start}. Add what the former system has billed for {year}.", start=start, year=year
        )
    if count := status.locations_unbilled_in(connection, year):
        yield Phrase(
            "Days of {year} are not billed yet at {locations}; `netzbill report accrual` estimates them.",
            year=year,
            locations=counted_locations(count),
        )


def of_accrual(connection: Connection, year: int) -> Iterator[str]:
    if count := status.locations_unbilled_in(connection, year - 1):
        yield Phrase(
            "Days of {year} are not billed yet at {locations}. "
            "They and their instalments stand in the accrual of {year}, and not here.",
            year=year - 1,
            locations=counted_locations(count),
        )
