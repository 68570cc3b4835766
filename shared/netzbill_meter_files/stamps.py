"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from netzbill.legal_time import FIRST_DAY, LAST_DAY
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill_meter_files.options import DateOrder, open_point
from netzbill_meter_files.source import quoted

QUARTER_S, HOUR_S, DAY_S = 900, 3600, 86400

_EPOCH = date(1970, 1, 1)
_MONTHS = ("jan|jän", "feb", "mar|mär|mrz", "apr", "may|mai", "jun", "jul", "aug", "sep", "oct|okt", "nov", "dec|dez")
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split("|")}
_NAMED_OFFSETS_S = {"z": 0, "utc": 0, "gmt": 0, "mez": 3600, "cet": 3600, "mesz": 7200, "cest": 7200}

_STAMP = re.compile(
    r"(?:[a-z]{2,10}\.?,? (?=\d{1,2}\.|\d{4}-|\d{1,2}/))?"  # a weekday
    r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d{1,2}[-. ]{1,2}[a-zä]{3,9}[-. ]{1,2}\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4}"
    r"|(?:19|20)\d{6})(?:(?:t|,? {1,3}| - |_|(?<=\d{8}))(\d.*))?",
    re.ASCII | re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(\d{1,2})[ab]?:(\d\d)(?::(\d\d)(?:[.,]\d{1,9})?)? ?(?:([ap])\.?m\.?|uhr|h|[ab])?"
    r" ?\(?(z|utc|gmt|mes?z|ces?t)?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?\)?",
    re.ASCII,
)
_UNPUNCTUATED = re.compile(r"^(\d\d)\.?(\d\d)(?:\.?(\d\d))?(?![\d:])", re.ASCII)
_SLASHED = re.compile(r"(?<![\d/-])\d{1,2}[/-]\d{1,2}[/-]\d{2,4}", re.ASCII)
_SPAN = re.compile(r"(.*\d.*?)(?: +(?:-|–|bis|to) +|(?<=\d:\d\d)[-–](?=\d\d?:\d\d$))(\d.*)")


class Stamp(NamedTuple):
    """What a cell says of a moment. Each part may be missing."""

    day_s: int | None
    """Midnight on the wall clock, counted like UTC."""
    clock_s: int | None
    offset_s: int | None = None


def parse(text: str, order: DateOrder = "dmy") -> Stamp | None:
    if len(text) > 60:
        return None
    if not (match := _STAMP.fullmatch(text)):
        return _clock(text)
    if (day_s := _day_s(match[1], order)) is None:
        return None
    if match[2] is None:
        return Stamp(day_s, None)
    clock = _clock_after_date(match[2])
    return clock and Stamp(day_s, clock.clock_s, clock.offset_s)


def span(text: str) -> tuple[str, str] | None:
    """The two halves of "01.04.2026 00:00 - 01.04.2026 00:15" or "00:00-00:15"."""
    match = _SPAN.fullmatch(text) if len(text) <= 100 else None
    if match and (start := parse(match[1]) or parse(match[1], "mdy")) and start.clock_s is not None:
        return match[1], match[2]
    return None


@lru_cache(maxsize=8192)
def _day_s(text: str, order: DateOrder) -> int | None:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.split(r"[-./, ]+", text.lower())
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0].isalpha() or (order == "mdy" and _SLASHED.match(text)):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        century = {2: 1900 if year >= "98" else 2000, 4: 0}[len(year)]
        found = date(century + int(year), _MONTH_NUMBERS.get(month[:3]) or int(month), int(day))
    except (KeyError, ValueError):
        return None
    # A day's margin on each side keeps every offset and interval within the years that events allow.
    return (found - _EPOCH).days * DAY_S if FIRST_DAY < found < LAST_DAY else None


@lru_cache(maxsize=8192)
def _clock_after_date(text: str) -> Stamp | None:
    return _clock(_UNPUNCTUATED.sub(lambda parts: ":".join(parts.groups("00")), text))


@lru_cache(maxsize=8192)
def _clock(text: str) -> Stamp | None:
    if not (match := _CLOCK.fullmatch(text.lower())):
        return None
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    half, zone_name, sign, offset_hours, offset_minutes = match.group(4, 5, 6, 7, 8)
    if half:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if half == "p" else 0)
    clock_s = hour * HOUR_S + minute * 60 + second
    if minute > 59 or second > 59 or clock_s > DAY_S:
        return None
    if sign == "-" and match[3] is None and offset_minutes:
        return None  # 01:45-02:00 is a span.
    if sign:
        offset_s = int(offset_hours) * HOUR_S + int(offset_minutes or 0) * 60
        return Stamp(None, clock_s, -offset_s if sign == "-" else offset_s)
    return Stamp(None, clock_s, _NAMED_OFFSETS_S.get(zone_name))


def date_order(texts: Iterable[str], *, adjacent: bool = True) -> DateOrder:
    """Dates with dots start with the day. Those with slashes are read the way that makes them valid.

    The days of a load profile are also `adjacent`; the first days of months only look so when read the wrong way.
    """
    dates = sorted({match[0] for match in map(_SLASHED.search, texts) if match})
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    days_s = {order: [_day_s(text, order) for text in dates] for order in orders}
    if days_s["dmy"] == days_s["mdy"]:
        return "dmy"

    def fit(order: DateOrder) -> tuple[int, int]:
        valid = {day_s for day_s in days_s[order] if day_s is not None}
        return len(valid), sum(adjacent and day_s + DAY_S in valid for day_s in valid)

    if fit("dmy") == fit("mdy"):
        doubtful = next(text for text in dates if _day_s(text, "dmy") != _day_s(text, "mdy"))
        cause = Phrase("the date order is open: {doubtful} may start with the day or with the month", doubtful=doubtful)
        raise open_point(cause, "date_order", "dmy", "mdy")
    return max(orders, key=fit)


def offsets_s(wall_s: int, zone: tzinfo) -> tuple[int, int]:
    """The zone's offsets before and after a wall time. They fall in the repeated hour and rise in the skipped one."""
    return _hour_offsets_s(wall_s // HOUR_S, zone)


@lru_cache(maxsize=32768)
def _hour_offsets_s(hour: int, zone: tzinfo) -> tuple[int, int]:
    wall = datetime(1970, 1, 1, tzinfo=zone) + timedelta(hours=hour)
    before, after = wall.utcoffset() or timedelta(), wall.replace(fold=1).utcoffset() or timedelta()
    return int(before.total_seconds()), int(after.total_seconds())


def unreadable(text: str, row: int) -> Problem:
    cause = Phrase(
        "{text} is no date and time of the years {first} to {last}",
        text=quoted(text),
        first=FIRST_DAY.year,
        last=LAST_DAY.year,
    )
    return Problem(cause, Phrase("Write it like 2025-01-31T23:45:00+01:00 or 31.01.2025 23:45."), row=row)
