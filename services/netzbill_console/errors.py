"""Every failure is answered with a cause and a remedy: as a page, or as JSON under /api/."""

import logging
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import DBAPIError
from starlette.exceptions import HTTPException

from netzbill.problems import Problem, Refusal, Unusable
from netzbill_console.templating import render

_log = logging.getLogger(__name__)


class Declined(Exception):
    """A refusal with a status of its own. Any other Refusal means that something was not found."""

    def __init__(self, status: int, refusal: Refusal) -> None:
        self.status, self.problem = status, refusal.problem


def answer(request: Request, status: int, problem: Problem) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"cause": problem.cause, "remedy": problem.remedy}, status)
    return render(request, "error", status, title=HTTPStatus(status).phrase, problem=problem)


def _judged(error: Exception) -> tuple[int, Problem]:
    match error:
        case Declined():
            return error.status, error.problem
        case Refusal():
            return 404, error.problem
        case RequestValidationError():
            first = error.errors()[0]
            return 400, Problem(f"{first['loc'][-1]}: {first['msg']}", "Correct the request.")
        case HTTPException():
            return error.status_code, Problem("The console has no such page", "Check the address, or use the search.")
        case DBAPIError() | Unusable():
            _log.error("The ledger cannot be read: %s", getattr(error, "orig", error))
            return 503, Problem("The ledger cannot be used just now", "Try again; the console's log has the cause.")
    _log.error("A request failed", exc_info=error)
    return 500, Problem("This is a fault of netzbill", "Please report it, with the console's log.")


def handle(request: Request, error: Exception) -> Response:
    return answer(request, *_judged(error))


def install(app: FastAPI) -> None:
    """FastAPI would answer these two in its own way. The guard catches all others."""
    for kind in (RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)
