"""The six handlers in one process and one transaction, with a list in place of Kafka."""

from collections.abc import Callable, Iterator
from datetime import datetime

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.events import DocumentIssued, ResendRequested
from netzbill.storage.database import library_on
from netzbill_aggregator.handler import Aggregator, OpenMarket
from netzbill_charges.handler import Charges
from netzbill_charges.sql_states import SqlStates
from netzbill_intake.handler import Intake
from netzbill_levies.handler import levies
from netzbill_metering.handler import metering
from netzbill_operations import market
from netzbill_reactive.handler import reactive


def documents_of(events: list[Event]) -> list[Document]:
    return [event.document for event in events if isinstance(event, DocumentIssued)]


class Pipeline:
    def __init__(
        self,
        connection: Connection,
        clock: Callable[[], datetime] = legal_time.now,
        open_market: OpenMarket | None = market.without_outbox,
    ) -> None:
        library = library_on(connection)
        self._connection = connection
        self.intake = Intake(clock)
        self.steps = 0
        """How many reviews have been aggregated."""
        charges = Charges(SqlStates(connection), library)
        self._pricers = [charges.handle, metering(library).handle, levies(library).handle, reactive(library).handle]
        self._aggregator = Aggregator(library, open_market, clock)

    def apply_new_rules(self) -> Iterator[list[Document]]:
        """After an upgrade, and before anything else. Whatever differs then waits for approval."""
        while (usage := self.intake.review_under_new_rules(self._connection)) is not None:
            yield self.aggregate(self._priced(usage))

    def settle_due(self) -> Iterator[list[Document]]:
        """Some locations at a time. After each yield the ledger is whole, and the caller may commit."""
        while (usage := self.intake.review_due(self._connection)) is not None:
            yield self.aggregate(self._priced(usage))
        while (issued := self._aggregator.settle_due(self._connection)) is not None:
            yield documents_of(issued)

    def price_each_once(self) -> Iterator[list[Event]]:
        """The first half of `settle_due`, for a connection that does not see its own writes."""
        return map(self._priced, self.intake.review_each_once(self._connection))

    def aggregate(self, events: list[Event]) -> list[Document]:
        self.steps += 1
        return documents_of(self._aggregator.handle(self._connection, events))

    def _priced(self, usage: list[Event]) -> list[Event]:
        """The usage with all its answers."""
        events: list[Event] = []
        while usage:
            answers = [answer for price in self._pricers for answer in price(usage)]
            events += usage + answers
            requests = [answer for answer in answers if isinstance(answer, ResendRequested)]
            usage = self.intake.handle(self._connection, requests) if requests else []
        return events
