"""The resultant (Resultierende) of an article: what its lines leave once the take-backs are deducted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice, product
from typing import NamedTuple

from netzbill.phrases import Phrase, joined
from netzbill_market.checking import articles
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.messages import POWER, Invoice, Line
from netzbill_market.checking.spans import Span, hull, layered

_MOST_READINGS_OF_ZEROS = 64


class Resultant(NamedTuple):
    lines: Sequence[Line]
    span: Span
    quantity: Decimal
    is_take_back: bool
    fault: str | None = None
    """Why the lines have no proper resultant."""

    @property
    def last(self) -> Line:
        """The line at which the tree judges it."""
        return self.lines[-1]

    @property
    def article(self) -> str:
        return self.last.article


def of_line(line: Line) -> Resultant:
    return Resultant([line], line.span, line.quantity, line.quantity < 0)


def _directions(lines: Sequence[Line], period: Span) -> Iterator[tuple[int, ...]]:
    """1 for a line that bills and -1 for one that takes back. A zero can be either; the likelier comes first."""

    def choices(line: Line) -> tuple[int, ...]:
        if line.quantity:
            return (1 if line.quantity > 0 else -1,)
        return (-1, 1) if line.span.end <= period.start else (1, -1)

    return islice(product(*map(choices, lines)), _MOST_READINGS_OF_ZEROS)


def _resultant(lines: Sequence[Line], period: Span) -> Resultant:
    quantity = total(line.quantity for line in lines)
    failed = Resultant(lines, hull(line.span for line in lines), quantity, quantity < 0)
    if len(prices := sorted({line.price_eur for line in lines})) > 1:
        return failed._replace(
            fault=Phrase(
                "{article} has the prices {lowest:f} € and {highest:f} €",
                article=failed.article,
                lowest=prices[0],
                highest=prices[-1],
            )
        )
    for directions in _directions(lines, period):
        left = layered(zip((line.span for line in lines), directions, strict=True))
        if not left:
            continue
        span = hull(stretch for stretch, _ in left)
        is_unbroken = span.days == sum(stretch.days for stretch, _ in left)
        if is_unbroken and len({weight > 0 for _, weight in left}) == 1:
            # Pieces billed to date and taken back add up to nothing, so only their days tell the direction.
            return Resultant(lines, span, quantity, left[0][1] < 0 or quantity < 0)
    return failed._replace(
        fault=Phrase(
            "{article} is billed for {spans}",
            article=failed.article,
            spans=joined("; ", (line.span.words for line in lines)),
        )
    )


def of_invoice(invoice: Invoice) -> dict[str, Resultant]:
    """By article. Lines for power have none."""
    by_article = defaultdict(list)
    for line in invoice.lines:
        if line.unit != POWER and line.span.end > articles.IDS_FROM:
            by_article[line.article].append(line)
    return {article: _resultant(lines, invoice.period) for article, lines in by_article.items()}


def of_article(invoice: Invoice, article: str) -> Resultant | None:
    lines = [line for line in invoice.lines if line.article == article]
    return _resultant(lines, invoice.period) if lines else None
