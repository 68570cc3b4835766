"""A calendar year, month or day, written as 2025, 2025-03 or 2025-03-04, and read in German too."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, month_end, year_end
from netzbill.phrases import Phrase
from netzbill.problems import Refusal

Length = Literal["year", "month", "day"]
_CHARACTERS: dict[Length, int] = {"year": 4, "month": 7, "day": 10}
_IN_DIGITS: dict[Length, str] = {"year": "{day:%Y}", "month": "{day:%Y-%m}", "day": "{day:%F}"}
_GERMAN = re.compile(r"(?:([0-9]{1,2})\. ?)?([0-9]{1,2})[./] ?([0-9]{4}|[0-9]{2})")


def _in_iso_order(text: str) -> str:
    """3.2025 and 03/2025 give 2025-03; 4.3.2025 and 04.03.25 give 2025-03-04."""
    match = _GERMAN.fullmatch(text)
    if match is None or not (match[1] or len(match[3]) == 4):  # 04.03 would be a day without its year.
        return text
    day, month, year = match.groups()
    return f"{('20' + year)[-4:]}-{month:0>2}" + (f"-{day:0>2}" if day else "")


@dataclass(frozen=True)
class Span:
    length: Length
    start: date
    end: date

    @classmethod
    def around(cls, day: date, length: Length) -> "Span":
        if length == "year":
            return cls(length, date(day.year, 1, 1), year_end(day))
        if length == "month":
            return cls(length, day.replace(day=1), month_end(day))
        return cls(length, day, day)

    @classmethod
    def parse(cls, text: str) -> "Span":
        iso = _in_iso_order(text)
        try:
            day = date.fromisoformat(f"{iso}-01-01"[:10])
        except ValueError:
            day = date.min
        for length in _CHARACTERS:
            if FIRST_DAY <= day <= LAST_DAY and str(span := cls.around(day, length)) == iso:
                return span
        remedy = Phrase(
            "Write it as 2025, 2025-03 or 2025-03-04, within {first} to {last}.",
            first=FIRST_DAY.year,
            last=LAST_DAY.year,
        )
        raise Refusal(Phrase("{text!r} is no year, month or day", text=text[:40]), remedy)

    def __str__(self) -> str:
        return self.start.isoformat()[: _CHARACTERS[self.length]]

    @property
    def title(self) -> Phrase:
        if self.length == "day":
            return Phrase("{day:%A, %e %B %Y}", day=self.start)
        return Phrase("{month:%B %Y}", month=self.start) if self.length == "month" else self.in_digits

    @property
    def in_digits(self) -> Phrase:
        """As it is typed in the page's language."""
        return Phrase(_IN_DIGITS[self.length], day=self.start)

    @property
    def previous(self) -> "Span | None":
        return Span.around(self.start - DAY, self.length) if self.start > FIRST_DAY else None

    @property
    def next(self) -> "Span | None":
        return Span.around(self.end + DAY, self.length) if self.end < LAST_DAY else None

    @property
    def parts(self) -> list["Span"]:
        """A year's months, or a month's days."""
        if self.length == "year":
            return [Span.around(self.start.replace(month=month), "month") for month in range(1, 13)]
        return [Span.around(self.start.replace(day=day), "day") for day in range(self.start.day, self.end.day + 1)]
