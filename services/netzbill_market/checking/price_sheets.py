"""Which price sheet holds on which day."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from netzbill_market.checking.messages import Sheet
from netzbill_market.checking.spans import Span


class PriceSheets:
    """The sheets of one kind. Each holds until the next starts; of two with the same start, the later one."""

    def __init__(self, received: Iterable[Sheet], kind: str, prices_of: str | None = None) -> None:
        wanted = (sheet for sheet in received if sheet.kind == kind and prices_of in (None, sheet.prices_of))
        by_start = {sheet.valid_from: sheet for sheet in wanted}
        edges = [*sorted(by_start), date.max]
        spans = map(Span, edges, edges[1:])
        self._valid = [(span, by_start[span.start]) for span in spans if not by_start[span.start].is_unused]

    def gaps(self, span: Span) -> list[Span]:
        return span.without(valid for valid, _ in self._valid)

    def prices_eur(self, article: str, span: Span) -> list[Decimal | None]:
        """The price in each sheet that holds on one of these days; None where a sheet gives it none."""
        return [sheet.prices_eur.get(article) for valid, sheet in self._valid if valid.shared_days(span)]
