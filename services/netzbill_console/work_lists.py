"""The lists that a clerk works through: drafts and open items; and the list of what has been done."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from netzbill import legal_time
from netzbill_console.backend import Ledger
from netzbill_console.parameters import PageNumber, Words
from netzbill_console.templating import render
from netzbill_reports import action_list, drafts, effects, names, open_items
from netzbill_reports.paging import PAGE_SIZE

router = APIRouter(include_in_schema=False)


@router.get("/drafts")
def draft_list(request: Request, ledger: Ledger, page: PageNumber = 1) -> Response:
    return render(request, "drafts", found=ledger.read(drafts.awaiting_approval, page), tally=ledger.read(drafts.tally))


@router.get("/open-items")
def open_item_list(
    request: Request, ledger: Ledger, supplier: Words = "", state: Words = "", page: PageNumber = 1
) -> Response:
    today = legal_time.day_of(legal_time.now())
    found = ledger.read(open_items.page_of, today, supplier, state, page)
    refused = ledger.read(open_items.refused_messages, supplier, PAGE_SIZE)
    return render(
        request,
        "open_items",
        found=found,
        refused=refused,
        counts=ledger.read(open_items.counts, today),
        names=ledger.read(
            names.of_locations, [one.location for one in found.items] + [one.location for one in refused]
        ),
        suppliers=ledger.read(names.suppliers),
        supplier=supplier,
        state=state,
    )


@router.get("/actions")
def recorded_actions(request: Request, ledger: Ledger, by: Words = "", page: PageNumber = 1) -> Response:
    found = ledger.read(action_list.listing, by, page)
    named = ledger.read(names.of_locations, [one.location for one in found.items])
    return render(request, "actions", found=found, by=by, users=ledger.read(action_list.names), names=named)


@router.get("/actions/{number}")
def recorded_action(request: Request, ledger: Ledger, number: Annotated[int, Path(ge=1, le=2**62)]) -> Response:
    action = ledger.read(action_list.one, number)
    last_serial = action.last_serial or action.after_serial
    issued = ledger.read(effects.issued_between, action.after_serial, last_serial, action.set_off)
    return render(request, "action", action=action, issued=issued)
