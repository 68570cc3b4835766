"""A document on its way through the market's gates."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from netzbill.background import Background
from netzbill.documents import Document
from netzbill.prices.catalog import Prices
from netzbill.quantities import Part
from netzbill_market import contract_articles, delivery_note, invoic, positions
from netzbill_market.delivery_note import Note
from netzbill_market.envelope import Message
from netzbill_market.position import Position


@dataclass(eq=False)
class Planned:
    """As its supplier sees it, with the key of its period. What follows from it alone is worked out once."""

    period: str
    document: Document
    background: Background
    prices: Prices
    """Today's catalog."""
    _messages: dict[str | None, Message] = field(default_factory=dict)

    @property
    def supplier(self) -> str:
        return self.document.supplier.market_id

    @cached_property
    def parts(self) -> list[Part]:
        return contract_articles.parts_billed(self.document, self.background, self.prices)

    @cached_property
    def concession_rates(self) -> list[tuple[Part, dict[str, Decimal]]]:
        return [(part, contract_articles.concession_rates(part)) for part in self.parts]

    @cached_property
    def note(self) -> Note | None:
        return delivery_note.of(self.document, self.background)

    @cached_property
    def positions(self) -> list[Position]:
        """A cancellation's are those of its invoice. Raises Refusal."""
        cancels = self.document.cancels
        return positions.of(self.background.cited[cancels] if cancels else self.document, self.background)

    def invoic(self, reference: str | None = None) -> Message:
        """Raises Refusal."""
        if reference not in self._messages:
            self._messages[reference] = invoic.message(self.document, self.background, reference, self.positions)
        return self._messages[reference]
