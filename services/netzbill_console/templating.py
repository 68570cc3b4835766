"""Turns a report into a page. Everything is escaped; no template marks anything as safe."""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from netzbill.legal_time import month_end
from netzbill.phrases import Phrase, counted, joined
from netzbill.take_over import FORMER_SYSTEM
from netzbill_console import charts, languages
from netzbill_console.languages import Language
from netzbill_operations.office import typed
from netzbill_reports import market_wording, vocabulary, wording
from netzbill_reports.load_curve import day_of_interval
from netzbill_reports.spans import Span


def link(*segments: object, **query: object) -> str:
    """An address within the console; empty parameters are left out."""
    path = "/" + "/".join(quote(str(segment), safe=":") for segment in segments)
    given = urlencode({name: value for name, value in query.items() if value}, safe=":")
    return f"{path}?{given}" if given else path


def own_address(address: str) -> str:
    """An address that a visitor has passed back, unless it leads away from the console."""
    return address if re.fullmatch(r"/(?!/)[\w%/?&=:.,+~-]*", address, re.ASCII) else "/"


def _days(start: date, end: date) -> Phrase:
    if start.day == 1 and end == month_end(start):
        return Phrase("{month:%B %Y}", month=start)
    return Phrase("{day}", day=start) if start == end else Phrase("{start} to {end}", start=start, end=end)


def _as_day(text: str) -> date | str:
    """A day that an address gives, for a field in which the page's language shows it."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        return text


def _amount(amount_eur: Decimal, signed: bool = False) -> Phrase:
    cents = round(amount_eur, 2)
    sign = "−" if cents < 0 else "+" if signed and cents else ""
    return Phrase("{sign}{amount:,.2f}", sign=sign, amount=abs(cents))


def _worded(language: Language, value: object) -> object:
    """What a template prints. Whole numbers and floats stay as they are, for they are also years and coordinates."""
    return language.html(value) if isinstance(value, Phrase | date | Decimal) else value


_GLOBALS = {
    "_": Phrase,
    "counted": counted,
    "joined": joined,
    "link": link,
    "day_of_interval": day_of_interval,
    "days": _days,
    "span_around": Span.around,
    "charts": charts,
    "FORMER_SYSTEM": FORMER_SYSTEM,
    "KINDS": wording.KINDS,
    "MESSAGE_KINDS": market_wording.KINDS,
    "LABELS": typed.LABELS,
    "CHANNELS": vocabulary.CHANNELS,
    "LANGUAGES": languages.NAMES,
}
_FILTERS = {
    "amount": _amount,
    "figure": wording.figure,
    "moment": wording.moment,
    "plural": wording.plural,
    "price": wording.price_of,
    "quantity": wording.quantity_of,
    "field_name": vocabulary.field_name,
    "field_value": vocabulary.field_value,
    "path_name": vocabulary.path_name,
    "entry_name": vocabulary.entry_name,
    "section_name": vocabulary.section_name,
    "instant": datetime.fromisoformat,
    "as_day": _as_day,
    "as_typed": typed.as_typed,
    "cause": vocabulary.cause_name,
}


@cache
def _environment(code: str) -> Environment:
    environment = Environment(
        loader=PackageLoader("netzbill_console"),
        autoescape=True,
        finalize=partial(_worded, languages.language(code)),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(_GLOBALS, language=code)
    environment.filters.update(_FILTERS)
    return environment


def compile_all() -> None:
    for environment in map(_environment, languages.NAMES):
        for name in environment.list_templates():
            environment.get_template(name)


def render(request: Request, name: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    code = languages.wanted(request.cookies.get(languages.COOKIE), request.headers.get("accept-language", ""))
    page = _environment(code).get_template(f"{name}.html").render(context, request=request)
    return HTMLResponse(page, status, {"Content-Language": code})
