"""Loads what a review needs, has the rules judge it, and stores what they found."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from sqlalchemy import Connection

from netzbill.events import Terms
from netzbill.ids import MALO_DIGITS
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, day_start_s, from_microseconds, local, microseconds
from netzbill.model import Event, fingerprint
from netzbill.prices.catalog import Catalog
from netzbill.usage import MONTH, InstalmentUsage, Period
from netzbill_intake import planning, revisions
from netzbill_intake.calendar import FAULT, UNASSIGNED
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, remark
from netzbill_intake.profiles import profile_plan
from netzbill_intake.revisions import WITHDRAWN, Changes, Known
from netzbill_intake.selection import Selector, Withdrawal
from netzbill_intake.store import order_store, period_store, readings_store, withdrawal_store
from netzbill_intake.store.file_store import EVERYWHERE
from netzbill_intake.store.location_store import Location

_UNSETTLED = ("readings", "grace", "configuration", "no_contract", "spelling")
"""Causes that can end without a change to the period's own readings."""


@dataclass
class _Case:
    """One location under review."""

    row: Location
    facts: Facts
    known: dict[str, Known]
    since: date
    """The months before this day are not looked at again."""
    void: set[str] = field(default_factory=set)
    """The references of cancelled deliveries."""
    withdrawals: list[Withdrawal] = field(default_factory=list)

    @property
    def previous(self) -> Outcome | None:
        """The month that ends on the day before `since`."""
        for key, entry in self.known.items():
            if (
                entry.period.end == self.since - DAY
                and entry.state != WITHDRAWN
                and key.startswith(MONTH)
                and key == f"{MONTH}{entry.period.start}"
            ):
                result = entry.announced.usage if entry.announced else entry.stop
                return Outcome(entry.period, result) if result else None
        return None


def _case_of(row: Location, known: dict[str, Known], catalog: Catalog, now: datetime) -> _Case:
    facts = Facts(row.location, Terms.model_validate_json(row.terms or '{"contracts":[]}'), catalog, now)
    if row.awaits_new_rules:
        # The clock stops before the next thing that time alone makes due, so all that differs is the rules' doing.
        facts.now = min(now, from_microseconds(row.review_us - 1)) if row.review_us else now
        return _Case(row, facts, known, FIRST_DAY)
    stopped = [(entry.period.start, entry.stop) for key, entry in known.items() if key.startswith(MONTH) and entry.stop]
    days = [start for start, stop in stopped if stop.cause in _UNSETTLED or (stop.open_ended and stop.cause != "gap")]
    days += [known[FAULT].period.start] if FAULT in known else []
    # The last walk ended at its last open month; the months after it have yet to be listed.
    days += sorted(start for start, stop in stopped if stop.open_ended)[-1:]
    return _Case(row, facts, known, profile_plan.first_day_affected(facts, min([row.changed_from or LAST_DAY, *days])))


def _load_readings(connection: Connection, cases: Sequence[_Case]) -> None:
    by_since: dict[date, list[str]] = defaultdict(list)
    read_by_register: list[str] = []
    for case in cases:
        contracts = case.facts.terms.contracts
        if any(row.has_profile for row in contracts):
            by_since[case.since] += case.facts.sources
        if not all(row.has_profile for row in contracts):
            read_by_register += case.facts.sources
    blocks = {}
    for since, ids in by_since.items():
        blocks.update(readings_store.load_blocks(connection, ids, day_start_s(since)))
    registers = readings_store.load_registers(connection, read_by_register)
    sources = {source for case in cases for source in case.facts.sources}
    cancelled = readings_store.cancellations(connection, sources)
    withdrawals = withdrawal_store.load(connection, sources)
    for case in cases:
        facts = case.facts
        own_blocks = {source: blocks[source] for source in facts.sources if source in blocks}
        own_registers = {source: registers[source] for source in facts.sources if source in registers}
        case.void = set().union(*(cancelled.get(source, ()) for source in (*facts.sources, EVERYWHERE)))
        if case.void:
            held = {block.reference for found in own_blocks.values() for _, block in found}
            held |= {entry.reference for entries in own_registers.values() for entry in entries}
            facts.cancelled = tuple(sorted(case.void & held))
        case.withdrawals = [one for source in facts.sources for one in withdrawals.get(source, ())]
        facts.last_withdrawal = max((one.id for one in case.withdrawals), default=0)
        facts.readings = Selector(facts.terms.contracts, case.void, case.withdrawals).select(own_blocks, own_registers)


def _load_decisions_and_invoices(connection: Connection, cases: dict[str, _Case]) -> None:
    for location, tokens in period_store.released(connection, cases).items():
        cases[location].facts.released = frozenset(tokens)
    for order in order_store.load(connection, cases):
        cases[order.location].facts.orders.append(order)
    for order, billed in order_store.reused(connection, cases):
        cases[order.location].facts.reused_orders.append((order, billed))
    for since in {case.since for case in cases.values()}:
        known = {name: case.known for name, case in cases.items() if case.since == since and case.known}
        period_store.load_announced(connection, known, since)
    for location, periods in period_store.billed(connection, [name for name in cases if cases[name].known]).items():
        cases[location].facts.billed = periods
    for case in cases.values():
        announced = [entry.announced for entry in case.known.values() if entry.announced]
        case.facts.instalments_eur = [
            (one.period, one.usage.amount_eur) for one in announced if isinstance(one.usage, InstalmentUsage)
        ]


def _readings_without_contract(connection: Connection, case: _Case) -> list[Outcome]:
    row = case.row
    if row.terms or row.belongs_to:
        return []
    if not (extent_s := readings_store.extent_s(connection, row.location, case.void, case.withdrawals)):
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
    return [remark(Period(key=UNASSIGNED, start=local(extent_s[0]).date(), end=local(extent_s[1]).date()), stop)]


def _schedule_next_review(case: _Case, outcomes: Sequence[Outcome]) -> None:
    """Notes when to look again, and which readings may wait until then."""
    row = case.row
    stops = [(outcome.period, outcome.result) for outcome in outcomes if isinstance(outcome.result, Stop)]
    row.changed_from = row.quiet_from_s = row.quiet_until_s = row.awaits_new_rules = None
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
    _load_readings(connection, list(cases.values()))
    _load_decisions_and_invoices(connection, cases)
    changes: dict[str, Changes] = {}
    for location, case in cases.items():
        outcomes = _readings_without_contract(connection, case)
        try:
            outcomes += planning.plan(case.facts, case.since, case.previous)
            changes[location] = revisions.revise(
                case.facts, outcomes, case.known, case.since, case.row.revision or 0, bool(case.row.awaits_new_rules)
            )
        except Exception as error:
            outcomes, changes[location] = [], _held_for_fault(case, error, microseconds(now))
        case.row.revision = changes[location].revision
        _schedule_next_review(case, outcomes)
    period_store.save(connection, changes)
    return [event for change in changes.values() for event in change.events]
