"""Tells each period what its connection user has already used in the year, under another metering or invoice.

A change of metering starts a new settlement, but the law's yearly limits and the floor of module 1 run on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from msgspec.structs import replace

from netzbill.contracts import FEED_IN, Contract, tenancies
from netzbill.legal_time import DAY, LAST_DAY
from netzbill.phrases import Phrase
from netzbill.usage import MeteredUsage, Stretch
from netzbill_intake.horizon import Horizon
from netzbill_intake.outcomes import Outcome, Stop


@dataclass(frozen=True)
class _Tenancy:
    """Unbroken use under one kind of metering."""

    user: str | date
    """The name; for a user without one, the day on which the use began."""
    start: date
    end: date
    has_profile: bool
    has_module_1: bool


def _tenancies(contracts: Sequence[Contract]) -> list[_Tenancy]:
    found: list[_Tenancy] = []
    for rows in tenancies(contracts):
        first = rows[0]
        if first.tariff == FEED_IN:
            continue
        user: str | date = first.connection_user.casefold() or first.start
        if not first.connection_user and found and found[-1].end + DAY == first.start:
            user = found[-1].user  # An empty name keeps the user.
        has_module_1 = any(row.has_module_1 for row in rows)
        found.append(_Tenancy(user, first.start, rows[-1].last_day, first.has_profile, has_module_1))
    return found


def first_day_linked(contracts: Sequence[Contract]) -> date:
    """The start of the first year in which a load profile's months and another settlement depend on each other.

    Every review walks the months from there, since it plans all register periods anew, and those need them.
    """
    last_of: dict[str | date, _Tenancy] = {}
    for tenancy in _tenancies(contracts):
        before = last_of.get(tenancy.user)
        if before and before.end.year == tenancy.start.year and (before.has_profile or tenancy.has_profile):
            return date(tenancy.start.year, 1, 1)
        last_of[tenancy.user] = tenancy
    return LAST_DAY


@dataclass
class _Year:
    """A connection user's calendar year, as far as its periods have been seen."""

    settlements: dict[date, tuple[Stretch, ...]]
    """By first day: each register period, and each load profile's year to date."""
    in_doubt: list[Outcome]


def _with_earlier(outcome: Outcome, usage: MeteredUsage, tenancy: _Tenancy, year: _Year) -> Outcome:
    has_module_1 = any(stretch.contract.has_module_1 for stretch in usage.stretches)
    for doubted in year.in_doubt:
        if doubted.period.start < tenancy.start or has_module_1:
            message = Phrase("The period from {start} must be billed first", start=doubted.period.start)
            remedy = Phrase("Nothing; it follows by itself.")
            stop = Stop(cause="earlier_period", message=message, remedy=remedy)
            return Outcome(outcome.period, stop)
    first = usage.stretches[0].start
    earlier = [stretches for start, stretches in year.settlements.items() if start < first]
    earlier_use = tuple(stretch for stretches in earlier for stretch in stretches if stretch.start.year == first.year)
    if all(stretch.start >= tenancy.start for stretch in earlier_use):
        earlier_use = ()  # Within one tenancy the usage counts them already.
    with_module_1 = tuple(
        stretches for stretches in earlier if has_module_1 and any(one.contract.has_module_1 for one in stretches)
    )
    if not earlier_use and not with_module_1:
        return outcome
    return replace(outcome, result=usage.but(earlier_use=earlier_use, earlier_module_1=with_module_1))


def _is_in_doubt(outcome: Outcome) -> bool:
    """Whether values are there but may yet change. Those that have not come at all keep no later period waiting."""
    stop = outcome.result
    if not isinstance(stop, Stop) or outcome.effect != "stops":
        return False
    return stop.state == "held" or stop.cause == "grace"


def carry_years_on(contracts: Sequence[Contract], outcomes: Sequence[Outcome], horizon: Horizon) -> list[Outcome]:
    """The same outcomes in the same order, each with what it needs of the year's earlier ones."""
    all_tenancies = _tenancies(contracts) if len(contracts) != 1 or contracts[0].has_module_1 else []
    if len(all_tenancies) < 2 and not any(tenancy.has_module_1 for tenancy in all_tenancies):
        return list(outcomes)
    years: dict[tuple[str | date, int], _Year] = {}
    carried: dict[str, Outcome] = {}
    for outcome in sorted(outcomes, key=lambda outcome: outcome.period.start):
        period, usage = outcome.period, outcome.result
        tenancy = next((one for one in all_tenancies if one.start <= period.start <= one.end), None)
        if tenancy is None:
            continue
        first_year, last_year = (
            years.setdefault((tenancy.user, day.year), _Year({}, [])) for day in (period.start, period.end)
        )
        if period.start == horizon.first_day:
            first_year.settlements |= {stretches[0].start: stretches for stretches in horizon.earlier_module_1}
        if isinstance(usage, MeteredUsage):
            carried[period.key] = _with_earlier(outcome, usage, tenancy, first_year)
            last_year.settlements[usage.stretches[0].start] = usage.stretches
        elif _is_in_doubt(outcome):
            last_year.in_doubt.append(outcome)
    return [carried.get(outcome.period.key, outcome) for outcome in outcomes]
