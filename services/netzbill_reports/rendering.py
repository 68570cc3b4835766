"""A ledger's documents in the formats that their recipients take. The same document always gives the same bytes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.background import Background, Load
from netzbill.documents import SERIAL_DIGITS, Document
from netzbill.events import UsageMeasured
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.problems import Problem, Refusal
from netzbill.storage import market_record, schema
from netzbill.storage.database import library_on
from netzbill.storage.packs import STORED
from netzbill.usage import Usage
from netzbill_aggregator import ledger
from netzbill_documents import bo4e, cii
from netzbill_documents.folder import File
from netzbill_documents.pdf import zugferd
from netzbill_market import balanced_volume, delivery_note, envelope, invoic
from netzbill_reports import invoices, recipient_view, traces

_SERIAL = re.compile(rf"[0-9]{{{SERIAL_DIGITS}}}(?![0-9])")


class _Format(NamedTuple):
    suffix: str
    media_type: str
    write: Callable[[Document, Background], bytes]
    exists_for: Callable[[Document], bool] | None = None


_FORMATS = {
    "pdf": _Format(".pdf", "application/pdf", zugferd.write),
    "xrechnung": _Format(".xml", "application/xml", cii.write),
    "invoic": _Format(".edi", "application/EDIFACT", invoic.write),
    "delivery-note": _Format(".mscons", "application/EDIFACT", delivery_note.write, delivery_note.exists_for),
    "balanced-volume": _Format(".mscons", "application/EDIFACT", balanced_volume.write, balanced_volume.exists_for),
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
    exists_for = _FORMATS[format].exists_for
    return exists_for is None or exists_for(document)


def _serial_of(number: str) -> int:
    return int(number[-SERIAL_DIGITS:])


def _cited(
    connection: Connection, document: Document, usage: Usage, at_hand: Mapping[str, Document]
) -> dict[str, Document]:
    """The documents that this one names. They are found by the serial in which a number ends, whatever its prefix."""
    texts = list(recipient_view.texts(document, usage))
    text = "\n".join(texts).casefold()
    # Only earlier ones, so that no later issue can change this document's files.
    serials = {serial for serial in map(int, _SERIAL.findall(text)) if serial < _serial_of(document.number)}
    found = {_serial_of(number): at_hand[number] for number in texts if number in at_hand}
    if unread := serials - found.keys():
        rows = connection.execute(select(*STORED).where(schema.documents.c.serial.in_(unread)))
        found |= {row.serial: ledger.document_of(connection, row) for row in rows}
    earlier = (found[serial] for serial in sorted(serials & found.keys()))
    return {one.number: one for one in earlier if one.number.casefold() in text}


def _load(connection: Connection, measured: UsageMeasured) -> Load | None:
    series = traces.load_profile(connection, measured)
    if series is None:
        return None
    return Load(series.start_s, series.interval_s, [series.power_w(wh) for wh in series.values_wh.tolist()])


def as_seen(
    connection: Connection,
    library: Library,
    document: Document,
    measured: UsageMeasured | None = None,
    with_load: bool = False,
    at_hand: Mapping[str, Document] | None = None,
) -> tuple[Document, Background]:
    """As its supplier may see it. `measured` is for an invoice that is not yet in the ledger.

    `at_hand` are documents of the ledger that need not be read again, by number.
    """
    measured = measured or invoices.inputs(connection, document).measured
    background = Background(
        usage=measured.usage,
        rates=library.get(YearRates, measured.usage.rates),
        cited=_cited(connection, document, measured.usage, at_hand or {}),
        library=library,
        load=_load(connection, measured) if with_load else None,
    )
    return recipient_view.of(document, background)


def _as_sent(connection: Connection, document: Document, format: str) -> bytes | None:
    """The very message that has gone to a supplier on the market's process, or the one that it cites."""
    if not (document.supplier.edifact and _FORMATS[format].media_type == "application/EDIFACT"):
        return None
    dossier = market_record.load(connection, [document.number]).get(document.number)
    if dossier and format != "invoic":
        cites = dossier.message.cites if applies(document, format) else None
        dossier = market_record.load(connection, [cites])[cites] if cites else None
    return envelope.exported(envelope.recorded(dossier), document) if dossier and dossier.message.segments else None


def render(connection: Connection, document: Document, format: str) -> Rendered:
    """Raises Refusal where the format cannot carry the document."""
    if format not in _FORMATS:
        raise Refusal(
            Phrase("There is no format {format!r}", format=format),
            Phrase("Take one of {formats}.", formats=", ".join(FORMATS)),
        )
    with_load = format == "pdf" and document.subject == "network" and not document.cancels
    content = _as_sent(connection, document, format) or _FORMATS[format].write(
        *as_seen(connection, library_on(connection), document, with_load=with_load)
    )
    return Rendered(file_name(document, format), _FORMATS[format].media_type, content)


def obstacles(connection: Connection, document: Document) -> dict[str, Problem | None]:
    """For each format that applies, why it cannot carry the document. Only EDIFACT refuses, and it is quick to try."""
    found: dict[str, Problem | None] = {format: None for format in FORMATS if applies(document, format)}
    for format in found:
        if _FORMATS[format].media_type == "application/EDIFACT":
            try:
                render(connection, document, format)
            except Refusal as refusal:
                found[format] = refusal.problem
    return found


def file_of(connection: Connection, document: Document, format: str) -> File:
    return File(file_name(document, format), lambda: render(connection, document, format).content)


def files_of(connection: Connection, document: Document, formats: Sequence[str]) -> list[File]:
    return [file_of(connection, document, format) for format in formats if applies(document, format)]
