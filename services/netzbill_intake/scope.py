"""Which of a location's periods a review looks at. That follows from what has changed, not from the contract's age."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY
from netzbill.orders import IMBALANCE
from netzbill.usage import INSTALMENT, MONTH, ORDER, READING, Period, kind_of
from netzbill_intake.calendar import FAULT, FUTURE, days_without_contract
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Known
from netzbill_intake.profiles import profile_plan

_UNSETTLED = ("readings", "grace", "configuration", "no_contract", "spelling")
"""Causes that can end without a change to the month's own readings."""
_HISTORY = 367 * DAY


@dataclass(frozen=True)
class Scope:
    months_since: date = FIRST_DAY
    readings_since: date = FIRST_DAY
    """Where register periods and instalments begin to be reviewed."""
    context_since: date = FIRST_DAY
    """Register periods from here on are worked out again only to tell later ones about the year before."""
    registers_since: date = FIRST_DAY - DAY
    """The first day whose readings those periods may need."""

    @property
    def first_day(self) -> date:
        return min(self.months_since, self.context_since)

    def not_before(self, day: date) -> "Scope":
        return Scope(
            months_since=max(self.months_since, day),
            readings_since=max(self.readings_since, day),
            context_since=max(self.context_since, day),
            registers_since=self.registers_since,
        )

    def covers(self, period: Period) -> bool:
        kind = kind_of(period.key)
        if kind == MONTH:
            return period.start >= self.months_since
        return period.start >= self.readings_since or kind not in (READING, INSTALMENT)

    def needs(self, period: Period) -> bool:
        """Whether the review compares with this period's usage, or starts from it."""
        return self.covers(period) or (period.key.startswith(MONTH) and period.end == self.months_since - DAY)


EVERYTHING = Scope()


def _months_since(facts: Facts, known: Iterable[Known], changed_from: date) -> date:
    stopped = [(entry.period.start, entry.stop) for entry in known if entry.period.key.startswith(MONTH) and entry.stop]
    days = [start for start, stop in stopped if stop.cause in _UNSETTLED or (stop.open_ended and stop.cause != "gap")]
    # The last walk ended at its last open month; the months after it have yet to be listed.
    days += sorted(start for start, stop in stopped if stop.open_ended)[-1:]
    return profile_plan.first_day_affected(facts, min([changed_from, *days]))


def _of_registers(facts: Facts, known: Mapping[str, Known], changed_from: date) -> tuple[date, date, date]:
    """`readings_since` and `context_since`, each the first day of a period that is known, and `registers_since`."""
    periods = [entry for key, entry in known.items() if kind_of(key) in (READING, INSTALMENT) and entry.is_current]
    billable = [entry for entry in periods if not entry.stop or entry.stop.cause != "no_contract"]
    starts = [entry.period.start for entry in billable if entry.period.key.startswith(READING)]

    def start_of_period(day: date) -> date:
        return max((start for start in starts if start <= day), default=FIRST_DAY)

    imbalances = [known.get(ORDER + order.order) for order in facts.orders if order.service == IMBALANCE]
    stopped = [entry.period.start for entry in (*billable, *imbalances) if entry and entry.stop]
    carried = [
        entry.period.start for entry in billable if max(entry.reckoning.days_read, default=FIRST_DAY) >= changed_from
    ]
    reach = facts.reading_window + DAY if any(row.billing_day or row.profile for row in facts.terms.contracts) else DAY
    since = start_of_period(min([changed_from, *stopped, *carried]))
    if any(gap.start <= since <= gap.end for gap in days_without_contract(facts.terms.contracts)):
        return FIRST_DAY, FIRST_DAY, EVERYTHING.registers_since  # The row in which that period began has gone.
    balanced = [o.start for o in facts.orders if o.service == IMBALANCE and o.start and o.end and o.end >= since]
    context_since = start_of_period(min([since - _HISTORY, *balanced]))
    carried_from = [day for entry in billable if entry.period.end >= context_since for day in entry.reckoning.days_read]
    # A reading of the day before, or of the window before, may open a period.
    return since, context_since, min([context_since, *carried_from]) - reach


def of(facts: Facts, known: Mapping[str, Known], changed_from: date | None) -> Scope:
    """`known` has at least the periods that are stopped, and those of registers."""
    holds = [entry.period.start for key, entry in known.items() if key.startswith((FAULT, FUTURE))]
    changed_from = min([changed_from or LAST_DAY, *holds])
    months_since = _months_since(facts, known.values(), changed_from)
    has_profile = {row.has_profile for row in facts.terms.contracts}
    if has_profile == {True}:
        # Whatever is left of a former contract that was read by register begins in a changed row.
        since = min(changed_from, months_since)
        left = [e.period.start for key, e in known.items() if key.startswith(READING) and e.period.end >= since]
        since = min([since, *left])
        return Scope(months_since, since, since, since - DAY)
    if has_profile == {False}:
        return Scope(months_since, *_of_registers(facts, known, changed_from))
    return Scope(months_since)
