"""§19(2) sentence 2 StromNEV: a large, steady consumer pays an agreed part of the published charge."""

from collections.abc import Sequence
from decimal import Decimal

from netzbill.lines import Line, priced
from netzbill.money import german, hundredths, round_fraction
from netzbill.quantities import Part, Run, billed_kwh
from netzbill_charges.band import use_hours

ABOVE_KWH = 10_000_000
FLOOR_PERCENT_FROM_HOURS = ((8000, 10), (7500, 15), (7000, 20))


def judge(parts: Sequence[Part], peak_kw: Decimal, published_eur: Decimal) -> tuple[list[Line], str]:
    """The reduction, if the year has earned it, and a notice that says so."""
    energy_kwh, hours = billed_kwh(parts), use_hours(parts, peak_kw)
    facts = f"{german(energy_kwh)} kWh, {german(round_fraction(hours, 2))} Benutzungsstunden"
    floor_percent = next((percent for least, percent in FLOOR_PERCENT_FROM_HOURS if hours >= least), None)
    if floor_percent is None or energy_kwh <= ABOVE_KWH:
        return [], f"Intensive Netznutzung nicht erreicht: {facts}; nötig sind über 10 GWh und 7.000 h."
    payable_percent = max(Decimal(floor_percent), parts[-1].contract.agreed_percent or Decimal(0))
    reduction = priced(
        "reduction",
        "intensive",
        "Individuelles Netzentgelt, intensive Netznutzung",
        Run(list(parts)),
        -published_eur,
        "EUR",
        hundredths(100 - payable_percent),
        role="to_date",
        reason=f"{facts}: zu zahlen sind {german(payable_percent)} % des veröffentlichten Entgelts",
        entry="§19 Abs. 2 Satz 2 StromNEV",
    )
    return [reduction], f"Intensive Netznutzung erreicht: {facts}."
