"""Fees for meter operation, reading and billing (Messstellenbetrieb): a line for each printed fee or deduction."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from netzbill.contracts import FEED_IN
from netzbill.lines import DEDUCTION, Line, Role, priced
from netzbill.money import german, round_fraction
from netzbill.phrases import Phrase
from netzbill.prices.sheet import MeterBand, MeterFee
from netzbill.problems import NotPriced
from netzbill.quantities import Part, Run, billed_kwh, once_per_row, runs
from netzbill.time_share import Per, part_of_year


class _Price(Struct):
    eur: Decimal
    """Negative for a deduction."""
    per: Per
    meters: int


@once_per_row
def _fees(part: Part, item: str) -> tuple[MeterFee, ...]:
    return part.sheet.need(part.sheet.meters.get(item), f"meters.{item}") if item in part.contract.meters else ()


def yearly_kwh(part: Part, settled: Sequence[Part]) -> Decimal:
    """What decides a fee's band: the contract's figure, or else the use of the settled days, scaled to a year."""
    if part.contract.meter_band_kwh:
        return part.contract.meter_band_kwh
    if part.contract.tariff == FEED_IN:
        raise NotPriced(
            Phrase("A metering fee depends on the yearly consumption, which a location that feeds in does not measure"),
            Phrase("Enter the contract's column meter_band_kwh, or name an item with a fixed fee."),
        )
    share = part_of_year(settled[0].stretch.start, settled[-1].stretch.end)
    return round_fraction(Fraction(billed_kwh(settled)) / share, 3)


def _band(part: Part, item: str, fee: MeterFee, settled: Sequence[Part]) -> MeterBand:
    energy_kwh = yearly_kwh(part, settled)
    band = next((band for band in fee.bands if band.up_to_kwh is None or energy_kwh <= band.up_to_kwh), None)
    return part.sheet.need(band, Phrase("meters.{item} for {energy_kwh} kWh a year", item=item, energy_kwh=energy_kwh))


@once_per_row
def _fixed_price(part: Part, item: str, position: int) -> _Price | None:
    """None for a fee that depends on the use, and for one that this row does not have."""
    fees = _fees(part, item)
    if position >= len(fees):
        return None
    fee, meters = fees[position], part.contract.meters.count(item)
    if fee.eur_per_month is not None and part.stretch.by_day_prices:
        return _Price(12 * fee.eur_per_month, "year", meters)  # An article has one day price for all months.
    if fee.eur_per_month is not None:
        return _Price(fee.eur_per_month, "month", meters)
    if fee.eur_per_year is not None:
        return _Price(fee.eur_per_year, "year", meters)
    return None


def _price(part: Part, item: str, position: int, settled: Sequence[Part]) -> _Price | None:
    if fixed := _fixed_price(part, item, position):
        return fixed
    fees = _fees(part, item)
    if position >= len(fees):
        return None
    return _Price(_band(part, item, fees[position], settled).eur_per_year, "year", part.contract.meters.count(item))


def _check_deductions(part: Part, settled: Sequence[Part]) -> None:
    """A deduction lowers a fee. Without that fee it would pay the supplier for the meter."""
    yearly_eur = Decimal(0)
    for item in dict.fromkeys(part.contract.meters):
        for position in range(len(_fees(part, item))):
            if price := _price(part, item, position, settled):
                yearly_eur += price.eur * price.meters * (12 if price.per == "month" else 1)
    if yearly_eur < 0:
        raise NotPriced(
            Phrase(
                "The deductions among the metering items {meters} exceed their fees",
                meters=" ".join(part.contract.meters),
            ),
            Phrase("Name the item that they lower in the contract's column meters too."),
        )


def _reason(run: Run, fee: MeterFee, price: _Price, settled: Sequence[Part]) -> str:
    if price.eur < 0:
        return "Zeitanteiliger Abschlag vom Entgelt je Zähler"
    reason = "Monatsentgelt je Zähler" if price.per == "month" else "Zeitanteiliges Jahresentgelt je Zähler"
    if fee.bands:
        source = "laut Vertrag" if run.contract.meter_band_kwh else "aus dem Verbrauch des Zeitraums"
        reason += f"; Stufe nach {german(yearly_kwh(run.parts[-1], settled))} kWh im Jahr, {source}"
    return reason


@once_per_row
def _own_fee_counts(part: Part) -> dict[str, int]:
    return {item: len(_fees(part, item)) for item in part.contract.meters}


def _fee_counts(parts: Sequence[Part]) -> dict[str, int]:
    """How many fees each metering item has, at most."""
    counts = _own_fee_counts(parts[0])
    for part in parts[1:]:
        counts = counts | {item: max(count, counts.get(item, 0)) for item, count in _own_fee_counts(part).items()}
    return counts


def lines(parts: Sequence[Part], role: Role) -> Iterator[Line]:
    has_deduction = False
    for item, count in _fee_counts(parts).items():
        for position in range(count):
            for run, price in runs(parts, _price, item, position, parts):
                fee, deducts = run.sheet.meters[item][position], price.eur < 0
                has_deduction |= deducts
                yield priced(
                    "metering",
                    f"{item}.{DEDUCTION if deducts else fee.purpose}",
                    fee.text,
                    run,
                    Decimal(-price.meters if deducts else price.meters),
                    "piece",
                    abs(price.eur),
                    run.share(price.per),
                    role=role,
                    reason=_reason(run, fee, price, parts),
                    entry=run.entry(f"meters.{item}"),
                    article_id=fee.article_id,
                )
    for part in parts if has_deduction else ():
        _check_deductions(part, parts)
