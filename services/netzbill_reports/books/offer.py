"""What can be handed to the bookkeeping for a month or year, found out without going through the documents."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, bindparam, func, select

from netzbill.accounts import Accounts
from netzbill.legal_time import DAY
from netzbill.problems import Problem, Refusal, Unusable
from netzbill.storage.schema import documents
from netzbill_reports import export_remarks, invoices
from netzbill_reports.books import ledger_files, statements
from netzbill_reports.spans import Span

_DATED = select(documents.c.number, documents.c.issued_on).limit(1)
_NEXT = _DATED.where(documents.c.serial >= bindparam("serial")).order_by(documents.c.serial)
_PREVIOUS = _DATED.where(documents.c.serial < bindparam("serial")).order_by(documents.c.serial.desc())


@dataclass(frozen=True)
class Offer:
    span: Span
    years: range
    """Those in which something was supplied or issued."""
    latest: Span
    """The month of the newest document."""
    numbers: tuple[str, str] | None
    """The first and the last that were issued in the span."""
    datev_obstacles: list[Problem]
    statement_obstacle: Problem | None
    warnings: list[str]


def issued_in(span: Span) -> invoices.Filter:
    return invoices.Filter(issued_from=span.start, issued_until=span.end)


def _numbers_in(connection: Connection, span: Span, last_serial: int) -> tuple[str, str] | None:
    """Issue dates have no index. But they rise with the serials, so a span's ends are found by halving."""

    def issued_on(serial: int) -> date:
        day: date = connection.execute(_NEXT, {"serial": serial}).one().issued_on
        return day

    first, beyond = (bisect_left(range(last_serial + 1), day, key=issued_on) for day in (span.start, span.end + DAY))
    if first >= beyond:
        return None
    return connection.scalars(_NEXT, {"serial": first}).one(), connection.scalars(_PREVIOUS, {"serial": beyond}).one()


def _datev(connection: Connection, own_accounts: Callable[[], Accounts | None]) -> tuple[list[Problem], list[str]]:
    """The obstacles and the warnings."""
    try:
        accounts = own_accounts()
        ledger_files.usable_accounts(connection, accounts)
    except Refusal as refusal:
        return [refusal.problem], []
    except Unusable as unusable:
        return unusable.problems, []
    return [], ledger_files.debtor_warnings(connection, accounts)


def of(connection: Connection, span: Span | None, own_accounts: Callable[[], Accounts | None]) -> Offer | None:
    """None while the ledger has no document. `own_accounts` gives the workspace's, and may raise Unusable."""
    last_serial = connection.scalar(select(func.max(documents.c.serial)))
    if last_serial is None:
        return None
    newest_day = connection.execute(_NEXT, {"serial": last_serial}).one().issued_on
    oldest_day = connection.execute(_NEXT, {"serial": 0}).one().issued_on
    first_billed_day = connection.scalars(select(func.min(documents.c.period_end))).one()
    latest = Span.around(newest_day, "month")
    span = span or latest
    datev_obstacles, datev_warnings = _datev(connection, own_accounts)
    return Offer(
        span,
        range(min(first_billed_day, oldest_day).year, newest_day.year + 1),
        latest,
        _numbers_in(connection, span, last_serial),
        datev_obstacles,
        statements.obstacle(connection, span.start.year),
        [*export_remarks.of_deleted(connection, issued_in(span)), *datev_warnings],
    )
