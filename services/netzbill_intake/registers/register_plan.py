"""Locations without a load profile: billed from one reading to the next, or by the year at a flat rate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from itertools import groupby, pairwise

from netzbill.contracts import FEED_IN, Contract, tenancies
from netzbill.ids import GAS_FACTORS
from netzbill.legal_time import DAY, day_start_s, days, days_in_year, year_end
from netzbill.model import fingerprint
from netzbill.money import german, round_fraction
from netzbill.problems import NotPriced
from netzbill.quantities import off_peak_windows
from netzbill.usage import READING, Period, RegisterUsage, Stretch
from netzbill_intake.calendar import OUTRANKED, days_without_contract, period_of, rows_over
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, remark, unpriced, without_contract
from netzbill_intake.registers import paid_instalments, plausibility, quantities
from netzbill_intake.registers.book import Book, Unbillable
from netzbill_intake.registers.consumption import Consumption, Meter, Step


@dataclass
class _Found:
    """One period of some contract rows, before it is put to the prices."""

    rows: Sequence[Contract]
    period: Period
    used: Consumption | Stop
    remark: Stop | None = None


def _flat_rate(facts: Facts, rows: Sequence[Contract], start: date, flat_kwh: Fraction) -> Iterator[_Found]:
    while start <= rows[-1].last_day:
        period = period_of(READING, start, min(year_end(start), rows[-1].last_day))
        if facts.today <= period.end:
            message, review_us = (
                "A flat rate is billed when its period has ended",
                day_start_s(period.end + DAY) * 10**6,
            )
            yield _Found(rows, period, Stop(cause="not_ended", message=message, remedy="Nothing.", review_us=review_us))
            return
        energy_kwh = round_fraction(flat_kwh * days(start, period.end) / days_in_year(start.year), 3)
        step = Step(start, period.end, int(energy_kwh.scaleb(3)))
        yield _Found(rows, period, Consumption([step], derivation=[f"Pauschal {german(energy_kwh)} kWh"]))
        start = period.end + DAY


@dataclass
class _Walk:
    """Goes from reading to reading through all of a location's rows that bill one direction."""

    facts: Facts
    book: Book
    judged_since: date
    """Earlier periods have been found plausible already."""
    history: list[Step] = field(default_factory=list)
    doubted_days: set[date] = field(default_factory=set)

    def periods(self, rows: Sequence[Contract], start: date) -> Iterator[_Found]:
        last, take_over = rows[-1].last_day, self.facts.take_over
        if start < take_over and not any(start <= day <= take_over for day in self.book.days):
            start = take_over  # Nothing is known of the years before, and nothing needs to be.
        billed_until = {period.end for period in self.facts.billed if period.key.startswith(READING)}
        while start <= last:
            meter = Meter(self.book, rows_over(rows, start, start)[0].contract)
            if sheet := self.facts.catalog.prices.in_force(meter.contract.sheet, start):
                meter.off_peak_register = sheet.rules.off_peak_register
            if until := meter.next_reading(start, last + DAY, billed_until):
                found = self._read(rows, meter, period_of(READING, start, until - DAY))
            else:
                found = self._unread(rows, start, max([take_over, *billed_until]))
            yield found
            if isinstance(found.used, Stop) and found.used.cause == "readings":
                return
            start = found.period.end + DAY

    def _read(self, rows: Sequence[Contract], meter: Meter, period: Period) -> _Found:
        self.book.remarks.clear()
        try:
            used = meter.consumption(period.start, period.end + DAY)
            policy, commodity = self.facts.catalog.policy, meter.contract.commodity
            if period.start >= self.judged_since:
                plausibility.check(period, used, self.history, commodity, policy, self.facts.released)
        except Unbillable as error:
            self.doubted_days.update(error.doubted_days)
            return _Found(rows, period, error.stop)
        self.history += used.steps
        unreleased = (stop for stop in self.book.remarks if stop.token not in self.facts.released)
        return _Found(rows, period, used, next(unreleased, None))

    def _unread(self, rows: Sequence[Contract], start: date, open_until: date) -> _Found:
        """Readings that simply stop are waited for; a missing one with later ones behind it is a gap."""
        last, later = rows[-1].last_day, [day for day in self.book.days if day > start]
        lacking = start if start not in self.book.days else last + DAY
        unbilled = {entry.channel for entry in self.book.entries if not entry.channel.startswith(GAS_FACTORS)}
        if unbilled and not self.book.days:
            message = f"Readings have come only as {', '.join(sorted(unbilled))}, which this contract does not bill"
            remedy = "Send electricity as 1.8.x or 1.9.x, feed-in as 2.8.x or 2.9.x, and gas as 3.0.0 or 33.86.0."
            stop, end = Stop(cause="register", message=message, remedy=remedy), last
        elif not later or (lacking != start and later[-1] <= last):
            message = f"No register reading has come {'for' if lacking == start else 'since'} {start}"
            stop = Stop(cause="readings", message=message, remedy="Nothing, unless it is overdue.")
            end = min(last, max(start + timedelta(days=364), open_until))
        else:
            message = f"The register reading for {lacking} is missing, although later ones have come"
            stop = Stop(cause="gap", message=message, remedy="Send that reading.")
            end = min(later[0] - DAY, last) if lacking == start else last
        return _Found(rows, period_of(READING, start, end), stop)

    def doubt_a_flat_rate(self, found: _Found) -> _Found:
        """A site that has a meter after all would be billed by the wrong figure."""
        start, end = found.period.start, found.period.end
        read = [day for day in self.book.states if start <= day <= end + DAY]
        is_metered = len(read) > 1 or quantities.overlapping(self.book, start, end + DAY)
        token = fingerprint(f"flat {found.period.key}")
        if isinstance(found.used, Consumption) and is_metered and token not in self.facts.released:
            message = "The contract has a flat rate, but register readings have come"
            remedy = "Remove flat_kwh to bill by them. `netzbill release` bills the flat rate."
            found.used = Stop(cause="conflict", message=message, remedy=remedy, token=token)
        return found

    def wait_for_doubted_readings(self, found: _Found) -> None:
        """A wrong reading takes from one period what it gives to the other, so both wait."""
        for day in self.doubted_days & {found.period.start, found.period.end + DAY}:
            if isinstance(found.used, Consumption):
                message = f"The reading of {day} is in doubt, since the period on its other side is held"
                found.used = Stop(
                    cause="earlier_period", message=message, remedy="Nothing; it follows when that is settled."
                )

    def use_without_contract(self) -> Iterator[Outcome]:
        book = self.book
        for start, end, row in days_without_contract(self.facts.terms.contracts):
            read = [day for day in sorted(book.states) if start <= day <= end + DAY]
            spans = [(first, until - DAY) for first, until in pairwise(read) if book.has_moved(first, until)]
            stated = [entry for entries in book.quantities.values() for entry in entries if entry.value]
            spans += [
                (max(e.day, start), min(e.end_day - DAY, end)) for e in stated if e.day <= end and start < e.end_day
            ]
            if spans and not row.has_profile and end >= self.facts.take_over:
                period = period_of(READING, min(first for first, _ in spans), max(last for _, last in spans))
                yield without_contract(period, "The meter has counted on days that no contract covers")


