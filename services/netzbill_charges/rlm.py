"""Electricity with a load profile: which of the rules apply to a month, and in what order."""

from collections.abc import Sequence
from decimal import Decimal

from netzbill.contracts import MODULE_1, STANDARD
from netzbill.lines import Line, total_eur
from netzbill.phrases import Phrase
from netzbill.prices.library import Library
from netzbill.problems import NotPriced
from netzbill.quantities import Part, once_per_row
from netzbill.usage import MonthUsage
from netzbill_charges import annual, atypical_use, band, intensive_use, monthly, overrun, peak, reserve, supplier_change
from netzbill_charges.annual import Basis
from netzbill_charges.peak import BilledPeak


def billed_peak(parts: Sequence[Part]) -> BilledPeak:
    return peak.at_least_the_minimum(reserve.year_peak(parts), parts)


def ordinary_basis(parts: Sequence[Part], closes_year: bool) -> Basis:
    year_peak = reserve.year_peak(parts)
    return Basis(peak.at_least_the_minimum(year_peak, parts), band.choose(parts, year_peak.power_kw, closes_year))


def _former_suppliers_basis(whole_year: Sequence[Part]) -> Basis:
    basis = ordinary_basis(whole_year, closes_year=True)
    return atypical_use.judge(whole_year, basis).basis if whole_year[-1].contract.agreement == "atypical" else basis


def closed_lines(parts: Sequence[Part]) -> list[Line]:
    """Capacity and energy of a closed year or part year at the published prices, whatever invoices billed them."""
    basis = ordinary_basis(parts, closes_year=True)
    return [*annual.capacity_lines(parts, basis), *annual.energy_lines(parts, basis), *monthly.of_past_months(parts)]


@once_per_row
def _pays_only_the_annual_prices(part: Part) -> bool:
    """As most rows do, which spares them the other rules."""
    contract = part.contract
    has_more = contract.agreement or contract.reserve_kw or overrun.limit_kw(part)
    return contract.system == "annual" and not has_more and not part.sheet.rules.capacity_per_supplier


def lines_and_notices(
    usage: MonthUsage, parts: list[Part], own: list[Part], remark: str, standing_eur: Decimal, library: Library
) -> tuple[list[Line], list[str]]:
    last = parts[-1]
    if last.contract.tariff not in (STANDARD, MODULE_1):
        raise NotPriced(
            Phrase(
                "The sheet {name} does not price the tariff {tariff} for metering rlm",
                name=last.sheet.name,
                tariff=last.contract.tariff,
            ),
            Phrase(
                "Only {standard} and {module_1} have a capacity price. Correct the contract's tariff or "
                "metering; for a quote, leave out --peak.",
                standard=STANDARD,
                module_1=MODULE_1,
            ),
        )
    if all(map(_pays_only_the_annual_prices, parts)):
        basis = ordinary_basis(parts, usage.closes_year)
        return [*annual.capacity_lines(parts, basis, "to_date", remark), *annual.energy_lines(parts, basis)], []
    agreement = last.contract.agreement
    if agreement == "atypical":
        atypical_use.rules_of(last)  # A sheet without windows should be noticed in January, not in December.
    basis = ordinary_basis(parts, usage.closes_year)
    extra: list[Line] = []
    notices = []
    if usage.closes_year and agreement == "atypical":
        ordinary = basis
        basis, extra, notice = atypical_use.judge(parts, ordinary)
        notices.append(notice)
        if basis.peak != ordinary.peak:
            remark = ""  # It speaks of the ordinary peak.
    if whole_year := supplier_change.closed_year(usage, library):
        basis, remark = _former_suppliers_basis(whole_year), supplier_change.WHOLE_YEAR_REMARK
    days = supplier_change.capacity_days(usage, parts)
    lines = [
        *annual.capacity_lines(days.parts, basis, days.role, remark),
        *annual.energy_lines(parts, basis),
        *monthly.lines(own),
    ]
    if usage.closes_year and agreement == "intensive":
        extra, notice = intensive_use.judge(parts, reserve.year_peak(parts).power_kw, total_eur(lines) + standing_eur)
        notices.append(notice)
    overruns = [*overrun.yearly_lines(days.parts, whole_year or parts, basis, days.role), *overrun.monthly_lines(own)]
    return [*lines, *extra, *reserve.lines(parts, usage.closes_year), *overruns], notices
