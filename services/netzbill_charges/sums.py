"""The network charge as sums by day, which is all that a reduction needs to know of it."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

from netzbill.lines import Line, Span
from netzbill.money import ZERO_EUR

Sums = Mapping[date, Decimal]
"""In €, by the first day of the lines. A line is split where a reduction begins or ends, so that day places it."""


def plus(sums: Sums, lines: Iterable[Line]) -> dict[date, Decimal]:
    result = dict(sums)
    for line in lines:
        result[line.start] = result.get(line.start, ZERO_EUR) + line.amount
    return result


def within_eur(sums: Sums, span: Span) -> Decimal:
    return sum((amount_eur for day, amount_eur in sums.items() if span.start <= day <= span.end), ZERO_EUR)
