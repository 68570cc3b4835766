"""The use-hours band (Benutzungsdauer) of the annual system."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from netzbill.contracts import Band
from netzbill.money import german, round_fraction
from netzbill.quantities import Part, billed_kwh, once_per_row
from netzbill.time_share import part_of_year

MEASURED = "gemessenen Benutzungsstunden"
"""Stands in the reason of each line whose band is that of a closed year."""


class ChosenBand(Struct, frozen=True):
    band: Band
    label: str
    reason: str


def use_hours(parts: Sequence[Part], peak_kw: Decimal) -> Fraction:
    """Scaled by days to a whole year; unrounded, unless the sheet rounds them."""
    if not peak_kw:
        return Fraction(0)
    share = part_of_year(parts[0].stretch.start, parts[-1].stretch.end)
    hours = Fraction(billed_kwh(parts)) / Fraction(peak_kw) / share
    return Fraction(round_fraction(hours, 0)) if parts[-1].sheet.rules.round_use_hours else hours


@once_per_row
def _label(part: Part, band: Band) -> str:
    rules = part.sheet.rules
    below, above = ("bis", "über") if rules.band_at_limit == "low" else ("unter", "ab")
    return f"{below if band == 'low' else above} {german(rules.band_hours)} h"


def choose(parts: Sequence[Part], peak_kw: Decimal, closes_year: bool) -> ChosenBand:
    if not closes_year and (expected := parts[-1].contract.band):
        band, reason = expected, "Preisstufe laut Vertrag"
    else:
        rules, hours = parts[-1].sheet.rules, use_hours(parts, peak_kw)
        band = rules.band_at_limit if hours == rules.band_hours else "high" if hours > rules.band_hours else "low"
        which = MEASURED if closes_year else "hochgerechneten Benutzungsstunden"
        reason = f"Preisstufe nach {german(round_fraction(hours, 2))} {which}"
    return ChosenBand(band, _label(parts[-1], band), reason)
