"""The envelope in which a document's message goes from the operator to the supplier."""

import re
from collections.abc import Iterable

from netzbill.documents import Document
from netzbill_edifact.writing import Envelope, interchange

_REFERENCE_DIGITS = 12


def enveloped(document: Document, identifier: tuple[str, ...], body: Iterable[str], application: str = "") -> bytes:
    """The reference is unique, and the same on every export."""
    reference = identifier[0][0] + re.sub(r"\D", "", document.number)[-_REFERENCE_DIGITS:]
    sender, recipient = document.operator.market_id, document.supplier.market_id
    return interchange(Envelope(sender, recipient, document.issued_at, reference, application), identifier, body)
