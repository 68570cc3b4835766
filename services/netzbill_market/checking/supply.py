"""A location's billing terms over time, as one supplier knows them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from netzbill_market.checking import articles
from netzbill_market.checking.messages import Slice, Term
from netzbill_market.checking.spans import Span


@dataclass(frozen=True)
class Supply:
    slices: Sequence[Slice]

    def during(self, span: Span) -> list[Slice]:
        return [one for one in self.slices if one.span.shared_days(span)]

    def gaps(self, span: Span) -> list[Span]:
        return span.without(one.span for one in self.slices)

    def own_terms(self, span: Span) -> list[Term]:
        return [term for one in self.during(span) for term in one.terms if not term.of_former_supplier]

    def price_systems(self, span: Span) -> set[articles.PriceSystem]:
        return articles.price_systems(term.article for term in self.own_terms(span))

    def announcing(self, article: str, span: Span) -> Iterator[tuple[Span, Term]]:
        for one in self.during(span):
            yield from ((one.span, term) for term in one.terms if articles.is_announced_by(article, term.article))

    def from_new_year(self) -> "Supply":
        """After a supplier change, the first terms also hold for the year's earlier days."""
        earlier: list[Slice] = []
        for one in self.slices:
            year_so_far = Span(date(one.span.start.year, 1, 1), one.span.start)
            earlier += (one._replace(span=gap) for gap in self.gaps(year_so_far) if gap.end == one.span.start)
        return Supply([*earlier, *self.slices])

    def former_operator(self, operator: str, period: Span) -> str | None:
        """The operator from whom this one took the location over within a year of the period."""
        for one in self.slices:
            ends_in_that_year = period.start.year <= one.span.end.year <= period.last_day.year
            in_mid_year = (one.span.end.month, one.span.end.day) != (1, 1)
            if one.operator != operator and ends_in_that_year and in_mid_year and one.span.end < period.end:
                return one.operator
        return next((term.prices_of for term in self.own_terms(period) if term.prices_of not in ("", operator)), None)
