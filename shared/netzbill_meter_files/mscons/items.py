"""One line item (LIN) of an MSCONS message: a load profile, or the reads of one register."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

import numpy as np

from netzbill import ids
from netzbill.legal_time import INTERVAL_S, utc
from netzbill.phrases import Phrase
from netzbill.readings import PROVISIONAL, SUBSTITUTE, TRUE, Delivery, RegisterRead, Values
from netzbill_edifact.reading import Run
from netzbill_meter_files import amounts, limits, series
from netzbill_meter_files.mscons.times import Instants, When, instants_s
from netzbill_meter_files.off_grid import onto_grid
from netzbill_meter_files.options import Unit
from netzbill_meter_files.registers import commodity_of, day_bound_s, register_read
from netzbill_meter_files.source import quoted
from netzbill_meter_files.stamps import HOUR_S, QUARTER_S
from netzbill_meter_files.status import MISSING

START, END, PERIOD = "163", "164", "672"

_STATUS = {
    **dict.fromkeys(("220", "79", "46", "Z31"), TRUE),
    **dict.fromkeys(("67", "99"), SUBSTITUTE),
    **dict.fromkeys(("Z18", "201", "187"), PROVISIONAL),
    **dict.fromkeys(("20", "Z30"), MISSING),
}
_UNITS: dict[str, Unit] = {
    "KWH": "kWh", "MWH": "MWh", "WHR": "Wh", "K3": "kvarh", "KVH": "kvarh",
    "KWT": "kW", "MAW": "MW", "WTT": "W", "K5": "kvar", "KVR": "kvar",
}  # fmt: skip
# Older senders write a load profile as a time integral (9, 10) or as mean power (5).
_PROFILE = re.compile(r"([1-8])\.(29|9|10|5)\.0")
_OTHER_SERIES = re.compile(r"99\..*|[0-9]+\.29\..*")
_STATE = re.compile(r"[0-9]+\.8\..*|3\.0\..*")


@dataclass(slots=True)
class Quantity:
    qualifier: str
    amount: str
    unit: str
    times: dict[str, When] = field(default_factory=dict)


@dataclass(slots=True)
class Place:
    """What LOC and the segments below it say for all their line items."""

    named: str = ""
    meter: str = ""
    times: dict[str, When] = field(default_factory=dict)
    period_s: int | None = None
    configuration: str = ""
    """The id (Konfigurations-ID) by which a smart meter's values may be addressed in place of a location."""


