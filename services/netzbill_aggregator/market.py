"""What the aggregator asks about suppliers on the market's process. It knows none of their messages."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Literal, Protocol

from netzbill.derived import Event
from netzbill.documents import Document
from netzbill_aggregator.issuing import Entry
from netzbill_aggregator.settlements import ClosedGate

Payment = Literal["paid", "unpaid"] | date
"""Of an instalment. A date is the last day on which its answer is awaited."""
Gates = Mapping[str, Sequence[ClosedGate]]
"""By the key of a period."""


class Market(Protocol):
    """For one transaction. Entries are one location's; until `send`, their numbers are only rehearsed."""

    def expect(self, locations: Collection[str], documents: Mapping[str, Document]) -> None:
        """It will be asked about these locations, and may read what it knows of them all at once.

        `documents` are, by number, those of the ledger that the caller reads anyway. It may add to them later.
        """

    def serves(self, supplier_id: str) -> bool: ...

    def has_carried(self, location: str, period: str) -> bool:
        """Whether a document of this period has gone through the process, whoever is on it today."""

    def payment(self, instalment: Document) -> Payment: ...

    def announce(self, entries: Sequence[Entry]) -> Gates:
        """Queues what must precede these documents, and says what they still wait for."""

    def check(self, entries: Sequence[Entry]) -> Gates:
        """Why their suppliers would reject them."""

    def send(self, entries: Sequence[Entry]) -> None:
        """Queues those for its suppliers, and notes what any of them cancels or sets off."""

    def settled(self, location: str, period: str, in_force: Sequence[Document]) -> None:
        """The period has no draft any more, so what was announced for it must match these documents."""

    def close(self) -> list[Event]:
        """Stores what was queued, and returns it."""
