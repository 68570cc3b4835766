"""The annual capacity-price system (Jahresleistungspreissystem), priced to date."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill.lines import Line, Role, priced
from netzbill.money import hundredths
from netzbill.prices.sheet import PricePair
from netzbill.quantities import Part, Run, billed_kwh
from netzbill_charges import reserve, storage
from netzbill_charges.band import ChosenBand
from netzbill_charges.peak import BilledPeak
from netzbill_charges.priced_runs import priced_runs


class Basis(NamedTuple):
    """What the year so far has settled for all of its lines."""

    peak: BilledPeak
    band: ChosenBand


class Prices(NamedTuple):
    """What some days pay, and how their lines name it."""

    pair: PricePair
    charge: str
    label: str
    reason: str
    path: str


def prices_of(part: Part, basis: Basis) -> Prices | None:
    """None for days outside the annual system."""
    level, band = part.contract.level, basis.band
    if part.contract.system != "annual" or level is None:
        return None
    printed = part.sheet.need(part.sheet.annual.get(level), f"annual.{level}")
    if (percent := part.contract.storage_percent) is not None:
        pair, reason = storage.prices(printed.high, percent)
        return Prices(pair, storage.CHARGE, storage.LABEL, reason, f"annual.{level}.high")
    pair = printed.low if band.band == "low" else printed.high
    return Prices(pair, band.band, band.label, band.reason, f"annual.{level}.{band.band}")


def _runs(
    parts: Sequence[Part], basis: Basis, price_of: Callable[[PricePair], Decimal]
) -> Iterator[tuple[Run, Prices]]:
    """A line is split only where its own price changes, and not with the other one of its pair."""

    def key(part: Part) -> tuple[str, Decimal] | None:
        prices = prices_of(part, basis)
        return prices and (prices.charge, price_of(prices.pair))

    for run, _ in priced_runs(parts, key):
        if prices := prices_of(run.parts[-1], basis):
            yield run, prices


def capacity_lines(parts: Sequence[Part], basis: Basis, role: Role = "to_date", remark: str = "") -> Iterator[Line]:
    for run, prices in _runs(parts, basis, lambda pair: pair.eur_per_kw):
        yield priced(
            "capacity",
            prices.charge,
            f"Leistungspreis {run.contract.level}, {prices.label}",
            run,
            basis.peak.power_kw,
            "kW",
            prices.pair.eur_per_kw,
            run.share(),
            role=role,
            reason=f"Jahresleistungspreis anteilig auf die Höchstlast: {basis.peak.reason}{remark}; {prices.reason}",
            entry=run.entry(prices.path),
            article_id=prices.pair.capacity_article_id,
        )


def energy_lines(parts: Sequence[Part], basis: Basis) -> Iterator[Line]:
    includes_reserve = reserve.is_within_bands(parts)
    for run, prices in _runs(parts, basis, lambda pair: pair.ct_per_kwh):
        reserve_kwh = billed_kwh(run.parts, "reserve") if includes_reserve else Decimal(0)
        yield priced(
            "energy",
            prices.charge,
            f"Arbeitspreis {run.contract.level}, {prices.label}",
            run,
            billed_kwh(run.parts) - reserve_kwh,
            "kWh",
            hundredths(prices.pair.ct_per_kwh),
            role="to_date",
            reason=f"Aufgelaufene Wirkarbeit{run.loss_remark}; {prices.reason}",
            entry=run.entry(prices.path),
            article_id=prices.pair.article_id,
        )
        if reserve_kwh:
            yield reserve.included_energy_line(run, reserve_kwh)
