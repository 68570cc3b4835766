"""A location's register readings by day, meter and channel, and which of several for one day counts."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from netzbill.contracts import FEED_IN, Contract
from netzbill.legal_time import DAY
from netzbill.model import fingerprint
from netzbill.phrases import Phrase, joined, translatable
from netzbill_intake.deliveries import Register, dated_ahead
from netzbill_intake.outcomes import Cause, Stop, outranked_stop
from netzbill_intake.registers import several_meters

_GAS_VOLUME, _GAS_QUANTITY = "3.0.0", "33.86.0"
_WITHIN_A_DAY = 100
"""What a register may advance between two readings of one day before they count as contradicting each other."""
AND = Phrase(" and ")
WITHDRAW = Phrase("Take the wrong one back with `netzbill withdraw`")
ByChannel = dict[str, list[Register]]


ONE_METER = fingerprint("one meter")
"""Releases a location whose contract lists several meters, although one counts all its use."""


class Pair(NamedTuple):
    """Two successive readings of one meter."""

    earlier: date
    later: date
    before: ByChannel
    after: ByChannel


class Unbillable(Exception):
    def __init__(
        self, cause: Cause, message: str, remedy: str, token: str | None = None, doubted_days: Collection[date] = ()
    ) -> None:
        self.stop = Stop(cause=cause, message=message, remedy=remedy, token=token)
        self.doubted_days = doubted_days
        """Of readings at which no other period may start or end."""


def meter_of(entry: Register) -> str:
    """The meter's number, however it was typed."""
    return re.sub(r"[\s./-]", "", entry.meter).upper().lstrip("0") or entry.meter


def precedence(entry: Register) -> tuple[int, bool, int, int]:
    return entry.rank, entry.is_billable, entry.delivered_us, -entry.read_at_s


def _contradict(one: Register, other: Register) -> bool:
    """Two readings of one day may differ by that day's use."""
    if one.read_at_s == other.read_at_s:
        return one.value != other.value
    earlier, later = sorted((one, other), key=lambda entry: entry.read_at_s)
    return not 0 <= later.value - earlier.value <= _WITHIN_A_DAY and one.delivery != other.delivery


