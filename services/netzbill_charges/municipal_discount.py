"""§3 KAV: the discount on a municipality's own use (Kommunalrabatt).

It is part of what the operator pays for its rights of way, so it lowers the amount due and not the base of the VAT.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from netzbill.lines import Line, Role, priced
from netzbill.money import ZERO_EUR, german, hundredths, round_fraction
from netzbill.quantities import Part, Run, runs
from netzbill.usage import Period
from netzbill_charges import sums
from netzbill_charges.sums import Sums

_ROLES: tuple[Role, ...] = ("to_date", "period")


def _shared_days(run: Run, lines: Sequence[Line]) -> Period:
    first, last = min(line.start for line in lines), max(line.end for line in lines)
    return Period(key="", start=max(run.start, first), end=min(run.end, last))


def _discounted_eur(line: Line, run: Run, published: Sums) -> Decimal:
    """The part of a line that falls on the discount's days.

    Only a sum such as a capped module 1 reaches beyond them. It is shared out like the charge that it adjusts.
    """
    if run.start <= line.start and line.end <= run.end:
        return line.amount
    whole_eur, shared_eur = sums.within_eur(published, line), sums.within_eur(published, _shared_days(run, [line]))
    if not whole_eur:
        return ZERO_EUR
    return round_fraction(Fraction(line.amount) * Fraction(shared_eur) / Fraction(whole_eur), 2)


def lines(parts: Sequence[Part], charge: Sequence[Line], published: Sums, line_by_line: bool) -> Iterator[Line]:
    """The discount on all lines but reserve capacity and overruns. It is taken back exactly when they are.

    An INVOIC rounds it `line_by_line`.
    """
    for run, percent in runs(parts, lambda part: part.contract.municipal_discount):
        left_out = ("reserve", "overrun") if run.sheet.rules.discount_on_base else ("reserve", "overrun", "base")
        touched = [
            line for line in charge if line.kind not in left_out and run.start <= line.end and line.start <= run.end
        ]
        for role in _ROLES:
            alike = [line for line in touched if line.role == role]
            for reduced in filter(None, [[line] for line in alike] if line_by_line else [alike]):
                yield priced(
                    "reduction",
                    "municipal",
                    f"Kommunalrabatt auf {reduced[0].text}" if line_by_line else "Kommunalrabatt",
                    _shared_days(run, reduced),
                    -sum((_discounted_eur(line, run, published) for line in reduced), ZERO_EUR),
                    "EUR",
                    hundredths(percent),
                    role=role,
                    reason=f"{german(percent)} % auf das Netzentgelt für den Eigenverbrauch der Gemeinde, §3 KAV; "
                    "der Rabatt mindert die Umsatzsteuer nicht",
                    entry="Vertrag: municipal_discount",
                    taxed=False,
                )
