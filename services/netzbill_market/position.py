"""One position of an INVOIC."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from netzbill.lines import Line
from netzbill.phrases import Phrase

OTHER_FORMAT = Phrase("Send this document as pdf or xrechnung.")


class Adjustment(NamedTuple):
    """An allowance (A) or a charge (C) that is part of the position's amount."""

    direction: Literal["A", "C"]
    code: str
    amount_eur: Decimal
    percent: Decimal | None = None


class Discount(NamedTuple):
    """The municipal discount, which is no part of the position's amount."""

    percent: Decimal
    amount_eur: Decimal


@dataclass(frozen=True)
class Position:
    line: Line
    article: str
    quantity: Decimal
    unit: str
    price_eur: Decimal
    time: tuple[int, Literal["DAY", "MON"]] | None = None
    price_per: Literal["DAY", "MON", "ANN", ""] = ""
    adjustment: Adjustment | None = None
    discount: Discount | None = None

    @property
    def amount_eur(self) -> Decimal:
        return self.line.amount + self.adjustment.amount_eur if self.adjustment else self.line.amount
