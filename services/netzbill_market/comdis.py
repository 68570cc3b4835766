"""COMDIS 1.0g, by which the operator upholds a rejected invoice or a contested delivery note."""

from collections.abc import Iterator
from datetime import datetime

from netzbill.correspondence import Dossier, Queued
from netzbill.parties import Operator
from netzbill_edifact import writing
from netzbill_edifact.writing import party_id, segment
from netzbill_market.envelope import Message

_IDENTIFIER = ("COMDIS", "D", "17A", "UN", "1.0g")
_OTHER_REASON = "A99"
_SERVICE_REASONS = {"Z43": "A05", "Z44": "A11", "Z45": "A14"}
"""By the invoice's type: the code of E_0504 and E_1008 for "the invoice is held to be right"."""


def _code_in(message: Queued, start: str) -> str:
    """The three signs that follow in the segment that starts so."""
    return next(one.removeprefix(start)[:3] for one in message.segments if one.startswith(start))


def _reason(message: Queued) -> str:
    is_gas = message.commodity == "gas"
    if message.kind == "delivery_note":
        return segment("AJT", _OTHER_REASON, "S_0108")
    if code := _SERVICE_REASONS.get(_code_in(message, "IMD++")):
        return segment("AJT", code, "E_1008" if is_gas else "E_0504")
    return segment("AJT", _OTHER_REASON, "G_0089" if is_gas else "S_0109")


def _body(upheld: Dossier, text: str, operator: Operator, number: str, at: datetime) -> Iterator[str]:
    message = upheld.message
    is_invoice = message.due is not None
    yield segment("BGM", 456 if is_invoice else 739, number)
    yield segment("RFF", ("Z13", 29001 if is_invoice else 29002))
    yield writing.moment(137, at)
    if is_invoice:
        yield segment("CUX", (2, "EUR", 4))
    yield segment("NAD", "MS", party_id(message.sender))
    yield segment("CTA", "IC", ("", operator.contact[:256]))
    yield segment("COM", (operator.email, "EM"))
    yield segment("NAD", "MR", party_id(message.supplier))
    yield segment("DOC", _code_in(message, "BGM+"), upheld.number)
    if message.due is not None:
        yield segment("MOA", (9, message.due))
    yield _reason(message)
    yield segment("FTX", "ACB", "", "", text)


def message(upheld: Dossier, text: str, operator: Operator, number: str, at: datetime) -> Message:
    body = tuple(_body(upheld, text, operator, number, at))
    return Message(_IDENTIFIER, upheld.message.sender, upheld.message.supplier, number, body, "")
