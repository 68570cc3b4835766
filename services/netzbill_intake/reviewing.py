"""A review: has the rules judge some locations' facts, and stores what they found."""

import logging
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection

from netzbill.derived import Event
from netzbill.ids import MALO_DIGITS
from netzbill.legal_time import DAY, FIRST_DAY, day_start_s, local, microseconds
from netzbill.model import fingerprint
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.usage import Period
from netzbill_intake import cases, planning, revisions
from netzbill_intake.calendar import FAULT, UNASSIGNED
from netzbill_intake.cases import Case
from netzbill_intake.outcomes import Known, Outcome, Stop, remark
from netzbill_intake.revisions import Changes
from netzbill_intake.store import period_store, readings_store
from netzbill_intake.store.location_store import Location

_FAULT_LENGTH = 466


def _readings_without_contract(connection: Connection, case: Case) -> list[Outcome]:
    row = case.row
    if row.terms or row.belongs_to:
        return []
    if not (extent_s := readings_store.extent_s(connection, row.location, case.void, case.withdrawals)):
        return []
    is_point, token = len(row.location) > MALO_DIGITS, fingerprint(f"{UNASSIGNED} {extent_s}")
    if token in case.facts.released:
        return []
    if is_point:
        message = Phrase("Readings have come for a metering point that no contract names")
        remedy = Phrase(
            "Add it as metering_point to contracts.csv; the readings are kept. "
            "If they are not yours to bill, set them aside with `netzbill release`."
        )
    else:
        message = Phrase("Readings have come for a location that no contract names")
        remedy = Phrase(
            "Add its row to contracts.csv; the readings are kept. "
            "If they are not yours to bill, set them aside with `netzbill release`."
        )
    stop = Stop(cause="unknown_location", message=message, remedy=remedy, token=token)
    return [remark(Period(key=UNASSIGNED, start=local(extent_s[0]).date(), end=local(extent_s[1]).date()), stop)]


def _schedule_next_review(case: Case, outcomes: Sequence[Outcome]) -> None:
    """Notes when to look again, and which readings may wait until then."""
    row = case.row
    stops = [(outcome.period, outcome.result) for outcome in outcomes if isinstance(outcome.result, Stop)]
    row.changed_from = row.quiet_from_s = row.quiet_until_s = row.awaits_new_rules = None
    row.review_us = min((stop.review_us for _, stop in stops if stop.review_us), default=None)
    if open_period := next((period for period, stop in reversed(stops) if stop.open_ended), None):
        commodity = case.facts.terms.contracts[0].commodity
        row.quiet_from_s = day_start_s(open_period.start, commodity)
        row.quiet_until_s = day_start_s(open_period.end + DAY, commodity)


def _held_for_fault(case: Case, error: Exception, now_us: int) -> Changes:
    """A fault in the rules holds this location, visibly and with its invoices untouched, and blocks no other."""
    logging.getLogger(__name__).exception("The review of %s failed", case.row.location)
    stop = Stop(
        cause="fault",
        message=Phrase("netzbill failed on this location: {error}", error=repr(error)[:_FAULT_LENGTH]),
        remedy=Phrase("Please report it. The location is tried again with its next input."),
    )
    period = Period(key=FAULT, start=case.scope.first_day, end=max(case.scope.first_day, case.facts.today))
    return Changes(case.row.revision or 0, changed=[Known(period, "held", stop, now_us)])


def _revised(connection: Connection, case: Case, now_us: int) -> Changes:
    row = case.row
    outcomes = _readings_without_contract(connection, case)
    try:
        outcomes += planning.plan(case.facts, case.scope, case.known)
        changes = revisions.revise(
            case.facts, outcomes, case.known, case.scope, row.revision or 0, bool(row.awaits_new_rules)
        )
    except planning.ReachesFurther:
        row.touch(FIRST_DAY, now_us)
        return Changes(row.revision or 0)
    except Exception as error:
        outcomes, changes = [], _held_for_fault(case, error, now_us)
    row.revision = changes.revision
    _schedule_next_review(case, outcomes)
    return changes


def review(connection: Connection, rows: Sequence[Location], catalog: Catalog, now: datetime) -> list[Event]:
    """Of as many of these locations as one step can take. The others stay due."""
    changes = {
        case.row.location: _revised(connection, case, microseconds(now))
        for case in cases.load(connection, rows, catalog, now)
    }
    period_store.save(connection, changes)
    return [event for change in changes.values() for event in change.events]
