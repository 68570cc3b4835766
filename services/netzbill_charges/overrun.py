"""The fee for a peak above the agreed capacity, on top of the capacity price. No reduction applies to it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill.lines import Line, Role, priced
from netzbill.money import german, hundredths
from netzbill.quantities import Part, Run, runs
from netzbill.time_share import Per
from netzbill_charges import annual, monthly, peak
from netzbill_charges.annual import Basis


class _Fee(NamedTuple):
    limit_kw: Decimal
    eur_per_kw: Decimal
    per: Per
    how: str


def limit_kw(part: Part) -> Decimal | None:
    return part.contract.agreed_kw or part.contract.connection_kw


def under_limit(parts: Sequence[Part], agreed_kw: Decimal | None) -> list[Part]:
    """The days whose peak is held against this limit, so that raising it does not make earlier days pay."""
    return [part for part in parts if limit_kw(part) == agreed_kw]


def _surcharge(limit: Decimal, percent: Decimal, eur_per_kw: Decimal, per: Per) -> _Fee:
    how = f"; Zuschlag von {german(percent)} % des Leistungspreises von {german(eur_per_kw)} €/kW"
    return _Fee(limit, eur_per_kw * hundredths(percent), per, how)


def _yearly_fee(part: Part, basis: Basis) -> _Fee | None:
    overrun, limit, level = part.sheet.overrun, limit_kw(part), part.contract.level
    if overrun is None or limit is None or level is None:
        return None
    if overrun.surcharge_percent is None:
        # A sheet that prices some levels raises no fee at the others.
        return _Fee(limit, overrun.eur_per_kw[level], "year", "") if level in overrun.eur_per_kw else None
    if (prices := annual.prices_of(part, basis.band.band)) is None:
        return None
    pair = prices.pair if part.contract.storage_percent is None else part.sheet.annual[level].high
    return _surcharge(limit, overrun.surcharge_percent, pair.eur_per_kw, "year")


def _monthly_fee(part: Part) -> _Fee | None:
    overrun, limit = part.sheet.overrun, limit_kw(part)
    if overrun is None or overrun.surcharge_percent is None or limit is None:
        return None
    prices, per = monthly.prices_of(part), part.sheet.rules.monthly_price_per
    return _surcharge(limit, overrun.surcharge_percent, prices.eur_per_kw, per) if prices else None


def _lines(charge: str, fees: Sequence[tuple[Run, _Fee]], measured: Sequence[Part], role: Role) -> Iterator[Line]:
    for run, fee in fees:
        highest = peak.highest(under_limit(measured, fee.limit_kw))
        if highest.power_kw > fee.limit_kw:
            yield priced(
                "overrun",
                charge,
                "Überschreitung der vereinbarten Leistung",
                run,
                highest.power_kw - fee.limit_kw,
                "kW",
                fee.eur_per_kw,
                run.share(fee.per),
                role=role,
                reason=f"Höchstlast {highest.reason}; vereinbart sind {german(fee.limit_kw)} kW{fee.how}",
                entry=run.entry("overrun"),
                article_id=run.sheet.need(run.sheet.overrun, "overrun").article_id,
            )


def yearly_lines(days: Sequence[Part], year: Sequence[Part], basis: Basis, role: Role) -> Iterator[Line]:
    """For the days whose capacity is billed, by the peak of the year."""
    return _lines("annual", runs(days, lambda part: _yearly_fee(part, basis)), year, role)


def monthly_lines(own: Sequence[Part]) -> Iterator[Line]:
    """A surcharge on the monthly system's price, by the month's own peak."""
    return _lines("monthly", runs(own, _monthly_fee), own, "period")
