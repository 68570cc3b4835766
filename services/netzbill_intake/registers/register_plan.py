"""Locations without a load profile: billed by their registers, or by the year at a flat rate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise

from netzbill import daily_weights
from netzbill.contracts import FEED_IN, Contract, tenancies
from netzbill.legal_time import DAY, days, days_in_year, year_end
from netzbill.model import fingerprint
from netzbill.money import german, round_fraction
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.quantities import off_peak_windows
from netzbill.usage import BY_READINGS, READING, Reckoning, RegisterUsage, Stretch
from netzbill_intake.calendar import OUTRANKED, days_without_contract, period_of, rows_over
from netzbill_intake.facts import Facts
from netzbill_intake.outcomes import Outcome, Stop, not_before, remark, unpriced, without_contract
from netzbill_intake.registers import billing_days, conversions, paid_instalments, quantities
from netzbill_intake.registers.book import Book
from netzbill_intake.registers.carrying import Refuted
from netzbill_intake.registers.consumption import Consumption, Step
from netzbill_intake.registers.walk import Found, Walk


def _end_of_flat_rate(facts: Facts, rows: Sequence[Contract], start: date) -> date:
    """The billing day, or else the year's end. A period that is billed keeps its end."""
    billed = [period.end for period in facts.billed if period.key == f"{READING}{start}"]
    is_yearly = any(row.billing_day for row in rows)
    if billed and (is_yearly or facts.reckonings.get(f"{READING}{start}", BY_READINGS).keeps_its_days):
        return min(billed[0], rows[-1].last_day)
    if is_yearly:
        return next(billing_days.new_years(rows, start), rows[-1].last_day + DAY) - DAY
    return min(year_end(start), rows[-1].last_day)


def _flat_rate(facts: Facts, rows: Sequence[Contract], start: date, flat_kwh: Fraction) -> Iterator[Found]:
    while start <= rows[-1].last_day:
        period = period_of(READING, start, end := _end_of_flat_rate(facts, rows, start))
        if facts.today <= end:
            yield Found(rows, period, not_before(end + DAY, Phrase("A flat rate is billed when its period has ended")))
            return
        used = Consumption()
        for year in range(start.year, end.year + 1):
            first, last = max(start, date(year, 1, 1)), min(end, date(year, 12, 31))
            energy_kwh = round_fraction(flat_kwh * days(first, last) / days_in_year(year), 3)
            used.steps.append(Step(first, last, int(energy_kwh.scaleb(3))))
            used.derivation.append(f"Pauschal {german(energy_kwh)} kWh")
        is_own_end = end not in (year_end(start), rows[-1].last_day) or end.year > start.year
        yield Found(rows, period, used, reckoning=Reckoning(keeps_its_days=True) if is_own_end else BY_READINGS)
        start = end + DAY


def _doubt_a_flat_rate(walk: Walk, found: Found) -> Found:
    """A site that has a meter after all would be billed by the wrong figure."""
    start, end = found.period.start, found.period.end
    read = [day for day in walk.book.states if start <= day <= end + DAY]
    is_metered = len(read) > 1 or quantities.overlapping(walk.book, start, end + DAY)
    token = fingerprint(f"flat {found.period.key}")
    if isinstance(found.used, Consumption) and is_metered and token not in walk.facts.released:
        message = Phrase("The contract has a flat rate, but register readings have come")
        remedy = Phrase("Remove flat_kwh to bill by them. `netzbill release` bills the flat rate.")
        found.used = Stop(cause="conflict", message=message, remedy=remedy, token=token)
    return found


def _wait_for_doubted_readings(walk: Walk, found: Found) -> None:
    """A wrong reading takes from one period what it gives to the other, so both wait."""
    days_read = {found.period.start, found.period.end + DAY, *found.reckoning.days_read}
    if isinstance(found.used, Consumption) and (doubted := walk.doubted_days & days_read):
        message = Phrase(
            "The reading of {doubted} is in doubt, since the period on its other side is held", doubted=min(doubted)
        )
        found.used = Stop(
            cause="earlier_period", message=message, remedy=Phrase("Nothing; it follows when that is settled.")
        )


def _use_without_contract(facts: Facts, book: Book) -> Iterator[Outcome]:
    for start, end, row in days_without_contract(facts.terms.contracts):
        if (start := max(start, facts.horizon.first_day)) > end:
            continue
        read = [day for day in sorted(book.states) if start <= day <= end + DAY]
        spans = [(first, until - DAY) for first, until in pairwise(read) if book.has_moved(first, until)]
        stated = [entry for entries in book.quantities.values() for entry in entries if entry.value]
        spans += [(max(e.day, start), min(e.end_day - DAY, end)) for e in stated if e.day <= end and start < e.end_day]
        if spans and not row.has_profile and end >= facts.take_over:
            period = period_of(READING, min(first for first, _ in spans), max(last for _, last in spans))
            yield without_contract(period, Phrase("The meter has counted on days that no contract covers"))


def _runs_on(facts: Facts, earlier: Contract, later: Contract) -> bool:
    """Whether one period can hold both rows. Only a yearly one goes on through a change of the factors."""
    if (earlier.supplier, earlier.flat_kwh) != (later.supplier, later.flat_kwh):
        return False
    if conversions.factors_of(earlier) == conversions.factors_of(later) or (earlier.billing_day and later.billing_day):
        return True
    across = (period.key for period in facts.billed if period.start < later.start <= period.end)
    return any(facts.reckonings.get(key, BY_READINGS).keeps_its_days for key in across)


