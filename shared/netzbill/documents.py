"""What the ledger holds: invoices, instalments and cancellations, each complete in itself."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from netzbill.contracts import Level, Site
from netzbill.derived import Derived
from netzbill.legal_time import Commodity
from netzbill.lines import Line
from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR
from netzbill.parties import Operator, Supplier

SERIAL_DIGITS = 8
"""A number ends with its serial, in this many digits."""
Subject = Literal["network", "reactive", "service", "imbalance", "instalment"]
Cycle = Literal["month", "year_end", "final", "reading", "once"]
"""year_end and final close the year: at 31 December, or because the connection user leaves."""


class Tax(Derived, kw_only=True):
    """The net sum and the VAT of one rate. Untaxed lines have the rate 0."""

    percent: Number
    net: Number
    vat: Number


class SetOff(Derived, kw_only=True):
    """An instalment that the yearly invoice deducts from what is due."""

    number: str
    issued_on: date
    period_start: date
    vat_percent: Number
    net: Number
    vat: Number
    gross: Number


class Document(Derived, kw_only=True):
    number: str
    type: Literal["invoice", "instalment", "cancellation"]
    cancels: str | None
    """A cancellation repeats that document's lines and totals, negated."""
    replaces: str | None
    subject: Subject
    cycle: Cycle
    location: str
    commodity: Commodity
    metering: Literal["rlm", "slp"] | None
    level: Level | None
    site: Site | None
    period_start: date
    period_end: date
    issued_at: datetime
    issued_on: date
    due_on: date
    operator: Operator
    supplier: Supplier
    lines: tuple[Line, ...]
    taxes: tuple[Tax, ...]
    net: Number
    vat: Number
    gross: Number
    set_offs: tuple[SetOff, ...]
    due: Number
    """Gross less the instalments that are set off."""
    notices: tuple[str, ...]

    @property
    def operator_id(self) -> str:
        """The market partner id under which it is billed."""
        return self.operator.id_for(self.commodity)

    @property
    def set_off_net(self) -> Decimal:
        return sum((set_off.net for set_off in self.set_offs), ZERO_EUR)

    @property
    def set_off_vat(self) -> Decimal:
        return sum((set_off.vat for set_off in self.set_offs), ZERO_EUR)


class LedgerRecord(Model):
    """What the ledger keeps beside a document, and would need to take it back."""

    period: str
    inputs: str
    """As stored and hashed; empty for a cancellation."""
    previous_hash: str
    hash: str
