"""Every failure is answered with a cause and a remedy: as a page, or as JSON under /api/."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import DBAPIError
from starlette.exceptions import HTTPException

from netzbill.phrases import Phrase, joined
from netzbill.problems import Problem, Refusal, Unusable
from netzbill_console.templating import render

_log = logging.getLogger(__name__)


class Declined(Exception):
    """A refusal with a status of its own. Any other Refusal means that something was not found."""

    def __init__(self, status: int, refusal: Refusal) -> None:
        self.status, self.problem = status, refusal.problem


def is_api(request: Request) -> bool:
    return bool(request.scope["path"].startswith("/api/"))


def answer(request: Request, status: int, problem: Problem) -> Response:
    if is_api(request):
        return JSONResponse({"cause": problem.cause, "remedy": problem.remedy}, status)
    return render(request, "error", status, problem=problem)


def _judged(request: Request, error: Exception) -> tuple[int, Problem]:
    match error:
        case Declined():
            return error.status, error.problem
        case Refusal():
            return 404, error.problem
        case RequestValidationError():
            first = error.errors()[0]
            name = str(first["loc"][-1])
            cause = Phrase("The value of {name} is missing or wrong", name=name)
            if is_api(request):  # The library's own account is only English.
                cause = joined(": ", (name, first["msg"]))
            return 400, Problem(cause, Phrase("Correct the request."))
        case HTTPException():
            remedy = Phrase("Check the address, or use the search.")
            return error.status_code, Problem(Phrase("The console has no such page"), remedy)
        case DBAPIError() | Unusable():
            _log.error("The ledger cannot be read: %s", getattr(error, "orig", error))
            remedy = Phrase("Try again; the console's log has the cause.")
            return 503, Problem(Phrase("The ledger cannot be used just now"), remedy)
    _log.error("A request failed", exc_info=error)
    return 500, Problem(Phrase("This is a fault of netzbill"), Phrase("Please report it, with the console's log."))


def handle(request: Request, error: Exception) -> Response:
    return answer(request, *_judged(request, error))


def install(app: FastAPI) -> None:
    """FastAPI would answer these two in its own way. The guard catches all others."""
    for kind in (RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)
