"""A calendar year, month or day, written as 2025, 2025-03 or 2025-03-04."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from netzbill.legal_time import DAY, FIRST_DAY, LAST_DAY, month_end, year_end
from netzbill.problems import Refusal

Length = Literal["year", "month", "day"]
_CHARACTERS: dict[Length, int] = {"year": 4, "month": 7, "day": 10}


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
        try:
            day = date.fromisoformat(f"{text}-01-01"[:10])
        except ValueError:
            day = date.min
        for length in _CHARACTERS:
            if FIRST_DAY <= day <= LAST_DAY and str(span := cls.around(day, length)) == text:
                return span
        remedy = f"Write it as 2025, 2025-03 or 2025-03-04, within {FIRST_DAY.year} to {LAST_DAY.year}."
        raise Refusal(f"{text[:40]!r} is no year, month or day", remedy)

    def __str__(self) -> str:
        return self.start.isoformat()[: _CHARACTERS[self.length]]

    @property
    def title(self) -> str:
        if self.length == "day":
            return f"{self.start:%A}, {self.start.day} {self.start:%B %Y}"
        return f"{self.start:%B %Y}" if self.length == "month" else str(self)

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
