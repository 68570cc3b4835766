"""What was supplied in a year and not billed by its 31 December (Abgrenzung), with the instalments apart."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Connection, select

from netzbill.documents import Document
from netzbill.events import Terms
from netzbill.legal_time import month_end
from netzbill.lines import total_eur
from netzbill.money import NO_KWH, ZERO_EUR
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.quantities import billed_kwh, parts_of
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.database import library_on
from netzbill.storage.schema import documents, locations, periods, settlements
from netzbill.take_over import PaidInstalment
from netzbill.usage import ORDER, MonthUsage, RegisterUsage
from netzbill_aggregator import ledger
from netzbill_aggregator.settlements import WaitingDraft
from netzbill_intake.calendar import rows_over
from netzbill_intake.store.period_store import usage_of
from netzbill_reports import invoices, status
from netzbill_reports.books import omissions, unbilled
from netzbill_reports.books.statement import Section, Statement
from netzbill_reports.books.unbilled import NotEstimated, Unbilled

_ROWS_AT_ONCE = 200
_HEADINGS = {
    "location": Phrase("Location"),
    "supplier": Phrase("Supplier"),
    "start": Phrase("From"),
    "end": Phrase("To"),
    "estimated": Phrase("Estimated"),
    "kwh": "kWh",
    "net": Phrase("Net €"),
    "instalments": Phrase("Instalments, net €"),
}


@dataclass
class _Row:
    start: date | None = None
    end: date | None = None
    is_estimated: bool = False
    kwh: Decimal = NO_KWH
    net_eur: Decimal = ZERO_EUR
    instalments_eur: Decimal = ZERO_EUR

    def add(self, one: Unbilled) -> None:
        self.start, self.end = min(self.start or one.start, one.start), max(self.end or one.end, one.end)
        self.is_estimated |= one.is_estimated
        self.kwh += one.kwh
        self.net_eur += one.net_eur


def _is_billed_in_retrospect(connection: Connection, year: int) -> bool:
    """Whether the ledger began when that year's books were long closed. Its issue dates then say nothing."""
    first = connection.scalar(select(documents.c.issued_on).order_by(documents.c.serial).limit(1))
    return first is not None and first > date(year + 1, 6, 30)


def _kwh_of(connection: Connection, library: Library, document: Document, year: int) -> Decimal:
    usage = ledger.inputs(connection, document.cancels or document.number).measured.usage
    if document.subject != "network" or not isinstance(usage, MonthUsage | RegisterUsage):
        return NO_KWH
    own = usage.own if isinstance(usage, MonthUsage) else usage.stretches
    kwh = billed_kwh(parts_of([stretch for stretch in own if stretch.start.year == year], library))
    return -kwh if document.cancels else kwh


def _waiting_orders(connection: Connection, year: int) -> Iterator[Unbilled]:
    query = select(periods.c.packed_usage, settlements.c.draft).select_from(status.PERIODS)
    is_of_year = periods.c.last_day.between(date(year, 1, 1), date(year, 12, 31)) & periods.c.period.startswith(ORDER)
    for row in connection.execute(query.where(is_of_year, status.HAS_DRAFT, settlements.c.numbers.is_(None))):
        if row.packed_usage:
            measured, draft = (
                usage_of(connection, row.packed_usage),
                WaitingDraft.model_validate_json(row.draft),
            )
            period = measured.period
            yield Unbilled(
                measured.location, measured.usage.supplier, period.start, period.end, NO_KWH, draft.net, False
            )


def _listed_instalments(connection: Connection, year: int) -> Iterator[tuple[str, str, PaidInstalment]]:
    """The year's rows of instalments.csv, each with its location and supplier."""
    query = select(locations.c.location, locations.c.terms).where(locations.c.terms.contains('"paid":[{'))
    for location, stored in connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)):
        terms = Terms.model_validate_json(stored)
        for paid in terms.paid:
            if paid.month.year == year and (rows := rows_over(terms.contracts, paid.month, month_end(paid.month))):
                yield location, rows[0].contract.supplier, paid


def _add_documents(connection: Connection, rows: dict[tuple[str, str], _Row], year: int, billed_by: date) -> None:
    """Those issued later count with their true amounts. Of the earlier ones, only open instalments do."""
    library, first_day, last_day = library_on(connection), date(year, 1, 1), date(year, 12, 31)
    issued_here: set[str] = set()
    months_paid_elsewhere: set[tuple[str, date]] = set()
    for location, supplier, paid in _listed_instalments(connection, year):
        rows[location, supplier].instalments_eur += paid.net
        months_paid_elsewhere.add((location, paid.month))
    wanted = invoices.as_of_now(connection, invoices.Filter(start=first_day, begun_by=last_day))
    for document in invoices.find(connection, wanted):
        key = document.location, document.supplier.market_id
        set_offs = [one for one in document.set_offs if one.period_start.year == year]
        for one in set_offs:
            month = document.location, one.period_start
            if one.number not in issued_here and month not in months_paid_elsewhere:  # Its row was removed since.
                rows[key].instalments_eur += one.net
                months_paid_elsewhere.add(month)
        is_in_time = document.issued_on <= billed_by
        if document.subject == "instalment":
            issued_here.add(document.number)
            rows[key].instalments_eur += document.net if is_in_time else 0
        elif is_in_time:
            rows[key].instalments_eur -= sum(one.net for one in set_offs)
        elif lines := [one for one in document.lines if one.end.year == year]:
            start, end = max(document.period_start, first_day), min(document.period_end, last_day)
            rows[key].add(
                Unbilled(*key, start, end, _kwh_of(connection, library, document, year), total_eur(lines), False)
            )


def accrual(connection: Connection, year: int, now: datetime) -> Statement:
    rows: dict[tuple[str, str], _Row] = defaultdict(_Row)
    left_out: list[NotEstimated] = []
    remarks = list(omissions.of_accrual(connection, year))
    if in_retrospect := _is_billed_in_retrospect(connection, year):
        remarks.append(
            Phrase(
                "This ledger began after the books of {year} were closed, so all its documents count as billed.",
                year=year,
            )
        )
    _add_documents(connection, rows, year, date.max if in_retrospect else date(year, 12, 31))
    catalog = CatalogReader().current(connection)
    found = unbilled.of_year(connection, catalog, library_on(connection), year, now) if catalog else ()
    for one in (*found, *_waiting_orders(connection, year)):
        if isinstance(one, NotEstimated):
            left_out.append(one)
        else:
            rows[one.location, one.supplier].add(one)
    if left_out:
        count = len({one.location for one in left_out})
        where = omissions.counted_locations(count)
        remarks.append(Phrase("The sum is incomplete: {locations} cannot be estimated.", locations=where))
    accrued = [
        (*key, row.start, row.end, row.is_estimated, row.kwh, row.net_eur, row.instalments_eur)
        for key, row in sorted(rows.items())
        if row.kwh or row.net_eur or row.instalments_eur
    ]
    sections = [
        Section("rows", Phrase("Accrual"), _HEADINGS, accrued),
        Section(
            "not_estimated",
            Phrase("Not estimated"),
            {"location": Phrase("Location"), "start": Phrase("From"), "cause": Phrase("Cause")},
            left_out,
        ),
    ]
    return Statement("accrual", year, sections, remarks)
