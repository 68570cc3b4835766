"""Locations without a load profile: billed from one reading to the next, or by the year at a flat rate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import groupby

from netzbill.contracts import Contract, tenancies
from netzbill.legal_time import DAY, day_start_s, days, days_in_year, year_end
from netzbill.money import german, round_fraction
from netzbill.problems import NotPriced
from netzbill.time_share import split_by_days
from netzbill.usage import Period, RegisterUsage, Stretch
from netzbill_intake.calendar import READING, period_of, rows_over
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, unpriced
from netzbill_intake.registers.consumption import Consumption, Registers, Unbillable


def _stretches(facts: Facts, rows: Sequence[Contract], period: Period, used: Consumption) -> Iterator[Stretch]:
    prices, whole = facts.catalog.prices, (period.start, period.end)
    for year in range(period.start.year, period.end.year + 1):
        for first, last, row in rows_over(
            rows, max(period.start, date(year, 1, 1)), min(period.end, date(year, 12, 31))
        ):
            for start, end, sheet in prices.editions_over(row.sheet, first, last):
                off_peak_wh = None if row.off_peak is False else used.off_peak_wh
                yield Stretch(
                    start=start,
                    end=end,
                    contract=row,
                    sheet=sheet.fingerprint,
                    rates=prices.rates[year].fingerprint,
                    energy_wh=split_by_days(used.energy_wh, whole, start, end),
                    window_wh={}
                    if off_peak_wh is None
                    else {"off_peak": split_by_days(off_peak_wh, whole, start, end)},
                )


def _flat_rate(
    facts: Facts, rows: Sequence[Contract], flat_kwh: Fraction
) -> Iterator[tuple[Period, Consumption | Stop]]:
    start = rows[0].start
    while start <= rows[-1].last_day:
        period = period_of(READING, start, min(year_end(start), rows[-1].last_day))
        if facts.today <= period.end:
            message, review_us = (
                "A flat rate is billed when its period has ended",
                day_start_s(period.end + DAY) * 10**6,
            )
            yield period, Stop(cause="not_ended", message=message, remedy="Nothing.", review_us=review_us)
            return
        energy_kwh = round_fraction(flat_kwh * days(start, period.end) / days_in_year(start.year), 3)
        yield period, Consumption(int(energy_kwh.scaleb(3)), derivation=[f"Pauschal {german(energy_kwh)} kWh"])
        start = period.end + DAY


def _starts_in_doubt(start: date) -> Stop:
    """A reading that is too low would bill this period what the one before has lost."""
    message = f"The period starts with the reading of {start}, which lies below the one before"
    return Stop(cause="earlier_period", message=message, remedy="Nothing; it follows when that is settled.")


def _metered(facts: Facts, rows: Sequence[Contract]) -> Iterator[tuple[Period, Consumption | Stop]]:
    start, last = rows[0].start, rows[-1].last_day
    doubted_day: date | None = None
    while start <= last:
        registers = Registers(facts.registers, rows_over(rows, start, start)[0].contract, facts.released)
        if until := registers.next_reading(start, last + DAY):
            period = period_of(READING, start, until - DAY)
            try:
                used = registers.consumption(start, until)
                yield period, _starts_in_doubt(start) if start == doubted_day else used
            except Unbillable as error:
                doubted_day = error.doubted_day
                yield period, error.stop
            start = until
            continue
        later = [day for day in registers.days if day > start]
        lacking = start if start not in registers.days else last + DAY
        if not later or (lacking != start and later[-1] <= last):
            message = f"No register reading has come {'for' if lacking == start else 'since'} {start}"
            stop = Stop(cause="readings", message=message, remedy="Nothing, unless it is overdue.")
            yield period_of(READING, start, min(last, start + timedelta(days=364))), stop
            return
        until = min(later[0], last + DAY) if lacking == start else lacking
        message = f"The register reading for {lacking} is missing, although later ones have come"
        yield period_of(READING, start, until - DAY), Stop(cause="gap", message=message, remedy="Send that reading.")
        start = until


def _needing_a_reading(row: Contract) -> tuple[object, ...]:
    """What cannot change between two readings. Any other change splits the volume by days."""
    return row.supplier, row.flat_kwh, row.register_factor, row.z_number, row.calorific_value


def plan(facts: Facts) -> Iterator[Outcome]:
    for tenancy in tenancies(facts.terms.contracts):
        if tenancy[0].has_profile:
            continue
        billed_wh: Counter[int] = Counter()
        for _, group in groupby(tenancy, _needing_a_reading):
            rows = list(group)
            flat_kwh = rows[0].flat_kwh
            for period, used in _flat_rate(facts, rows, Fraction(flat_kwh)) if flat_kwh else _metered(facts, rows):
                yield (
                    Outcome(period, used) if isinstance(used, Stop) else _outcome(facts, rows, period, used, billed_wh)
                )


def _outcome(
    facts: Facts, rows: Sequence[Contract], period: Period, used: Consumption, billed_wh: Counter[int]
) -> Outcome:
    try:
        stretches = tuple(_stretches(facts, rows, period, used))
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
