"""The yearly statements by name."""

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.problems import Refusal
from netzbill.storage import deletions
from netzbill_reports.books import accrual, omissions, supply
from netzbill_reports.books.statement import Statement

NAMES = ("concession", "levies", "accrual")


def of(connection: Connection, name: str, year: int) -> Statement:
    """Raises Refusal for a year that is deleted: its sums would look whole, and not be."""
    if (kept_from := deletions.kept_from(connection)) and year < kept_from.year:
        raise Refusal(f"The years before {kept_from.year} have been deleted", "Use the statement that was filed then.")
    if name == "accrual":
        statement = accrual.accrual(connection, year, legal_time.now())
    else:
        statement = supply.concession(connection, year) if name == "concession" else supply.levies(connection, year)
    statement.remarks += omissions.of_any_statement(connection, year)
    return statement
