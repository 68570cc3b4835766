"""The delivery note (Lieferschein): an MSCONS with the quantities that an INVOIC goes on to bill."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from netzbill.background import Background
from netzbill.documents import Document
from netzbill.legal_time import local
from netzbill.problems import Refusal
from netzbill_edifact import writing
from netzbill_edifact.writing import segment
from netzbill_market.envelope import enveloped

_VERSION_2_5_FROM = date(2026, 10, 1)
_ENERGY, _PEAK = "1-1:1.9.0", "1-1:1.6.0"
_STATED_FOR_DELIVERY_NOTE = "Z31"


def exists_for(document: Document) -> bool:
    return (document.type, document.subject, document.commodity) == ("invoice", "network", "electricity")


def number(invoice: Document) -> str:
    return f"LS-{invoice.number}"


def _energies_kwh(document: Document) -> dict[tuple[date, date], Decimal]:
    """Lines to date and their take-backs count together: what remains is the period's own energy."""
    period = (document.period_start, document.period_end)
    energies_kwh: dict[tuple[date, date], Decimal] = defaultdict(Decimal)
    for line in document.lines:
        if (line.kind, line.unit) == ("energy", "kWh"):
            energies_kwh[(line.start, line.end) if line.role == "period" else period] += line.quantity
    return energies_kwh or {period: Decimal(0)}


def _peak_kw(document: Document) -> Decimal | None:
    billed = [line for line in document.lines if line.role != "take_back"]
    return max((line.quantity for line in billed if (line.kind, line.unit) == ("capacity", "kW")), default=None)


def _register(position: int, obis: str) -> list[str]:
    return [segment("LIN", position), segment("PIA", 5, (obis, "SRW"))]


def _message(document: Document, background: Background) -> Iterator[str]:
    peak_kw = _peak_kw(document)
    message_type, use_case = ("Z41", 13019) if peak_kw is None else ("Z42", 13016)
    yield segment("BGM", message_type, number(document), 9)
    yield writing.moment(137, document.issued_at)
    yield segment("RFF", ("Z13", use_case))
    yield segment("NAD", "MS", writing.party_id(document.operator.market_id))
    yield segment("NAD", "MR", writing.party_id(document.supplier.market_id))
    yield segment("UNS", "D")
    yield segment("NAD", "DP")
    yield segment("LOC", 172, document.location)
    yield from _register(1, _ENERGY)
    for (start, end), energy_kwh in sorted(_energies_kwh(document).items()):
        yield segment("QTY", (_STATED_FOR_DELIVERY_NOTE, energy_kwh))
        yield from writing.span((163, 164), start, end, document.commodity)
    if peak_kw is not None:
        peak = background.priced_peak
        yield from _register(2, _PEAK)
        yield segment("QTY", (_STATED_FOR_DELIVERY_NOTE, peak_kw))
        yield segment("DTM", (306, f"{local(peak.at_s) if peak else document.period_end:%Y%m}", 610))


def write(document: Document, background: Background) -> bytes:
    if not exists_for(document):
        raise Refusal("Only a network invoice for electricity has a delivery note", "Send this document without one.")
    version = "2.5" if document.issued_on >= _VERSION_2_5_FROM else "2.4c"
    return enveloped(document, ("MSCONS", "D", "04B", "UN", version), _message(document, background), "EM")
