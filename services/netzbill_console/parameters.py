"""What pages and the API read from an address."""

from datetime import date
from typing import Annotated

from fastapi import Depends, Query

from netzbill.problems import Refusal
from netzbill_console.errors import Declined
from netzbill_reports.spans import Span


def _parsed(text: str) -> Span | None:
    try:
        return Span.parse(text) if text else None
    except Refusal as refusal:
        raise Declined(400, refusal) from None


async def _span(span: Annotated[str, Query(description="2025, 2025-03 or 2025-03-04")] = "") -> Span | None:
    return _parsed(span.strip())


async def _month(month: Annotated[str, Query(description="2025-03")] = "") -> date | None:
    return span.start if (span := _parsed(month)) else None


AnySpan = Annotated[Span | None, Depends(_span)]
Month = Annotated[date | None, Depends(_month)]
PageNumber = Annotated[int, Query(ge=1, le=1_000_000, description="Counted from 1")]
Words = Annotated[str, Query(max_length=100)]
