"""German legal time. Dates are inclusive; instants are seconds since 1970 and end exclusively."""

from calendar import isleap, monthrange
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

Commodity = Literal["electricity", "gas"]

BERLIN = ZoneInfo("Europe/Berlin")
DAY = timedelta(days=1)
FIRST_DAY = date(1998, 1, 1)
LAST_DAY = date(2099, 12, 31)
INTERVAL_S: dict[Commodity, int] = {"electricity": 900, "gas": 3600}
_DAY_STARTS_AT = {"electricity": time(0), "gas": time(6)}
_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@lru_cache(maxsize=8192)
def day_start_s(day: date, commodity: Commodity = "electricity") -> int:
    """The first instant of a day; the gas day (Gastag) starts at 06:00."""
    return int(datetime.combine(day, _DAY_STARTS_AT[commodity], BERLIN).timestamp())


@lru_cache(maxsize=8192)
def span_s(start: date, end: date, commodity: Commodity) -> tuple[int, int]:
    """The first instant of some days, and the first after them."""
    return day_start_s(start, commodity), day_start_s(end + DAY, commodity)


def local(instant_s: int) -> datetime:
    return datetime.fromtimestamp(instant_s, BERLIN)


@lru_cache(maxsize=4096)
def utc(instant_s: int) -> datetime:
    return datetime.fromtimestamp(instant_s, UTC)


def microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


@lru_cache(maxsize=256)
def from_microseconds(instant_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=instant_us)


def now() -> datetime:
    return datetime.now(UTC)


def day_of(moment: datetime) -> date:
    return moment.astimezone(BERLIN).date()


@lru_cache(maxsize=8192)
def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def year_end(day: date) -> date:
    return date(day.year, 12, 31)


def a_year_before(day: date) -> date:
    """For 29 February, that is 1 March."""
    return date(day.year - 1, day.month, 1) + (day.day - 1) * DAY


def days_in_year(year: int) -> int:
    return 366 if isleap(year) else 365


def days(start: date, end: date) -> int:
    return (end - start).days + 1


def months(start: date, end: date) -> Iterator[tuple[date, date]]:
    """The span cut at each month's end."""
    while (last := month_end(start)) < end:
        yield start, last
        start = last + DAY
    if start <= end:
        yield start, end


def german_date(day: date) -> str:
    return f"{day.day:02}.{day.month:02}.{day.year}"


@lru_cache(maxsize=256)
def german_moment(instant_s: int) -> str:
    moment = local(instant_s)
    return f"{german_date(moment)} {moment.hour:02}:{moment.minute:02}"
