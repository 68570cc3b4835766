"""§14a EnWG, module 1: a flat yearly reduction that cannot take the network charge below zero.

What this floor keeps from one settlement is its *shortfall*. The year's next one grants it, as far as it can.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from netzbill.lines import MADE_UP, Line, Role, priced, total_eur
from netzbill.money import ONE, ZERO_EUR, german
from netzbill.phrases import Phrase
from netzbill.quantities import Part, Run, runs
from netzbill.time_share import Per
from netzbill_charges import sums
from netzbill_charges.priced_runs import priced_runs
from netzbill_charges.sums import Sums

_TEXT = "Reduzierung §14a EnWG, Modul 1"
MADE_UP_TEXT = f"{_TEXT}, {MADE_UP}"

Shortfalls = dict[int, Decimal]
"""In €, by calendar year."""


class Reduction(NamedTuple):
    lines: list[Line]
    shortfalls: Shortfalls


def _flat_amount(part: Part) -> tuple[Decimal, Per]:
    module, level = part.sheet.need(part.sheet.module_1, "module_1"), part.contract.level
    eur_per_year = part.sheet.need(
        module.eur_per_year if level in module.levels else None, Phrase("module_1 at {level}", level=level)
    )
    if part.contract.system == "monthly" and module.eur_per_month is not None:
        return module.eur_per_month, "month"
    return eur_per_year, "year"


def _flat_lines(parts: Sequence[Part], role: Role) -> list[Line]:
    return [
        priced(
            "reduction",
            "module-1",
            _TEXT,
            run,
            -ONE,
            "piece",
            flat_eur,
            run.share(per),
            role=role,
            reason="Zeitanteilige pauschale Reduzierung",
            entry=run.entry("module_1"),
            article_id=run.sheet.need(run.sheet.module_1, "module_1").article_id,
        )
        for run, (flat_eur, per) in priced_runs(parts, _flat_amount)
    ]


def _sum_line(text: str, run: Run, granted_eur: Decimal, role: Role, reason: str) -> Line:
    entry = run.entry("module_1")
    return priced("reduction", "module-1", text, run, -granted_eur, "EUR", ONE, role=role, reason=reason, entry=entry)


def reduction(parts: Sequence[Part], charge: Sums, shortfalls: Shortfalls, role: Role) -> Reduction:
    """The lines for these days, given what earlier days have left, and what they leave in turn."""
    lines: list[Line] = []
    shortfalls = dict(shortfalls)
    for run, _ in runs(parts, lambda part: part.contract.has_module_1 or None):
        flat = _flat_lines(run.parts, role)
        flat_eur, charge_eur = -total_eur(flat), max(sums.within_eur(charge, run), ZERO_EUR)
        owed_eur = shortfalls.get(run.start.year, ZERO_EUR)
        granted_eur = min(flat_eur + owed_eur, charge_eur)
        if granted_eur < flat_eur:
            reason = f"Die Pauschale von {german(flat_eur)} € ist auf das Netzentgelt begrenzt"
            lines.append(_sum_line(_TEXT, run, granted_eur, role, reason))
        else:
            lines += flat
        if granted_eur > flat_eur:
            reason = (
                f"Von der Pauschale für frühere Tage des Jahres sind {german(owed_eur)} € offen, weil das Netzentgelt "
                f"sie begrenzte; hier bleiben {german(charge_eur - flat_eur)} € Netzentgelt, um sie nachzuholen"
            )
            lines.append(_sum_line(MADE_UP_TEXT, run, granted_eur - flat_eur, role, reason))
        shortfalls[run.start.year] = flat_eur + owed_eur - granted_eur
    return Reduction(lines, shortfalls)
