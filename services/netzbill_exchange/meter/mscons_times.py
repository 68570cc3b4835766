"""The dates and times of DTM segments."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from netzbill.readings import Values
from netzbill_exchange.meter import stamps
from netzbill_exchange.meter.edifact import Segment
from netzbill_exchange.meter.source import quoted

_MOMENT = re.compile(r"([0-9]{8})(?:([0-9]{4}(?:[0-9]{2})?)([-+][0-9]{1,2}(?:[0-9]{2})?|[A-Z]{1,4})?)?")
_TIME_WITH_OFFSET = re.compile(r"([0-9]{4}(?:[0-9]{2})?)(?:\?(\+[0-9]{2})|\??(-[0-9]{2})):30[34]")
_PERIOD_UNITS_S = {"805": 3600, "806": 60, "807": 1}


class When(NamedTuple):
    instant_s: int
    day_s: int | None = None
    """Set where only a date is given, whose meaning depends on what it dates."""
    second_pass_s: int | None = None
    """Set for a time without an offset in the hour that autumn repeats."""


def when(dtm: Segment, zone: tzinfo) -> When:
    """Formats 102, 203, 204, 303 and 304. Raises ValueError."""
    text = dtm.get(0, 1)
    match = _MOMENT.fullmatch(text)
    stamp = stamps.parse(f"{match[1]} {match[2]}{match[3] or ''}" if match[2] else text) if match else None
    if stamp is None or stamp.day_s is None:
        raise ValueError(f"{quoted(text)} is no date and time such as 202501312300+00")
    wall_s = stamp.day_s + (stamp.clock_s or 0)
    if stamp.offset_s is not None:
        return When(wall_s - stamp.offset_s)
    before_s, after_s = stamps.offsets_s(wall_s, zone)
    day_s = stamp.day_s if stamp.clock_s is None else None
    return When(wall_s - before_s, day_s, wall_s - after_s if before_s > after_s else None)


def period_s(dtm: Segment) -> int:
    """DTM+672, the length of each interval."""
    count = dtm.get(0, 1)
    if not re.fullmatch("[1-9][0-9]{0,3}", count) or dtm.get(0, 2) not in _PERIOD_UNITS_S:
        raise ValueError(f"{quoted(':'.join(dtm.elements[0]))} is no interval length such as 672:15:806")
    return int(count) * _PERIOD_UNITS_S[dtm.get(0, 2)]


class _Memo(dict[str, int]):
    """A cache whose hits cost no Python call."""

    def __init__(self, work_out: Callable[[str], int]) -> None:
        self._work_out = work_out

    def __missing__(self, text: str) -> int:
        if len(self) > 50_000:
            self.clear()
        self[text] = self._work_out(text)
        return self[text]


def _day_s(text: str) -> int:
    if (stamp := stamps.parse(text)) is None or stamp.day_s is None:
        raise ValueError(text)
    return stamp.day_s


def _since_utc_midnight_s(text: str) -> int:
    match = _TIME_WITH_OFFSET.fullmatch(text)
    stamp = stamps.parse(f"20000101 {match[1]}{match[2] or match[3]}") if match else None
    if stamp is None or stamp.clock_s is None or stamp.offset_s is None:
        raise ValueError(text)
    return stamp.clock_s - stamp.offset_s


_DAYS_S, _TIMES_S = _Memo(_day_s), _Memo(_since_utc_midnight_s)


def instants_s(days: list[str], times: list[str]) -> Values | None:
    """The moments of a run, or None unless all are well-formed and have an offset."""
    try:
        days_s = np.fromiter(map(_DAYS_S.__getitem__, days), np.int64, len(days))
        return days_s + np.fromiter(map(_TIMES_S.__getitem__, times), np.int64, len(times))
    except ValueError:
        return None
