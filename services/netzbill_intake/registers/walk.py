"""Cuts a location's contracts into periods, at its readings or its billing days, and measures each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from netzbill.contracts import Contract
from netzbill.legal_time import DAY, FIRST_DAY
from netzbill.problems import NotPriced
from netzbill.usage import BY_READINGS, READING, Carry, EarlierUse, Period, Reckoning
from netzbill_intake.calendar import period_of, rows_over
from netzbill_intake.facts import Estimate, Facts
from netzbill_intake.outcomes import Stop, not_before, unpriced
from netzbill_intake.registers import billing_days, carrying, missing, plausibility
from netzbill_intake.registers.book import Book, Unbillable
from netzbill_intake.registers.carrying import Carrier, Overshot
from netzbill_intake.registers.consumption import Consumption, Meter, Step

_A_YEAR = timedelta(days=365)


@dataclass
class Found:
    """One period of some contract rows, before it is put to the prices."""

    rows: Sequence[Contract]
    period: Period
    used: Consumption | Stop
    remark: Stop | None = None
    reckoning: Reckoning = BY_READINGS
    year_before: EarlierUse | None = None


@dataclass
class Walk:
    """Goes through all of a location's rows that bill one direction."""

    facts: Facts
    book: Book
    judged_since: date
    """Earlier periods have been judged already. They are only worked out again."""
    overshot: frozenset[date]
    """Days to which too much was carried. Their state is taken from the readings on both sides."""
    history: list[Step] = field(default_factory=list)
    doubted_days: set[date] = field(default_factory=set)
    closings: dict[date, Carry | None] = field(default_factory=dict)
    """By the day after each period so far. None where that day has a reading, or lacks one."""

    @cached_property
    def _carrier(self) -> Carrier:
        return Carrier(self.facts, self.book, self.overshot)

    @cached_property
    def _billed(self) -> dict[date, Period]:
        return {period.start: period for period in self.facts.billed if period.key.startswith(READING)}

    def _is_known(self, day: date) -> bool:
        return day in self._carrier.known_days

    def _settled_reckoning(self, start: date) -> Reckoning | None:
        """That of a period which is billed, or lies before the review."""
        stored = self.facts.reckonings.get(f"{READING}{start}")
        if start in self._billed:
            return stored or BY_READINGS
        return stored if start < self.judged_since else None

    def periods(self, rows: Sequence[Contract], start: date, user_since: date) -> Iterator[Found]:
        """Of rows between which no reading is needed. Raises Overshot."""
        take_over = self.facts.take_over
        if start < take_over <= rows[-1].last_day and any(row.billing_day for row in rows):
            first_day = max(start, self._first_day_after_take_over(rows))
            yield from self._history_before(rows, start, first_day, user_since)
            start = first_day
        elif start < take_over and not any(start <= day <= take_over for day in self.book.days):
            start = start if self._settled_reckoning(start) or self.closings.get(start) else take_over
        while start <= rows[-1].last_day:
            yield (found := self._period_from(rows, start, user_since))
            if isinstance(found.used, Stop) and found.used.cause in ("readings", "not_ended"):
                return
            start = found.period.end + DAY

    def _first_day_after_take_over(self, rows: Sequence[Contract]) -> date:
        take_over = self.facts.take_over
        if billed := [start for start in self._billed if rows[0].start <= start <= take_over]:
            return min(billed)
        return billing_days.handed_over_on(rows, self._carrier.known_days, take_over, self.facts.reading_window)

    def _history_before(self, rows: Sequence[Contract], start: date, until: date, user_since: date) -> Iterator[Found]:
        """What the former system has billed, from reading to reading."""
        day = min((day for day in self.book.days if day >= start), default=until)
        while day < until and (reached := self._meter(rows, day).next_reading(day, until, ())):
            yield self._read(rows, period_of(READING, day, reached - DAY), BY_READINGS, user_since)
            day = reached

    def _meter(self, rows: Sequence[Contract], start: date) -> Meter:
        meter = Meter(self.book, rows_over(rows, start, start)[0].contract)
        if sheet := self.facts.catalog.prices.in_force(meter.contract.sheet, start):
            meter.off_peak_register = sheet.rules.off_peak_register
        return meter

    def _period_from(self, rows: Sequence[Contract], start: date, user_since: date) -> Found:
        settled = self._settled_reckoning(start)
        opening = self.closings.get(start)
        if start not in self.closings and not self._is_known(start):
            opening = self._opening(rows, start, settled)
        until, keeps_its_days = self._end(rows, start, opening, settled)
        period, row = period_of(READING, start, until - DAY), rows_over(rows, until - DAY, until - DAY)[0].contract
        profile = settled.profile if settled else row.profile
        closing = None
        if not self._is_known(until):
            closing = self._closing(rows, period, opening, settled, user_since)
        self.closings[until] = closing
        if not (self._is_known(start) or opening) or not (self._is_known(until) or closing):
            return self._unread(rows, period, opening, keeps_its_days, user_since)
        if closing and self.facts.today < until:
            return Found(rows, period, not_before(until, "The reading is carried when the period has ended"))
        reckoning = Reckoning(
            profile=profile, keeps_its_days=keeps_its_days or bool(closing), opening=opening, closing=closing
        )
        return self._read(rows, period, BY_READINGS if reckoning == BY_READINGS else reckoning, user_since)

    def _opening(self, rows: Sequence[Contract], start: date, settled: Reckoning | None) -> Carry | None:
        if settled and settled.opening and self._carrier.still_holds(settled.opening) and start not in self.overshot:
            return settled.opening
        if not carrying.carries_readings(rows):
            return None
        latest = start + _A_YEAR + self.facts.reading_window + DAY
        return self._carrier.carry_to_first_day(start, latest, rows_over(rows, start, start)[0].contract.profile)

    def _end(
        self, rows: Sequence[Contract], start: date, opening: Carry | None, settled: Reckoning | None
    ) -> tuple[date, bool]:
        """The day after the period, and whether readings before that day leave the period whole."""
        last_until, is_yearly = rows[-1].last_day + DAY, any(row.billing_day for row in rows if row.last_day >= start)
        if settled and start in self._billed and (settled.keeps_its_days or is_yearly):
            until = self._billed[start].end + DAY
            is_carried = settled.closing and self._carrier.still_holds(settled.closing)
            if until <= last_until and (self._is_known(until) or is_carried):
                return until, settled.keeps_its_days
        until = self._next_billing_day(rows, start) or last_until
        estimate = self.facts.estimates.get(start)
        if estimate and not is_yearly:
            until = min(until, estimate.missing_on)
        meter, billed_until = self._meter(rows, start), {period.end for period in self._billed.values()}
        day: date | None = opening.read_on if opening else start
        while day and (day := meter.next_reading(day, until, billed_until)):
            if start < day and rows_over(rows, day - DAY, day - DAY)[0].contract.billing_day is None:
                return day, False
        return until, is_yearly

    def _next_billing_day(self, rows: Sequence[Contract], start: date) -> date | None:
        """One that follows at once on the period's own first reading is left out: it would bill a few guessed days."""
        for day in billing_days.new_years(
            rows, max(start, self.facts.take_over if start <= self.facts.take_over <= rows[-1].last_day else FIRST_DAY)
        ):
            if day - start > self.facts.reading_window or self._is_known(day) or self._carrier.near(day, start):
                return day
        return None

    def _closing(
        self,
        rows: Sequence[Contract],
        period: Period,
        opening: Carry | None,
        settled: Reckoning | None,
        user_since: date,
    ) -> Carry | None:
        carrier, until = self._carrier, period.end + DAY
        has_its_days = period.start not in self._billed or self._billed[period.start].end == period.end
        kept = settled.closing if settled and has_its_days else None
        if kept and carrier.still_holds(kept) and until not in self.overshot:
            return kept
        profile = settled.profile if settled else rows_over(rows, period.end, period.end)[0].contract.profile
        if kept or carrying.carries_readings(rows):
            later_than = min(period.start, opening.read_on) if opening else period.start
            if carry := carrier.carry(until, later_than, user_since, profile):
                return carry
        estimate = self.facts.estimates.get(period.start)
        return carrier.estimate(estimate, user_since, profile) if estimate and estimate.missing_on == until else None

    def _read(self, rows: Sequence[Contract], period: Period, reckoning: Reckoning, user_since: date) -> Found:
        self.book.remarks.clear()
        catalog, meter = self.facts.catalog, self._meter(rows, period.start)
        try:
            used, reckoning = carrying.consumption(meter, period, reckoning, catalog.profiles)
            if period.start >= self.judged_since:
                commodity = meter.contract.commodity
                plausibility.check(period, used, self.history, commodity, catalog.policy, self.facts.released)
        except Overshot:
            if period.start not in self.overshot:
                raise
            return Found(rows, period, missing.below_what_was_carried(period.start), reckoning=reckoning)
        except Unbillable as error:
            self.doubted_days.update(error.doubted_days)
            return Found(rows, period, error.stop, reckoning=reckoning)
        except NotPriced as refusal:
            return Found(rows, period, unpriced(refusal), reckoning=reckoning)
        year_before = plausibility.use_before(period, self.history, user_since)
        self.history += used.steps
        unreleased = (stop for stop in self.book.remarks if stop.token not in self.facts.released)
        return Found(rows, period, used, next(unreleased, None), reckoning, year_before)

    def _unread(
        self, rows: Sequence[Contract], period: Period, opening: Carry | None, is_yearly: bool, user_since: date
    ) -> Found:
        """Readings that simply stop are waited for; a missing one with later ones behind it is a gap."""
        start, until, last = period.start, period.end + DAY, rows[-1].last_day
        later = [day for day in self.book.days if day > start]
        may_be_carried = carrying.carries_readings(rows) and start not in self.closings and self._carrier.near(start)
        has_start = bool(opening or self._is_known(start) or (may_be_carried and not self._is_known(until)))
        is_gap = bool(later) and (not has_start or later[-1] >= until)
        if not is_gap and not is_yearly and start not in self.facts.estimates:
            until = min(until, start + _A_YEAR)
        if is_gap and not has_start and not is_yearly:
            until = min(until, later[0])
        stop = missing.stop(self.book, self.facts, start, until, has_start, is_gap)
        if has_start and (opening or self._is_known(start)) and self._carrier.can_be_estimated(until):
            without_history = self._carrier.estimate(Estimate(until, None), user_since, None) is None
            stop = stop.but(missing_on=until, needs_yearly_use=without_history)
        elif not has_start and is_yearly and start in self.closings and is_gap:
            stop = missing.after_a_gap(start, is_due=until <= self.facts.today)
        end = until - DAY
        if not is_gap:
            # The walk ends here, so this period stands for all that are billed after it.
            end = min(last, max(end, self.facts.take_over, *(one.end for one in self._billed.values())))
        return Found(rows, period_of(READING, start, end), stop)
