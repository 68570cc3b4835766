"""The pages' reports as JSON. Each docstring is the endpoint's entry in the reference."""

from typing import Literal

from fastapi import APIRouter

from netzbill.problems import Refusal
from netzbill_console.backend import Ledger, Released, ReleaseRequest
from netzbill_console.errors import Declined
from netzbill_console.parameters import AnySpan, Month, PageNumber, Words
from netzbill_reports import document_lists, locations, overview, search
from netzbill_reports.explaining import explanation
from netzbill_reports.paging import Page
from netzbill_reports.sheets import price_lists
from netzbill_reports.status import PeriodStatus

router = APIRouter(prefix="/api")


@router.get("/overview")
def month_overview(ledger: Ledger, month: Month) -> overview.Overview:
    """A month's locations by state, its totals by kind of charge, and its first open periods."""
    return ledger.read(overview.of_month, month)


@router.get("/open/{state}")
def open_periods(
    ledger: Ledger, state: Literal["held", "waiting"], month: Month, page: PageNumber = 1
) -> Page[PeriodStatus]:
    """The periods that are held or waiting, each with its cause and remedy."""
    return ledger.read(overview.open_periods, state, month, page)


@router.get("/locations")
def location_list(
    ledger: Ledger, q: Words = "", supplier: Words = "", page: PageNumber = 1
) -> Page[search.LocationRow]:
    """The locations, by id."""
    return ledger.read(search.list_locations, q.strip(), supplier, page)


@router.get("/locations/{location}")
def one_location(ledger: Ledger, location: str, span: AnySpan, channel: Words = "") -> locations.LocationView:
    """A location's contracts, load curve or readings, peaks, projected settlement, orders and latest documents."""
    return ledger.read(locations.view, location, span, channel)


@router.get("/locations/{location}/periods/{period:path}")
def one_period(ledger: Ledger, location: str, period: str) -> locations.PeriodView:
    """A period such as month:2025-03-01: its state, its month's load curve, its documents and releases."""
    return ledger.read(locations.period_view, location, period)


@router.get("/invoices")
def document_list(
    ledger: Ledger, span: AnySpan, location: Words = "", supplier: Words = "", page: PageNumber = 1
) -> document_lists.DocumentPage:
    """Invoices, instalments and cancellations, newest first. A period must end within the span."""
    return ledger.read(document_lists.listing, location.strip(), supplier, span, page)


@router.get("/invoices/{number}")
def one_document(ledger: Ledger, number: str) -> explanation.Explanation:
    """A document, how each of its lines came about, and its corrections."""
    return ledger.read(explanation.explain, number)


@router.get("/search")
def search_results(ledger: Ledger, q: Words = "", page: PageNumber = 1) -> search.Found:
    """The document, suppliers, locations, meters and orders that match a text."""
    return ledger.read(search.everywhere, q.strip(), page)


@router.get("/sheets")
def sheet_list(ledger: Ledger) -> price_lists.PriceLists:
    """The editions of the price sheets, and the years that have national rates."""
    return ledger.read(price_lists.in_force)


@router.get("/sheets/{fingerprint}")
def one_sheet(ledger: Ledger, fingerprint: str) -> price_lists.PriceList:
    """The entries of one edition, or of one year's national rates."""
    return ledger.read(price_lists.one, fingerprint)


@router.post("/releases")
def release(ledger: Ledger, asked: ReleaseRequest) -> Released:
    """Accepts a held period's flagged values. Takes a JSON object with location, period, token, by and reason."""
    try:
        return ledger.release(asked)
    except Refusal as refusal:
        raise Declined(409, refusal) from None