class Book:
    def __init__(self, entries: Sequence[Register], rows: Sequence[Contract], released: Collection[str]) -> None:
        """`rows` all bill the same direction of the same commodity."""
        self.entries, self.rows, self.released = entries, rows, released
        self.remarks: list[Stop] = []
        """Of later deliveries that were outranked."""
        direction = "2" if rows[0].tariff == FEED_IN else "1"
        state, quantity = (f"{direction}.8.", f"{direction}.9.") if rows[0].level else (_GAS_VOLUME, _GAS_QUANTITY)
        self.states: dict[date, dict[str, ByChannel]] = {}
        """By day and meter."""
        self.quantities: dict[date, list[Register]] = defaultdict(list)
        """By their first day."""
        for entry in entries:
            if entry.channel.startswith(state):
                by_meter = self.states.setdefault(entry.day, {})
                by_meter.setdefault(meter_of(entry), {}).setdefault(entry.channel, []).append(entry)
            elif entry.channel.startswith(quantity) and entry.end_day > entry.day:
                self.quantities[entry.day].append(entry)
        self._close_rows_read_on_their_last_day(rows)
        self.has_several_meters = (
            any(row.meter_count > 1 for row in rows)
            and any(meter for by_meter in self.states.values() for meter in by_meter)
            and ONE_METER not in released
        )
        self.partly_read: dict[date, dict[str, ByChannel]] = {}
        """The states of days on which only some of several meters were read."""
        if self.has_several_meters:
            self.partly_read = {day: self.states.pop(day) for day in several_meters.read_in_part(self.states, rows)}
        else:
            self._drop_mistyped_meters()
            self._assign_unnamed_readings()
        self.days = sorted(self.states.keys() | self.quantities.keys())
        """On which something is known, or starts."""
        self.known_days = sorted({*self.days, *(one.end_day for given in self.quantities.values() for one in given)})
        """Those up to which, or from which, the use is measured."""

    def _close_rows_read_on_their_last_day(self, rows: Sequence[Contract]) -> None:
        for row in rows:
            last_day, next_day = row.last_day, row.last_day + DAY
            if row.start < last_day and last_day in self.states:
                if next_day not in self.states:
                    self.states[next_day] = self.states.pop(last_day)
                elif not self.has_moved(last_day, next_day):
                    del self.states[last_day]  # The same state again is no day's use of its own.

    def _drop_mistyped_meters(self) -> None:
        """A number that stands on one day only gives way to a later delivery for the meter that was meant."""
        for day, by_meter in self.states.items():
            for meter in (named := by_meter.keys() - {""}) if len(by_meter) > 1 else ():
                is_unique = sum(meter in others for others in self.states.values()) == 1
                if is_unique and any(
                    other in by_meter
                    and _is_later(by_meter[other], by_meter[meter])
                    and (self._counts_on_both_sides(day, other) or _values(by_meter[other]) == _values(by_meter[meter]))
                    for other in named - {meter}
                ):
                    del by_meter[meter]

    def _assign_unnamed_readings(self) -> None:
        """A reading without a meter number joins the day's named one, if that meter was in place before."""
        in_place: Collection[str] | None = None
        for day in sorted(self.states):
            by_meter = self.states[day]
            named = by_meter.keys() - {""}
            if "" in by_meter and len(named) == 1 and (in_place is None or named <= set(in_place)):
                for channel, entries in by_meter.pop("").items():
                    by_meter[min(named)].setdefault(channel, []).extend(entries)
            in_place = named or in_place or ()

    def changes_meter(self, day: date) -> bool:
        counts = [several_meters.count_on(self.rows, one) for one in (day - DAY, day) if self.has_several_meters]
        return len(self.states[day].keys() - {""}) > max(counts, default=1)

    def has_moved(self, earlier: date, later: date) -> bool:
        """Whether no meter shows on the later day what one showed on the earlier."""
        before = [_values(by_channel) for by_channel in self.states[earlier].values()]
        return not any(_values(by_channel) in before for by_channel in self.states[later].values())

    def rank_on(self, day: date) -> int:
        by_meter = self.states[day].values()
        return max(entry.rank for by_channel in by_meter for rivals in by_channel.values() for entry in rivals)

    def pairs(self, start: date, until: date) -> Iterator[Pair]:
        """The successive readings of each meter, from one day with states to another. Raises Unbillable."""
        if not self.has_several_meters:
            for earlier, later in pairwise(day for day in self.days if start <= day <= until and day in self.states):
                first_meter, last_meter = self._meters(earlier, later)
                yield Pair(earlier, later, self.states[earlier][first_meter], self.states[later][last_meter])
            return
        states = {day: found for day, found in (self.states | self.partly_read).items() if start <= day <= until}
        spans = list(several_meters.spans(states))
        if miscounted := several_meters.first_miscounted(spans, self.rows, start, until):
            raise self.miscount(
                translatable("On {day} the readings show {meters}, but the contract lists {count}"),
                miscounted[0],
                miscounted[1],
            )
        for earlier, later, meter in spans:
            yield Pair(earlier, later, states[earlier][meter], states[later][meter])

    def miscount(self, key: str, day: date, meters: Collection[str]) -> Unbillable:
        names = [
            Phrase("meter {meter}", meter=one) if one else Phrase("a meter without a number") for one in sorted(meters)
        ]
        named = joined(AND, names) if names else Phrase("no meter")
        message = Phrase(key, day=day, meters=named, count=several_meters.count_on(self.rows, day))
        remedy = Phrase(
            "Send a reading of each meter for the same day, with its number, or correct the contract's meters."
        )
        if all(len(by_meter) == 1 for by_meter in (self.states | self.partly_read).values()):
            remedy += " " + Phrase("If one meter counts all the use, use `netzbill release`.")
            return Unbillable("register", message, remedy, ONE_METER)
        return Unbillable("register", message, remedy)

    def _meters(self, earlier: date, later: date) -> tuple[str, str]:
        """Under which numbers the one meter stands that has counted from one reading to the next."""
        before, after = self.states[earlier].keys(), self.states[later].keys()
        if len(named := (before & after) - {""}) == 1:
            meters = min(named), min(named)
        elif named:
            message = Phrase(
                "The meters {named} both count from {earlier} to {later}",
                named=joined(AND, sorted(named)),
                earlier=earlier,
                later=later,
            )
            remedy = Phrase(
                "To add them up, list each in the contract's meters. Otherwise: {withdraw}.", withdraw=WITHDRAW
            )
            raise Unbillable("register", message, remedy)
        elif len(before) == len(after) == 1 and "" in before | after:
            meters = min(before), min(after)
        elif "" in before and "" in after:
            meters = "", ""
        else:
            message = Phrase("The readings of {earlier} and {later} are not of one meter", earlier=earlier, later=later)
            remedy = Phrase(
                "For a meter change, send the old meter's last and the new one's first reading, each with its meter."
            )
            raise Unbillable("register", message, remedy)
        for day, meter in zip((earlier, later), meters, strict=True):
            self._check_the_others(day, meter)
        return meters

    def _check_the_others(self, day: date, meter: str) -> None:
        """Beside a day's reading there may only be the other half of a meter change, or a repetition."""
        by_meter = self.states[day]
        for other in by_meter.keys() - {meter}:
            if "" in (meter, other):
                is_explained = _values(by_meter[other]) <= set().union(
                    *(_values(by_meter[m]) for m in by_meter if m != other)
                )
            else:
                is_explained = not self._counts_on_both_sides(day, meter)
            if not is_explained:
                names = joined(
                    AND,
                    sorted(
                        Phrase("meter {meter}", meter=one) if one else Phrase("no meter number")
                        for one in (meter, other)
                    ),
                )
                used = _last_delivered(by_meter[meter])
                origins = sorted({entry.name_beside(used) for rivals in by_meter[other].values() for entry in rivals})
                message = Phrase(
                    "There are readings of {day} with {names}, and they are no meter change ({origins})",
                    day=day,
                    names=names,
                    origins=joined(", ", origins),
                )
                raise Unbillable(
                    "conflict",
                    message,
                    Phrase("Send the right one again with its meter. {withdraw}.", withdraw=WITHDRAW),
                )

    def _counts_on_both_sides(self, day: date, meter: str) -> bool:
        days = [one for one, by_meter in self.states.items() if meter in by_meter]
        return min(days) < day < max(days)

    def winner(self, rivals: Sequence[Register]) -> Register:
        """By rank, then billable before provisional, then by date. Raises Unbillable if that settles nothing."""
        best = max(rivals, key=precedence)
        last_word = max(rivals, key=lambda entry: (entry.arrived_us, entry.delivered_us))
        for entry in rivals:
            if not _contradict(entry, best):
                continue
            is_equal = (entry.rank, entry.is_billable) == (best.rank, best.is_billable)
            is_late = entry is last_word and entry.came_after(best)
            finding = Phrase(
                "{channel} has {best_value} for {day}, and also {entry_value}",
                channel=best.channel,
                best_value=best.value,
                day=best.day,
                entry_value=entry.value,
            )
            if is_equal and (is_late or entry.delivered_us == best.delivered_us or entry.may_correct(best)):
                origins = joined(AND, sorted({best.name_beside(entry), entry.name_beside(best)}))
                remedy = Phrase(
                    "Send the right one again; for a meter change, name each meter. Or: {withdraw}.", withdraw=WITHDRAW
                )
                raise Unbillable(
                    "conflict",
                    Phrase("{finding}; no date tells which holds ({origins})", finding=finding, origins=origins),
                    dated_ahead(best.delivered_us, remedy) if entry.may_correct(best) else remedy,
                )
            if is_late:
                self.remarks.append(outranked_stop(finding, entry, best, [entry]))
        return best


def _values(by_channel: ByChannel) -> set[tuple[str, object]]:
    return {(channel, max(rivals, key=precedence).value) for channel, rivals in by_channel.items()}


def _last_delivered(by_channel: ByChannel) -> Register:
    return max((entry for rivals in by_channel.values() for entry in rivals), key=lambda entry: entry.delivered_us)


def _is_later(one: ByChannel, other: ByChannel) -> bool:
    later, earlier = _last_delivered(one), _last_delivered(other)
    return later.delivered_us > earlier.delivered_us and not earlier.may_correct(later)


def token_of(cause: Cause, entries: Sequence[Register]) -> str:
    """Names exactly these values, for a release."""
    return fingerprint(" ".join([cause, *(f"{entry.channel} {entry.read_at_s} {entry.value}" for entry in entries)]))
