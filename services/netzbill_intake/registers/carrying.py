"""The use up to a day that has no reading: carried from a reading nearby, or estimated at a clerk's request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from itertools import pairwise

from netzbill import daily_weights
from netzbill.contracts import Contract
from netzbill.daily_weights import OwnProfile, Weights
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, a_year_before
from netzbill.money import round_fraction
from netzbill.phrases import Phrase
from netzbill.usage import Carry, Period, Reckoning
from netzbill_intake.facts import Estimate, Facts
from netzbill_intake.registers import gas_factors
from netzbill_intake.registers.book import Book, Unbillable
from netzbill_intake.registers.consumption import Consumption, Meter, Step

_NEARLY_A_YEAR = 300 * DAY
"""A basis reaches back this far where it can, so that no single season sets the pace."""
_SHORTEST_BASIS_OF_ESTIMATE = 28 * DAY


class Refuted(Exception):
    """A later reading shows that the state which was carried or estimated for this day cannot stand."""

    def __init__(self, day: date) -> None:
        self.day = day


@dataclass
class Carrier:
    """Chooses the readings from which a day's state follows."""

    facts: Facts
    book: Book
    refuted: frozenset[date]

    def still_holds(self, carry: Carry) -> bool:
        """Whether its readings are still there."""
        return set(carry.days_read) <= set(self.book.known_days)

    def _comparable_with(self, day: date) -> list[date]:
        """The known days under the same register factor. Where that changes, only a reading will do."""
        pairs = pairwise(self.book.rows)
        changes = [later.start for earlier, later in pairs if earlier.register_factor != later.register_factor]
        first = max((change for change in changes if change <= day), default=FIRST_DAY)
        last = min((change for change in changes if change >= day), default=LAST_DAY)
        return [one for one in self.book.known_days if first <= one <= last]

    def _neighbours(self, day: date) -> tuple[date | None, date | None]:
        """The last known day before it, and the first after it."""
        known = self._comparable_with(day)
        before, after = [one for one in known if one < day], [one for one in known if one > day]
        return max(before, default=None), min(after, default=None)

    def _basis_up_to(self, read_on: date, day: date, user_since: date) -> tuple[date, date] | None:
        first_day = user_since - self.facts.reading_window
        earlier = [one for one in self._comparable_with(day) if first_day <= one < read_on]
        long_ago = [one for one in earlier if one <= read_on - _NEARLY_A_YEAR]
        return (max(long_ago, default=earlier[0]), read_on) if earlier else None

    def near(self, day: date, later_than: date = FIRST_DAY) -> date | None:
        """The nearest reading within the window."""
        found = [one for one in self._neighbours(day) if one and one > later_than]
        nearest = min(found, key=lambda one: abs(one - day), default=None)
        return nearest if nearest and abs(nearest - day) <= self.facts.reading_window else None

    def carry(self, day: date, later_than: date, user_since: date, profile: str | None) -> Carry | None:
        """To the day after a period, from a reading within the window that is later than `later_than`."""
        if (read_on := self.near(day, later_than)) is None:
            return None
        if read_on == day - DAY and read_on in self.book.states:
            return Carry(read_on=read_on)  # A reading dated a period's last day closes it.
        before, after = self._neighbours(day)
        basis = (before, after) if before and after else None
        # A reading of much later does not set the pace, so that it does not matter whether it has come yet.
        if after is None or (after - day > self.facts.reading_window and day not in self.refuted):
            basis = self._basis_up_to(read_on, day, user_since) or basis
        return basis and Carry(read_on=read_on, basis=basis, profile=profile)

    def carry_to_first_day(self, day: date, latest: date, profile: str | None) -> Carry | None:
        """Where no period before it says what the meter showed. A basis ends by `latest`, if it can."""
        read_on, (before, after) = self.near(day), self._neighbours(day)
        if read_on == day - DAY and read_on in self.book.states:
            return Carry(read_on=day - DAY)
        if read_on is None or after is None:
            return None
        later = [one for one in self._comparable_with(day) if after < one <= latest]
        basis = (before, after) if before else (after, later[-1]) if later else None
        return basis and Carry(read_on=read_on, basis=basis, profile=profile)

    def estimate(self, wanted: Estimate, user_since: date, profile: str | None) -> Carry | None:
        """From the readings on both sides, else from the stated yearly use, else from the use so far."""
        before, after = self._neighbours(wanted.missing_on)
        if before is None:
            return None
        carry = Carry(read_on=before, profile=profile, is_estimate=True)
        if after:
            return carry.but(basis=(before, after))
        if wanted.yearly_kwh is not None:
            return carry.but(yearly_kwh=wanted.yearly_kwh)
        basis = self._basis_up_to(before, wanted.missing_on, user_since)
        return carry.but(basis=basis) if basis and basis[1] - basis[0] >= _SHORTEST_BASIS_OF_ESTIMATE else None

    def can_be_estimated(self, day: date) -> bool:
        return self._neighbours(day)[0] is not None

    def check_last_state(self, meter: Meter, closing: Carry, day: date) -> None:
        """Where a supplier or user leaves, no later invoice of theirs settles the state. Raises Refuted."""
        after = self._neighbours(day)[1]
        if day in self.refuted or after is None or after in closing.days_read or closing.read_on > day:
            return
        if closing.basis is None and closing.yearly_kwh is None:
            return  # It was read on the last day.
        try:
            counted_wh = meter.consumption(closing.read_on, after).energy_wh
        except Unbillable:
            return
        is_near = after - day <= self.facts.reading_window
        next_row = min((row.start for row in self.book.rows if row.start >= day), default=LAST_DAY)
        if next_row == day:
            # The next period goes on from this state, so only an estimate is worth replacing.
            is_refuted = closing.is_estimate and is_near
        else:
            # A row that begins before the later reading takes its first state from the same two.
            is_refuted = closing.is_estimate or is_near or counted_wh < closing.energy_wh or next_row < after
        if is_refuted:
            raise Refuted(day)


