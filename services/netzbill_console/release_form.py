"""A period's page, and the console's one action."""

from datetime import timedelta
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from pydantic import ValidationError

from netzbill import legal_time
from netzbill.problems import Problem, Refusal
from netzbill_console.backend import Backend, Ledger, ReleaseRequest
from netzbill_console.templating import link, render
from netzbill_reports import locations

router = APIRouter(include_in_schema=False)
_RELOADS_FOR = timedelta(minutes=2)
"""After a release the page watches for the invoice, but not for ever if the services are down."""


async def _form(request: Request) -> ReleaseRequest:
    fields = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
    try:
        return ReleaseRequest.model_validate(dict(fields))
    except ValidationError as error:
        raise RequestValidationError(error.errors()) from None


def _period_page(
    request: Request,
    ledger: Backend,
    location: str,
    period: str,
    by: str,
    reason: str = "",
    problem: Problem | None = None,
) -> Response:
    view = ledger.read(locations.period_view, location, period)
    under_way = view.is_released or view.status.cause == "pricing"
    reloads = under_way and any(legal_time.now() - one.released_at < _RELOADS_FOR for one in view.releases)
    return render(
        request, "period", 409 if problem else 200, view=view, by=by, reason=reason, problem=problem, reloads=reloads
    )


@router.get("/locations/{location}/periods/{period:path}")
def one_period(request: Request, ledger: Ledger, location: str, period: str) -> Response:
    return _period_page(request, ledger, location, period, by=request.app.state.access.user)


@router.post("/releases")
def release(request: Request, ledger: Ledger, asked: Annotated[ReleaseRequest, Depends(_form)]) -> Response:
    try:
        ledger.release(asked)
    except Refusal as refusal:
        return _period_page(request, ledger, asked.location, asked.period, asked.by, asked.reason, refusal.problem)
    return RedirectResponse(link("locations", asked.location, "periods", asked.period), 303)
