"""The pages. Each reads a report and names its template."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from netzbill import legal_time
from netzbill_console import languages
from netzbill_console.backend import Ledger
from netzbill_console.parameters import AnySpan, Month, PageNumber, Words
from netzbill_console.templating import link, own_address, render
from netzbill_reports import (
    agenda,
    contract_wording,
    document_lists,
    locations,
    names,
    open_items,
    overview,
    rendering,
    search,
)
from netzbill_reports.explaining import explanation
from netzbill_reports.paging import PAGE_SIZE
from netzbill_reports.sheets import price_lists
from netzbill_reports.spans import Span

router = APIRouter(include_in_schema=False)
_A_YEAR_S = 365 * 24 * 3600


@router.get("/")
def month_overview(request: Request, ledger: Ledger, month: Month) -> Response:
    found, to_do = ledger.read(overview.of_month, month), ledger.read(agenda.of, legal_time.day_of(legal_time.now()))
    return render(
        request,
        "overview",
        overview=found,
        agenda=to_do,
        names=ledger.read(names.of_locations, [one.location for one in (*found.held, *found.waiting)]),
        has_workspace=ledger.office.has_workspace,
        has_waiting_input=ledger.office.has_waiting_input(to_do.refusals.last_read_at),
        unfinished=len(ledger.uploads.unfinished()),
        under_way=ledger.jobs.under_way(),
    )


@router.get("/open/{state}")
def open_periods(
    request: Request, ledger: Ledger, state: Literal["held", "waiting"], month: Month, page: PageNumber = 1
) -> Response:
    found = ledger.read(overview.open_periods, state, month, page)
    named = ledger.read(names.of_locations, [one.location for one in found.items])
    return render(request, "open", state=state, month=month and Span.around(month, "month"), found=found, names=named)


@router.get("/locations")
def location_list(
    request: Request, ledger: Ledger, q: Words = "", supplier: Words = "", page: PageNumber = 1
) -> Response:
    found = ledger.read(search.list_locations, q.strip(), supplier, page)
    return render(request, "locations", found=found, q=q, supplier=supplier, suppliers=ledger.read(names.suppliers))


@router.get("/locations/{location}")
def one_location(request: Request, ledger: Ledger, location: str, span: AnySpan, channel: Words = "") -> Response:
    view = ledger.read(locations.view, location, span, channel)
    return render(request, "location", view=view, channel=channel, terms_of=contract_wording.terms)


@router.get("/locations/{location}/periods/{period:path}")
def one_period(request: Request, ledger: Ledger, location: str, period: str) -> Response:
    view = ledger.read(locations.period_view, location, period)
    return render(request, "period", view=view, name=ledger.read(names.of_locations, [location])[location])


@router.get("/invoices")
def document_list(
    request: Request, ledger: Ledger, span: AnySpan, location: Words = "", supplier: Words = "", page: PageNumber = 1
) -> Response:
    found = ledger.read(document_lists.listing, location.strip(), supplier, span, page)
    known = ledger.read(names.suppliers)
    return render(request, "invoices", found=found, span=span, location=location, supplier=supplier, suppliers=known)


@router.get("/invoices/{number}")
def one_document(request: Request, ledger: Ledger, number: str) -> Response:
    explained = ledger.read(explanation.explain, number)
    item = ledger.read(open_items.of_document, number, legal_time.day_of(legal_time.now()))
    obstacles = ledger.read(rendering.obstacles, explained.document)
    return render(request, "invoice", explained=explained, item=item, obstacles=obstacles)


@router.get("/search")
def search_results(request: Request, ledger: Ledger, q: Words = "", page: PageNumber = 1) -> Response:
    text = q.strip()
    found = ledger.read(search.everywhere, text, page)
    if found.document and found.document.number.upper() == text.upper():
        return RedirectResponse(link("invoices", found.document.number), 303)
    if any(row.location == text for row in found.locations.items):
        return RedirectResponse(link("locations", text), 303)
    return render(request, "search", found=found, searched=text, page_size=PAGE_SIZE)


@router.get("/sheets")
def sheet_list(request: Request, ledger: Ledger) -> Response:
    return render(request, "sheets", lists=ledger.read(price_lists.in_force))


@router.get("/sheets/{fingerprint}")
def one_sheet(request: Request, ledger: Ledger, fingerprint: str, entry: Words = "") -> Response:
    prices = ledger.read(price_lists.one, fingerprint)
    return render(request, "sheet", prices=prices, cited=prices.paths_of(entry))


@router.get("/language/{code}")
def switch_language(code: Literal["de", "en"], back: str = "/") -> Response:
    response = RedirectResponse(own_address(back), 303)
    response.set_cookie(languages.COOKIE, code, max_age=_A_YEAR_S, httponly=True)
    return response


@router.get("/api")
def api_reference(request: Request) -> Response:
    return render(request, "api", paths=request.app.openapi()["paths"])
