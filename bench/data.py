"""Seeded load profiles and contracts, and what they must cost, worked out without netzbill."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tools.samples.workspaces import WorkspaceFiles, eur, intervals, malo

Values = NDArray[np.int64]
QUARTER_HOURS = 35040
CAPACITY_EUR, METER_EUR = "76.79", "450"
"""A year's, for a kW and for the meter."""


def stamps() -> list[str]:
    return [stamp for _, stamp in intervals("2025-01-01", "2025-12-31")]


@cache
def _shape() -> NDArray[np.float64]:
    return np.array(
        [1.0 if at.weekday() < 5 and 6 <= at.hour < 20 else 0.35 for at, _ in intervals("2025-01-01", "2025-12-31")]
    )


def profile_wh(location: int, count: int = QUARTER_HOURS) -> Values:
    """A working week with noise; between 20 and 500 kW, so that some locations pass the levy's tier."""
    generator = np.random.default_rng(location)
    size_wh = generator.integers(5_000, 125_000)
    return (_shape()[:count] * size_wh * generator.uniform(0.6, 1, count)).astype(np.int64)


def workspace(folder: Path, locations: Iterable[int]) -> WorkspaceFiles:
    result = WorkspaceFiles(folder)
    result.contracts(*({"location": malo(n), "band": "high", "meters": "rlm-ms"} for n in locations))
    return result


def write_table(path: Path, locations: Iterable[int], first: int = 0, end: int = QUARTER_HOURS) -> None:
    path.parent.mkdir(exist_ok=True)
    start = pl.Series(stamps()[first:end])
    with path.open("wb") as file:
        file.write(b"location,obis,start,value\n")
        for location in locations:
            frame = pl.DataFrame({"start": start, "value": profile_wh(location)[first:end] / 1000})
            named = frame.select(pl.lit(malo(location)).alias("l"), pl.lit("1-1:1.29.0").alias("o"), "start", "value")
            named.write_csv(file, include_header=False, float_precision=3)


def peak_kw(values_wh: Values) -> Fraction:
    return Fraction(4 * int(values_wh.max()), 1000)


def by_energy_eur(values_wh: Values) -> Decimal:
    kwh = Fraction(int(values_wh.sum()), 1000)
    section_19 = eur(min(kwh, 10**6), "0.01558") + eur(max(kwh - 10**6, 0), "0.0005")
    return sum(eur(kwh, price) for price in ("0.0078", "0.0011", "0.00277", "0.00816")) + section_19


def net_to_date_eur(values_wh: Values, months: int) -> Decimal:
    """Lehrte, MS, high band, with its meter and the levies of 2025."""
    share = Fraction(months, 12)
    return eur(peak_kw(values_wh), CAPACITY_EUR, share) + eur(METER_EUR, share) + by_energy_eur(values_wh)


def by_day_price_eur(quantity: int | Fraction, yearly_eur: str, days: int) -> Decimal:
    """On EDIFACT a yearly price becomes a day price with eleven decimals. At half a cent, that decides the rounding."""
    return eur(quantity, round(Decimal(yearly_eur) / 365, 11), days)


def net_on_edifact_eur(values_wh: Values, days: int) -> Decimal:
    """As `net_to_date_eur`, for the year's first days."""
    capacity_eur = by_day_price_eur(peak_kw(values_wh), CAPACITY_EUR, days)
    return capacity_eur + by_day_price_eur(1, METER_EUR, days) + by_energy_eur(values_wh)
