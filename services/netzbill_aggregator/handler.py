"""The aggregator as a service. Answers, numbers and documents of one batch commit together or not at all."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date, datetime

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.events import Announcement, DocumentIssued, LinesPriced, UsageMeasured
from netzbill.legal_time import microseconds
from netzbill.prices.catalog import Catalog, Policy
from netzbill.prices.library import Library
from netzbill.storage import market_record
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import settlements as settlement_table
from netzbill_aggregator import ledger, restoring, settlement_store, unusual
from netzbill_aggregator.changes import Change
from netzbill_aggregator.issuing import Entry, Issuer
from netzbill_aggregator.market import Market
from netzbill_aggregator.settlement_store import IS_OPEN, ByLocation
from netzbill_aggregator.settling import Account

_HEARD = Announcement | LinesPriced
_DRAFTS_AT_ONCE = 100
"""In locations. A yearly invoice on the market's process takes half a megabyte while it is checked."""
OpenMarket = Callable[[Connection, Catalog, Library, datetime], Market]


def announcement_of(entry: Entry) -> DocumentIssued:
    measured_at = legal_time.from_microseconds(entry.inputs.measured.measured_us) if entry.inputs else None
    return DocumentIssued(location=entry.document.location, document=entry.document, measured_at=measured_at)


def _load_what_drafts_need(
    connection: Connection, settlements: ByLocation, locations: Collection[str], policy: Policy
) -> dict[str, Document]:
    """Adds the settled periods that the open ones follow or are compared with, and returns the documents needed."""
    open_periods = [(name, entry) for name in locations for entry in settlements[name].values() if entry.announcement]
    followed: set[tuple[str, str]] = set()
    first_day = date.max
    for location, entry in open_periods:
        if isinstance(entry.announcement, UsageMeasured):
            followed.update((location, link.key) for link in entry.announcement.follows)
            first_day = min(first_day, entry.announcement.period.start)
    if lacking := {key for location, key in followed if key not in settlements[location]}:
        settlement_store.load(connection, locations, settlement_table.c.period.in_(lacking), into=settlements)
    if policy.approve == "unusual":
        is_recent = settlement_table.c.billed_until >= first_day - unusual.HISTORY
        settlement_store.load(connection, locations, is_recent, into=settlements)
    entries = [entry for _, entry in open_periods]
    entries += [settlements[location][key] for location, key in followed if key in settlements[location]]
    return ledger.load(connection, {number for entry in entries for number in entry.numbers.values()})


def _mark_a_wave(connection: Connection, fresh: Mapping[str, list[Change]], policy: Policy, now: datetime) -> None:
    """Marks the new corrections, if many locations have had one within a short time."""
    others = settlement_store.other_locations_corrected(connection, microseconds(now - unusual.WAVE), fresh)
    if len(fresh) + others > policy.correction_locations:
        for corrections in fresh.values():
            for change in corrections:
                change.entry.marks = change.entry.marks.but(in_wave=True)


def _what_gates_read(catalog: Catalog) -> str:
    return catalog.policy.compact_json() + (catalog.parties.fingerprint if catalog.parties.on_edifact else "")


class Aggregator:
    def __init__(
        self, library: Library, open_market: OpenMarket | None, clock: Callable[[], datetime] = legal_time.now
    ) -> None:
        """Without `open_market`, every supplier is billed at once. That suits only what is never stored."""
        self._open_market = open_market
        self._library = library
        self._clock = clock
        self._catalogs = CatalogReader()

    def handle(self, connection: Connection, events: Sequence[Event]) -> list[Event]:
        heard: dict[str, list[Announcement | LinesPriced]] = defaultdict(list)
        for event in events:
            if isinstance(event, _HEARD):
                heard[event.location].append(event)
        locations, results = list(heard), []
        for first in range(0, len(locations), _DRAFTS_AT_ONCE):
            some = locations[first : first + _DRAFTS_AT_ONCE]
            results += self._settle(connection, some, [event for location in some for event in heard[location]])
        return results

    def settle_due(self, connection: Connection, idle: bool = True) -> list[Event] | None:
        """For the timer: drafts whose day has come, that were approved, or whose policy changed. None if none."""
        if (catalog := self._catalogs.current(connection)) is None:
            return None
        if ledger.policy(connection) != (policy := _what_gates_read(catalog)):
            ledger.set_policy(connection, policy)
            settlement_store.make_all_drafts_due(connection)
        due = settlement_store.due(connection, microseconds(self._clock()), _DRAFTS_AT_ONCE)
        return self._settle(connection, due, ()) if due else None

    def _settle(
        self, connection: Connection, locations: Collection[str], batch: Sequence[Announcement | LinesPriced]
    ) -> list[Event]:
        serial, last_hash = ledger.lock(connection)
        if (catalog := self._catalogs.current(connection)) is None:
            raise LookupError("the database has no catalog, so it cannot be the one that intake has measured in")
        issuer = Issuer(self._library, catalog.parties, self._clock(), serial)
        market = None
        if self._open_market and (catalog.parties.on_edifact or market_record.is_begun(connection)):
            market = self._open_market(connection, catalog, self._library, issuer.now)
        keys = {event.period if event.type == "lines_priced" else event.period.key for event in batch}
        settlements = settlement_store.load(connection, locations, IS_OPEN | settlement_table.c.period.in_(keys))
        documents: dict[str, Document] = {}
        if market:
            market.expect(locations, documents)
        accounts = {
            location: Account(
                settlements[location], issuer, documents.__getitem__, lambda n: ledger.inputs(connection, n), market
            )
            for location in locations
        }
        for event in batch:
            accounts[event.location].note(event)
        whole = {location: account for location, account in accounts.items() if account.is_heard_whole}
        for location in accounts.keys() - whole.keys():
            accounts[location].await_the_rest()
        documents |= _load_what_drafts_need(connection, settlements, whole, catalog.policy)
        fresh = {location: found for location, account in whole.items() if (found := account.draft())}
        if fresh and catalog.policy.approve == "unusual":
            _mark_a_wave(connection, fresh, catalog.policy, issuer.now)
        restoring.mark_what_may_be_gone(connection, (one for account in whole.values() for one in account.changes))
        for account in whole.values():
            account.settle(catalog.policy)
        ledger.append(connection, issuer.entries, last_hash)
        settlement_store.save(connection, settlements)
        return [*map(announcement_of, issuer.entries), *(market.close() if market else ())]
