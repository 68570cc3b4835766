"""Metering as a service."""

from collections.abc import Iterable

from netzbill.events import UsageMeasured
from netzbill.lines import Line
from netzbill.orders import IMBALANCE
from netzbill.prices.library import Library
from netzbill.prices.sheet import Sheet
from netzbill.pricing import StatelessPricer
from netzbill.quantities import parts_of, role_of
from netzbill.usage import MeteredUsage, OrderUsage
from netzbill_metering import meter_fees, one_off


def _lines(measured: UsageMeasured, library: Library) -> Iterable[Line]:
    usage = measured.usage
    if isinstance(usage, MeteredUsage):
        return meter_fees.lines(parts_of(usage.stretches, library), role_of(usage))
    if isinstance(usage, OrderUsage) and usage.order.service != IMBALANCE:
        return one_off.lines(usage, measured.period, library.get(Sheet, usage.sheet))
    return ()


def metering(library: Library) -> StatelessPricer:
    return StatelessPricer("metering", _lines, library)
