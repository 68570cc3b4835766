"""A network invoice's lines as the market reads them.

The ledger bills a load profile to date and takes the month before back. A supplier looks at what remains of each
article, its *resultant* (Resultierende), which must be one span at one price.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from netzbill import articles
from netzbill.documents import Document
from netzbill.legal_time import DAY
from netzbill.lines import Line
from netzbill.money import amount_eur


class Resultant(NamedTuple):
    start: date
    end: date
    quantity: Decimal


def resultant(lines: Sequence[Line]) -> Resultant:
    """Of one article's lines in kWh. It is negative where they only take back."""
    forward = [line for line in lines if line.role != "take_back"] or lines
    start, end = min(line.start for line in forward), max(line.end for line in forward)
    taken_until = [line.end for line in lines if line.role == "take_back" and line.end < end]
    if forward is not lines and taken_until:
        start = max(start, max(taken_until) + DAY)
    return Resultant(start, end, sum((line.quantity for line in lines), Decimal(0)))


def _price_key(line: Line) -> tuple[object, ...]:
    """Equal for a line to date and for the take-back of what it continues."""
    return line.kind, line.charge, line.text, line.unit, line.price, line.price_per, line.start


def _pairs(lines: Sequence[Line]) -> dict[int, int]:
    """For the index of each line to date, that of the take-back which it continues."""
    take_backs = defaultdict(list)
    for index, line in enumerate(lines):
        if line.role == "take_back":
            take_backs[_price_key(line)].append(index)
    return {
        index: take_backs[_price_key(line)].pop(0)
        for index, line in enumerate(lines)
        if line.role == "to_date" and take_backs[_price_key(line)]
    }


def _without_repeats(lines: Sequence[Line]) -> list[Line]:
    """Days under an earlier price are billed and taken back alike each month, which would give an id two prices."""
    repeated = set()
    for forward, back in _pairs(lines).items():
        line, taken = lines[forward], lines[back]
        if (line.end, line.quantity, line.time_share) == (taken.end, -taken.quantity, taken.time_share):
            repeated |= {forward, back}
    return [line for index, line in enumerate(lines) if index not in repeated]


def _difference(line: Line, taken: Line) -> Line | None:
    """One line for the days that the take-back leaves. None if it would not give the cents of the two."""
    own = line.but(start=taken.end + DAY, amount=line.amount + taken.amount, role="period")
    share, taken_share = line.share, taken.share
    if line.price_per is None:
        own = own.but(quantity=line.quantity + taken.quantity)
    elif (share.basis, share.denominator, line.quantity) == ("days", taken_share.denominator, -taken.quantity):
        own = own.but(time_share=f"{share.numerator - taken_share.numerator}/{share.denominator}")
    else:
        return None
    is_exact = amount_eur(own.quantity, own.price, own.share.numerator, own.share.denominator) == own.amount
    return own if is_exact and own.start <= own.end else None


def _as_own_days(lines: list[Line]) -> list[Line]:
    """An invoice at base and energy prices may take nothing back. No price is bent to spare it that."""
    netted: list[Line | None] = list(lines)
    for forward, back in _pairs(lines).items():
        if (own := _difference(lines[forward], lines[back])) is None:
            return lines
        netted[forward], netted[back] = own, None
    return [line for line in netted if line]


def _tiers_from_their_month(lines: list[Line], period_start: date) -> list[Line]:
    """A levy's higher tier has no energy before the month that reaches it, so nothing of it is taken back then."""
    taken_back = {(line.kind, line.charge) for line in lines if line.role == "take_back"}
    continued = {line.kind for line in lines if line.role == "to_date" and (line.kind, line.charge) in taken_back}

    def is_new_tier(line: Line) -> bool:
        return line.kind.startswith("levy_") and line.kind in continued and (line.kind, line.charge) not in taken_back

    return [
        line.but(start=period_start) if is_new_tier(line) and line.start < period_start <= line.end else line
        for line in lines
    ]


def lines_of(document: Document) -> list[Line]:
    """They add up to the document's own lines."""
    if not articles.has_ids(document.commodity, document.period_start):
        return list(document.lines)
    lines = _tiers_from_their_month(_without_repeats(document.lines), document.period_start)
    return _as_own_days(lines) if document.metering == "slp" else lines
