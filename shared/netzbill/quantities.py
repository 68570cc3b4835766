"""From measured to billed quantities: transformer losses, rounding, and the spans that share a price."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from typing import Any, TypeVar, TypeVarTuple

from netzbill.contracts import Contract
from netzbill.lines import Role
from netzbill.money import ONE, german, hundredths, kilo, round_quantity
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import Sheet, SlpTariff
from netzbill.problems import NotPriced
from netzbill.time_share import Per, Share, share_of
from netzbill.usage import MeteredUsage, Stretch, Window

Key = TypeVar("Key")
Options = TypeVarTuple("Options")
_ZERO, _KILO = Decimal(0), kilo(1)
_PARTS_KEPT = 2048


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


class Row:
    """A contract row under one edition of its sheet and one year's rates: what stays the same from month to month."""

    __slots__ = (
        "contract",
        "factor",
        "loss_percent",
        "loss_remark",
        "name",
        "rates",
        "results",
        "rounding",
        "sheet",
        "time",
    )

    def __init__(self, stretch: Stretch, sheet: Sheet, rates: YearRates) -> None:
        """Raises NotPriced if its losses are not known."""
        self.contract, self.rates, self.name = stretch.contract, rates, sheet.name
        self.sheet = sheet.by_day_prices if stretch.by_day_prices else sheet
        self.loss_percent = percent = None if stretch.includes_losses else loss_percent_of(self.contract, sheet)
        self.loss_remark = "" if percent is None else f", mit {german(percent)} % Umspannverlusten"
        self.factor = _KILO if percent is None else _KILO * (ONE + hundredths(percent))
        rules = self.sheet.rules
        self.time = rules.time_share, rules.day_price_decimals
        """How a yearly price is shared out."""
        self.rounding = ROUND_CEILING if rules.round_peak_up else ROUND_HALF_UP if rules.round_peak else None
        """Of a peak, to whole kW."""
        self.results: dict[object, Any] = {}


class Run:
    """Adjoining parts of one year that share a price, and so a line."""

    __slots__ = ("_parts", "billed_kwh", "contract", "end", "row", "sheet", "start")

    def __init__(self, parts: Sequence["Part"]) -> None:
        last = parts[-1]
        self._parts = parts
        self.row: Row = last.row
        self.sheet: Sheet = last.sheet
        self.contract: Contract = last.contract
        self.start: date = parts[0].start
        self.end: date = last.end
        self.billed_kwh: Decimal = billed_kwh(parts)

    @property
    def parts(self) -> Sequence["Part"]:
        return self._parts

    @property
    def loss_percent(self) -> Decimal | None:
        return self.row.loss_percent

    @property
    def loss_remark(self) -> str:
        return self.row.loss_remark

    def share(self, per: Per = "year") -> Share:
        basis, day_price_decimals = self.row.time
        return share_of(self.start, self.end, per, basis, day_price_decimals)

    def entry(self, path: str) -> str:
        return f"{self.row.name}: {path}"


class Part(Run):
    """A stretch with its prices at hand. It is also the run of only itself, as most lines have no more."""

    __slots__ = ("energy_kwh", "rates", "stretch")

    def __init__(self, stretch: Stretch, row: Row) -> None:
        self.stretch, self.start, self.end = stretch, stretch.start, stretch.end
        self.row, self.contract, self.sheet = row, row.contract, row.sheet
        self.rates = row.rates
        self.energy_kwh = stretch.energy_wh * row.factor
        """With losses, and not yet rounded."""
        self.billed_kwh = self.energy_kwh if row.loss_percent is None else round_quantity(self.energy_kwh)

    @property
    def parts(self) -> Sequence["Part"]:
        return (self,)

    def with_losses(self, units: int) -> Decimal:
        """Wh as kWh or W as kW, raised by the losses and not yet rounded."""
        return units * self.row.factor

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
        power_kw, rounding = round_quantity(power_kw), self.row.rounding
        return power_kw.to_integral_value(rounding) if rounding else power_kw

    def billed_kw(self, power_w: int) -> Decimal:
        return self.rounded_peak_kw(power_w * self.row.factor)


def heats_off_peak(contract: Contract, sheet: Sheet) -> bool:
    """Whether the location's off-peak use is priced as storage heating."""
    tariff = sheet.slp.get(contract.tariff) if contract.metering == "slp" else None
    return tariff is not None and tariff.heats_off_peak


def off_peak_windows(off_peak_wh: int | None, contract: Contract, sheet: Sheet) -> dict[Window, int]:
    """What an off-peak register counts for: the concession fee's lower rate, and a joint meter's heating."""
    counts: dict[Window, bool] = {
        "off_peak": contract.off_peak is not False,
        "heating": heats_off_peak(contract, sheet),
    }
    return {} if off_peak_wh is None else {window: off_peak_wh for window, wanted in counts.items() if wanted}


def _part(stretch: Stretch, library: Library) -> Part:
    rows, parts = library.recent_rows, library.recent_parts
    if len(parts) >= _PARTS_KEPT:
        rows.clear()
        parts.clear()
    # By identity, since equal contracts may still print their numbers differently. Each entry keeps its key alive.
    key = id(stretch.contract), stretch.sheet, stretch.rates, stretch.includes_losses, stretch.by_day_prices
    if (row := rows.get(key)) is None:
        row = rows[key] = Row(stretch, library.get(Sheet, stretch.sheet), library.get(YearRates, stretch.rates))
    part = parts[id(stretch)] = Part(stretch, row)
    return part


def parts_of(stretches: Iterable[Stretch], library: Library) -> list[Part]:
    """In one process, the services share them."""
    parts = []
    for stretch in stretches:
        parts.append(library.recent_parts.get(id(stretch)) or _part(stretch, library))
    return parts


def once_per_row(rule: Callable[[Part, *Options], Key]) -> Callable[[Part, *Options], Key]:
    """For a rule that looks at a part's contract, sheet and rates, and never at its days or its use."""

    def remembered(part: Part, *options: *Options) -> Key:
        try:
            return part.row.results[rule, options]  # type: ignore[no-any-return]
        except KeyError:
            pass
        result = part.row.results[rule, options] = rule(part, *options)
        return result

    return remembered


def billed_kwh(parts: Sequence[Part], window: Window | None = None) -> Decimal:
    """Rounded once, as the sum being billed."""
    if window is None and len(parts) == 1:
        return parts[0].billed_kwh
    total_kwh = _ZERO
    for part in parts:
        total_kwh += part.window_kwh(window) if window else part.energy_kwh
    return round_quantity(total_kwh)


def role_of(usage: MeteredUsage) -> Role:
    return "to_date" if usage.kind == "month" and not usage.stands_alone else "period"


def runs(
    parts: Sequence[Part], price_of: Callable[[Part, *Options], Key | None], *options: *Options
) -> list[tuple[Run, Key]]:
    """The parts grouped by price. A line is split only where its own price changes; None is not billed.

    A run has its last part's price, and with that its wording.
    """
    found: list[tuple[Run, Key]] = []
    for part in parts:
        if (price := price_of(part, *options)) is None:
            continue
        if found and price == found[-1][1] and _adjoins(found[-1][0].parts[-1], part):
            found[-1] = Run([*found[-1][0].parts, part]), price
        else:
            found.append((part, price))
    return found


def _adjoins(earlier: Part, later: Part) -> bool:
    return (
        (later.stretch.start - earlier.stretch.end).days == 1
        and later.stretch.start.year == earlier.stretch.start.year
        and later.row.time == earlier.row.time
    )
