"""The part of a yearly or monthly price that some days pay."""

from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from netzbill.legal_time import DAY, days, days_in_year, month_end, months
from netzbill.money import round_ratio

Per = Literal["year", "month", "day"]
Basis = Literal["twelfths", "days"]


class Share(Struct, frozen=True):
    """Not reduced, so that it reads as on a sheet: 2/12, 60/366."""

    numerator: int
    denominator: int
    per: Per | None = None
    basis: Basis | None = None
    day_price_decimals: int | None = None
    """If set, the denominator counts days, and the price divided by it is rounded before it is billed."""

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"


WHOLE = Share(1, 1)


@lru_cache(maxsize=8192)
def share_of(start: date, end: date, per: Per, basis: Basis, day_price_decimals: int | None = None) -> Share:
    """For days of one calendar year. A monthly price counts months on either basis, a part month by its days."""
    if per == "year" and basis == "days":
        return Share(days(start, end), days_in_year(start.year), per, basis, day_price_decimals)
    if day_price_decimals and end <= month_end(start):
        return Share(days(start, end), month_end(start).day, per, basis, day_price_decimals)
    count = sum((Fraction(days(first, last), month_end(first).day) for first, last in months(start, end)), Fraction())
    return Share(count.numerator, count.denominator * (12 if per == "year" else 1), per, basis)


def part_of_year(start: date, end: date) -> Fraction:
    """What a volume is divided by to scale it to a whole year. From a day to its anniversary is one year."""
    if start.year == end.year:
        return Fraction(days(start, end), days_in_year(start.year))
    year_days = days_in_year(start.year if start.month <= 2 else start.year + 1)
    if days(start, end) <= year_days:
        return Fraction(days(start, end), year_days)
    return 1 + part_of_year(start + year_days * DAY, end)


def split_by_days(total: int, whole: tuple[date, date], start: date, end: date) -> int:
    """The part of a volume that falls on some of its days. Rounding the running sum makes the parts add up."""

    def until(day: date) -> int:
        return int(round_ratio(total * days(whole[0], day), days(*whole), 0))

    return until(end) - until(start - DAY)
