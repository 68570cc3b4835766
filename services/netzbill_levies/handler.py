"""Levies as a service."""

from collections.abc import Sequence

from netzbill.contracts import FEED_IN
from netzbill.events import UsageMeasured
from netzbill.lines import Line
from netzbill.prices.library import Library
from netzbill.pricing import StatelessPricer
from netzbill.quantities import parts_of, role_of
from netzbill.usage import MeteredUsage
from netzbill_levies import concession
from netzbill_levies.levies import earlier_kwh
from netzbill_levies.levies import lines as levy_lines


def _lines(measured: UsageMeasured, library: Library) -> Sequence[Line]:
    usage = measured.usage
    if not isinstance(usage, MeteredUsage) or (contract := usage.contract).tariff == FEED_IN:
        return ()
    parts, role = parts_of(usage.stretches, library), role_of(usage)
    closes_year = usage.kind == "month" and usage.closes_year
    earlier = parts_of(usage.earlier_use, library) if usage.earlier_use else ()
    lines = concession.lines(parts, closes_year, role, earlier)
    if contract.commodity == "electricity":
        lines += levy_lines(parts, earlier_kwh(usage, library), role)
    return lines


def levies(library: Library) -> StatelessPricer:
    return StatelessPricer("levies", _lines, library)