def _runs(facts: Facts, tenancy: Sequence[Contract]) -> list[list[Contract]]:
    runs = [[tenancy[0]]]
    for earlier, later in pairwise(tenancy):
        if _runs_on(facts, earlier, later):
            runs[-1].append(later)
        else:
            runs.append([later])
    return runs


def _stretches(facts: Facts, found: Found, used: Consumption) -> Iterator[Stretch]:
    prices, rows, period = facts.catalog.prices, found.rows, found.period
    weights = daily_weights.of(found.reckoning.profile, facts.catalog.profiles)
    for year in range(period.start.year, period.end.year + 1):
        in_year = max(period.start, date(year, 1, 1)), min(period.end, date(year, 12, 31))
        for first, last, row in rows_over(rows, *in_year):
            for start, end, sheet in prices.editions_over(row.sheet, first, last):
                step = used.within(start, end, weights)
                yield Stretch(
                    start=start,
                    end=end,
                    contract=row,
                    sheet=sheet.fingerprint,
                    rates=prices.rates[year].fingerprint,
                    energy_wh=step.energy_wh,
                    window_wh=off_peak_windows(step.off_peak_wh, row, sheet),
                )


def _outcome(facts: Facts, found: Found, billed_wh: Counter[int]) -> Outcome:
    period, used = found.period, found.used
    if isinstance(used, Stop):
        return Outcome(period, used)
    try:
        stretches = tuple(_stretches(facts, found, used))
    except NotPriced as refusal:
        return Outcome(period, unpriced(refusal))
    usage = RegisterUsage(
        kind="register",
        stretches=stretches,
        earlier_wh=billed_wh[period.start.year],
        advances=tuple(used.advances),
        derivation=tuple(used.derivation),
        reckoning=found.reckoning,
        year_before=found.year_before,
    )
    for stretch in stretches:
        billed_wh[stretch.start.year] += stretch.energy_wh
    if grace := facts.grace(max((entry.received_us for entry in used.used), default=0)):
        return Outcome(period, grace)
    return Outcome(period, usage, evidence=facts.evidence(last_register=max((e.id for e in used.used), default=0)))


def _walk(facts: Facts, since: date, judged_since: date, refuted: frozenset[date]) -> list[tuple[Walk, list[Found]]]:
    """The periods of each tenancy."""
    read_by_register = [row for row in facts.terms.contracts if not row.has_profile]
    walks = {}
    for feeds_in in (False, True):
        if rows := [row for row in read_by_register if (row.tariff == FEED_IN) == feeds_in]:
            walks[feeds_in] = Walk(facts, Book(facts.registers, rows, facts.released), judged_since, refuted)
    by_tenancy: list[tuple[Walk, list[Found]]] = []
    for tenancy in tenancies(read_by_register):
        walk = walks[tenancy[0].tariff == FEED_IN]
        periods: list[Found] = []
        if (before := facts.horizon.year_before) and tenancy[0].start <= before.end < tenancy[-1].last_day:
            walk.history.append(Step(before.start, before.end, before.energy_wh))
        for rows in _runs(facts, tenancy):
            start, flat_kwh = max(rows[0].start, since), rows[0].flat_kwh
            if flat_kwh:
                periods += (_doubt_a_flat_rate(walk, one) for one in _flat_rate(facts, rows, start, Fraction(flat_kwh)))
            else:
                periods += walk.periods(rows, start, user_since=tenancy[0].start)
        by_tenancy.append((walk, periods))
    return by_tenancy


def _walk_until_all_fits(facts: Facts, since: date, judged_since: date) -> list[tuple[Walk, list[Found]]]:
    refuted: frozenset[date] = frozenset()
    while True:
        try:
            return _walk(facts, since, judged_since, refuted)
        except Refuted as error:
            refuted |= {error.day}


def measure(facts: Facts, since: date, judged_since: date) -> Iterator[Outcome]:
    """The periods from `since` on, which is the first day of one, and the remarks on them."""
    by_tenancy = _walk_until_all_fits(facts, since, judged_since)
    for walk, periods in by_tenancy:
        billed_wh: Counter[int] = Counter()
        for found in periods:
            if found.period.start == facts.horizon.first_day:
                billed_wh[found.period.start.year] = facts.horizon.earlier_wh
            _wait_for_doubted_readings(walk, found)
            outcome = _outcome(facts, found, billed_wh)
            if facts.is_elsewhere(found.period):
                # It only tells later periods about the year before them.
                yield from [] if isinstance(outcome.result, Stop) else [outcome]
                continue
            yield outcome
            if found.remark:
                yield remark(found.period.but(key=found.period.key + OUTRANKED), found.remark)
    if by_tenancy:
        drawing = (walk for walk, _ in by_tenancy if walk.book.rows[0].tariff != FEED_IN)
        yield from _use_without_contract(facts, next(drawing, by_tenancy[0][0]).book)


def plan(facts: Facts, since: date, judged_since: date) -> Iterator[Outcome]:
    """As measured, and each with the former system's instalments that it sets off."""
    for outcome in measure(facts, since, judged_since):
        yield outcome if facts.is_elsewhere(outcome.period) else paid_instalments.set_off(facts, outcome)
