"""The annual capacity-price system (Jahresleistungspreissystem), priced to date."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netzbill.lines import Line, Role, priced
from netzbill.money import hundredths
from netzbill.prices.sheet import PricePair
from netzbill.quantities import Part, billed_kwh
from netzbill_charges.band import ChosenBand
from netzbill_charges.peak import BilledPeak
from netzbill_charges.priced_runs import priced_runs


class Basis(NamedTuple):
    """What the year so far has settled for all of its lines."""

    peak: BilledPeak
    band: ChosenBand


def _prices(part: Part, basis: Basis) -> PricePair | None:
    level = part.contract.level
    if part.contract.system != "annual" or level is None:
        return None
    prices = part.sheet.need(part.sheet.annual.get(level), f"annual.{level}")
    return prices.low if basis.band.band == "low" else prices.high


def capacity_lines(parts: Sequence[Part], basis: Basis, role: Role = "to_date", remark: str = "") -> Iterator[Line]:
    band = basis.band
    for run, eur_per_kw in priced_runs(parts, lambda part: p.eur_per_kw if (p := _prices(part, basis)) else None):
        yield priced(
            "capacity",
            band.band,
            f"Leistungspreis {run.contract.level}, {band.label}",
            run,
            basis.peak.power_kw,
            "kW",
            eur_per_kw,
            run.share(),
            role=role,
            reason=f"Jahresleistungspreis anteilig auf die Höchstlast: {basis.peak.reason}{remark}; {band.reason}",
            entry=run.entry(f"annual.{run.contract.level}.{band.band}"),
            article_id=pair.capacity_article_id if (pair := _prices(run.parts[-1], basis)) else None,
        )


def energy_lines(parts: Sequence[Part], basis: Basis) -> Iterator[Line]:
    band = basis.band
    for run, ct_per_kwh in priced_runs(parts, lambda part: p.ct_per_kwh if (p := _prices(part, basis)) else None):
        yield priced(
            "energy",
            band.band,
            f"Arbeitspreis {run.contract.level}, {band.label}",
            run,
            billed_kwh(run.parts),
            "kWh",
            hundredths(ct_per_kwh),
            role="to_date",
            reason=f"Aufgelaufene Wirkarbeit{run.loss_remark}; {band.reason}",
            entry=run.entry(f"annual.{run.contract.level}.{band.band}"),
            article_id=pair.article_id if (pair := _prices(run.parts[-1], basis)) else None,
        )
