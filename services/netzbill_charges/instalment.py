"""The monthly instalment (Abschlag) of a location that is read once a year."""

from netzbill.lines import Line, priced
from netzbill.money import ONE
from netzbill.time_share import share_of
from netzbill.usage import InstalmentUsage, Period


def line(usage: InstalmentUsage, period: Period) -> Line:
    basis = (
        f"Monatsabschlag nach Rechnung {usage.follows_from}" if usage.follows_from else "Vereinbarter Monatsabschlag"
    )
    return priced(
        "energy",
        "instalment",
        "Abschlag Netznutzung",
        period,
        ONE,
        "piece",
        usage.amount_eur,
        share_of(period.start, period.end, "month", "twelfths"),
        role="period",
        reason=f"{basis}; die nächste Abrechnung rechnet ihn an",
        entry="Vertrag: instalment",
    )
