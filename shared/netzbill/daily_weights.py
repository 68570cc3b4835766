"""How a location's use spreads over the days between two readings: its profile."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache, partial
from importlib.resources import files
from itertools import accumulate
from typing import Any

from netzbill.legal_time import DAY, days, days_in_year, month_end
from netzbill.money import round_fraction
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.time_share import split_by_days

STANDARD = ("H25", "G25", "L25", "P25", "S25")
HEATING = "heating"
SHIPPED = (*STANDARD, HEATING)
OwnProfile = Mapping[str, Decimal]
"""Weights by day, as 2025-01-31, or as 01-31 for every year."""

_HEATING_PER_MILLE = {1: 170, 2: 150, 3: 130, 4: 80, 5: 40, 9: 30, 10: 80, 11: 120, 12: 160}
"""The customary degree-day shares (Gradtagszahlen)."""
_SUMMER_DAY_PER_MILLE = Fraction(40, 92)
"""June to August share one figure."""
_DYNAMISATION = tuple(map(Fraction, ("1.24", "2.1e-3", "-7.02e-5", "3.2e-7", "-3.92e-10")))
"""A polynomial in the day of the year, lowest power first."""
_SATURDAY, _SUNDAY = 5, 6


@dataclass(frozen=True)
class Weights:
    profile: str | None
    of_days: Callable[[date, date], Fraction | int]
    """The weight from a first day up to, and without, another. Raises NotPriced."""

    def ratio(self, part: tuple[date, date], whole: tuple[date, date]) -> Fraction:
        """Each span ends before its second day. Where the whole weighs nothing, days count."""
        if weight := self.of_days(*whole):
            return Fraction(self.of_days(*part), weight)
        return BY_DAYS.ratio(part, whole)

    def split(self, total: int, whole: tuple[date, date], start: date, end: date) -> int:
        """The part of a volume that falls on some of its days. Rounding the running sum makes the parts add up."""
        if (start, end) == whole:
            return total
        if self.profile is None:
            return split_by_days(total, whole, start, end)

        def before(day: date) -> int:
            return int(round_fraction(total * self.ratio((whole[0], day), (whole[0], whole[1] + DAY)), 0))

        return before(end + DAY) - before(start)


BY_DAYS = Weights(None, lambda start, until: (until - start).days)


@cache
def _standard_tables() -> dict[str, Any]:
    return tomllib.loads(files("netzbill").joinpath("standard_profiles.toml").read_text(), parse_float=Fraction)


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays  # slow to import, and most runs split nothing

    return frozenset(holidays.country_holidays("DE", years=year))


def _day_type(day: date) -> str:
    if day.weekday() == _SUNDAY or day in _holidays(day.year):
        return "holiday"
    if day.weekday() == _SATURDAY or (day.month, day.day) in ((12, 24), (12, 31)):
        return "saturday"
    return "working_day"


def _shipped_weight(profile: str, day: date) -> Fraction:
    if profile == HEATING:
        if day.month in _HEATING_PER_MILLE:
            return Fraction(_HEATING_PER_MILLE[day.month], month_end(day).day)
        return _SUMMER_DAY_PER_MILLE
    table, day_of_year = _standard_tables()[profile], day.timetuple().tm_yday
    weight: Fraction = table[_day_type(day)][day.month - 1]
    if table["is_dynamic"]:
        weight *= sum(factor * day_of_year**power for power, factor in enumerate(_DYNAMISATION))
    return weight


@lru_cache(maxsize=256)
def _running_sums(profile: str, year: int) -> list[Fraction]:
    """What lies before each day of the year; the last is the whole year."""
    weights = (_shipped_weight(profile, date(year, 1, 1) + offset * DAY) for offset in range(days_in_year(year)))
    return list(accumulate(weights, initial=Fraction(0)))


def _of_shipped(profile: str, start: date, until: date) -> Fraction:
    def in_its_year(day: date) -> Fraction:
        return _running_sums(profile, day.year)[day.timetuple().tm_yday - 1]

    whole_years = sum(_running_sums(profile, year)[-1] for year in range(start.year, until.year))
    return whole_years + in_its_year(until) - in_its_year(start)


def _own_weight(profile: str, weights: OwnProfile, day: date) -> Decimal:
    in_any_year = f"{day:%m-%d}"
    for key in (day.isoformat(), in_any_year, in_any_year.replace("02-29", "02-28")):
        if key in weights:
            return weights[key]
    raise NotPriced(
        Phrase("The profile {profile} has no weight for {day}", profile=profile, day=day),
        Phrase("Add that day to profiles.csv."),
    )


def _of_own(profile: str, weights: OwnProfile, start: date, until: date) -> Fraction:
    return Fraction(sum(_own_weight(profile, weights, start + n * DAY) for n in range(days(start, until - DAY))))


def of(profile: str | None, own: Mapping[str, OwnProfile]) -> Weights:
    if profile is None:
        return BY_DAYS
    if profile in SHIPPED:
        return Weights(profile, partial(_of_shipped, profile))
    return Weights(profile, partial(_of_own, profile, own.get(profile, {})))
