"""Sheets under which each supplier pays the capacity of its own days (`capacity_per_supplier`)."""

from collections.abc import Sequence
from typing import NamedTuple

from netzbill.lines import Role
from netzbill.prices.library import Library
from netzbill.quantities import Part, parts_of
from netzbill.usage import MonthUsage

WHOLE_YEAR_REMARK = ", Höchstlast des ganzen Jahres für die Tage dieses Lieferanten"


class CapacityDays(NamedTuple):
    """The days whose capacity a month's invoice bills, and whether the next invoice takes them back."""

    parts: Sequence[Part]
    role: Role


def _pays_own_days(last: Part) -> bool:
    """The edition of a supplier's last day decides, for this supplier and for the next alike."""
    return last.sheet.rules.capacity_per_supplier


def capacity_days(usage: MonthUsage, parts: Sequence[Part]) -> CapacityDays:
    """The year to date, less the days that a former supplier has paid for good."""
    first = 0
    for index in range(1, len(parts)):
        leaving, coming = parts[index - 1], parts[index]
        if leaving.contract.supplier != coming.contract.supplier and _pays_own_days(leaving):
            first = index
    return CapacityDays(parts[first:], "period" if usage.hands_over and _pays_own_days(parts[-1]) else "to_date")


def closed_year(usage: MonthUsage, library: Library) -> list[Part]:
    """The whole year, if its peak, band and volume price this last invoice of a former supplier. Else nothing."""
    if not usage.whole_year or not _pays_own_days(parts_of(usage.stretches[-1:], library)[0]):
        return []
    return parts_of(usage.whole_year, library)
