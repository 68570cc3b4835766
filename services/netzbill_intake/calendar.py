"""The periods into which a location's contracts fall."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import groupby, zip_longest
from typing import NamedTuple

from msgspec import Struct

from netzbill.contracts import Contract, tenancies
from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, months
from netzbill.usage import MONTH, Period

REACTIVE, OUTRANKED = ":reactive", ":outranked"
"""End the keys under which a billed period says that it lacks a reactive channel, or has left a delivery unused."""
UNASSIGNED, FUTURE, FAULT = "unassigned", "future", "fault"
"""The keys of holds that concern a whole location."""


class RowDays(NamedTuple):
    """The days of a span that fall under one contract row."""

    start: date
    end: date
    contract: Contract


class Month(Struct):
    """A month, or the part of it with one supplier and one connection user."""

    period: Period
    rows: list[RowDays]
    opens_tenancy: bool
    opens_year: bool
    closes_year: bool
    hands_over: bool


@lru_cache(maxsize=4096)
def period_of(kind: str, start: date, end: date) -> Period:
    return Period(key=f"{kind}{start}", start=start, end=end)


def rows_over(contracts: Sequence[Contract], start: date, end: date) -> list[RowDays]:
    return [
        RowDays(max(start, row.start), min(end, row.last_day), row)
        for row in contracts
        if row.start <= end and start <= row.last_day
    ]


def days_without_contract(contracts: Sequence[Contract]) -> Iterator[RowDays]:
    """The spans before, between and after the rows, each with the row that it follows or, if none, precedes."""
    if contracts and contracts[0].start > FIRST_DAY:
        yield RowDays(FIRST_DAY, contracts[0].start - DAY, contracts[0])
    for row, later in zip_longest(contracts, contracts[1:]):
        if row.last_day < (end := later.start - DAY if later else LAST_DAY):
            yield RowDays(row.last_day + DAY, end, row)


def profile_months(contracts: Sequence[Contract], since: date) -> Iterator[Month]:
    """The billing months from `since`, the first of a month, on. They never end if the last contract does not."""
    for tenancy in tenancies(contracts):
        if not tenancy[0].has_profile:
            continue
        for _, group in groupby(tenancy, lambda row: row.supplier):
            supplied = list(group)
            first_day, last_day, supply_ends = tenancy[0].start, tenancy[-1].last_day, supplied[-1].last_day
            for start, end in months(max(supplied[0].start, since), supply_ends):
                opens_tenancy = start == first_day
                opens_year = opens_tenancy or start.month == start.day == 1
                closes_year = end == last_day or (end.month, end.day) == (12, 31)
                hands_over = end == supply_ends and not closes_year
                rows = rows_over(supplied, start, end) if len(supplied) > 1 else [RowDays(start, end, supplied[0])]
                yield Month(period_of(MONTH, start, end), rows, opens_tenancy, opens_year, closes_year, hands_over)
