"""The geometry of the charts, in SVG units. `templates/charts.html` draws it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, day_start_s
from netzbill.money import kilo
from netzbill.phrases import Phrase
from netzbill_reports.billing_year import BilledMonth
from netzbill_reports.load_curve import Bucket, Curve, Flaw
from netzbill_reports.spans import Span
from netzbill_reports.wording import figure, moment

LEFT, TOP, BOTTOM = 64, 28, 220
_MIN_MARK_WIDTH = 3
"""One missing quarter hour must be seen in a whole year."""


class Tick(NamedTuple):
    y: float
    label: str


@dataclass(frozen=True)
class Scale:
    """A vertical axis with round ticks that includes zero and every value."""

    step: Decimal
    steps_below: int
    steps_above: int

    @classmethod
    def over(cls, values: Iterable[Decimal]) -> "Scale":
        every = [Decimal(0), *values]
        rough = (max(every) - min(every) or Decimal(4)) / 5
        step = next(s for n in (1, 2, 5, 10) if (s := Decimal(n).scaleb(rough.adjusted())) >= rough)
        return cls(step, math.ceil(-min(every) / step), max(math.ceil(max(every) / step), 1))

    def y(self, value: Decimal) -> float:
        share = (float(value / self.step) + self.steps_below) / (self.steps_below + self.steps_above)
        return round(BOTTOM - share * (BOTTOM - TOP), 1)

    @property
    def ticks(self) -> list[Tick]:
        return [
            Tick(self.y(n * self.step), figure(n * self.step)) for n in range(-self.steps_below, self.steps_above + 1)
        ]


class Column(NamedTuple):
    """A stretch of the time axis."""

    x: float
    width: float
    label: str
    title: str
    span: Span | None = None
    """What a click zooms in on."""


class Mark(NamedTuple):
    x: float
    width: float
    flaw: Flaw


class LoadChart:
    width = 1100

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self.span = Span.parse(curve.span)
        self._start_s, self._end_s = curve.buckets[0].start.timestamp(), curve.buckets[-1].end.timestamp()
        extremes_w = [w for bucket in curve.buckets for w in (bucket.lowest_w, bucket.highest_w) if w is not None]
        self.scale = Scale.over([kilo(min(extremes_w, default=0)), kilo(max(extremes_w, default=0))])

    def x(self, instant: datetime) -> float:
        share = (instant.timestamp() - self._start_s) / (self._end_s - self._start_s)
        return round(LEFT + (self.width - LEFT) * share, 1)

    @property
    def peak_x(self) -> float:
        """The middle of the bucket that holds the peak."""
        bucket = max(
            (one for one in self._curve.buckets if one.highest_w is not None), key=lambda one: one.highest_w or 0
        )
        return round((self.x(bucket.start) + self.x(bucket.end)) / 2, 1)

    def _area(self, power_w: Callable[[Bucket], int | None]) -> str:
        """Steps, not slopes: each bucket is drawn at its own height over its whole width."""
        zero, path = self.scale.y(Decimal(0)), []
        for is_missing, run in groupby(self._curve.buckets, lambda bucket: power_w(bucket) is None):
            if not is_missing:
                buckets = list(run)
                steps = (f"V{self.scale.y(kilo(power_w(one) or 0))}H{self.x(one.end)}" for one in buckets)
                path.append(f"M{self.x(buckets[0].start)} {zero}{''.join(steps)}V{zero}")
        return "".join(path)

    @property
    def areas(self) -> dict[str, str]:
        """By CSS class, back to front."""
        areas = {"highest": self._area(lambda bucket: bucket.highest_w)}
        if self.span.length == "year":
            areas["mean"] = self._area(lambda bucket: bucket.mean_w)
        if self.scale.steps_below:
            areas["negative"] = self._area(lambda b: b.lowest_w if (b.lowest_w or 0) < 0 else None)
        return areas

    @property
    def marks(self) -> Iterator[Mark]:
        last_x: dict[str, float] = {}
        for one in self._curve.marked:
            x, end_x = self.x(one.start), self.x(one.end)
            # Thousands of single substitutes would draw over each other.
            if end_x > last_x.get(one.flaw, 0):
                width = round(max(end_x - x, _MIN_MARK_WIDTH), 1)
                last_x[one.flaw] = x + width
                yield Mark(x, width, one.flaw)

    def _load(self, buckets: Sequence[Bucket], is_peak: bool = False) -> Phrase:
        highest_w = max((bucket.highest_w for bucket in buckets if bucket.highest_w is not None), default=None)
        if highest_w is None:
            return Phrase("no values")
        power = figure(kilo(highest_w)) + f" {self._curve.unit}"
        return Phrase("peak {power}", power=power) if is_peak else power

    def _column(self, buckets: Sequence[Bucket], label: str, name: Phrase, span: Span | None = None) -> Column:
        x, title = self.x(buckets[0].start), name + ": " + self._load(buckets, is_peak=bool(span))
        return Column(x, round(self.x(buckets[-1].end) - x, 1), label, title, span)

    @property
    def values(self) -> Iterator[Phrase]:
        """Those of a day, as text."""
        for one in self._curve.buckets:
            yield Phrase("{start:%H:%M %Z}: {load}", start=one.start, load=self._load([one]))

    @property
    def columns(self) -> Iterator[Column]:
        buckets = self._curve.buckets
        if self.span.length == "day":
            for one in buckets:
                label = f"{one.start:%H:%M}" if one.start.minute == 0 and one.start.hour % 2 == 0 else ""
                yield self._column([one], label, moment(one.start))
            return
        commodity, starts_s = PROFILE_CHANNELS[self._curve.channel], [one.start.timestamp() for one in buckets]
        for part in self.span.parts:
            first, end = (bisect_left(starts_s, day_start_s(day, commodity)) for day in (part.start, part.end + DAY))
            label = Phrase("{month:%b}", month=part.start) if part.length == "month" else str(part.start.day)
            yield self._column(buckets[first:end], label, part.title, part)


class PeakChart:
    width = 540

    def __init__(self, months: Sequence[BilledMonth]) -> None:
        self._months = months
        self.scale = Scale.over(kw for month in months for kw in (month.peak_kw, month.billed_peak_kw or Decimal(0)))
        self.slot = (self.width - LEFT) / 12

    @property
    def bars(self) -> Iterator[tuple[float, float, BilledMonth]]:
        """Left edge and width. Two suppliers in one month share its place."""
        for number, group in groupby(self._months, lambda month: month.period_end.month):
            sharing = list(group)
            width = self.slot / len(sharing)
            for n, month in enumerate(sharing):
                yield round(LEFT + (number - 1) * self.slot + n * width, 1), round(width, 1), month
