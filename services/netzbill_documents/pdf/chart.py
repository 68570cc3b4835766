"""The load chart: an SVG of the curve, and its labels at fractions of the plot's width and height."""

from datetime import timedelta
from decimal import Decimal
from itertools import count
from typing import Any

from netzbill.background import Load
from netzbill.documents import Document
from netzbill.legal_time import day_start_s, days, german_moment
from netzbill.money import german, kilo
from netzbill.usage import Peak

_HEIGHT = 1000
_MOST_STEPS = 5
_SATURDAY = 5


def _step_w(highest_w: int) -> int:
    steps_w = (factor * int(10**power) for power in count(2) for factor in (1, 2, 5))
    return next(step_w for step_w in steps_w if highest_w < step_w * _MOST_STEPS)


def _curve(load: Load, top_w: int) -> str:
    steps = "".join(f"V{_HEIGHT - power_w * _HEIGHT // top_w}h1" for power_w in load.powers_w)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {len(load.powers_w)} {_HEIGHT}">'
        f'<path d="M0 {_HEIGHT}{steps}V{_HEIGHT}z" fill="#7da2c1"/></svg>'
    )


def _label(peak: Peak) -> str:
    return f"{german(kilo(peak.power_w))} kW am {german_moment(peak.at_s)} Uhr"


def of(document: Document, load: Load, priced_peak: Peak | None) -> dict[str, Any]:
    """A higher peak of another month is drawn too, since that is the one that the invoice prices."""
    peak = load.peak
    higher = priced_peak if priced_peak and priced_peak.power_w > peak.power_w else None
    highest_w = (higher or peak).power_w
    step_w = _step_w(highest_w)
    top_w = (highest_w // step_w + 1) * step_w

    def x(instant_s: int) -> float:
        return (instant_s - load.start_s) / (len(load.powers_w) * load.interval_s)

    dates = [document.period_start + timedelta(n) for n in range(days(document.period_start, document.period_end))]
    edges = [*(x(day_start_s(day, document.commodity)) for day in dates), 1]
    energy_wh = sum(load.powers_w) * load.interval_s // 3600
    return {
        "caption": f"{'Stunden' if load.interval_s == 3600 else 'Viertelstunden'}werte in kW, wie gemessen; "
        f"zusammen {german(kilo(energy_wh))} kWh",
        "svg": _curve(load, top_w),
        "levels": [{"y": w / top_w, "label": german(Decimal(w) / 1000)} for w in range(0, top_w + 1, step_w)],
        "days": [
            {
                "x": edges[n],
                "width": edges[n + 1] - edges[n],
                "label": str(day.day),
                "weekend": day.weekday() >= _SATURDAY,
            }
            for n, day in enumerate(dates)
        ],
        "peak": {"x": x(peak.at_s + load.interval_s // 2), "y": peak.power_w / top_w, "label": _label(peak)},
        "higher": higher and {"y": higher.power_w / top_w, "label": _label(higher)},
    }
