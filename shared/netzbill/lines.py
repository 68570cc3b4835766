"""An invoice line: amount = quantity × price × time share, rounded once to the cent."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Protocol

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


@dataclass(slots=True, unsafe_hash=True)
class Line:
    """Never changed once issued. A dataclass, as lines are made by the million; pydantic checks those it reads."""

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
        return Line(
            kind=self.kind,
            charge=self.charge,
            text=self.text,
            quantity=-self.quantity,
            unit=self.unit,
            price=self.price,
            price_per=self.price_per,
            time_share=self.time_share,
            time_basis=self.time_basis,
            start=self.start,
            end=self.end,
            amount=-self.amount,
            role="take_back",
            reason=f"Rücknahme des bisher berechneten Betrags ({self.entry})",
            entry=self.entry,
            taxed=self.taxed,
            article_id=self.article_id,
            taken_from=number,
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
    return Line(
        kind=kind,
        charge=charge,
        text=text,
        quantity=quantity,
        unit=unit,
        price=price_eur,
        price_per=share.per,
        time_share=str(share),
        time_basis=share.basis,
        start=span.start,
        end=span.end,
        amount=amount_eur(quantity, price_eur, share.numerator, share.denominator),
        role=role,
        reason=f"{reason} ({entry})",
        entry=entry,
        taxed=taxed,
        article_id=article_id,
    )


def total_eur(lines: Iterable[Line]) -> Decimal:
    return sum([line.amount for line in lines], ZERO_EUR)
