"""Runs of days, and the market's working days."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from netzbill.phrases import Phrase

DAY = timedelta(days=1)


class Span(NamedTuple):
    """As in the messages, `end` is the first day that no longer belongs to it."""

    start: date
    end: date

    @property
    def words(self) -> str:
        return Phrase("{start} to {end}", start=self.start, end=self.last_day)

    @property
    def last_day(self) -> date:
        return self.end - DAY

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def crosses_months(self) -> bool:
        return self.start < self.last_day.replace(day=1)

    def shared_days(self, other: "Span") -> int:
        return max((min(self.end, other.end) - max(self.start, other.start)).days, 0)

    def without(self, others: Iterable["Span"]) -> list["Span"]:
        """The days that none of the others has."""
        rest, start = [], self.start
        for other in sorted(other for other in others if self.shared_days(other)):
            if other.start > start:
                rest.append(Span(start, other.start))
            start = max(start, other.end)
        return [*rest, Span(start, self.end)] if start < self.end else rest


def one_day(day: date) -> Span:
    return Span(day, day + DAY)


def hull(spans: Iterable[Span]) -> Span:
    starts, ends = zip(*spans, strict=True)
    return Span(min(starts), max(ends))


def layered(weighted: Iterable[tuple[Span, int]]) -> list[tuple[Span, int]]:
    """Spans laid over each other: each stretch with the sum of its weights, unless that is zero."""
    layers = list(weighted)
    edges = sorted({day for span, _ in layers for day in span})
    stretches = (Span(start, end) for start, end in pairwise(edges))
    sums = ((stretch, sum(weight for span, weight in layers if span.shared_days(stretch))) for stretch in stretches)
    return [(stretch, weight) for stretch, weight in sums if weight]


@lru_cache(maxsize=1024)
def working_day(after: date, count: int) -> date:
    """The last of `count` working days (Werktage) that follow a day."""
    from bdew_datetimes import get_next_working_day  # slow to import

    for _ in range(count):
        after = get_next_working_day(after)
    return after
