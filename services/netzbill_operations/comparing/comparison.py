"""Bills a workspace in a transaction that is undone, and sets the result against another system's invoices."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.problems import Problem, Unusable
from netzbill.signatures import Signature
from netzbill.storage.database import Database, library_on
from netzbill_aggregator import approving
from netzbill_aggregator.handler import Aggregator
from netzbill_operations import billing_run
from netzbill_operations.comparing import billed, differences, other_system
from netzbill_operations.comparing.billed import INSTALMENT, Billed
from netzbill_operations.comparing.differences import Difference, Match
from netzbill_reports import invoices, status
from netzbill_workspace.folder import Workspace


@dataclass
class Comparison:
    problems: list[Problem]
    months: list[date] = field(default_factory=list)
    """The first days of those in which the other system's invoices end."""
    compared: int = 0
    """How many periods of locations."""
    differing: int = 0
    differences: list[Difference] = field(default_factory=list)
    """Largest first."""


def _issue_what_awaits_approval(connection: Connection) -> None:
    signature = Signature("netzbill compare", "This is never stored.", legal_time.now())
    aggregator = Aggregator(library_on(connection), None)
    before = None
    while (awaited := approving.awaited(connection)) and awaited != before:
        approving.approve(connection, before := awaited, signature)
        while aggregator.settle_due(connection) is not None:
            pass


def _months(found: Iterable[Billed]) -> set[date]:
    return {invoice.end.replace(day=1) for invoice in found}


class _Coverage:
    """Which of netzbill's invoices the file should have had a counterpart for."""

    def __init__(self, theirs: list[Billed]) -> None:
        self._instalment_months = _months(one for one in theirs if INSTALMENT in one.net_by_kind)
        self._invoice_months = _months(one for one in theirs if INSTALMENT not in one.net_by_kind)

    def expects(self, match: Match, of_location: list[Billed]) -> bool:
        """In a month in which any of the file's invoices ends, and between two of the location's own."""
        if INSTALMENT in match.ours[0].net_by_kind:
            return match.end.replace(day=1) in self._instalment_months
        ends = [one.end for one in of_location if INSTALMENT not in one.net_by_kind]
        is_gap = bool(ends) and min(ends) < match.end < max(ends)
        return is_gap or match.end.replace(day=1) in self._invoice_months


def _why_not_billed(
    connection: Connection, workspace: Workspace, location: str, match: Match
) -> tuple[str, str] | None:
    """A cause and its wording, if netzbill leaves some of these days open."""
    open_periods = status.listing(connection, location=location)
    overlapping = [one for one in open_periods if one.period_start <= match.end and match.start <= one.period_end]
    if period := min(overlapping, key=lambda one: one.state != "held", default=None):
        verb = "holds" if period.state == "held" else "waits with"
        days = f"{period.period_start} to {period.period_end}"
        return period.cause or "", f"netzbill {verb} {days}: {period.message.rstrip('.')}. {period.remedy}".strip()
    if match.ours:
        return None
    terms = workspace.contracts.terms.get(location)
    if terms is None and location in workspace.contracts.named:
        return "configuration", "Its row in the contracts is refused."
    if not terms or not any(row.start <= match.end and match.start <= row.last_day for row in terms.contracts):
        return "no_contract", "netzbill has no contract for these days."
    return None


def _our_invoices(connection: Connection, ending_from: date) -> dict[str, list[Billed]]:
    found: dict[str, list[Billed]] = defaultdict(list)
    for document in invoices.find(connection, invoices.Filter(start=ending_from, in_force=True)):
        found[document.location].append(billed.of_document(document))
    return found


def _matches(connection: Connection, theirs: dict[str, list[Billed]]) -> Iterator[tuple[str, list[Match]]]:
    """By location."""
    everything = [invoice for of_location in theirs.values() for invoice in of_location]
    coverage = _Coverage(everything)
    ours = _our_invoices(connection, min(invoice.start for invoice in everything).replace(day=1))
    for location in sorted(ours.keys() | theirs.keys()):
        listed = theirs.get(location, [])
        found = differences.matches(ours.get(location, []), billed.in_force(listed))
        yield location, [match for match in found if match.theirs or coverage.expects(match, listed)]


def run(
    database: Database,
    workspace: Workspace,
    path: Path,
    *,
    first_day: date = date.min,
    last_day: date = date.max,
    tolerance_eur: Decimal = Decimal(0),
    progress: billing_run.Progress = lambda _step, _done, _total: None,
) -> Comparison:
    """Only periods that end from `first_day` to `last_day` count. Raises Unusable if the file holds no invoice."""
    result = Comparison(problems=[])
    contracts = (row for terms in workspace.contracts.terms.values() for row in terms.contracts)
    points = {row.metering_point: row.location for row in contracts if row.metering_point}
    theirs = other_system.read(path, points, result.problems)
    months = _months(one for found in theirs.values() for one in found if first_day <= one.end <= last_day)
    if not months:
        raise Unusable([Problem(f"No invoice of {path} ends from {first_day} to {last_day}", "Name another period.")])
    result.months = sorted(months)

    def compare(connection: Connection) -> None:
        _issue_what_awaits_approval(connection)
        for location, matches in _matches(connection, theirs):
            of_location: list[Difference] = []
            for match in (match for match in matches if first_day <= match.end <= last_day):
                rows = differences.of_match(location, match)
                rows = [row for row in rows if abs(row.difference) > tolerance_eur or row.kind == differences.SUPPLIER]
                if rows and match.theirs and (why := _why_not_billed(connection, workspace, location, match)):
                    cause, note = why
                    rows = [row.but(cause=cause, note=note) for row in rows]
                result.compared += 1
                result.differing += bool(rows)
                of_location += rows
            result.differences += differences.with_those_marked_that_even_out(of_location)

    with database.rehearsal() as rehearsal:
        outcome = billing_run.run(rehearsal, workspace, compare, progress=progress, skips_the_market=True)
    result.problems += outcome.problems
    result.differences.sort(key=lambda row: (-abs(row.difference), row.location, row.period_start, row.kind))
    return result
