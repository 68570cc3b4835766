"""A ledger's documents in the formats that their recipients take. The same document always gives the same bytes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.background import Background, Load
from netzbill.documents import SERIAL_DIGITS, Document
from netzbill.events import UsageMeasured
from netzbill.prices.national import YearRates
from netzbill.problems import Refusal
from netzbill.storage import schema
from netzbill.storage.database import library_on
from netzbill.usage import Usage
from netzbill_documents import bo4e, cii
from netzbill_documents.folder import File
from netzbill_documents.pdf import zugferd
from netzbill_market import delivery_note, invoic
from netzbill_reports import invoices, recipient_view, traces

_SERIAL = re.compile(rf"[0-9]{{{SERIAL_DIGITS}}}(?![0-9])")


class _Format(NamedTuple):
    suffix: str
    media_type: str
    write: Callable[[Document, Background], bytes]


_FORMATS = {
    "pdf": _Format(".pdf", "application/pdf", zugferd.write),
    "xrechnung": _Format(".xml", "application/xml", cii.write),
    "invoic": _Format(".edi", "application/EDIFACT", invoic.write),
    "delivery-note": _Format(".mscons", "application/EDIFACT", delivery_note.write),
    "bo4e": _Format(".json", "application/json", bo4e.write),
}
FORMATS = tuple(_FORMATS)


@dataclass(frozen=True)
class Rendered:
    name: str
    media_type: str
    content: bytes


def file_name(document: Document, format: str) -> str:
    return document.number + _FORMATS[format].suffix


def applies(document: Document, format: str) -> bool:
    """False where the market expects no such file, which is no fault."""
    return format != "delivery-note" or delivery_note.exists_for(document)


def _cited(connection: Connection, document: Document, usage: Usage) -> dict[str, Document]:
    """The documents that this one names. They are found by the serial in which a number ends, whatever its prefix."""
    text = "\n".join(recipient_view.texts(document, usage)).casefold()
    serials = {int(digits) for digits in _SERIAL.findall(text)}
    if not serials:
        return {}
    table = schema.documents
    # Only earlier ones, so that no later issue can change this document's files.
    own_serial = select(table.c.serial).where(table.c.number == document.number).scalar_subquery()
    query = select(table.c.body).where(table.c.serial.in_(serials), table.c.serial < own_serial)
    found = map(Document.model_validate_json, connection.scalars(query.order_by(table.c.serial)))
    return {earlier.number: earlier for earlier in found if earlier.number.casefold() in text}


def _load(connection: Connection, measured: UsageMeasured) -> Load | None:
    series = traces.load_profile(connection, measured)
    if series is None:
        return None
    return Load(series.start_s, series.interval_s, [series.power_w(wh) for wh in series.values_wh.tolist()])


def _background(connection: Connection, document: Document, with_load: bool) -> Background:
    measured = invoices.inputs(connection, document).measured
    return Background(
        usage=measured.usage,
        rates=library_on(connection).get(YearRates, measured.usage.rates),
        cited=_cited(connection, document, measured.usage),
        library=library_on(connection),
        load=_load(connection, measured) if with_load else None,
    )


def render(connection: Connection, document: Document, format: str) -> Rendered:
    """Raises Refusal where the format cannot carry the document."""
    if format not in _FORMATS:
        raise Refusal(f"There is no format {format!r}", f"Take one of {', '.join(FORMATS)}.")
    with_load = format == "pdf" and document.subject == "network" and not document.cancels
    shown, background = recipient_view.of(document, _background(connection, document, with_load))
    content = _FORMATS[format].write(shown, background)
    return Rendered(file_name(document, format), _FORMATS[format].media_type, content)


def file_of(connection: Connection, document: Document, format: str) -> File:
    return File(file_name(document, format), lambda: render(connection, document, format).content)


def files_of(connection: Connection, document: Document, formats: Sequence[str]) -> list[File]:
    return [file_of(connection, document, format) for format in formats if applies(document, format)]
