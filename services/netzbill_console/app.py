"""The console, put together."""

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy import select

from netzbill import __version__
from netzbill_console import (
    acting,
    api,
    books,
    document_archive,
    downloads,
    errors,
    guards,
    login_form,
    pages,
    templating,
    uploading,
    work_lists,
)
from netzbill_console.access import Access
from netzbill_console.backend import Backend, Ledger
from netzbill_console.logins import Logins


def _health(ledger: Ledger) -> PlainTextResponse:
    ledger.read(lambda connection: connection.scalar(select(1)))
    return PlainTextResponse("ok\n")


def create(backend: Backend, access: Access) -> FastAPI:
    # FastAPI's own reference pages load scripts from other hosts.
    app = FastAPI(title="netzbill", version=__version__, openapi_url="/api/openapi.json", docs_url=None, redoc_url=None)
    app.state.backend, app.state.logins = backend, Logins(access)
    app.middleware("http")(guards.guard)
    errors.install(app)
    for router in (pages.router, work_lists.router, acting.router, uploading.router, api.router):
        app.include_router(router)
    for router in (login_form.router, books.router, document_archive.router):
        app.include_router(router)
    app.include_router(downloads.router, include_in_schema=False)
    app.include_router(downloads.router, prefix="/api")
    app.add_api_route(guards.HEALTH, _health, methods=["GET", "HEAD"], include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[("netzbill_console", "static")]))
    # So that the first visitor does not wait for templates and for the reports' models to be built.
    templating.compile_all()
    app.openapi()
    return app
