"""What the ledger knows about a document beyond its own text. None of it changes after the issue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from netzbill.documents import Document
from netzbill.orders import Order
from netzbill.prices.national import YearRates
from netzbill.usage import MonthUsage, OrderUsage, Peak, Usage


@dataclass(frozen=True)
class Load:
    """The period's load profile, as measured."""

    start_s: int
    interval_s: int
    powers_w: Sequence[int]

    @property
    def peak(self) -> Peak:
        power_w = max(self.powers_w)
        return Peak(power_w=power_w, at_s=self.start_s + self.powers_w.index(power_w) * self.interval_s)


@dataclass(frozen=True)
class Background:
    usage: Usage
    rates: YearRates
    cited: Mapping[str, Document]
    """By number: the documents that this one cancels or replaces, and any that its order's text names."""
    load: Load | None = None

    @property
    def order(self) -> Order | None:
        return self.usage.order if isinstance(self.usage, OrderUsage) else None

    @property
    def priced_peak(self) -> Peak | None:
        """The measured peak of the days that the capacity price looks at: the year so far, or one month."""
        usage = self.usage
        if not isinstance(usage, MonthUsage) or usage.contract.metering != "rlm":
            return None
        stretches = usage.own if usage.contract.system == "monthly" else usage.whole_year or usage.stretches
        return max((s.peak for s in stretches if s.peak), key=lambda peak: peak.power_w, default=None)
