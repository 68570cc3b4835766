"""Electricity with a load profile: which of the rules apply to a month, and in what order."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import takewhile

from netzbill.contracts import MODULE_1, STANDARD
from netzbill.lines import Line, total_eur
from netzbill.prices.library import Library
from netzbill.quantities import Part, parts_of
from netzbill.usage import MonthUsage
from netzbill_charges import annual, atypical_use, band, intensive_use, monthly, reserve
from netzbill_charges.annual import Basis


def ordinary_basis(parts: Sequence[Part], closes_year: bool) -> Basis:
    year_peak = reserve.year_peak(parts)
    return Basis(year_peak, band.choose(parts, year_peak.power_kw, closes_year))


def _former_suppliers_basis(whole_year: Sequence[Part]) -> Basis:
    basis = ordinary_basis(whole_year, closes_year=True)
    return atypical_use.judge(whole_year, basis).basis if whole_year[-1].contract.agreement == "atypical" else basis


def _capacity(usage: MonthUsage, parts: list[Part], basis: Basis, remark: str, library: Library) -> list[Line]:
    if not parts[-1].sheet.rules.capacity_per_supplier:
        return list(annual.capacity_lines(parts, basis, remark=remark))
    own_days = list(takewhile(lambda part: part.contract.supplier == usage.supplier, reversed(parts)))[::-1]
    if usage.whole_year:
        basis = _former_suppliers_basis(parts_of(usage.whole_year, library))
        remark = ", Höchstlast des ganzen Jahres für die Tage dieses Lieferanten"
    # The next supplier does not take these days over, so their line stands for good.
    return list(annual.capacity_lines(own_days, basis, "period" if usage.hands_over else "to_date", remark))


def lines_and_notices(
    usage: MonthUsage, parts: list[Part], own: list[Part], remark: str, settled_eur: Decimal, library: Library
) -> tuple[list[Line], list[str]]:
    last = parts[-1]
    if last.contract.tariff not in (STANDARD, MODULE_1):
        last.sheet.need(None, f"the tariff {last.contract.tariff} for metering rlm")
    agreement = last.contract.agreement
    if agreement == "atypical":
        atypical_use.rules_of(last)  # A sheet without windows should be noticed in January, not in December.
    basis = ordinary_basis(parts, usage.closes_year)
    extra: list[Line] = []
    notices = []
    if usage.closes_year and agreement == "atypical":
        basis, extra, notice = atypical_use.judge(parts, basis)
        notices.append(notice)
    lines = [*_capacity(usage, parts, basis, remark, library), *annual.energy_lines(parts, basis), *monthly.lines(own)]
    if usage.closes_year and agreement == "intensive":
        extra, notice = intensive_use.judge(parts, basis.peak.power_kw, total_eur(lines) + settled_eur)
        notices.append(notice)
    return [*lines, *extra, *reserve.lines(parts, usage.closes_year)], notices