def carries_readings(rows: Sequence[Contract]) -> bool:
    return any(row.billing_day or row.profile for row in rows)


def restated(billed: Carry, wanted: Estimate | None) -> Carry:
    """An estimate that is billed, by the yearly use that a clerk has stated last."""
    if billed.yearly_kwh is not None and wanted and wanted.yearly_kwh is not None:
        return billed.but(yearly_kwh=wanted.yearly_kwh)
    return billed


def _check_state_is_possible(basis: Consumption, share: Fraction, day: date, read_on: date) -> None:
    """A new meter starts near zero, and has counted nothing before it was read."""
    if any(one.first_day == read_on and one.first_state < share * Fraction(one.difference) for one in basis.advances):
        message = Phrase(
            "The first reading is of {read_on}, and too low to be carried back to {day}", read_on=read_on, day=day
        )
        raise Unbillable(
            "gap",
            message,
            Phrase("Send the reading for {day}, or let the contract start on {read_on}.", day=day, read_on=read_on),
        )


def _carried(
    meter: Meter, carry: Carry | None, day: date, own: Mapping[str, OwnProfile]
) -> tuple[int, int, Consumption]:
    """The energy and its off-peak part from the reading to the day, in Wh, and what they were derived from."""
    if carry is None or (carry.basis is None and carry.yearly_kwh is None):
        return 0, 0, Consumption()
    weights, sign = daily_weights.of(carry.profile, own), 1 if carry.read_on < day else -1
    carried_days = min(carry.read_on, day), max(carry.read_on, day)
    if carry.basis is None:
        year_before = (a_year_before(day), day)
        share = weights.ratio(carried_days, year_before)
        return int(round_fraction(1000 * Fraction(carry.yearly_kwh or 0) * share, 0)), 0, Consumption()
    basis, share = meter.consumption(*carry.basis), weights.ratio(carried_days, carry.basis)
    if day < carry.basis[0]:
        _check_state_is_possible(basis, share, day, carry.read_on)
    off_peak_wh = sum(step.off_peak_wh or 0 for step in basis.steps)
    if carry.read_on == carry.basis[1] < day and meter.loses_off_peak_on(carry.read_on):
        off_peak_wh = 0
    return (
        sign * int(round_fraction(basis.energy_wh * share, 0)),
        sign * int(round_fraction(off_peak_wh * share, 0)),
        basis,
    )


