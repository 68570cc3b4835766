"""What a page's form has sent, and who has sent it."""

from typing import Annotated
from urllib.parse import parse_qsl, urlsplit

from fastapi import Depends, Request

from netzbill_console.access import Visitor
from netzbill_console.templating import own_address


async def _fields(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True))


Form = Annotated[dict[str, str], Depends(_fields)]


def signer(request: Request, typed: str) -> str:
    """A named user signs with that name, whatever the form says."""
    visitor: Visitor = request.state.visitor
    return visitor.name if visitor.is_named else typed.strip()


def page_before(request: Request) -> str:
    """The list or overview that the form stood on."""
    address = urlsplit(request.headers.get("referer", "/"))
    is_a_step = address.path.startswith(("/jobs/", "/actions/"))
    return "/" if is_a_step else own_address(f"{address.path}?{address.query}".rstrip("?"))
