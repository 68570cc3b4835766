"""MSCONS 13014: the balanced volume (bilanzierte Menge) that an invoice for Mehr-/Mindermengen cites."""

from datetime import datetime

from netzbill.background import Background
from netzbill.contracts import FEED_IN
from netzbill.documents import Document
from netzbill.legal_time import Commodity
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_market import envelope, mscons
from netzbill_market.envelope import Message

_TAKEN, _FED_IN, _GAS = "1-1:1.98.0", "1-1:2.98.0", "7-0:9.98.1"
_SUMMED = 79


class BalancedVolume(mscons.Quantities):
    commodity: Commodity


def exists_for(document: Document) -> bool:
    return (document.type, document.subject) == ("invoice", "imbalance")


def exported_number(invoice: Document) -> str:
    return f"BM-{invoice.number}"


def of(document: Document, background: Background) -> BalancedVolume | None:
    order, contract = background.order, background.usage.contract
    if not exists_for(document) or order is None or order.balanced_kwh is None:
        return None
    start, end = document.period_start, document.period_end
    obis = _GAS if document.commodity == "gas" else _FED_IN if contract and contract.tariff == FEED_IN else _TAKEN
    return BalancedVolume(
        sender=document.operator_id,
        recipient=document.supplier.market_id,
        location=document.location,
        commodity=document.commodity,
        start=start,
        end=end,
        energies=(mscons.Energy(obis=obis, start=start, end=end, kwh=order.balanced_kwh),),
    )


def message(volume: BalancedVolume, number: str, at: datetime) -> Message:
    positions = mscons.registers(volume, _SUMMED, volume.commodity, code_list="Z02")
    return mscons.message(volume, number, at, kind="Z23", use_case=13014, positions=positions)


def write(document: Document, background: Background) -> bytes:
    volume = of(document, background)
    if volume is None:
        raise Refusal(
            Phrase("Only an invoice for Mehr-/Mindermengen has a balanced volume"),
            Phrase("Send this document without one."),
        )
    return envelope.exported(message(volume, exported_number(document), document.issued_at), document)
