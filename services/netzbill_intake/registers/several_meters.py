"""Meters that count side by side at one location. The contract says how many there are, and their use adds up."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from netzbill.contracts import Contract
from netzbill.legal_time import DAY


class Span(NamedTuple):
    """From one reading of a meter to its next."""

    earlier: date
    later: date
    meter: str


def count_on(rows: Sequence[Contract], day: date) -> int:
    """Days outside the contracts go by the nearest row before them, or by the first."""
    return next((row for row in reversed(rows) if row.start <= day), rows[0]).meter_count


def spans(meters_by_day: Mapping[date, Collection[str]]) -> Iterator[Span]:
    for meter in sorted({meter for meters in meters_by_day.values() for meter in meters}):
        for earlier, later in pairwise(sorted(day for day, meters in meters_by_day.items() if meter in meters)):
            yield Span(earlier, later, meter)


def read_in_part(meters_by_day: Mapping[date, Collection[str]], rows: Sequence[Contract]) -> set[date]:
    """The days on which not every meter was read. Such a reading splits its meter's use, and ends no period."""
    partly: set[date] = set()
    seen: set[str] = set()
    for day, meters in sorted(meters_by_day.items()):
        # Once all meters have been read, a new number stands for a change or an addition, not for one of them.
        has_begun = len(seen) >= count_on(rows, day - DAY) and any(
            row.start < day <= row.last_day + DAY for row in rows
        )
        if len(seen.intersection(meters) if has_begun else meters) < count_on(rows, day - DAY if has_begun else day):
            partly.add(day)
        seen.update(meters)
    return partly


def first_miscounted(
    found: Sequence[Span], rows: Sequence[Contract], start: date, until: date
) -> tuple[date, list[str]] | None:
    """The first day on which more or fewer meters count than the contract lists, and those that do."""
    changes = {start, *(row.start for row in rows), *(day for span in found for day in (span.earlier, span.later))}
    for day in sorted(day for day in changes if start <= day < until):
        counting = [span.meter for span in found if span.earlier <= day < span.later]
        if len(counting) != count_on(rows, day):
            return day, counting
    return None
