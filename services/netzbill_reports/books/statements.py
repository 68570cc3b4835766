"""The yearly statements by name."""

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill.storage import deletions
from netzbill_reports.books import accrual, omissions, supply
from netzbill_reports.books.statement import Statement

TITLES = {"concession": Phrase("Concession fee"), "levies": Phrase("Levies"), "accrual": Phrase("Accrual")}


def obstacle(connection: Connection, year: int) -> Problem | None:
    """The sums of a year that is deleted would look whole, and not be."""
    if (kept_from := deletions.kept_from(connection)) and year < kept_from.year:
        cause = Phrase("The years before {year} have been deleted", year=kept_from.year)
        return Problem(cause, Phrase("Use the statement that was filed then."))
    return None


def of(connection: Connection, name: str, year: int) -> Statement:
    """Raises Refusal."""
    if problem := obstacle(connection, year):
        raise Refusal(problem.cause, problem.remedy)
    if name == "accrual":
        statement = accrual.accrual(connection, year, legal_time.now())
    else:
        statement = supply.concession(connection, year) if name == "concession" else supply.levies(connection, year)
    statement.remarks += omissions.of_any_statement(connection, year)
    return statement
