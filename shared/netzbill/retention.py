"""How long records are kept, and where a location's history can be cut without tearing anything apart."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

from netzbill.legal_time import FIRST_DAY, LAST_DAY
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable

LEGAL_YEARS = 10
"""§147(3) AO keeps invoices for eight years and books for ten. The ledger is both."""

Why = Literal["straddles", "issued_later", "exchanged_later", "unsettled", "take_over", "bills_otherwise"]


class Span(NamedTuple):
    """Days that are deleted together or not at all."""

    start: date
    end: date
    why: Why = "straddles"
    evidence: str = ""
    """The period or document that a person would look at."""

    @classmethod
    def kept_from(cls, start: date, why: Why, evidence: str) -> "Span":
        return cls(start, LAST_DAY, why, evidence)


def first_day_kept(today: date, retention_years: int | None) -> date:
    """A retention runs from the end of the year of issue (§147(4) AO). Raises Unusable."""
    remedy = Phrase(
        "Set retention_years to {legal_years} or more in the table [billing] of netzbill.toml.", legal_years=LEGAL_YEARS
    )
    if retention_years is None:
        raise Unusable([Problem(Phrase("No retention is set, so everything is kept"), remedy)])
    if retention_years < LEGAL_YEARS:
        cause = Phrase(
            "retention_years is {retention_years}, but §147 AO has the books kept for {legal_years} years",
            retention_years=retention_years,
            legal_years=LEGAL_YEARS,
        )
        raise Unusable([Problem(cause, remedy)])
    return max(date(today.year - retention_years, 1, 1), FIRST_DAY)


def cut(spans: Iterable[Span], latest: date) -> tuple[date, Span | None]:
    """The last day up to `latest` that begins no span's second part, and the span that says best why it is earlier."""
    day, cause = latest, None
    for span in sorted(spans, reverse=True):
        if span.start < day <= span.end:
            day = span.start
            if cause is None or span.why != "straddles":
                cause = span
    return day, cause
