"""What the former billing system hands over: a metered year's figures so far, and the instalments paid to it."""

from datetime import date
from typing import Annotated

from pydantic import Field

from netzbill.contracts import Day
from netzbill.model import Model, Number, Text

FORMER_SYSTEM = "Vorsystem"
"""Stands where a take-back would name the invoice that it comes from."""
_Measured = Annotated[Number, Field(ge=0, lt=10**10, decimal_places=3)]


class Opening(Model):
    """One row of opening.csv: as measured from 1 January, or from the user's first day, up to the take-over."""

    kwh: _Measured
    peak_kw: _Measured
    high_months: Annotated[int, Field(ge=0, le=11)] | None = None
    """How many months had a peak above the concession fee's limit."""


class PaidInstalment(Model):
    """One row of instalments.csv."""

    number: Annotated[Text, Field(min_length=1, max_length=35)]
    month: Day
    """Its first day."""
    net: Annotated[Number, Field(ge=0, lt=10**8, decimal_places=2)]
    """0 says that it was not paid after all."""
    issued_on: date | None = None