class Item:
    def __init__(self, place: Place) -> None:
        self.code = ""
        self.place = Place(place.named, place.meter, dict(place.times), place.period_s, place.configuration)
        self.open_quantity: Quantity | None = None
        self.rounded = 0
        self._are_all_numbers = False
        self._qualifiers: list[str] = []
        self._amounts: list[str] = []
        """Each text has an amount on each of its lines."""
        self._units: list[str] = []
        self._bounds_s: list[tuple[Instants, Instants]] = []
        self._singles: list[Quantity] = []

    def __len__(self) -> int:
        return len(self._qualifiers) + len(self._singles)

    def add_run(self, run: Run) -> bool:
        """False if the run has to be added segment by segment."""
        if self._singles or not _may_be_profile(self.code) or (starts_s := instants_s(run.starts, START)) is None:
            return False
        if (ends_s := instants_s(run.ends, END)) is None or not self._is_profile(starts_s, ends_s):
            return False
        self._extend(run.qualifiers, run.amounts, run.units, starts_s, ends_s)
        return True

    def add_quantity(self, quantity: Quantity) -> None:
        self.open_quantity = quantity
        self._singles.append(quantity)
        self._check_length()

    def profile(self) -> tuple[str, int, series.Readings | series.Unbroken] | None:
        """The OBIS code, the interval length and the values, if this is a load profile."""
        if self._singles and _may_be_profile(self.code):
            self._take_in_singles()
        if not self._bounds_s:
            return None
        obis, implied = _billed_as(self.code)
        if unbroken := self._unbroken(INTERVAL_S[ids.PROFILE_CHANNELS[obis]], implied):
            return obis, unbroken.interval_s, unbroken
        starts_s, ends_s = (np.concatenate([_array(one) for one in side]) for side in zip(*self._bounds_s, strict=True))
        interval_s = _usual_s(starts_s, ends_s)
        if interval_s not in (INTERVAL_S[ids.PROFILE_CHANNELS[obis]], HOUR_S):
            if len(starts_s) > 4:
                raise ValueError(
                    Phrase(
                        "{code} has intervals of {minutes} minutes, which cannot be billed",
                        code=self.code,
                        minutes=interval_s // 60,
                    )
                )
            interval_s = INTERVAL_S[ids.PROFILE_CHANNELS[obis]]

        status = np.frombuffer(self._status().encode(), np.uint8)
        values_wh = self._values_wh(implied, interval_s)
        values = series.readings(len(status), value_wh=values_wh, start_s=starts_s, status=status)
        usable = (status != ord(MISSING)) & (values_wh != amounts.EMPTY)
        if np.count_nonzero(usable) < len(usable):
            values, ends_s = values[usable], ends_s[usable]
        return obis, interval_s, onto_grid(values, ends_s, interval_s)

    def is_register(self) -> bool:
        return _is_obis(self.code) and not _OTHER_SERIES.fullmatch(ids.channel(self.code))

    def register_reads(self, location: str, delivery: Delivery) -> Iterator[RegisterRead]:
        for quantity in self._singles:
            if (status := _status_of(quantity.qualifier)) == MISSING:
                continue
            start_s, until_s = self._register_bounds_s(quantity)
            yield register_read(
                _register_value(quantity),
                location=location,
                obis=self.code,
                read_at=utc(start_s),
                until=None if until_s is None else utc(until_s),
                meter=self.place.meter,
                status=status,
                delivery=delivery,
            )

    def _unbroken(self, interval_s: int, implied: Unit) -> series.Unbroken | None:
        """If its values follow on each other, on the grid, and none is missing."""
        starts_s, ends_s = self._bounds_s[0]
        if len(self._bounds_s) > 1 or not (isinstance(starts_s, range) and isinstance(ends_s, range)):
            return None
        if (
            not starts_s.step == ends_s.step == ends_s.start - starts_s.start == interval_s
            or starts_s.start % interval_s
        ):
            return None
        status, values_wh = self._status(), self._values_wh(implied, interval_s)
        if MISSING in status or not self._are_all_numbers:
            return None
        return series.Unbroken(starts_s.start, interval_s, values_wh, status)

    def _is_profile(self, starts_s: Instants, ends_s: Instants) -> bool:
        if self._bounds_s or ids.channel(self.code) in ids.PROFILE_CHANNELS:
            return True
        return 0 < _usual_s(_array(starts_s), _array(ends_s)) <= HOUR_S

    def _take_in_singles(self) -> None:
        singles, bounds_s = self._singles, []
        end_s = int(self._bounds_s[-1][1][-1]) if self._bounds_s else None
        for quantity in singles:
            if (bounds := self._interval_s(quantity.times, end_s)) is None:
                if self._bounds_s or ids.channel(self.code) in ids.PROFILE_CHANNELS:
                    raise ValueError(
                        Phrase("a value of {code} has no interval: neither DTM+163 and 164 nor DTM+672", code=self.code)
                    )
                return
            bounds_s.append(bounds)
            end_s = bounds[1]
        starts_s, ends_s = np.array(bounds_s, np.int64).T
        if self._is_profile(starts_s, ends_s):
            self._singles = []
            texts = ([getattr(single, part) for single in singles] for part in ("qualifier", "amount", "unit"))
            self._extend(next(texts), "\n".join(next(texts)), next(texts), starts_s, ends_s)

    def _interval_s(self, times: dict[str, When], previous_end_s: int | None) -> tuple[int, int] | None:
        start, end, period_s = times.get(START), times.get(END), self.place.period_s
        if start and end:
            # Without offsets, only the order of the values tells the two passes of the repeated hour apart.
            start_s = start.instant_s
            if start.second_pass_s and previous_end_s is not None and previous_end_s > start_s:
                start_s = start.second_pass_s
            is_second = end.second_pass_s and end.instant_s <= start_s
            return start_s, end.second_pass_s if is_second and end.second_pass_s else end.instant_s
        if period_s is None:
            return None
        if end:
            return end.instant_s - period_s, end.instant_s
        if start is None and previous_end_s is not None:
            return previous_end_s, previous_end_s + period_s
        if (start := start or self.place.times.get(START)) is None:
            return None
        start_s = self._bound_s(start, is_end=False)
        return start_s, start_s + period_s

    def _extend(
        self, qualifiers: list[str], lines: str, units: list[str], starts_s: Instants, ends_s: Instants
    ) -> None:
        self._qualifiers += qualifiers
        self._amounts.append(lines)
        self._units += units
        self._bounds_s.append((starts_s, ends_s))
        self._check_length()

    def _check_length(self) -> None:
        if len(self) > limits.LINE_ITEM_VALUES:
            raise ValueError(limits.exceeded(Phrase("a line item"), limits.LINE_ITEM_VALUES, "values").problem.cause)

    def _status(self) -> str:
        if _are_alike(self._qualifiers):
            return _status_of(self._qualifiers[0]) * len(self._qualifiers)
        return "".join(map(_status_of, self._qualifiers))

    def _values_wh(self, implied: Unit, interval_s: int) -> Values:
        unit = _unit_of(self._units[0]) or implied
        if not _are_alike(self._units) and len({_unit_of(code) or implied for code in set(self._units)}) > 1:
            raise ValueError(Phrase("the unit changes within {code}", code=self.code))
        joined = "\n".join(self._amounts)
        if "," in joined and "." in joined:
            raise ValueError(Phrase("the values of {code} mix comma and point", code=self.code))
        values_wh, self.rounded = amounts.lines_to_wh(
            joined, "," if "," in joined else ".", amounts.wh_per(unit, interval_s)
        )
        self._are_all_numbers = values_wh.item(values_wh.argmin()) > amounts.UNREADABLE
        if not self._are_all_numbers and (unreadable := values_wh == amounts.UNREADABLE).any():
            raise ValueError(amounts.unreadable(joined.split("\n")[unreadable.argmax()], ".").cause)
        return values_wh

    def _register_bounds_s(self, quantity: Quantity) -> tuple[int, int | None]:
        is_state = _STATE.fullmatch(ids.channel(self.code))
        for times in (quantity.times, self.place.times):
            if not is_state and START in times and END in times:
                return self._bound_s(times[START], is_end=False), self._bound_s(times[END], is_end=True)
            # The moment for which a state counts (7) comes before the day on which someone read it (9).
            if moment := next((times[code] for code in ("7", "9", END, START) if code in times), None):
                return self._bound_s(moment, is_end=False), None
        raise ValueError(Phrase("a value of {code} has no date", code=self.code))

    def _bound_s(self, moment: When, *, is_end: bool) -> int:
        if moment.day_s is None:
            return moment.instant_s
        return day_bound_s(moment.day_s, commodity_of(self.code), is_end=is_end)


