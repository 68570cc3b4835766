"""The day of the year up to which a location is billed (Abrechnungsstichtag)."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from netzbill.contracts import Contract
from netzbill.legal_time import DAY, month_end
from netzbill_intake.registers.book import Book


def _day_after(billing_day: str, year: int) -> date:
    month, day = map(int, billing_day.split("-"))
    return date(year, month, min(day, month_end(date(year, month, 1)).day)) + DAY


def new_years(rows: Sequence[Contract], after: date) -> Iterator[date]:
    """Each day after a billing day, on which a yearly period begins."""
    for row in rows:
        for year in range(max(row.start, after).year - 1, row.last_day.year + 1) if row.billing_day else ():
            day = _day_after(row.billing_day or "", year)
            if max(row.start, after) < day <= row.last_day + DAY:
                yield day


def handed_over_on(rows: Sequence[Contract], book: Book, take_over: date, window: timedelta) -> date:
    """Where the year that runs at the take-over begins: at the reading that the former system has billed last."""
    begun = [rows[0].start]
    for day in new_years(rows, max(rows[0].start, take_over - 3 * 366 * DAY)):
        if day > take_over:
            break
        begun.append(day)
    if len(begun) == 1:
        return begun[0]  # No billing day has passed since the rows began, so none of their days is billed.
    read = [day for day in book.known_days if rows[0].start <= day <= take_over]
    nearest = min(read, key=lambda day: abs(day - begun[-1]), default=None)
    if nearest == begun[-1] - DAY and nearest in book.states and begun[-1] not in book.known_days:
        return begun[-1]  # A reading dated the billing day has closed that day too.
    if nearest and abs(nearest - begun[-1]) <= window:
        return nearest
    # The former system may have billed up to other days. But a reading that opens an earlier year is not its last.
    if read and read[-1] > begun[-2] + window:
        return read[-1]
    return begun[-1]
