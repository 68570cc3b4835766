"""The pages' reports as JSON. Each docstring is the endpoint's entry in the reference."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import ConfigDict

from netzbill import legal_time
from netzbill.model import Model, Text
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill_console import forms
from netzbill_console.backend import Ledger
from netzbill_console.errors import Declined
from netzbill_console.parameters import AnySpan, Month, PageNumber, Words
from netzbill_operations.office.actions import Release
from netzbill_reports import action_list, agenda, document_lists, drafts, locations, open_items, overview, search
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


@router.get("/agenda")
def things_to_do(ledger: Ledger) -> agenda.Agenda:
    """Refused rows and files, prices that run out, and how many drafts and rejections need a clerk."""
    return ledger.read(agenda.of, legal_time.day_of(legal_time.now()))


@router.get("/drafts")
def draft_list(ledger: Ledger, page: PageNumber = 1) -> Page[drafts.LocationDrafts]:
    """The drafts that wait for approval, by location, with the largest change first."""
    return ledger.read(drafts.awaiting_approval, page)


@router.get("/open-items")
def open_item_list(
    ledger: Ledger, supplier: Words = "", state: Words = "", page: PageNumber = 1
) -> Page[open_items.Item]:
    """The documents that EDIFACT suppliers have yet to accept, with rejections first."""
    return ledger.read(open_items.page_of, legal_time.day_of(legal_time.now()), supplier, state, page)


@router.get("/actions")
def recorded_actions(ledger: Ledger, by: Words = "", page: PageNumber = 1) -> Page[action_list.Recorded]:
    """Who has done what in the console, newest first."""
    return ledger.read(action_list.listing, by, page)


class ReleaseRequest(Model):
    model_config = ConfigDict(defer_build=False)  # FastAPI warns about a request body that is built later.

    location: Text
    period: Text
    token: Text
    """The `release_token` that was shown, so that only the values which the clerk has seen are accepted."""
    by: str
    reason: str


class Released(Model):
    accepted: str
    issued: tuple[str, ...] | None
    """The new documents' numbers; None where the running services will issue them."""


@router.post("/releases")
def release(request: Request, ledger: Ledger, asked: ReleaseRequest) -> Released:
    """Accepts a held period's flagged values. Takes a JSON object with location, period, token, by and reason."""
    try:
        if (held := ledger.read(locations.period_status, asked.location, asked.period)) is None:
            cause = Phrase("{location} has no period {period}", location=asked.location, period=asked.period)
            raise Refusal(cause, Phrase("Look at the location again."))
        signature = Signature(forms.signer(request, asked.by), asked.reason.strip(), legal_time.now())
        action = Release(asked.location, held.period_start, asked.token)
        accepted, issued = ledger.office.release_at_once(action, signature)
    except Refusal as refusal:
        raise Declined(409, refusal) from None
    return Released(accepted=accepted, issued=None if issued is None else tuple(one.number for one in issued))
