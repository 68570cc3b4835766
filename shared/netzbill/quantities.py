"""From measured to billed quantities: transformer losses, rounding, and the spans that share a price."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import TypeVar

from netzbill.contracts import Contract
from netzbill.lines import Role
from netzbill.money import ONE, german, hundredths, kilo, round_quantity
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import Sheet
from netzbill.problems import NotPriced
from netzbill.time_share import Per, Share, share_of
from netzbill.usage import MeteredUsage, MonthUsage, Stretch, Window

Key = TypeVar("Key")


@dataclass(slots=True)
class Part:
    """A stretch with its prices at hand."""

    stretch: Stretch
    contract: Contract
    sheet: Sheet
    rates: YearRates

    @property
    def loss_percent(self) -> Decimal | None:
        if not self.contract.metered_below_level:
            return None
        if self.contract.loss_percent is not None:
            return self.contract.loss_percent
        if self.sheet.rules.loss_percent is None or self.contract.level != "MS":
            raise NotPriced(
                f"The sheet {self.sheet.name} prints no transformer loss for {self.contract.level} metered at NS",
                "Enter the agreed percentage in the contract's column loss_percent.",
            )
        return self.sheet.rules.loss_percent

    def with_losses(self, units: int) -> Decimal:
        """Wh as kWh or W as kW, raised by the losses and not yet rounded."""
        percent = self.loss_percent
        return kilo(units) if percent is None else kilo(units) * (ONE + hundredths(percent))

    def rounded_peak_kw(self, power_kw: Decimal) -> Decimal:
        power_kw = round_quantity(power_kw)
        return power_kw.to_integral_value(ROUND_CEILING) if self.sheet.rules.round_peak_up else power_kw

    def billed_kw(self, power_w: int) -> Decimal:
        return self.rounded_peak_kw(self.with_losses(power_w))


def parts_of(stretches: Iterable[Stretch], library: Library) -> list[Part]:
    return [
        Part(stretch, stretch.contract, library.get(Sheet, stretch.sheet), library.get(YearRates, stretch.rates))
        for stretch in stretches
    ]


def billed_kwh(parts: Iterable[Part], window: Window | None = None) -> Decimal:
    """Rounded once, as the sum being billed."""
    total_kwh = Decimal(0)
    for part in parts:
        total_kwh += part.with_losses(part.stretch.window_wh.get(window, 0) if window else part.stretch.energy_wh)
    return round_quantity(total_kwh)


def role_of(usage: MeteredUsage) -> Role:
    return "to_date" if isinstance(usage, MonthUsage) else "period"


@dataclass(slots=True)
class Run:
    """Adjoining parts of one year that share a price, and so a line."""

    parts: list[Part]

    @property
    def start(self) -> date:
        return self.parts[0].stretch.start

    @property
    def end(self) -> date:
        return self.parts[-1].stretch.end

    @property
    def sheet(self) -> Sheet:
        return self.parts[-1].sheet

    @property
    def contract(self) -> Contract:
        return self.parts[-1].contract

    @property
    def loss_remark(self) -> str:
        percent = self.parts[-1].loss_percent
        return "" if percent is None else f", mit {german(percent)} % Umspannverlusten"

    def share(self, per: Per = "year") -> Share:
        return share_of(self.start, self.end, per, self.sheet.rules.time_share)

    def entry(self, path: str) -> str:
        return f"{self.sheet.name}: {path}"


def runs(parts: Sequence[Part], price_of: Callable[[Part], Key | None]) -> Iterator[tuple[Run, Key]]:
    """The parts grouped by price. A line is split only where its own price changes; None is not billed."""
    run: Run | None = None
    run_price: Key | None = None
    for part in parts:
        price = price_of(part)
        if run is not None and price == run_price and _adjoins(run.parts[-1], part):
            run.parts.append(part)
            continue
        if run is not None and run_price is not None:
            yield run, run_price
        run, run_price = Run([part]), price
    if run is not None and run_price is not None:
        yield run, run_price


def _adjoins(earlier: Part, later: Part) -> bool:
    return (
        (later.stretch.start - earlier.stretch.end).days == 1
        and later.stretch.start.year == earlier.stretch.start.year
        and later.sheet.rules.time_share == earlier.sheet.rules.time_share
    )
