"""Walks a load profile month by month. A month is billed when it and the year's earlier months are sound."""

from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter

from netzbill.contracts import tenancies
from netzbill.legal_time import DAY, FIRST_DAY, day_start_s, local
from netzbill.model import fingerprint
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.usage import MONTH, MonthUsage, ReactiveSum, Stretch
from netzbill_intake import calendar, connection_users
from netzbill_intake.calendar import Month
from netzbill_intake.facts import Facts
from netzbill_intake.horizon import NOTHING_DELETED
from netzbill_intake.outcomes import Outcome, Stop, remark, unpriced, without_contract
from netzbill_intake.profiles import judging, measuring, opening
from netzbill_intake.profiles.month_review import RowReadings, RowTerms
from netzbill_intake.profiles.series import Series

_ID, _RECEIVED_US = attrgetter("id"), attrgetter("received_us")


def _peak_w(stretches: tuple[Stretch, ...]) -> int:
    peak_w = 0
    for stretch in stretches:
        if stretch.peak and stretch.peak.power_w > peak_w:
            peak_w = stretch.peak.power_w
    return peak_w


def _peak_since_capacity_was_agreed_w(before: MonthUsage | None, month: Month) -> int:
    contract = month.rows[-1].contract
    agreed = (contract.agreed_kw, contract.connection_kw)
    if before is None or agreed == (None, None) or agreed != (before.contract.agreed_kw, before.contract.connection_kw):
        return 0
    return max(before.earlier_peak_w, _peak_w(before.own))


def _waiting_for(blocker: Outcome, stop: Stop) -> Stop:
    """The stop of a month that is sound itself, but follows one that is stopped."""
    if stop.cause == "earlier_period":
        return stop
    return Stop(
        cause="earlier_period",
        message=Phrase("The period from {start} must be billed first", start=blocker.period.start),
        remedy=Phrase("Nothing; it follows by itself."),
    )


def _readings_of(facts: Facts, month: Month, before: Sequence[RowReadings]) -> list[RowReadings]:
    """`before` are those of the month before, whose terms mostly go on."""
    rows, terms = [], before[-1].terms if before else None
    for start, end, contract in month.rows:
        sheet = facts.catalog.prices.in_force(contract.sheet, start)
        if terms is None or terms.contract is not contract or terms.sheet is not sheet:
            terms = RowTerms(contract, sheet)
        rows.append(RowReadings(facts, start, end, terms))
    return rows


def _review_month(
    facts: Facts,
    month: Month,
    rows: Sequence[RowReadings],
    previous: Outcome | None,
    last_reading_s: dict[str, int],
    remarks: list[Outcome],
) -> Outcome:
    """The month's usage or its stop. Adds to `remarks` what the month is billed without."""
    period = month.period
    stops: list[Stop] = []
    for row in rows:
        stops += row.stops(last_reading_s)
    if stops:
        worst = next((stop for stop in stops if stop.state == "held"), stops[0])
        return Outcome(period, worst.but(open_ended=any(stop.open_ended for stop in stops)))
    if previous and isinstance(previous.result, Stop) and not month.opens_year:
        return Outcome(period, _waiting_for(previous, previous.result))
    before = previous.result if previous and isinstance(previous.result, MonthUsage) else None
    deleted = facts.horizon if period.start == facts.horizon.first_day else NOTHING_DELETED
    used: list[Series] = []
    for row in rows:
        if spike := row.spike(_peak_w(before.stretches) if before else deleted.peak_of_year_before_w):
            return Outcome(period, spike)
        used += row.used
    blocks = [block for series in used for block in series.blocks]
    if grace := facts.grace(max(map(_RECEIVED_US, blocks))):
        return Outcome(period, grace)
    own: list[Stretch] = []
    reactive: list[ReactiveSum] = []
    lacking: list[Series] = []
    try:
        for row in rows:
            row.measure(own, reactive, lacking)
    except NotPriced as refusal:
        return Outcome(period, unpriced(refusal))
    if lacking:
        remarks += _unbilled_reactive(facts, month, lacking[0], last_reading_s)
    for series in used:
        if stop := judging.outranked(series, facts.released):
            remarks.append(remark(period.but(key=period.key + calendar.OUTRANKED), stop))
            break
    continued = before if not month.opens_year else None
    usage = MonthUsage(
        kind="month",
        stretches=measuring.extended(continued.stretches if continued else (), own),
        own=tuple(own),
        closes_year=month.closes_year,
        hands_over=month.hands_over,
        reactive=tuple(reactive),
        earlier_peak_w=_peak_since_capacity_was_agreed_w(before, month) or deleted.earlier_peak_w,
    )
    follows = (previous.period.key,) if previous and continued else ()
    return Outcome(period, usage, follows, facts.evidence(last_block=max(map(_ID, blocks))))


def _unbilled_reactive(facts: Facts, month: Month, series: Series, last_reading_s: dict[str, int]) -> Iterator[Outcome]:
    stop = judging.missing(series, last_reading_s.get(series.channel, 0)) or judging.doubtful(series, ())
    token = fingerprint(f"{calendar.REACTIVE} {month.period.key} {series.channel}")
    if stop and token not in facts.released:
        remedy = Phrase("It is billed by correction once its values are whole. `netzbill release` waives the wait.")
        message = Phrase("The month is billed without its reactive energy: {message}", message=stop.message)
        stop = stop.but(message=message, remedy=remedy, token=token if stop.state == "held" else None, open_ended=False)
        yield remark(month.period.but(key=month.period.key + calendar.REACTIVE), stop)


