"""What the ledger knows about a document beyond its own text. None of it changes after the issue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from netzbill.documents import Document
from netzbill.orders import Order
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.quantities import Part, parts_of
from netzbill.usage import MeteredUsage, MonthUsage, OrderUsage, Peak, Stretch, Usage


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
    """By number: the earlier documents that this one names, in a reference or in a text."""
    library: Library
    load: Load | None = None

    def stretch_on(self, day: date) -> Stretch | None:
        stretches = self.usage.stretches if isinstance(self.usage, MeteredUsage) else ()
        return next((stretch for stretch in stretches if stretch.start <= day <= stretch.end), None)

    def part_on(self, day: date) -> Part | None:
        stretch = self.stretch_on(day)
        return parts_of([stretch], self.library)[0] if stretch else None

    @property
    def order(self) -> Order | None:
        return self.usage.order if isinstance(self.usage, OrderUsage) else None

    def corrected_by(self, document: Document) -> Document | None:
        """The document that this one cancels or replaces."""
        return self.cited.get(document.cancels or document.replaces or "")

    @property
    def before_supplier_change(self) -> Sequence[Stretch]:
        """The days of the year to date that lie before this supplier took over."""
        usage = self.usage
        if not isinstance(usage, MonthUsage):
            return ()
        earlier = list(usage.stretches)
        while earlier and earlier[-1].contract.supplier == usage.supplier:
            earlier.pop()
        return earlier

    @property
    def priced_peak(self) -> Peak | None:
        """The measured peak of the days that the capacity price looks at: the year so far, or one month."""
        usage = self.usage
        if not isinstance(usage, MonthUsage) or usage.contract.metering != "rlm":
            return None
        stretches = usage.own if usage.contract.system == "monthly" else usage.whole_year or usage.stretches
        return max((s.peak for s in stretches if s.peak), key=lambda peak: peak.power_w, default=None)
