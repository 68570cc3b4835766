"""What several steps of a network invoice ask about, worked out once."""

from datetime import date
from functools import cached_property
from typing import NamedTuple

from netzbill_market.checking.case import Case
from netzbill_market.checking.messages import (
    MUNICIPAL_SHEET,
    NETWORK_SHEET,
    NOTES,
    YEAR_BEFORE_SUPPLY,
    Invoice,
    Quantities,
)
from netzbill_market.checking.network import resultants
from netzbill_market.checking.network.resultants import Resultant
from netzbill_market.checking.price_sheets import PriceSheets
from netzbill_market.checking.supply import Supply

PRICES_NAMED_FROM = date(2026, 1, 1)


class Branch(NamedTuple):
    """The tree asks the same of a line under other step numbers, by the invoice's type."""

    announced: int
    suits_location: int
    admitted: int
    adjustments: int
    tiers: int
    energy: int
    meter_values: tuple[int, ...]
    sheet_price: int
    terms_price: int
    no_price: int
    legal_price: int
    other: int


BY_READING_STEPS = Branch(305, 315, 320, 325, 328, 330, (335, 340), 350, 360, 365, 370, 395)
MONTH_STEPS = Branch(405, 415, 420, 425, 473, 475, (480, 485), 500, 510, 515, 525, 595)
YEAR_END_STEPS = Branch(607, 615, 620, 625, 653, 660, (665, 670), 685, 695, 700, 710, 795)


class NetworkCase(Case):
    @cached_property
    def note(self) -> Quantities | None:
        note = self.known.quantities.get(self.invoice.cited)
        return note if note and note.kind in NOTES and note.location == self.invoice.location else None

    @cached_property
    def resultants(self) -> dict[str, Resultant]:
        return resultants.of_invoice(self.invoice)

    @cached_property
    def supply_from_new_year(self) -> Supply | None:
        return self.supply and self.supply.from_new_year()

    @cached_property
    def former_operator(self) -> str | None:
        return self.supply.former_operator(self.invoice.head.sender, self.invoice.period) if self.supply else None

    @cached_property
    def _prices_of(self) -> str | None:
        invoice = self.invoice
        if invoice.period.start >= PRICES_NAMED_FROM and invoice.prices_of:
            return invoice.prices_of
        named = {sheet.prices_of for sheet in self.known.sheets}
        return next((one for one in (self.former_operator, invoice.head.sender) if one in named), None)

    @cached_property
    def network_sheets(self) -> PriceSheets:
        return PriceSheets(self.known.sheets, NETWORK_SHEET, self._prices_of)

    @cached_property
    def municipal_sheets(self) -> PriceSheets:
        return PriceSheets(self.known.sheets, MUNICIPAL_SHEET, self._prices_of)

    @cached_property
    def last_closing(self) -> date:
        """The start of the year, or the end of its last 13I, which a change of connection user brings."""
        period = self.invoice.period
        closings = (one.period.end for one in self.known.uncancelled(self.invoice.location, "13I"))
        return max([date(period.start.year, 1, 1), *(end for end in closings if end <= period.start)])

    @cached_property
    def earlier_months(self) -> list[Invoice]:
        """The monthly invoices on which this one builds."""
        months = self.known.uncancelled(self.invoice.location, "MVR")
        return [one for one in months if self.last_closing <= one.period.start < self.invoice.period.start]

    @cached_property
    def before_supply(self) -> Quantities | None:
        """The year's figures from before a supplier change."""
        told = self.known.live_quantities(self.invoice.location, YEAR_BEFORE_SUPPLY)
        return next((one for one in reversed(told) if one.span.last_day.year == self.invoice.period.start.year), None)
