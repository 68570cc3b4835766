"""Cuts a location's contracts into periods, at its readings or its billing days, and measures each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from netzbill.contracts import Contract
from netzbill.legal_time import DAY, FIRST_DAY
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.usage import BY_READINGS, READING, Carry, EarlierUse, Period, Reckoning
from netzbill_intake.calendar import period_of, rows_over
from netzbill_intake.facts import Estimate, Facts
from netzbill_intake.outcomes import Stop, not_before, unpriced
from netzbill_intake.registers import billing_days, carrying, conversions, missing, plausibility
from netzbill_intake.registers.book import Book, Unbillable
from netzbill_intake.registers.carrying import Carrier, Refuted
from netzbill_intake.registers.consumption import Consumption, Meter, Step

_A_YEAR = timedelta(days=365)


def _row_on(rows: Sequence[Contract], day: date) -> Contract:
    return rows_over(rows, day, day)[0].contract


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
    refuted: frozenset[date]
    """Days whose carried state a later reading has refuted. It is taken from the readings on both sides."""
    history: list[Step] = field(default_factory=list)
    doubted_days: set[date] = field(default_factory=set)
    closings: dict[date, Carry | None] = field(default_factory=dict)
    """By the day after each period so far. None where that day has a reading, or lacks one."""

    @cached_property
    def _carrier(self) -> Carrier:
        return Carrier(self.facts, self.book, self.refuted)

    @cached_property
    def _billed(self) -> dict[date, Period]:
        return {period.start: period for period in self.facts.billed if period.key.startswith(READING)}

    @cached_property
    def _billed_ends(self) -> set[date]:
        return {period.end for period in self._billed.values()}

    def _is_known(self, day: date) -> bool:
        return day in self.book.known_days

    def _follows_former_system(self, start: date) -> bool:
        return start <= self.facts.take_over and start - DAY not in self._billed_ends

    def _settled_reckoning(self, start: date) -> Reckoning | None:
        """That of a period which is billed, or lies before the review. Only a billed one keeps its closing."""
        stored = self.facts.reckonings.get(f"{READING}{start}")
        if start in self._billed:
            return stored or BY_READINGS
        return stored.but(closing=None) if stored and start < self.judged_since else None

    def periods(self, rows: Sequence[Contract], start: date, user_since: date) -> Iterator[Found]:
        """Of rows between which no reading is needed. Raises Refuted."""
        take_over = self.facts.take_over
        if start < take_over <= rows[-1].last_day and any(row.billing_day for row in rows):
            first_day = max(start, self._first_day_after_take_over(rows))
            yield from self._history_before(rows, start, first_day, user_since)
            start = first_day
        elif start < take_over and not self._has_a_state_before_take_over(start):
            start = take_over
        while start <= rows[-1].last_day:
            yield (found := self._period_from(rows, start, user_since))
            if isinstance(found.used, Stop) and found.used.cause in ("readings", "not_ended"):
                return
            start = found.period.end + DAY

    def _has_a_state_before_take_over(self, start: date) -> bool:
        is_read = any(start <= day <= self.facts.take_over for day in self.book.days)
        return bool(is_read or self._settled_reckoning(start) or self.closings.get(start))

    def _first_day_after_take_over(self, rows: Sequence[Contract]) -> date:
        take_over = self.facts.take_over
        if billed := [start for start in self._billed if rows[0].start <= start <= take_over]:
            return min(billed)
        return billing_days.handed_over_on(rows, self.book, take_over, self.facts.reading_window)

    def _history_before(self, rows: Sequence[Contract], start: date, until: date, user_since: date) -> Iterator[Found]:
        """What the former system has billed, from reading to reading."""
        day = min((day for day in self.book.days if day >= start), default=until)
        while day < until and (reached := self._meter(rows, day).next_reading(day, until, ())):
            yield self._read(rows, period_of(READING, day, reached - DAY), BY_READINGS, user_since)
            day = reached

    def _meter(self, rows: Sequence[Contract], start: date) -> Meter:
        meter = Meter(self.book, _row_on(rows, start))
        if sheet := self.facts.catalog.prices.in_force(meter.contract.sheet, start):
            meter.off_peak_register = sheet.rules.off_peak_register
        return meter

    def _period_from(self, rows: Sequence[Contract], start: date, user_since: date) -> Found:
        """Each of its two ends has a reading of its own, or is carried from one, or keeps it from being billed."""
        settled = self._settled_reckoning(start)
        opening = self._opening(rows, start, settled)
        until, keeps_its_days = self._end(rows, start, opening, settled)
        period = period_of(READING, start, until - DAY)
        profile = settled.profile if settled else _row_on(rows, period.end).profile
        reckoning = Reckoning(profile=profile, keeps_its_days=keeps_its_days, opening=opening)
        closing = self.closings[until] = self._closing(rows, period, reckoning, settled, user_since)
        if not (self._is_known(start) or opening) or not (self._is_known(until) or closing):
            return self._unread(rows, period, opening, keeps_its_days, user_since)
        if closing and self.facts.today < until:
            return Found(rows, period, not_before(until, Phrase("The reading is carried when the period has ended")))
        if closing:
            reckoning = reckoning.but(keeps_its_days=True, closing=closing)
        return self._read(rows, period, BY_READINGS if reckoning == BY_READINGS else reckoning, user_since)

    def _opening(self, rows: Sequence[Contract], start: date, settled: Reckoning | None) -> Carry | None:
        """As the period before has closed. Without one of netzbill's own, as it was billed, or carried afresh."""
        if self._is_known(start):
            return None
        if start in self.closings and not self._follows_former_system(start):
            return self.closings[start]
        if settled and settled.opening and self._carrier.still_holds(settled.opening) and start not in self.refuted:
            return settled.opening
        if self.closings.get(start) or not carrying.carries_readings(rows):
            return self.closings.get(start)
        latest = start + _A_YEAR + self.facts.reading_window + DAY
        return self._carrier.carry_to_first_day(start, latest, _row_on(rows, start).profile)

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
        meter = self._meter(rows, start)
        day: date | None = opening.read_on if opening else start
        while day and (day := meter.next_reading(day, until, self._billed_ends)):
            if start < day and _row_on(rows, day - DAY).billing_day is None:
                return day, False
        return until, is_yearly

    def _takes_on_a_billed_end(self, start: date, until: date) -> bool:
        """Whether these days are the rest of an invoice that a corrected contract has cut in two."""
        return any(one.start < start and one.end == until - DAY for one in self._billed.values())

    def _next_billing_day(self, rows: Sequence[Contract], start: date) -> date | None:
        """One that follows at once on the period's own first reading is left out: it would bill a few guessed days."""
        take_over = self.facts.take_over
        for day in billing_days.new_years(rows, take_over if start <= take_over <= rows[-1].last_day else start):
            has_a_reading = self._is_known(day) or self._carrier.near(day, start)
            if day - start > self.facts.reading_window or has_a_reading or self._takes_on_a_billed_end(start, day):
                return day
        return None

    def _closing(
        self,
        rows: Sequence[Contract],
        period: Period,
        reckoning: Reckoning,
        settled: Reckoning | None,
        user_since: date,
    ) -> Carry | None:
        """As it was billed; else carried from a reading nearby; else estimated, if a clerk has asked for that."""
        carrier, until, opening = self._carrier, period.end + DAY, reckoning.opening
        if self._is_known(until):
            return None
        estimate = self.facts.estimates.get(period.start)
        estimate = estimate if estimate and estimate.missing_on == until else None
        billed = settled.closing if settled and self._billed.get(period.start) == period else None
        if billed and carrier.still_holds(billed) and until not in self.refuted:
            return carrying.restated(billed, estimate)
        if billed or carrying.carries_readings(rows):
            # The reading that opens a period does not close it too, unless it has closed these days before.
            later_than = min(period.start, opening.read_on) if opening else period.start
            if self._takes_on_a_billed_end(period.start, until):
                later_than = FIRST_DAY
            if carry := carrier.carry(until, later_than, user_since, reckoning.profile):
                return carry
        return estimate and carrier.estimate(estimate, user_since, reckoning.profile)

    def _read(self, rows: Sequence[Contract], period: Period, reckoning: Reckoning, user_since: date) -> Found:
        self.book.remarks.clear()
        catalog, meter = self.facts.catalog, self._meter(rows, period.start)
        year_before = plausibility.use_before(period, self.history)
        try:
            used, reckoning = conversions.consumption(meter, rows, period, reckoning, catalog.profiles)
            if period.start >= self.judged_since:
                commodity = meter.contract.commodity
                plausibility.check(period, used, year_before, commodity, catalog.policy, self.facts.released)
        except Refuted:
            if period.start not in self.refuted:
                raise
            return Found(rows, period, missing.below_what_was_carried(period.start), reckoning=reckoning)
        except Unbillable as error:
            self.doubted_days.update(error.doubted_days)
            return Found(rows, period, error.stop, reckoning=reckoning)
        except NotPriced as refusal:
            return Found(rows, period, unpriced(refusal), reckoning=reckoning)
        if year_before and year_before.start < user_since:  # The invoice shows only the user's own.
            year_before = plausibility.use_before(period, self.history, user_since)
        self.history += used.steps
        remark = next((stop for stop in self.book.remarks if stop.token not in self.facts.released), None)
        if reckoning.closing and period.end == rows[-1].last_day:
            self._carrier.check_last_state(meter, reckoning.closing, period.end + DAY)
        return Found(rows, period, used, remark, reckoning, year_before)

    def _unread(
        self, rows: Sequence[Contract], period: Period, opening: Carry | None, is_yearly: bool, user_since: date
    ) -> Found:
        """Readings that simply stop are waited for; a missing one with later ones behind it is a gap."""
        start, until = period.start, period.end + DAY
        is_opened = bool(opening) or self._is_known(start)
        follows_own = start in self.closings and not self._follows_former_system(start)
        # A first reading near the start is carried back once a second one sets the pace.
        will_be_opened = carrying.carries_readings(rows) and not follows_own and bool(self._carrier.near(start))
        has_start = is_opened or (will_be_opened and not self._is_known(until))
        later = [day for day in self.book.days if day > start]
        is_gap = bool(later) and (not has_start or later[-1] >= until)
        if not is_yearly and not is_gap and start not in self.facts.estimates:
            until = min(until, start + _A_YEAR)
        elif not is_yearly and is_gap and not has_start:
            until = min(until, later[0])
        stop = missing.stop(self.book, self.facts, start, until, has_start, is_gap)
        if is_opened and self._carrier.can_be_estimated(until):
            without_history = self._carrier.estimate(Estimate(until, None), user_since, None) is None
            stop = stop.but(missing_on=until, needs_yearly_use=without_history)
        elif not has_start and is_yearly and follows_own and is_gap:
            stop = missing.after_a_gap(start, is_due=until <= self.facts.today)
        end = until - DAY
        if not is_gap:
            # The walk ends here, so this period stands for all that are billed after it.
            end = min(rows[-1].last_day, max(end, self.facts.take_over, *self._billed_ends))
        return Found(rows, period_of(READING, start, end), stop)
