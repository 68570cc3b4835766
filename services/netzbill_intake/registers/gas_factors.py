"""The z-number (Zustandszahl) and the calorific value (Brennwert), which turn m³ into kWh."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from netzbill.contracts import Contract, doubt_about_gas_factor
from netzbill.ids import CALORIFIC_VALUE, Z_NUMBER
from netzbill.legal_time import DAY
from netzbill.money import round_fraction
from netzbill.phrases import Phrase, translatable
from netzbill_intake.deliveries import Register
from netzbill_intake.registers.book import Book, Unbillable

_UNKNOWN = {
    "z_number": translatable("No z number is known for every day from {start} to {last_day}"),
    "calorific_value": translatable("No calorific value is known for every day from {start} to {last_day}"),
}
_CHANNELS = {"z_number": Z_NUMBER, "calorific_value": CALORIFIC_VALUE}
_DECIMALS = {"z_number": 4, "calorific_value": 3}


class Days(NamedTuple):
    """A period up to the day after it, and the days of the readings that open and close it."""

    start: date
    until: date
    first_read: date
    last_read: date

    @property
    def measured(self) -> tuple[date, date]:
        """Its days between those readings. Factors come for them, and hold for what is carried as well."""
        start, until = max(self.start, self.first_read), min(self.until, self.last_read)
        return (start, until) if start < until else (self.start, self.until)


def _by_day(book: Book, spans: Sequence[Register], start: date, until: date) -> list[Register | None]:
    """The delivered value of each day, if there is one."""
    rivals: dict[date, list[Register]] = defaultdict(list)
    for entry in spans:
        for offset in range((min(entry.end_day, until) - (first := max(entry.day, start))).days):
            rivals[first + offset * DAY].append(entry)
    days = (start + offset * DAY for offset in range((until - start).days))
    return [book.winner(rivals[day]) if day in rivals else None for day in days]


def _delivered(book: Book, channel: str, period: Days) -> Sequence[Register | None]:
    """One value for the whole period, or one for each of its days, which is None where none has come."""
    start, until = period.measured
    given = [entry for entry in book.entries if entry.channel.startswith(channel)]
    spans = [entry for entry in given if entry.until_s and entry.day < until and start < entry.end_day]
    if covering := [entry for entry in spans if entry.day <= start and entry.end_day >= until]:
        whole = book.winner(covering)
        later = [
            entry for entry in spans if (entry.came_after(whole) or entry.may_correct(whole)) and entry not in covering
        ]
        return _by_day(book, [whole, *later], start, until) if later else [whole]
    if spans:
        return _by_day(book, spans, start, until)
    # A value without days of its own came with a reading, and holds for the time up to that.
    if period.first_read < period.last_read:
        start, until = period.first_read, period.last_read
    with_readings = [entry for entry in given if not entry.until_s and start < entry.day <= until]
    if not with_readings:
        return [None]
    ends = sorted({entry.day for entry in with_readings})
    winners = {end: book.winner([entry for entry in with_readings if entry.day == end]) for end in ends}
    if len({entry.value for entry in winners.values()}) == 1:
        return [winners[ends[0]]]
    days = (start + offset * DAY for offset in range((until - start).days))
    return [next((winners[end] for end in ends if day < end), None) for day in days]


def factor(book: Book, contract: Contract, column: str, period: Days) -> tuple[Decimal, list[Register]]:
    """The mean of the period's days, and the deliveries used. The contract's value fills the days that have none."""
    start, until = period.measured
    delivered, agreed = _delivered(book, _CHANNELS[column], period), getattr(contract, column)
    if agreed is None and None in delivered:
        message = Phrase(_UNKNOWN[column], start=start, last_day=until - DAY)
        raise Unbillable(
            "register",
            message,
            Phrase("Send one for the whole period, or give {column} in the contract.", column=column),
        )
    values: list[Decimal] = [entry.value if entry else agreed for entry in delivered]
    for value in dict.fromkeys(values):
        if doubt := doubt_about_gas_factor(column, value):
            raise Unbillable(
                "register",
                Phrase("For {start} to {last_day}, {doubt}", start=start, last_day=until - DAY, doubt=doubt),
                Phrase("Correct it, in the contract or by a new delivery."),
            )
    used = list({id(entry): entry for entry in delivered if entry}.values())
    if len(set(values)) == 1:
        return values[0], used
    return round_fraction(Fraction(sum(values)) / len(values), _DECIMALS[column]), used
