"""Mehr-/Mindermengen: the measured less the balanced volume of an SLP location, at a published price."""

from netzbill.lines import Line, priced
from netzbill.money import german, hundredths, kilo, whole
from netzbill.phrases import Phrase
from netzbill.problems import NotPriced
from netzbill.usage import OrderUsage, Period


def line(usage: OrderUsage, period: Period) -> Line:
    order = usage.order
    if usage.measured_wh is None or order.balanced_kwh is None or order.ct_per_kwh is None:
        raise NotPriced(
            Phrase("Order {order} lacks a volume or its price", order=order.order),
            Phrase("Give balanced_kwh and ct_per_kwh."),
        )
    measured_kwh = kilo(usage.measured_wh)
    shortfall_kwh = measured_kwh - order.balanced_kwh
    rounding = ""
    if usage.by_market_rules and shortfall_kwh != whole(shortfall_kwh):
        shortfall_kwh, rounding = whole(shortfall_kwh), ", auf volle kWh gerundet"
    return priced(
        "energy",
        "imbalance",
        "Mindermenge" if shortfall_kwh >= 0 else "Mehrmenge",
        period,
        # A market price can be negative; on a line only the quantity can.
        shortfall_kwh if order.ct_per_kwh >= 0 else -shortfall_kwh,
        "kWh",
        hundredths(abs(order.ct_per_kwh)),
        role="period",
        reason=f"Gemessen {german(measured_kwh)} kWh, bilanziert {german(order.balanced_kwh)} kWh{rounding}, "
        f"zu {german(order.ct_per_kwh)} ct/kWh",
        entry=f"Auftrag {order.order}",
    )
