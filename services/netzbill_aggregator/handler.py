"""The aggregator as a service. Answers, numbers and documents of one batch commit together or not at all."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.documents import Document
from netzbill.events import PRICING_SERVICES, DocumentIssued, LinesPriced, PeriodWithdrawn, UsageMeasured
from netzbill.model import Event
from netzbill.prices.library import Library
from netzbill_aggregator import ledger, settlement_store
from netzbill_aggregator.issuing import Entry, Issuer
from netzbill_aggregator.settling import Account, Settlement


def _numbers_needed(settlements: Mapping[str, Settlement]) -> list[str]:
    numbers = []
    for entry in settlements.values():
        if entry.measured and len(entry.answers) == len(PRICING_SERVICES):
            followed = [settlements[link.key] for link in entry.measured.follows if link.key in settlements]
            numbers += [number for one in (entry, *followed) for number in one.numbers.values()]
    return numbers


def _announcement(entry: Entry) -> DocumentIssued:
    measured_at = legal_time.from_microseconds(entry.inputs.measured.measured_us) if entry.inputs else None
    return DocumentIssued(location=entry.document.location, document=entry.document, measured_at=measured_at)


class Aggregator:
    def __init__(self, library: Library, clock: Callable[[], datetime] = legal_time.now) -> None:
        self._library = library
        self._clock = clock

    def handle(self, connection: Connection, events: Sequence[Event]) -> list[Event]:
        batch = [event for event in events if isinstance(event, UsageMeasured | LinesPriced | PeriodWithdrawn)]
        if not batch:
            return []
        serial, last_hash = ledger.lock(connection)
        issuer = Issuer(self._library, self._clock(), serial)
        locations = dict.fromkeys(event.location for event in batch)
        settlements = settlement_store.load(connection, locations)
        loaded: dict[str, Document] = {}

        def stored(number: str) -> Document:
            return loaded.get(number) or ledger.load(connection, [number])[number]

        accounts = {location: Account(settlements[location], issuer, stored) for location in locations}
        for event in batch:
            accounts[event.location].note(event)
        loaded |= ledger.load(connection, {n for entries in settlements.values() for n in _numbers_needed(entries)})
        for account in accounts.values():
            account.settle()
        ledger.append(connection, issuer.entries, last_hash)
        settlement_store.save(connection, settlements)
        return [_announcement(entry) for entry in issuer.entries]
