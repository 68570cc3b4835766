"""An invoice of either system, reduced to what can be compared: its days, and its net amount of each kind."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal

from netzbill.documents import Document
from netzbill.money import ZERO_EUR

TOTAL, OTHER, LEVIES, NETWORK = "total", "other", "levies", "network"
"""The kinds of amounts that are not broken down as far as netzbill's lines."""
SERVICE, INSTALMENT, IMBALANCE = "service", "instalment", "imbalance"
"""The kinds that netzbill bills on documents of their own."""


@dataclass(frozen=True)
class Billed:
    number: str
    location: str
    start: date
    end: date
    net_by_kind: dict[str, Decimal]
    """Take-backs are deducted, so a month billed to date equals one billed by itself."""
    supplier: str = ""
    role: Literal["invoice", "cancellation", "cancelled"] = "invoice"
    cancels: str = ""

    @property
    def net(self) -> Decimal:
        return sum(self.net_by_kind.values(), ZERO_EUR)

    @property
    def is_cancellation(self) -> bool:
        """A table's flag for Storno may mark the invoice, its cancellation, or both."""
        return self.role == "cancellation" or (self.role == "cancelled" and self.net < 0)


def summed(amounts: Iterable[tuple[str, Decimal]]) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = defaultdict(lambda: ZERO_EUR)
    for kind, amount_eur in amounts:
        sums[kind] += amount_eur
    return dict(sums)


def of_document(document: Document) -> Billed:
    own_kind = document.subject if document.subject in (INSTALMENT, IMBALANCE) else None
    return Billed(
        number=document.number,
        location=document.location,
        start=document.period_start,
        end=document.period_end,
        net_by_kind=summed((own_kind or line.kind, line.amount) for line in document.lines),
        supplier=document.supplier.market_id,
    )


def _reverses(cancellation: Billed, invoice: Billed) -> bool:
    if cancellation.cancels:
        return cancellation.cancels == invoice.number
    return cancellation.end == invoice.end and abs(cancellation.net) == abs(invoice.net)


def in_force(invoices: list[Billed]) -> list[Billed]:
    """One location's invoices without cancellations, and without what they cancel.

    A cancellation whose invoice is not among them takes nothing off: that invoice was not counted either.
    """
    candidates = sorted((one for one in invoices if not one.is_cancellation), key=lambda one: one.role == "invoice")
    for cancellation in (one for one in invoices if one.is_cancellation):
        if cancelled := next((one for one in candidates if _reverses(cancellation, one)), None):
            candidates.remove(cancelled)
    return [one for one in candidates if one.role == "invoice"]


def apart(invoice: Billed, kinds: Iterable[str]) -> list[Billed]:
    """The invoice as one part for each of these kinds that it has, and one for the rest."""
    rest = dict(invoice.net_by_kind)
    parts = [{kind: rest.pop(kind)} for kind in kinds if kind in rest]
    return [replace(invoice, net_by_kind=part) for part in (*parts, rest) if part]
