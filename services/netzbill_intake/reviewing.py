"""Loads what a review needs, has the rules judge it, and stores what they found."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection, select

from netzbill.events import Terms
from netzbill.ids import MALO_DIGITS
from netzbill.legal_time import DAY, LAST_DAY, day_start_s, local, microseconds
from netzbill.model import Event, fingerprint
from netzbill.orders import Order
from netzbill.prices.catalog import Catalog
from netzbill.storage.bulk import rows_in
from netzbill.storage.schema import orders
from netzbill.usage import Period
from netzbill_intake import metering_points, revisions
from netzbill_intake.calendar import FAULT, MONTH, REACTIVE, UNASSIGNED
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop
from netzbill_intake.profiles import profile_plan
from netzbill_intake.revisions import Changes, Known
from netzbill_intake.store import period_store, readings_store
from netzbill_intake.store.file_store import EVERYWHERE
from netzbill_intake.store.location_store import Location

_UNSETTLED = ("readings", "grace", "configuration", "no_contract")
"""Causes that can end without a change to the period's own readings."""


@dataclass
class _Case:
    """One location under review."""

    row: Location
    facts: Facts
    known: dict[str, Known]
    since: date
    """The months before this day are not looked at again."""

    @property
    def previous(self) -> Outcome | None:
        """The month that ends on the day before `since`."""
        for key, entry in self.known.items():
            if entry.period.end == self.since - DAY and key.startswith(MONTH) and not key.endswith(REACTIVE):
                result = entry.announced.usage if entry.announced else entry.stop
                return Outcome(entry.period, result) if result else None
        return None


def _case_of(row: Location, known: dict[str, Known], catalog: Catalog, now: datetime) -> _Case:
    facts = Facts(row.location, Terms.model_validate_json(row.terms or '{"contracts":[]}'), catalog, now)
    stopped = [(entry.period.start, entry.stop) for key, entry in known.items() if key.startswith(MONTH) and entry.stop]
    days = [start for start, stop in stopped if stop.cause in _UNSETTLED or (stop.open_ended and stop.cause != "gap")]
    days += [known[FAULT].period.start] if FAULT in known else []
    # The last walk ended at its last open month; the months after it have yet to be listed.
    days += sorted(start for start, stop in stopped if stop.open_ended)[-1:]
    return _Case(row, facts, known, profile_plan.first_day_affected(facts, min([row.changed_from or LAST_DAY, *days])))


def _load_readings(connection: Connection, cases: Sequence[_Case]) -> dict[str, set[str]]:
    sources = {case.row.location: case.facts.sources for case in cases if case.facts.terms.contracts}
    cancelled = readings_store.cancellations(connection, {s for case in cases for s in case.facts.sources})
    by_since: dict[date, list[str]] = defaultdict(list)
    read_by_register: list[str] = []
    for case in cases:
        if any(row.has_profile for row in case.facts.terms.contracts):
            by_since[case.since] += sources[case.row.location]
        if not all(row.has_profile for row in case.facts.terms.contracts):
            read_by_register += sources[case.row.location]
    blocks = {}
    for since, ids in by_since.items():
        blocks.update(readings_store.load_blocks(connection, ids, day_start_s(since)))
    registers = readings_store.load_registers(connection, read_by_register)
    for case in cases:
        ids = list(sources.get(case.row.location, ()))
        contracts = case.facts.terms.contracts
        found = [entry for source in ids for entry in metering_points.blocks(source, blocks.get(source, []), contracts)]
        entries = [e for source in ids for e in metering_points.registers(source, registers.get(source, []), contracts)]
        void = set().union(*(cancelled.get(source, ()) for source in (*ids, EVERYWHERE)))
        if void:
            held = {block.reference for _, block in found} | {entry.reference for entry in entries}
            case.facts.cancelled = tuple(sorted(void & held))
        case.facts.blocks = readings_store.by_channel(found, void)
        case.facts.registers = readings_store.in_force(entries, void)
    return cancelled


