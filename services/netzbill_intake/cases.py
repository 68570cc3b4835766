"""Loads all that the review of some locations needs, for as many of them as fit into memory."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from sqlalchemy import Connection

from netzbill.events import Terms
from netzbill.legal_time import DAY, LAST_DAY, day_start_s, from_microseconds
from netzbill.prices.catalog import Catalog
from netzbill.usage import READING, InstalmentUsage
from netzbill_intake import scope
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Known
from netzbill_intake.scope import Scope
from netzbill_intake.selection import Selector, Withdrawal
from netzbill_intake.store import (
    household_store,
    invoice_store,
    location_store,
    merging,
    order_store,
    period_store,
    readings_store,
    withdrawal_store,
)
from netzbill_intake.store.file_store import EVERYWHERE
from netzbill_intake.store.location_store import Location

ROWS_AT_ONCE = 20_000
"""Bounds the blocks that one step merges, and the `weights` that one step loads."""


@dataclass
class Case:
    """One location under review."""

    row: Location
    facts: Facts
    known: dict[str, Known] = field(default_factory=dict)
    scope: Scope = scope.EVERYTHING
    void: set[str] = field(default_factory=set)
    """The references of cancelled deliveries."""
    withdrawals: list[Withdrawal] = field(default_factory=list)

    @property
    def has_profile(self) -> bool:
        return any(row.has_profile for row in self.facts.terms.contracts)


def _case_of(row: Location, catalog: Catalog, now: datetime) -> Case:
    if row.awaits_new_rules and row.review_us:
        # The clock stops before the next thing that time alone makes due, so all that differs is the rules' doing.
        now = min(now, from_microseconds(row.review_us - 1))
    terms = Terms.from_column(row.terms)
    return Case(row, Facts(row.location, terms, catalog, now, row.kept))


def _with_small_blocks_merged(connection: Connection, cases: Sequence[Case]) -> list[Case]:
    """Those that have none left to merge. The others stay due."""
    left = ROWS_AT_ONCE
    for row, sources in ((case.row, case.facts.sources) for case in cases):
        if row.unmerged_from_s is not None and left > 0:
            count, row.unmerged_from_s = merging.merge(connection, sources, row.unmerged_from_s, ROWS_AT_ONCE)
            left -= count
    return [case for case in cases if case.row.unmerged_from_s is None]


def _find_scopes(connection: Connection, cases: dict[str, Case]) -> None:
    for order in order_store.load(connection, cases):
        cases[order.location].facts.orders.append(order)
    known = period_store.load(connection, cases)
    for location, case in cases.items():
        case.known = known[location]
        if not case.row.awaits_new_rules:
            case.scope = scope.of(case.facts, case.known, case.row.changed_from)
        case.scope = case.scope.not_before(case.facts.horizon.first_day)


def _sources_by_first_month(cases: Sequence[Case]) -> dict[date, list[str]]:
    by_since: dict[date, list[str]] = defaultdict(list)
    for case in cases:
        if case.has_profile:
            by_since[case.scope.months_since] += case.facts.sources
    return by_since


def _as_many_as_fit(connection: Connection, cases: Sequence[Case]) -> Sequence[Case]:
    """At least one."""
    weights: dict[str, int] = {}
    for since, sources in _sources_by_first_month(cases).items():
        weights |= readings_store.weights(connection, sources, day_start_s(since))
    total = 0
    for count, case in enumerate(cases):
        total += sum(weights.get(source, 0) for source in case.facts.sources)
        if count and total > ROWS_AT_ONCE:
            return cases[:count]
    return cases


def _load_readings(connection: Connection, cases: Sequence[Case]) -> None:
    blocks = {}
    for since, ids in _sources_by_first_month(cases).items():
        blocks.update(readings_store.load_blocks(connection, ids, day_start_s(since)))
    since_s = {
        source: day_start_s(case.scope.registers_since)
        for case in cases
        if not all(row.has_profile for row in case.facts.terms.contracts)
        for source in case.facts.sources
    }
    registers = {
        source: [entry for entry in entries if (entry.until_s or entry.read_at_s) >= since_s[source]]
        for source, entries in readings_store.load_registers(
            connection, since_s, min(since_s.values(), default=0)
        ).items()
    }
    sources = {source for case in cases for source in case.facts.sources}
    cancelled, withdrawals = (
        readings_store.cancellations(connection, sources),
        withdrawal_store.load(connection, sources),
    )
    for case in cases:
        facts = case.facts
        case.void = set().union(*(cancelled.get(source, ()) for source in (*facts.sources, EVERYWHERE)))
        case.withdrawals = [one for source in facts.sources for one in withdrawals.get(source, ())]
        facts.last_withdrawal = max((one.id for one in case.withdrawals), default=0)
        facts.readings = Selector(facts.terms.contracts, case.void, case.withdrawals).select(
            {source: blocks[source] for source in facts.sources if source in blocks},
            {source: registers[source] for source in facts.sources if source in registers},
        )


def _load_decisions_and_invoices(connection: Connection, cases: dict[str, Case]) -> None:
    for location, tokens in period_store.released(connection, cases).items():
        cases[location].facts.released = frozenset(tokens)
    for location, first_day, estimate in household_store.estimates_of(connection, cases):
        cases[location].facts.estimates[first_day] = estimate
    for location, adjustment in household_store.adjustments_of(connection, cases):
        cases[location].facts.adjustments.append(adjustment)
    for point in location_store.contested(
        connection, [one for case in cases.values() for one in case.facts.sources[1:]]
    ):
        if point.claimed_by in cases:
            cases[point.claimed_by].facts.foreign_points[point.location] = point.belongs_to
    for order, billed in order_store.reused(connection, cases):
        cases[order.location].facts.reused_orders.append((order, billed))
    for location, rival, placed_us in order_store.disputed(connection, cases):
        cases[location].facts.disputed_orders[rival.order] = rival, placed_us
    if not (scopes := {location: case.scope for location, case in cases.items() if case.row.revision}):
        return
    period_store.add_those_in_scope(connection, {location: cases[location].known for location in scopes}, scopes)
    since = min(one.first_day for one in scopes.values()) - DAY
    in_force = period_store.billed(connection, scopes, since)
    latest = period_store.billed_by(connection, in_force, since)
    for location, periods in in_force.items():
        facts, invoices = cases[location].facts, latest[location]
        facts.billed = periods
        facts.billed_by = {period.key: invoices[period.key] for period in periods if period.key in invoices}
    for case in cases.values():
        announced = [entry.announced for entry in case.known.values() if entry.announced]
        case.facts.instalments = [
            (one.period, one.usage) for one in announced if isinstance(one.usage, InstalmentUsage)
        ]
        case.facts.reckonings = {key: entry.reckoning for key, entry in case.known.items()}
    by_register = [name for name in scopes if any(one.key.startswith(READING) for one in cases[name].facts.billed)]
    for location, key, invoiced in invoice_store.in_force(connection, by_register, since):
        cases[location].facts.reckonings[key] = invoiced.reckoning
        cases[location].facts.set_off_before += invoiced.paid_elsewhere


def load(connection: Connection, rows: Sequence[Location], catalog: Catalog, now: datetime) -> Sequence[Case]:
    """The cases of some of these locations; of none while their small blocks are still being merged."""
    merged = _with_small_blocks_merged(connection, [_case_of(row, catalog, now) for row in rows])
    _find_scopes(connection, {case.row.location: case for case in merged})
    cases = _as_many_as_fit(connection, merged)
    _load_readings(connection, cases)
    _load_decisions_and_invoices(connection, {case.row.location: case for case in cases})
    return cases


def load_registers(
    connection: Connection, names: Collection[str], catalog: Catalog, now: datetime, since: date
) -> list[Case]:
    """For a report: the cases as a review from this day on would see them, without load profiles. It writes nothing."""
    cases = {
        row.location: _case_of(replace(row, changed_from=since, awaits_new_rules=None), catalog, now)
        for row in location_store.read(connection, names)
    }
    _find_scopes(connection, cases)
    for case in cases.values():
        case.scope = replace(case.scope, months_since=LAST_DAY)
    _load_readings(connection, list(cases.values()))
    _load_decisions_and_invoices(connection, cases)
    return list(cases.values())