def _shares_capacity(facts: Facts, sheet: str) -> bool:
    return any(edition.rules.capacity_per_supplier for edition in facts.catalog.prices.editions.get(sheet, ()))


def first_day_affected(facts: Facts, changed_from: date) -> date:
    """Where a walk must start. Closing a year reaches back to suppliers that pay the capacity of their own days."""
    changed_from = min(changed_from, connection_users.first_day_linked(facts.terms.contracts))
    if facts.terms.opening and facts.take_over.year == changed_from.year and changed_from < facts.take_over:
        return date(changed_from.year, 1, 1)
    for tenancy in tenancies(facts.terms.contracts):
        for row in tenancy[:-1]:
            if row.last_day.year == changed_from.year and _shares_capacity(facts, row.sheet):
                return date(changed_from.year, 1, 1)
    return changed_from.replace(day=1)


def _tell_former_suppliers(facts: Facts, year: list[Outcome], closing: MonthUsage) -> None:
    for outcome in year:
        usage = outcome.result
        if isinstance(usage, MonthUsage) and usage.hands_over and _shares_capacity(facts, usage.contract.sheet):
            outcome.result = usage.but(whole_year=closing.stretches)


def _without_contract(facts: Facts, since: date) -> Iterator[Outcome]:
    for start, end, row in calendar.days_without_contract(facts.terms.contracts):
        if end < max(since, facts.take_over) or not row.has_profile:
            continue
        start = max(start, facts.horizon.first_day)
        start_s, end_s = day_start_s(start, row.commodity), day_start_s(end + DAY, row.commodity)
        parts = [part for block in facts.blocks.get(row.main_channel, ()) for part in block.between(start_s, end_s)]
        if not parts:
            continue
        if start < row.start:
            start = local(min(part.start_s for part in parts)).date()
            message = Phrase("Readings begin before the first contract's start on {start}", start=row.start)
        else:
            message = Phrase("Readings go on after the contract's end on {last_day}", last_day=row.last_day)
        end = min(end, local(max(part.end_s for part in parts) - 1).date())
        yield without_contract(calendar.period_of(MONTH, min(start, end), end), message)


def _months_to_review(facts: Facts, since: date) -> Iterator[Month]:
    """Of those before the take-over, only the ones that a month of netzbill's own builds on."""
    first_year = min([facts.take_over.year, *(one.start.year for one in facts.billed if one.key.startswith(MONTH))])
    waiting: list[Month] = []
    for month in calendar.profile_months(facts.terms.contracts, max(since, date(first_year, 1, 1))):
        if month.opens_year:
            waiting = []
        waiting.append(month)
        if not facts.is_elsewhere(month.period):
            yield from waiting
            waiting = []


def _elsewhere(outcome: Outcome) -> Outcome:
    if isinstance(result := outcome.result, MonthUsage):
        outcome.result = result.but(billed_elsewhere=True)
    elif isinstance(result, Stop) and result.cause in ("gap", "readings"):
        remedy = Phrase(
            "The year continues from this month. Send its load profile, or enter the year so far in opening.csv."
        )
        outcome.result = result.but(remedy=remedy)
    return outcome


def plan(facts: Facts, since: date = FIRST_DAY, previous: Outcome | None = None) -> list[Outcome]:
    """The months from `since` on, up to the first that waits for readings. `previous` is the one before."""
    last_reading_s = {channel: max(block.end_s for block in blocks) for channel, blocks in facts.blocks.items()}
    # A billed month is looked at even if its readings have gone.
    billed_s = [day_start_s(period.end) for period in facts.billed if period.key.startswith(MONTH)]
    horizon_s = max([*last_reading_s.values(), *billed_s], default=0)
    outcomes: list[Outcome] = []
    year: list[Outcome] = []
    handed_over: list[Month] = []
    rows: list[RowReadings] = []
    for month in _months_to_review(facts, since):
        if month.opens_tenancy:
            previous = None
        if (figures := facts.terms.opening) and facts.is_elsewhere(month.period) and (month.opens_year or handed_over):
            handed_over.append(month)
            continue
        if figures and handed_over:
            outcomes.append(previous := opening.outcome(facts, figures, handed_over))
            handed_over = []
        if month.opens_year:
            year = []
        remarks: list[Outcome] = []
        rows = _readings_of(facts, month, rows)
        previous = _review_month(facts, month, rows, previous, last_reading_s, remarks)
        outcomes += [_elsewhere(previous)] if facts.is_elsewhere(month.period) else [previous, *remarks]
        year.append(previous)
        result = previous.result
        if month.closes_year and isinstance(result, MonthUsage):
            _tell_former_suppliers(facts, year, result)
        if isinstance(result, Stop) and result.open_ended:
            has_later_readings = horizon_s > day_start_s(month.period.end + DAY, month.rows[0].contract.commodity)
            if not has_later_readings:
                break
    return [*outcomes, *_without_contract(facts, since)]
