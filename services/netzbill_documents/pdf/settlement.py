"""An invoice as a clerk reads it: for each charge the amount to date, what was billed before, and the rest."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import get_args

from netzbill.lines import Kind, Line, total_eur

_KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass
class Charge:
    billed: list[Line] = field(default_factory=list)
    taken_back: list[Line] = field(default_factory=list)

    @property
    def latest(self) -> Line:
        return (self.billed or self.taken_back)[-1]

    @property
    def to_date_eur(self) -> Decimal:
        return total_eur(self.billed)

    @property
    def before_eur(self) -> Decimal:
        return -total_eur(self.taken_back)

    @property
    def now_eur(self) -> Decimal:
        return self.to_date_eur - self.before_eur


def charges(lines: Iterable[Line]) -> list[Charge]:
    """A price that has given way to another, as at a change of band, stands right below it."""
    found: dict[tuple[object, ...], Charge] = defaultdict(Charge)
    for line in lines:
        charge = found[line.kind, line.charge, line.text, line.role == "period"]
        (charge.taken_back if line.role == "take_back" else charge.billed).append(line)
    return sorted(found.values(), key=lambda charge: _KINDS.index(charge.latest.kind))
