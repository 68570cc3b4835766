"""An invoice line: amount = quantity × price × time share, rounded once to the cent."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Protocol

from msgspec import Struct
from msgspec.structs import replace

from netzbill.derived import Derived
from netzbill.model import Number
from netzbill.money import ZERO_EUR, amount_eur, german, round_fraction
from netzbill.time_share import WHOLE, Basis, Per, Share

Kind = Literal[
    "capacity",
    "energy",
    "base",
    "reserve",
    "reduction",
    "overrun",
    "metering",
    "reactive",
    "concession",
    "levy_kwkg",
    "levy_19",
    "levy_offshore",
    "levy_ablav",
    "service",
]
Unit = Literal["kW", "kWh", "kvarh", "piece", "EUR"]
Role = Literal["to_date", "period", "take_back"]
"""The next invoice takes a to_date line back; a period line stands for good."""
DEDUCTION = "deduction"
"""Ends the charge of a metering line that lowers another one."""
MADE_UP = "Nachholung"
"""Ends the text of a line that grants what module 1's floor has kept from earlier days."""


class Span(Protocol):
    @property
    def start(self) -> date: ...
    @property
    def end(self) -> date: ...


class Line(Derived, omit_defaults=False):
    kind: Kind
    charge: str
    """Which price of its kind this is, such as `high` for capacity or `above` for a levy."""
    text: str
    quantity: Number
    """Negative on a take-back or a credit."""
    unit: Unit
    price: Number
    """In € for one unit, and for one year, month or day if `price_per` says so. Never negative."""
    price_per: Per | None
    time_share: str
    time_basis: Basis | None
    start: date
    end: date
    amount: Number
    role: Role
    reason: str
    entry: str
    """Where the price stands: the sheet's name and the path in its file."""
    taxed: bool = True
    article_id: str | None = None
    taken_from: str | None = None

    __reduce__ = Struct.__reduce__  # It writes its defaults, so msgspec's quicker way will do.

    @property
    def share(self) -> Share:
        numerator, denominator = self.time_share.split("/")
        return Share(int(numerator), int(denominator), self.price_per, self.time_basis)

    @property
    def substance(self) -> tuple[object, ...]:
        """All that a supplier checks, without the wording."""
        return (
            self.kind,
            self.charge,
            self.role,
            self.quantity,
            self.unit,
            self.price,
            self.time_share,
            self.start,
            self.end,
            self.taxed,
        )

    def negated(self) -> "Line":
        return replace(self, quantity=-self.quantity, amount=-self.amount)

    def taken_back(self, number: str) -> "Line":
        """The line by which a later invoice takes this one, of the invoice with that number, back."""
        reason = f"Rücknahme des bisher berechneten Betrags ({self.entry})"
        return replace(
            self, quantity=-self.quantity, amount=-self.amount, role="take_back", reason=reason, taken_from=number
        )


def priced(
    kind: Kind,
    charge: str,
    text: str,
    span: Span,
    quantity: Decimal,
    unit: Unit,
    price_eur: Decimal,
    share: Share = WHOLE,
    *,
    role: Role,
    reason: str,
    entry: str,
    taxed: bool = True,
    article_id: str | None = None,
) -> Line:
    if share.day_price_decimals:
        reason += f"; Tagespreis aus {german(price_eur)} € ÷ {share.denominator} Tage"
        price_eur = round_fraction(Fraction(price_eur) / share.denominator, share.day_price_decimals)
        share = Share(share.numerator, 1, "day", "days")
    # By position, since naming seventeen fields takes longer than the rest of pricing a line.
    return Line(
        kind,
        charge,
        text,
        quantity,
        unit,
        price_eur,
        share.per,
        "1/1" if share is WHOLE else f"{share.numerator}/{share.denominator}",
        share.basis,
        span.start,
        span.end,
        amount_eur(quantity, price_eur, share.numerator, share.denominator),
        role,
        f"{reason} ({entry})",
        entry,
        taxed,
        article_id,
    )


def total_eur(lines: Iterable[Line]) -> Decimal:
    total = ZERO_EUR
    for line in lines:
        total += line.amount
    return total
