"""Turns a report into a page. Everything is escaped; no template marks anything as safe."""

from datetime import date
from decimal import Decimal
from typing import Any
from urllib.parse import quote, urlencode

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from netzbill.legal_time import month_end
from netzbill.take_over import FORMER_SYSTEM
from netzbill_console import charts
from netzbill_reports import wording
from netzbill_reports.load_curve import day_of_interval
from netzbill_reports.spans import Span

_CAUSES = {
    "readings": "Readings due",
    "earlier_period": "Behind an earlier period",
    "grace": "Grace period",
    "not_ended": "Not yet ended",
    "gap": "Gap in the readings",
    "provisional": "Provisional values",
    "irregular": "Irregular values",
    "negative": "Negative values",
    "conflict": "Conflicting deliveries",
    "register": "Register reading",
    "future": "Dated in the future",
    "outranked": "Delivery not used",
    "spelling": "Spelling of a name",
    "order_id": "Order id used again",
    "approval": "Needs approval",
    "pricing": "Being priced",
    "sending": "On its way to the outbox",
    "supplier": "With the supplier",
    "contested": "Delivery note contested",
    "not_received": "Message not received",
    "would_be_rejected": "Would be rejected",
}
_CHANNELS = {
    "1.29.0": "Import",
    "2.29.0": "Export",
    "3.29.0": "Reactive import",
    "4.29.0": "Reactive export",
    "5.29.0": "Q I",
    "6.29.0": "Q II",
    "7.29.0": "Q III",
    "8.29.0": "Q IV",
    "99.33.17": "Gas",
}
_SECTIONS = {
    "annual": "Annual capacity-price system",
    "monthly": "Monthly capacity-price system",
    "slp": "Standard load profile",
    "module_1": "§14a module 1",
    "module_3": "§14a module 3",
    "high_tariff": "High-tariff hours",
    "reactive": "Reactive energy",
    "vat_percent": "VAT in %, from",
}
_UNITS = {"eur": "€", "kw": "kW", "kwh": "kWh", "percent": "%"}


def link(*segments: object, **query: object) -> str:
    """An address within the console; empty parameters are left out."""
    path = "/" + "/".join(quote(str(segment), safe=":") for segment in segments)
    given = urlencode({name: value for name, value in query.items() if value}, safe=":")
    return f"{path}?{given}" if given else path


def _days(start: date, end: date) -> str:
    if start.day == 1 and end == month_end(start):
        return f"{start:%B %Y}"
    return str(start) if start == end else f"{start} to {end}"


def _field_name(name: str) -> str:
    return " ".join(_UNITS.get(word, word) for word in name.split("_"))


def _amount(amount_eur: Decimal, signed: bool = False) -> str:
    return f"{amount_eur:{'+' if signed and amount_eur else ''}z,.2f}".replace("-", "−")


_environment = Environment(
    loader=PackageLoader("netzbill_console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.globals.update(
    link=link,
    day_of_interval=day_of_interval,
    days=_days,
    span_around=Span.around,
    charts=charts,
    FORMER_SYSTEM=FORMER_SYSTEM,
    KINDS=wording.KINDS,
    CHANNELS=_CHANNELS,
)
_environment.filters.update(
    amount=_amount,
    figure=wording.figure,
    moment=wording.moment,
    plural=wording.plural,
    price=wording.price_of,
    quantity=wording.quantity_of,
    field_name=_field_name,
    section_name=lambda name: _SECTIONS.get(name) or name.replace("_", " ").capitalize(),
    cause=lambda cause: _CAUSES.get(cause) or cause.replace("_", " ").capitalize(),
)


def compile_all() -> None:
    for name in _environment.list_templates():
        _environment.get_template(name)


def render(name: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    return HTMLResponse(_environment.get_template(f"{name}.html").render(context), status)
