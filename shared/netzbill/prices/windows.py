"""Tariff windows, written as on a sheet: "Oct-Mar Mon-Fri 06:00-22:00"."""

import re
from dataclasses import dataclass
from datetime import date, timedelta, timezone
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from netzbill.legal_time import BERLIN, DAY, day_start_s, utc
from netzbill.model import Model
from netzbill.phrases import Phrase

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOURS = re.compile(r"([0-9]{1,2}):(00|15|30|45)-([0-9]{1,2}):(00|15|30|45)")
_CET = timezone(timedelta(hours=1))


@dataclass(frozen=True)
class _Window:
    months: frozenset[int]
    weekdays: frozenset[int]
    quarter_hours: frozenset[int]


def _cycle(first: int, count: int, length: int) -> set[int]:
    return {(first + step) % length for step in range(count)}


def _named(word: str, names: tuple[str, ...]) -> set[int]:
    first, _, last = word.partition("-")
    if first not in names or (last or first) not in names:
        return set()
    start = names.index(first)
    return _cycle(start, (names.index(last or first) - start) % len(names) + 1, len(names))


@lru_cache(maxsize=1024)
def _parse(text: str) -> _Window:
    months: set[int] = set()
    weekdays: set[int] = set()
    quarter_hours: set[int] = set()
    for word in text.lower().replace("–", "-").replace(",", " ").split():
        if hours := _HOURS.fullmatch(word):
            first, end = (int(hours[group]) * 4 + int(hours[group + 1]) // 15 for group in (1, 3))
            if first == end or first > 95 or end > 96:
                raise ValueError(Phrase("{word} is no span of a day; write a whole day as 00:00-24:00", word=word))
            quarter_hours |= _cycle(first, (end - first) % 96 or 96, 96)
        elif word in ("q1", "q2", "q3", "q4"):
            months |= _cycle(int(word[1]) * 3 - 3, 3, 12)
        elif found := _named(word, _MONTHS):
            months |= found
        elif found := _named(word, _WEEKDAYS):
            weekdays |= found
        else:
            raise ValueError(
                Phrase("{word!r} is not understood; write a window like 'Oct-Mar Mon-Fri 06:00-22:00'", word=word)
            )
    if not quarter_hours:
        raise ValueError(Phrase("the window {text!r} names no hours, such as 06:00-22:00", text=text))
    return _Window(frozenset(months or range(12)), frozenset(weekdays or range(7)), frozenset(quarter_hours))


def _checked(text: str) -> str:
    _parse(text)
    return text


Window = Annotated[str, AfterValidator(_checked)]


def overlap(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    return any(
        a.months & b.months and a.weekdays & b.weekdays and a.quarter_hours & b.quarter_hours
        for a in map(_parse, first)
        for b in map(_parse, second)
    )


class Holidays(Model):
    state: Literal["BB", "BE", "BW", "BY", "HB", "HE", "HH", "MV", "NI", "NW", "RP", "SH", "SL", "SN", "ST", "TH"]
    catholic: bool = False
    also: tuple[Annotated[str, Field(pattern=r"^[0-3][0-9]\.[01][0-9]\.$")], ...] = ()
    """Further days of every year, such as "24.12."."""


class Schedule(Model):
    """The quarter hours that lie in any of the windows. Each is judged by its own day, across midnight too."""

    windows: tuple[Window, ...]
    clock: Literal["legal", "cet"] = "legal"
    except_holidays: Holidays | None = None


@lru_cache(maxsize=256)
def _public_holidays(rule: Holidays, year: int) -> frozenset[date]:
    import holidays  # slow to import, and few contracts need it

    categories = ("public", "catholic") if rule.catholic else ("public",)
    return frozenset(holidays.country_holidays("DE", subdiv=rule.state, years=year, categories=categories))


def _is_holiday(rule: Holidays | None, day: date) -> bool:
    return rule is not None and (f"{day:%d.%m.}" in rule.also or day in _public_holidays(rule, day.year))


@lru_cache(maxsize=1024)
def mask(schedule: Schedule, start: date, end: date) -> NDArray[np.bool_]:
    """For each quarter hour of these days, whether it lies in the schedule."""
    zone = _CET if schedule.clock == "cet" else BERLIN
    windows = [_parse(text) for text in schedule.windows]
    open_on: dict[date, frozenset[int]] = {}
    inside = []
    for instant_s in range(day_start_s(start), day_start_s(end + DAY), 900):
        moment = utc(instant_s).astimezone(zone)
        day = moment.date()
        if day not in open_on:
            today = [w for w in windows if day.month - 1 in w.months and day.weekday() in w.weekdays]
            closed = _is_holiday(schedule.except_holidays, day)
            open_on[day] = frozenset() if closed else frozenset().union(*(w.quarter_hours for w in today))
        inside.append(moment.hour * 4 + moment.minute // 15 in open_on[day])
    result = np.array(inside)
    result.flags.writeable = False
    return result
