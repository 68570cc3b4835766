"""The login page, and logging out."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from netzbill_console import logins
from netzbill_console.templating import own_address, render

LOGIN, LOGOUT = "/login", "/logout"
router = APIRouter(include_in_schema=False)
Field = Annotated[str, Form()]


@router.get(LOGIN)
async def login_page(request: Request, back: str = "/") -> Response:
    if not logins.of(request).has_login_page():
        return RedirectResponse("/", 303)
    return render(request, "login", name="", back=own_address(back), has_failed=False)


@router.post(LOGIN)
async def log_in(request: Request, name: Field = "", password: Field = "", back: Field = "/") -> Response:
    token = await logins.of(request).start_session(request, name, password)
    if token is None:
        # Not 401, which would have the browser ask in a dialog of its own.
        return render(request, "login", 403, name=name, back=own_address(back), has_failed=True)
    response = RedirectResponse(own_address(back), 303)
    is_tls = request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(logins.COOKIE, token, httponly=True, samesite="lax", secure=is_tls)
    return response


@router.post(LOGOUT)
async def log_out(request: Request) -> Response:
    logins.of(request).end_session(request)
    response = RedirectResponse(LOGIN, 303)
    response.delete_cookie(logins.COOKIE)
    return response
