"""One-off services, and the settlement of Mehr-/Mindermengen: one Order is one row of orders.csv."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from netzbill.contracts import Amount, Day, LocationId, Positive
from netzbill.model import Model, Number, Text
from netzbill.parties import MarketId
from netzbill.phrases import Phrase

IMBALANCE = "imbalance"


class Order(Model):
    order: Annotated[Text, Field(min_length=1, max_length=60, description="Unique; an order is billed once.")]
    location: LocationId
    date: Day
    service: Text
    quantity: Annotated[Positive, Field(le=10_000)] = Decimal(1)
    amount: Annotated[Amount, Field(decimal_places=2)] | None = Field(
        default=None, description="In €: the net price of an item priced by effort, or the debt that bears interest."
    )
    start: Day | None = Field(default=None, description="The first day of interest or of the balanced period.")
    end: Day | None = None
    balanced_kwh: Annotated[Number, Field(ge=0, lt=10**10, decimal_places=3)] | None = None
    ct_per_kwh: Annotated[Number, Field(gt=-1000, lt=1000, max_digits=12)] | None = None
    supplier: MarketId | None = None
    sheet: Text | None = None
    text: Text = ""
    void: bool = False

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError(Phrase("start and end go together"))
        if self.start and self.end and self.end < self.start:
            raise ValueError(Phrase("end {end} lies before start {start}", end=self.end, start=self.start))
        if self.service == IMBALANCE and None in (self.start, self.balanced_kwh, self.ct_per_kwh):
            raise ValueError(Phrase("an imbalance needs start, end, balanced_kwh and ct_per_kwh"))
        if self.service == IMBALANCE and (self.quantity != 1 or self.amount is not None):
            raise ValueError(Phrase("an imbalance takes no quantity and no amount; it is measured"))
        if self.service != IMBALANCE and (self.balanced_kwh, self.ct_per_kwh) != (None, None):
            raise ValueError(
                Phrase("balanced_kwh and ct_per_kwh are only for the service {imbalance}", imbalance=IMBALANCE)
            )
        return self
