"""Reactive energy beyond the free share of active energy: per month, on measured values, never negative."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from netzbill.lines import Line, priced
from netzbill.money import german, hundredths, kilo, round_quantity, whole
from netzbill.prices.sheet import ReactiveRule
from netzbill.quantities import Part, runs
from netzbill.usage import ReactiveSum


def lines(own: Sequence[Part], sums: Sequence[ReactiveSum], in_whole_kvarh: bool = False) -> Iterator[Line]:
    measured = {(own[entry.stretch].stretch.start, entry.rule): entry for entry in sums}

    def rule_of(part: Part, position: int) -> ReactiveRule | None:
        return part.sheet.reactive[position] if (part.stretch.start, position) in measured else None

    for position in sorted({entry.rule for entry in sums}):
        for run, rule in runs(own, partial(rule_of, position=position)):
            entries = [measured[part.stretch.start, position] for part in run.parts]
            reactive_kvarh = kilo(sum(entry.reactive_varh for entry in entries))
            base_kwh = kilo(sum(entry.base_wh for entry in entries))
            reason = f"{german(reactive_kvarh)} kvarh in {entries[0].channel}"
            if rule.free_percent:
                reason += f", davon frei {german(rule.free_percent)} % von {german(base_kwh)} kWh in {rule.base}"
            excess_kvarh = round_quantity(max(reactive_kvarh - base_kwh * hundredths(rule.free_percent), Decimal(0)))
            if in_whole_kvarh:
                excess_kvarh, reason = whole(excess_kvarh), f"{reason}, auf volle kvarh gerundet"
            yield priced(
                "reactive",
                rule.channels[0],
                rule.text,
                run,
                excess_kvarh,
                "kvarh",
                hundredths(rule.ct_per_kvarh),
                role="period",
                reason=reason,
                entry=run.entry(f"reactive.{position + 1}"),
                article_id=rule.article_id,
            )
