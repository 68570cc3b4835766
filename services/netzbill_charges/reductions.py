"""What is taken off the network charge: §14a module 1, then the municipal discount."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from netzbill.lines import Line, Role, priced, total_eur
from netzbill.money import ONE, german, hundredths
from netzbill.quantities import Part, Run, runs
from netzbill.usage import Period
from netzbill_charges.priced_runs import has_module_1, priced_runs


def _within(run: Run, lines: Sequence[Line]) -> list[Line]:
    return [line for line in lines if run.start <= line.start <= run.end]


def _module_1_eur_per_year(part: Part) -> Decimal | None:
    if not has_module_1(part.contract):
        return None
    module, level = part.sheet.need(part.sheet.module_1, "module_1"), part.contract.level
    return part.sheet.need(module.eur_per_year if level in module.levels else None, f"module_1 at {level}")


def module_1(parts: Sequence[Part], charge: Sequence[Line], settled_eur: Decimal, role: Role) -> Iterator[Line]:
    """A flat yearly amount that cannot take the network charge below zero."""
    text = "Reduzierung §14a EnWG, Modul 1"
    for whole, _ in runs(parts, lambda part: has_module_1(part.contract) or None):
        flat = [
            priced(
                "reduction",
                "module-1",
                text,
                run,
                -ONE,
                "piece",
                eur_per_year,
                run.share(),
                role=role,
                reason="Zeitanteilige pauschale Reduzierung",
                entry=run.entry("module_1"),
            )
            for run, eur_per_year in priced_runs(whole.parts, _module_1_eur_per_year)
        ]
        charge_eur = max(total_eur(_within(whole, charge)) + settled_eur, Decimal(0))
        if -total_eur(flat) <= charge_eur:
            yield from flat
            continue
        reason = f"Die Pauschale von {german(-total_eur(flat))} € ist auf das Netzentgelt begrenzt"
        entry = whole.entry("module_1")
        yield priced(
            "reduction", "module-1", text, whole, -charge_eur, "EUR", ONE, role=role, reason=reason, entry=entry
        )


def municipal_discount(parts: Sequence[Part], charge: Sequence[Line]) -> Iterator[Line]:
    """§3 KAV, on all but reserve capacity. The discount on a line is taken back exactly when that line is."""
    for run, percent in runs(parts, lambda part: part.contract.municipal_discount):
        for role in ("to_date", "period"):
            if reduced := [line for line in _within(run, charge) if line.role == role and line.kind != "reserve"]:
                yield priced(
                    "reduction",
                    "municipal",
                    "Kommunalrabatt",
                    Period(key="", start=min(line.start for line in reduced), end=max(line.end for line in reduced)),
                    -total_eur(reduced),
                    "EUR",
                    hundredths(percent),
                    role=role,
                    reason=f"{german(percent)} % auf das Netzentgelt für den Eigenverbrauch der Gemeinde, §3 KAV",
                    entry="Vertrag: municipal_discount",
                )