def _steps(period: Period, read: Consumption, opening: Step, whole: Step, weights: Weights) -> list[Step]:
    """The period's use, cut at each reading within it that fits between its carried ends."""
    steps: list[Step] = []
    start, so_far_wh, so_far_off_peak_wh = period.start, 0, 0
    for end in sorted({step.end for step in read.steps} | {step.start - DAY for step in read.steps}):
        if not period.start <= end < period.end:
            continue
        measured = read.within(FIRST_DAY, end, weights)
        energy_wh, off_peak_wh = (
            measured.energy_wh - opening.energy_wh,
            (measured.off_peak_wh or 0) - (opening.off_peak_wh or 0),
        )
        fits_before = 0 <= off_peak_wh - so_far_off_peak_wh <= energy_wh - so_far_wh
        fits_after = 0 <= (whole.off_peak_wh or 0) - off_peak_wh <= whole.energy_wh - energy_wh
        if fits_before and fits_after:
            steps.append(Step(start, end, energy_wh - so_far_wh, off_peak_wh - so_far_off_peak_wh))
            start, so_far_wh, so_far_off_peak_wh = end + DAY, energy_wh, off_peak_wh
    steps.append(Step(start, period.end, whole.energy_wh - so_far_wh, (whole.off_peak_wh or 0) - so_far_off_peak_wh))
    return steps if whole.off_peak_wh is not None else [step._replace(off_peak_wh=None) for step in steps]


def consumption(
    meter: Meter, period: Period, reckoning: Reckoning, own: Mapping[str, OwnProfile]
) -> tuple[Consumption, Reckoning]:
    """What the meter has counted between the two readings, less and plus what is carried.

    The reckoning comes back with the carried energies. Raises Unbillable, NotPriced and Refuted.
    """
    start, until, opening, closing = period.start, period.end + DAY, reckoning.opening, reckoning.closing
    if opening is None and closing is None:
        return meter.consumption(start, until), reckoning
    first_read, last_read = opening.read_on if opening else start, closing.read_on if closing else until
    meter = replace(meter, gas_days=gas_factors.Days(start, until, first_read, last_read))
    read = meter.consumption(min(first_read, last_read), max(first_read, last_read))
    sign = 1 if first_read <= last_read else -1  # Both ends of a short period may lie between the same two readings.
    before_wh, before_off_peak_wh, first_basis = _carried(meter, opening, start, own)
    after_wh, after_off_peak_wh, last_basis = _carried(meter, closing, until, own)
    energy_wh = sign * read.energy_wh - before_wh + after_wh
    off_peak_wh = sign * sum(step.off_peak_wh or 0 for step in read.steps) - before_off_peak_wh + after_off_peak_wh
    if not 0 <= off_peak_wh <= energy_wh:
        raise Refuted(start)
    has_off_peak = any(step.off_peak_wh is not None for one in (read, first_basis, last_basis) for step in one.steps)
    whole = Step(start, period.end, energy_wh, off_peak_wh if has_off_peak else None)
    carried_before = Step(first_read, start - DAY, before_wh, before_off_peak_wh)
    weights = daily_weights.of(reckoning.profile, own)
    read.steps = _steps(period, read, carried_before, whole, weights) if sign > 0 else [whole]
    read.used += first_basis.used + last_basis.used
    return read, reckoning.but(
        opening=opening and opening.but(energy_wh=before_wh), closing=closing and closing.but(energy_wh=after_wh)
    )
