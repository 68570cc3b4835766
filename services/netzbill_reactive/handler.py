"""Reactive energy as a service."""

from collections.abc import Iterable

from netzbill.events import UsageMeasured
from netzbill.lines import Line
from netzbill.prices.library import Library
from netzbill.pricing import StatelessPricer
from netzbill.quantities import parts_of
from netzbill.usage import MonthUsage
from netzbill_reactive import excess


def _lines(measured: UsageMeasured, library: Library) -> Iterable[Line]:
    usage = measured.usage
    if not isinstance(usage, MonthUsage) or not usage.reactive:
        return ()
    return excess.lines(parts_of(usage.own, library), usage.reactive, in_whole_kvarh=usage.by_market_rules)


def reactive(library: Library) -> StatelessPricer:
    return StatelessPricer("reactive", _lines, library)