def _needing_a_reading(row: Contract) -> tuple[object, ...]:
    """What cannot change between two readings. Any other change splits the volume by days."""
    return row.supplier, row.flat_kwh, row.register_factor, row.z_number, row.calorific_value


def _stretches(facts: Facts, rows: Sequence[Contract], period: Period, used: Consumption) -> Iterator[Stretch]:
    prices = facts.catalog.prices
    for year in range(period.start.year, period.end.year + 1):
        in_year = max(period.start, date(year, 1, 1)), min(period.end, date(year, 12, 31))
        for first, last, row in rows_over(rows, *in_year):
            for start, end, sheet in prices.editions_over(row.sheet, first, last):
                step = used.within(start, end)
                yield Stretch(
                    start=start,
                    end=end,
                    contract=row,
                    sheet=sheet.fingerprint,
                    rates=prices.rates[year].fingerprint,
                    energy_wh=step.energy_wh,
                    window_wh=off_peak_windows(step.off_peak_wh, row, sheet),
                )


def _outcome(facts: Facts, found: _Found, billed_wh: Counter[int]) -> Outcome:
    period, used = found.period, found.used
    if isinstance(used, Stop):
        return Outcome(period, used)
    try:
        stretches = tuple(_stretches(facts, found.rows, period, used))
    except NotPriced as refusal:
        return Outcome(period, unpriced(refusal))
    usage = RegisterUsage(
        kind="register",
        stretches=stretches,
        earlier_wh=billed_wh[period.start.year],
        derivation=tuple(used.derivation),
    )
    for stretch in stretches:
        billed_wh[stretch.start.year] += stretch.energy_wh
    if grace := facts.grace(max((entry.received_us for entry in used.used), default=0)):
        return Outcome(period, grace)
    return Outcome(period, usage, evidence=facts.evidence(last_register=max((e.id for e in used.used), default=0)))


def plan(facts: Facts, since: date, judged_since: date) -> Iterator[Outcome]:
    """The periods from `since` on, which is the first day of one."""
    read_by_register = [row for row in facts.terms.contracts if not row.has_profile]
    walks = {}
    for feeds_in in (False, True):
        if rows := [row for row in read_by_register if (row.tariff == FEED_IN) == feeds_in]:
            walks[feeds_in] = _Walk(facts, Book(facts.registers, rows, facts.released), judged_since)
    by_tenancy: list[tuple[_Walk, list[_Found]]] = []
    for tenancy in tenancies(read_by_register):
        walk = walks[tenancy[0].tariff == FEED_IN]
        periods: list[_Found] = []
        for _, group in groupby(tenancy, _needing_a_reading):
            rows = list(group)
            start, flat_kwh = max(rows[0].start, since), rows[0].flat_kwh
            if flat_kwh:
                periods += map(walk.doubt_a_flat_rate, _flat_rate(facts, rows, start, Fraction(flat_kwh)))
            else:
                periods += walk.periods(rows, start)
        by_tenancy.append((walk, periods))
    for walk, periods in by_tenancy:
        billed_wh: Counter[int] = Counter()
        for found in periods:
            walk.wait_for_doubted_readings(found)
            outcome = _outcome(facts, found, billed_wh)
            if facts.is_elsewhere(found.period):
                # It only tells later periods about the year before them.
                yield from [] if isinstance(outcome.result, Stop) else [outcome]
                continue
            yield paid_instalments.set_off(facts, outcome)
            if found.remark:
                yield remark(found.period.but(key=found.period.key + OUTRANKED), found.remark)
    for walk in list(walks.values())[:1]:
        yield from walk.use_without_contract()
