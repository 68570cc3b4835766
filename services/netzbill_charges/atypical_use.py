"""§19(2) sentence 1 StromNEV: the peak within the high-load windows is billed, if the year bears it out."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill.lines import Line, priced, total_eur
from netzbill.money import ONE, amount_eur, german, hundredths
from netzbill.prices.sheet import Atypical
from netzbill.quantities import Part, Run
from netzbill_charges import annual, peak, reserve
from netzbill_charges.annual import Basis

MIN_SHIFT_KW = 100
MIN_SAVING_EUR = 500
FLOOR = Decimal("0.20")


class Verdict(NamedTuple):
    basis: Basis
    top_up: list[Line]
    notice: str


def rules_of(part: Part) -> Atypical:
    level = part.contract.level
    return part.sheet.need(part.sheet.atypical.get(level) if level else None, f"atypical.{level}")


def _charge_eur(parts: Sequence[Part], basis: Basis) -> Decimal:
    return total_eur(annual.capacity_lines(parts, basis)) + total_eur(annual.energy_lines(parts, basis))


def judge(parts: Sequence[Part], ordinary: Basis) -> Verdict:
    threshold_percent = rules_of(parts[-1]).threshold_percent
    for part in parts:
        rules_of(part)
    in_windows = peak.highest(parts, lambda stretch: stretch.partial_peaks.get("high_load"))
    in_windows = peak.BilledPeak(in_windows.power_kw, f"im Hochlastzeitfenster {in_windows.reason}")
    agreed = Basis(peak.at_least_the_minimum(in_windows, parts), ordinary.band)
    measured_kw = reserve.year_peak(parts).power_kw
    shift_kw = measured_kw - in_windows.power_kw
    published_eur, agreed_eur = _charge_eur(parts, ordinary), _charge_eur(parts, agreed)
    floor_eur = amount_eur(published_eur, FLOOR)
    saving_eur = published_eur - max(agreed_eur, floor_eur)
    facts = f"{german(shift_kw)} kW unter der Jahreshöchstlast, Entlastung {german(saving_eur)} €"
    if shift_kw < measured_kw * hundredths(threshold_percent) or shift_kw < MIN_SHIFT_KW or saving_eur < MIN_SAVING_EUR:
        needs = f"{german(threshold_percent)} %, {MIN_SHIFT_KW} kW und {MIN_SAVING_EUR} €"
        return Verdict(ordinary, [], f"Atypische Netznutzung nicht erreicht: {facts}; nötig sind {needs}.")
    top_up = priced(
        "capacity",
        "atypical_floor",
        "Aufstockung auf das Mindestentgelt",
        Run(list(parts)),
        floor_eur - agreed_eur,
        "EUR",
        ONE,
        role="to_date",
        reason=f"Mindestens 20 % des veröffentlichten Entgelts von {german(published_eur)} €",
        entry="§19 Abs. 2 Satz 1 StromNEV",
    )
    return Verdict(agreed, [top_up] if agreed_eur < floor_eur else [], f"Atypische Netznutzung erreicht: {facts}.")
