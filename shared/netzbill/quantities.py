"""From measured to billed quantities: transformer losses, rounding, and the spans that share a price."""

from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from typing import TypeVar

from netzbill.contracts import Contract
from netzbill.lines import Role
from netzbill.money import ONE, german, hundredths, kilo, round_quantity
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import Sheet, SlpTariff
from netzbill.problems import NotPriced
from netzbill.time_share import Per, Share, share_of
from netzbill.usage import MeteredUsage, MonthUsage, Stretch, Window

Key = TypeVar("Key")
_ZERO, _KILO = Decimal(0), kilo(1)


def loss_percent_of(contract: Contract, sheet: Sheet) -> Decimal | None:
    """The transformer losses by which measured values are raised, if any. Raises NotPriced."""
    if contract.level is None or contract.metered_at is None or not contract.has_losses:
        return None
    if contract.loss_percent is not None:
        return contract.loss_percent
    percent = sheet.printed_loss_percent(contract.level, contract.metered_at)
    if percent is None:
        remedy = Phrase("Enter it under [losses] in your own edition of the sheet.")
        if contract.metered_below_level:
            remedy = Phrase("Enter the agreed percentage in the contract's column loss_percent.")
        raise NotPriced(
            Phrase(
                "The sheet {name} prints no transformer loss for {level} metered at {metered_at}",
                name=sheet.name,
                level=contract.level,
                metered_at=contract.metered_at,
            ),
            remedy,
        )
    return percent


class Part:
    """A stretch with its prices at hand. Raises NotPriced if its losses are not known."""

    __slots__ = ("_factor", "contract", "energy_kwh", "loss_percent", "rates", "sheet", "stretch")

    def __init__(self, stretch: Stretch, sheet: Sheet, rates: YearRates) -> None:
        self.stretch, self.contract, self.rates = stretch, stretch.contract, rates
        self.sheet = sheet.by_day_prices if stretch.by_day_prices else sheet
        self.loss_percent = percent = None if stretch.includes_losses else loss_percent_of(self.contract, sheet)
        self._factor = _KILO if percent is None else _KILO * (ONE + hundredths(percent))
        self.energy_kwh = stretch.energy_wh * self._factor
        """With losses, and not yet rounded."""

    def with_losses(self, units: int) -> Decimal:
        """Wh as kWh or W as kW, raised by the losses and not yet rounded."""
        return units * self._factor

    @property
    def joint_meter(self) -> SlpTariff | None:
        """The tariff, if it prices storage heating apart from the rest."""
        tariff = self.sheet.slp.get(self.contract.tariff) if self.contract.metering == "slp" else None
        return tariff if tariff and tariff.heating_ct_per_kwh is not None else None

    def window_kwh(self, window: Window) -> Decimal:
        """With losses, and not yet rounded."""
        if window == "heating" and (tariff := self.joint_meter) and tariff.heating_percent is not None:
            return self.energy_kwh * hundredths(tariff.heating_percent)
        return self.with_losses(self.stretch.window_wh.get(window, 0))

    def rounded_peak_kw(self, power_kw: Decimal) -> Decimal:
        power_kw = round_quantity(power_kw)
        if self.sheet.rules.round_peak_up:
            return power_kw.to_integral_value(ROUND_CEILING)
        return power_kw.to_integral_value(ROUND_HALF_UP) if self.sheet.rules.round_peak else power_kw

    def billed_kw(self, power_w: int) -> Decimal:
        return self.rounded_peak_kw(power_w * self._factor)


def heats_off_peak(contract: Contract, sheet: Sheet) -> bool:
    """Whether the location's off-peak use is priced as storage heating."""
    tariff = sheet.slp.get(contract.tariff)
    return contract.metering == "slp" and tariff is not None and tariff.heats_off_peak


def off_peak_windows(off_peak_wh: int | None, contract: Contract, sheet: Sheet) -> dict[Window, int]:
    """What an off-peak register counts for: the concession fee's lower rate, and a joint meter's heating."""
    counts: dict[Window, bool] = {
        "off_peak": contract.off_peak is not False,
        "heating": heats_off_peak(contract, sheet),
    }
    return {} if off_peak_wh is None else {window: off_peak_wh for window, wanted in counts.items() if wanted}


def parts_of(stretches: Iterable[Stretch], library: Library) -> list[Part]:
    return [Part(one, library.get(Sheet, one.sheet), library.get(YearRates, one.rates)) for one in stretches]


def billed_kwh(parts: Iterable[Part], window: Window | None = None) -> Decimal:
    """Rounded once, as the sum being billed."""
    total_kwh = _ZERO
    for part in parts:
        total_kwh += part.window_kwh(window) if window else part.energy_kwh
    return round_quantity(total_kwh)


def role_of(usage: MeteredUsage) -> Role:
    return "to_date" if isinstance(usage, MonthUsage) and not usage.stands_alone else "period"


class Run:
    """Adjoining parts of one year that share a price, and so a line."""

    __slots__ = ("contract", "end", "parts", "sheet", "start")

    def __init__(self, parts: Sequence[Part]) -> None:
        last = parts[-1]
        self.parts, self.sheet, self.contract = parts, last.sheet, last.contract
        self.start, self.end = parts[0].stretch.start, last.stretch.end

    @property
    def loss_remark(self) -> str:
        percent = self.parts[-1].loss_percent
        return "" if percent is None else f", mit {german(percent)} % Umspannverlusten"

    def share(self, per: Per = "year") -> Share:
        rules = self.sheet.rules
        return share_of(self.start, self.end, per, rules.time_share, rules.day_price_decimals)

    def entry(self, path: str) -> str:
        return f"{self.sheet.name}: {path}"


def runs(parts: Sequence[Part], price_of: Callable[[Part], Key | None]) -> list[tuple[Run, Key]]:
    """The parts grouped by price. A line is split only where its own price changes; None is not billed."""
    found: list[tuple[Run, Key]] = []
    for part in parts:
        if (price := price_of(part)) is None:
            continue
        if found and price == found[-1][1] and _adjoins(found[-1][0].parts[-1], part):
            found[-1] = Run([*found[-1][0].parts, part]), found[-1][1]
        else:
            found.append((Run([part]), price))
    return found


def _adjoins(earlier: Part, later: Part) -> bool:
    return (
        (later.stretch.start - earlier.stretch.end).days == 1
        and later.stretch.start.year == earlier.stretch.start.year
        and later.sheet.rules.time_share == earlier.sheet.rules.time_share
        and later.sheet.rules.day_price_decimals == earlier.sheet.rules.day_price_decimals
    )
