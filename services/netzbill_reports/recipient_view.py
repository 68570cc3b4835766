"""A document as its supplier may see it. Every format is written from this view; the ledger keeps all references."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from netzbill.background import Background
from netzbill.contracts import Site
from netzbill.documents import Document
from netzbill.lines import Line
from netzbill.usage import OrderUsage, Usage

_REMOVED = "[Nummer entfernt]"


def texts(document: Document, usage: Usage) -> Iterator[str]:
    """All that can hold the number of another document: references, and what a clerk may have typed."""
    yield from filter(None, (document.cancels, document.replaces))
    yield from (instalment.number for instalment in document.set_offs)
    yield from document.notices
    for line in document.lines:
        yield from filter(None, (line.taken_from, line.text, line.reason))
    if isinstance(usage, OrderUsage):
        yield from (usage.order.order, usage.order.text)


def _without(numbers: Collection[str], text: str) -> str:
    for number in numbers:
        text = re.sub(rf"(?<![0-9]){re.escape(number)}(?![0-9])", _REMOVED, text, flags=re.IGNORECASE)
    return text


def _line(line: Line, foreign: Collection[str]) -> Line:
    return line.but(
        text=_without(foreign, line.text),
        reason=_without(foreign, line.reason),
        entry=_without(foreign, line.entry),
        taken_from=None if line.taken_from in foreign else line.taken_from,
    )


def _site(document: Document, usage: Usage) -> Site | None:
    """The address, and the name only if this supplier's own contract gives it.

    An order to a former supplier is issued under the contract of its day, whose site may be named after a later tenant.
    """
    if document.site and usage.contract and usage.contract.supplier != document.supplier.market_id:
        return document.site.but(name="")
    return document.site


def _usage(usage: Usage, foreign: Collection[str]) -> Usage:
    if not isinstance(usage, OrderUsage):
        return usage
    order = usage.order
    return usage.but(order=order.but(order=_without(foreign, order.order), text=_without(foreign, order.text)))


def of(document: Document, background: Background) -> tuple[Document, Background]:
    """Both without the documents of other suppliers, and without their customers' names. No amount changes."""
    own = {
        number: cited
        for number, cited in background.cited.items()
        if cited.supplier.market_id == document.supplier.market_id
    }
    foreign = [number for number in background.cited if number not in own]
    shown = document.but(
        replaces=None if document.replaces in foreign else document.replaces,
        operator=document.operator.but(market_id=document.operator_id),
        site=_site(document, background.usage),
        lines=tuple(_line(line, foreign) for line in document.lines),
        set_offs=tuple(paid.but(number=_without(foreign, paid.number)) for paid in document.set_offs),
        notices=tuple(_without(foreign, notice) for notice in document.notices),
    )
    return shown, replace(background, usage=_usage(background.usage, foreign), cited=own)
