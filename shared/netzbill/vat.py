"""The VAT rate of a single line."""

from decimal import Decimal

from netzbill.documents import Document
from netzbill.lines import Line


def percent(line: Line, document: Document) -> Decimal:
    """A document has one rate for all of its taxed lines."""
    return max(tax.percent for tax in document.taxes) if line.taxed else Decimal(0)
