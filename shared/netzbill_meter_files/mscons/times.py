"""The dates and times of DTM segments."""

import re
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netzbill.legal_time import utc
from netzbill.phrases import Phrase, joined
from netzbill.readings import Values
from netzbill_edifact.syntax import Segment
from netzbill_meter_files import stamps
from netzbill_meter_files.source import quoted
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S

_MOMENT = re.compile(r"([0-9]{8})(?:([0-9]{4}(?:[0-9]{2})?)([-+][0-9]{1,2}(?:[0-9]{2})?|[A-Z]{1,4})?)?")
_WRITTEN = re.compile(r"DTM\+16[34]:([0-9]{8})([0-9]{4})((?:00)?(?:\?\+|\??-)[0-9]{2}):30[34]")
_CLOCKS = [f"{hour:02}{minute:02}" for hour in range(24) for minute in range(0, 60, 15)]
_PERIOD_UNITS_S = {"805": 3600, "806": 60, "807": 1}

Instants = Values | range
"""A range where each follows on the last."""


class When(NamedTuple):
    instant_s: int
    day_s: int | None = None
    """Set where only a date is given, whose meaning depends on what it dates."""
    second_pass_s: int | None = None
    """Set for a time without an offset in the hour that autumn repeats."""


def when(dtm: Segment, zone: tzinfo) -> When:
    """Formats 102, 203, 204, 303 and 304. Raises ValueError."""
    return _when(dtm.get(0, 1), zone)


@lru_cache(maxsize=4096)
def _when(text: str, zone: tzinfo) -> When:
    match = _MOMENT.fullmatch(text)
    stamp = stamps.parse(f"{match[1]} {match[2]}{match[3] or ''}" if match[2] else text) if match else None
    if stamp is None or stamp.day_s is None:
        raise ValueError(Phrase("{text} is no date and time such as 202501312300+00", text=quoted(text)))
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
        raise ValueError(
            Phrase("{text} is no interval length such as 672:15:806", text=quoted(joined(":", dtm.elements[0])))
        )
    return int(count) * _PERIOD_UNITS_S[dtm.get(0, 2)]


def instants_s(segments: list[str], qualifier: str) -> Instants | None:
    """The moments of a run's DTM segments, or None unless all have this qualifier and an offset."""
    prefix = f"DTM+{qualifier}:"
    if not (first := _moment(segments[0])):
        return None
    # Nearly always each follows on the last. Writing out what is then to be expected is faster than reading it.
    wall_s, offset_s = first
    text, suffix = "".join(segments), segments[0][len(prefix) + 12 :]
    for step_s in (QUARTER_S, HOUR_S):
        if text == _expected(prefix, suffix, wall_s, step_s, len(segments)) and _moment(segments[-1]):
            return range(wall_s - offset_s, wall_s - offset_s + len(segments) * step_s, step_s)
    moments = [moment for segment in segments if segment.startswith(prefix) and (moment := _moment(segment))]
    return np.array([wall_s - offset_s for wall_s, offset_s in moments]) if len(moments) == len(segments) else None


@lru_cache(maxsize=4096)
def _moment(segment: str) -> tuple[int, int] | None:
    """Wall time and offset."""
    if not (match := _WRITTEN.fullmatch(segment)):
        return None
    day, clock = _stamp(match[1]), _stamp(f"20000101 {match[2]}{match[3].replace('?', '')}")
    if day is None or day.day_s is None or clock is None or clock.clock_s is None or clock.offset_s is None:
        return None
    return day.day_s + clock.clock_s, clock.offset_s


_stamp = lru_cache(maxsize=4096)(stamps.parse)


@lru_cache(maxsize=32)
def _expected(prefix: str, suffix: str, wall_s: int, step_s: int, count: int) -> str:
    days_s = range(wall_s - wall_s % DAY_S, wall_s + (count - 1) * step_s + 1, DAY_S)
    text = "".join([_written_day(prefix, suffix, day_s, step_s) for day_s in days_s])
    width = len(prefix) + 12 + len(suffix)
    skipped = wall_s % DAY_S // step_s
    return text[skipped * width : (skipped + count) * width]


@lru_cache(maxsize=1024)
def _written_day(prefix: str, suffix: str, day_s: int, step_s: int) -> str:
    start = f"{prefix}{utc(day_s):%Y%m%d}"
    return start + (suffix + start).join(_CLOCKS[:: step_s // QUARTER_S]) + suffix