@lru_cache(maxsize=256)
def _may_be_profile(code: str) -> bool:
    return _is_obis(code) and bool(ids.channel(code) == ids.GAS_ENERGY or _PROFILE.fullmatch(ids.channel(code)))


@lru_cache(maxsize=256)
def _billed_as(code: str) -> tuple[str, Unit]:
    """A load profile's channel, and the unit of values that name none."""
    channel = ids.channel(code)
    if match := _PROFILE.fullmatch(channel):
        return f"{match[1]}.29.0", "kW" if match[2] == "5" else "kWh"
    return channel, "kWh"


def _array(instants_s: Instants) -> Values:
    return (
        np.arange(instants_s.start, instants_s.stop, instants_s.step) if isinstance(instants_s, range) else instants_s
    )


def _are_alike(texts: list[str]) -> bool:
    return texts.count(texts[0]) == len(texts)


def _is_obis(code: str) -> bool:
    try:
        return bool(ids.channel(code))
    except ValueError:
        return False


def _usual_s(starts_s: Values, ends_s: Values) -> int:
    lengths_s = ends_s - starts_s
    if 2 * np.count_nonzero(lengths_s == QUARTER_S) >= len(lengths_s):
        return QUARTER_S
    return int(np.sort(lengths_s)[len(lengths_s) // 2])


def _status_of(qualifier: str) -> str:
    if qualifier not in _STATUS:
        raise ValueError(
            Phrase(
                "the quantity qualifier {qualifier} is unknown, so it is open if the value may be billed",
                qualifier=quoted(qualifier),
            )
        )
    return _STATUS[qualifier]


def _unit_of(code: str) -> Unit | None:
    if code and code.upper() not in _UNITS:
        raise ValueError(Phrase("the unit {code} is neither energy nor power", code=quoted(code)))
    return _UNITS.get(code.upper())


def _register_value(quantity: Quantity) -> Decimal:
    value = amounts.decimal(quantity.amount.replace(",", "."), ".")
    if value is None:
        raise ValueError(amounts.unreadable(quantity.amount, ".").cause)
    return value.scaleb({"MWH": 3, "MAW": 3, "WHR": -3, "WTT": -3}.get(quantity.unit.upper(), 0))
