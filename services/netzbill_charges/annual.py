"""The annual capacity-price system (Jahresleistungspreissystem), priced to date."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from msgspec import Struct

from netzbill.contracts import Band
from netzbill.lines import Line, Role, priced
from netzbill.money import NO_KWH, hundredths
from netzbill.prices.sheet import PricePair
from netzbill.quantities import Part, Run, billed_kwh, once_per_row, runs
from netzbill_charges import reserve, storage
from netzbill_charges.band import ChosenBand
from netzbill_charges.peak import BilledPeak
from netzbill_charges.priced_runs import priced_runs


class Basis(Struct, frozen=True):
    """What the year so far has settled for all of its lines."""

    peak: BilledPeak
    band: ChosenBand


@dataclass(slots=True)
class Prices:
    """What some days pay, and how their lines name it."""

    pair: PricePair
    charge: str
    path: str
    storage_reason: str | None = None
    """A storage plant's prices follow from no band."""

    def label(self, basis: Basis) -> str:
        return storage.LABEL if self.storage_reason else basis.band.label

    def reason(self, basis: Basis) -> str:
        return self.storage_reason or basis.band.reason


@once_per_row
def prices_of(part: Part, band: Band) -> Prices | None:
    """None for days outside the annual system."""
    level = part.contract.level
    if part.contract.system != "annual" or level is None:
        return None
    printed = part.sheet.need(part.sheet.annual.get(level), f"annual.{level}")
    if (percent := part.contract.storage_percent) is not None:
        pair, reason = storage.prices(printed.high, percent)
        return Prices(pair, storage.CHARGE, f"annual.{level}.high", reason)
    return Prices(printed.low if band == "low" else printed.high, band, f"annual.{level}.{band}")


def _own_price(part: Part, band: Band, name: str) -> tuple[str, Decimal] | None:
    prices = prices_of(part, band)
    return (prices.charge, getattr(prices.pair, name)) if prices else None


def _runs(parts: Sequence[Part], band: Band, name: str) -> list[tuple[Run, Prices]]:
    """A line is split only where its own price changes, and not with the other one of its pair."""
    if len(parts) == 1:
        return runs(parts, prices_of, band)
    split = priced_runs(parts, _own_price, band, name)
    return [(run, prices) for run, _ in split if (prices := prices_of(run.parts[-1], band))]


def capacity_lines(parts: Sequence[Part], basis: Basis, role: Role = "to_date", remark: str = "") -> Iterator[Line]:
    why = basis.peak.reason + remark
    for run, prices in _runs(parts, basis.band.band, "eur_per_kw"):
        yield priced(
            "capacity",
            prices.charge,
            f"Leistungspreis {run.contract.level}, {prices.label(basis)}",
            run,
            basis.peak.power_kw,
            "kW",
            prices.pair.eur_per_kw,
            run.share(),
            role=role,
            reason=f"Jahresleistungspreis anteilig auf die Höchstlast: {why}; {prices.reason(basis)}",
            entry=run.entry(prices.path),
            article_id=prices.pair.capacity_article_id,
        )


def energy_lines(parts: Sequence[Part], basis: Basis) -> Iterator[Line]:
    includes_reserve = reserve.is_within_bands(parts)
    for run, prices in _runs(parts, basis.band.band, "ct_per_kwh"):
        reserve_kwh = billed_kwh(run.parts, "reserve") if includes_reserve else NO_KWH
        yield priced(
            "energy",
            prices.charge,
            f"Arbeitspreis {run.contract.level}, {prices.label(basis)}",
            run,
            run.billed_kwh - reserve_kwh,
            "kWh",
            hundredths(prices.pair.ct_per_kwh),
            role="to_date",
            reason=f"Aufgelaufene Wirkarbeit{run.loss_remark}; {prices.reason(basis)}",
            entry=run.entry(prices.path),
            article_id=prices.pair.article_id,
        )
        if reserve_kwh:
            yield reserve.included_energy_line(run, reserve_kwh)
