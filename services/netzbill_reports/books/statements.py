"""The yearly statements by name."""

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill_reports.books import accrual, supply
from netzbill_reports.books.statement import Statement

NAMES = ("concession", "levies", "accrual")


def of(connection: Connection, name: str, year: int) -> Statement:
    if name == "accrual":
        return accrual.accrual(connection, year, legal_time.now())
    return supply.concession(connection, year) if name == "concession" else supply.levies(connection, year)