def _load_releases_orders_and_usage(connection: Connection, cases: dict[str, _Case]) -> None:
    for location, tokens in period_store.released(connection, cases).items():
        cases[location].facts.released = frozenset(tokens)
    for location, body in rows_in(connection, select(orders.c.location, orders.c.body), orders.c.location, cases):
        cases[location].facts.orders.append(Order.model_validate_json(body))
    for since in {case.since for case in cases.values()}:
        period_store.load_announced(
            connection, {n: c.known for n, c in cases.items() if c.since == since and c.known}, since
        )


def _readings_without_contract(connection: Connection, case: _Case, cancelled: dict[str, set[str]]) -> list[Outcome]:
    row = case.row
    void = cancelled.get(row.location, set()) | cancelled.get(EVERYWHERE, set())
    if row.terms or row.belongs_to or not (extent_s := readings_store.extent_s(connection, row.location, void)):
        return []
    is_point, token = len(row.location) > MALO_DIGITS, fingerprint(f"{UNASSIGNED} {extent_s}")
    if token in case.facts.released:
        return []
    stop = Stop(
        cause="unknown_location",
        message=f"Readings have come for a {'metering point' if is_point else 'location'} that no contract names",
        remedy=f"Add {'it as metering_point' if is_point else 'its row'} to contracts.csv; the readings are kept. "
        "If they are not yours to bill, set them aside with `netzbill release`.",
        token=token,
    )
    return [Outcome(Period(key=UNASSIGNED, start=local(extent_s[0]).date(), end=local(extent_s[1]).date()), stop)]


def _schedule_next_review(case: _Case, outcomes: Sequence[Outcome]) -> None:
    """Notes when to look again, and which readings may wait until then."""
    row = case.row
    stops = [(outcome.period, outcome.result) for outcome in outcomes if isinstance(outcome.result, Stop)]
    row.changed_from = row.quiet_from_s = row.quiet_until_s = None
    row.review_us = min((stop.review_us for _, stop in stops if stop.review_us), default=None)
    if open_period := next((period for period, stop in reversed(stops) if stop.open_ended), None):
        commodity = case.facts.terms.contracts[0].commodity
        row.quiet_from_s = day_start_s(open_period.start, commodity)
        row.quiet_until_s = day_start_s(open_period.end + DAY, commodity)


def _held_for_fault(case: _Case, error: Exception, now_us: int) -> Changes:
    """A fault in the rules holds this location, visibly and with its invoices untouched, and blocks no other."""
    logging.getLogger(__name__).exception("The review of %s failed", case.row.location)
    stop = Stop(
        cause="fault",
        message=f"netzbill failed on this location: {error!r}"[:500],
        remedy="Please report it. The location is tried again with its next input.",
    )
    period = Period(key=FAULT, start=case.since, end=max(case.since, case.facts.today))
    return Changes(case.row.revision or 0, changed=[Known(period, "held", stop, now_us)])


def review(connection: Connection, rows: Sequence[Location], catalog: Catalog, now: datetime) -> list[Event]:
    known = period_store.load(connection, [row.location for row in rows])
    cases = {row.location: _case_of(row, known[row.location], catalog, now) for row in rows}
    cancelled = _load_readings(connection, list(cases.values()))
    _load_releases_orders_and_usage(connection, cases)
    changes: dict[str, Changes] = {}
    for location, case in cases.items():
        outcomes = _readings_without_contract(connection, case, cancelled)
        try:
            outcomes += revisions.plan(case.facts, case.since, case.previous)
            changes[location] = revisions.revise(
                case.facts, outcomes, case.known, case.since, case.row.revision or 0, microseconds(now)
            )
        except Exception as error:
            outcomes, changes[location] = [], _held_for_fault(case, error, microseconds(now))
        case.row.revision = changes[location].revision
        _schedule_next_review(case, outcomes)
    period_store.save(connection, changes)
    return [event for change in changes.values() for event in change.events]
