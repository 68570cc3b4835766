"""The monthly capacity-price system (§19(1) StromNEV): each month stands alone."""

from collections.abc import Iterator, Sequence

from netzbill.legal_time import months
from netzbill.lines import Line, priced
from netzbill.money import hundredths
from netzbill.prices.sheet import PricePair
from netzbill.quantities import Part, billed_kwh
from netzbill.time_share import split_by_days
from netzbill.usage import UNDATED_S, Peak
from netzbill_charges import peak
from netzbill_charges.priced_runs import priced_runs


def prices_of(part: Part) -> PricePair | None:
    level = part.contract.level
    if part.contract.system != "monthly" or level is None:
        return None
    return part.sheet.need(part.sheet.monthly.get(level), f"monthly.{level}")


def lines(own: Sequence[Part]) -> Iterator[Line]:
    def key(part: Part) -> tuple[PricePair, str] | None:
        prices = prices_of(part)
        return (prices, part.sheet.rules.monthly_price_per) if prices else None

    for run, (prices, _per) in priced_runs(own, key):
        level, highest = run.contract.level, peak.highest(own)
        entry = run.entry(f"monthly.{level}")
        yield priced(
            "capacity",
            "monthly",
            f"Monatsleistungspreis {level}",
            run,
            highest.power_kw,
            "kW",
            prices.eur_per_kw,
            run.share(run.sheet.rules.monthly_price_per),
            role="period",
            reason=f"Monatsleistungspreis auf die Höchstlast des Monats: {highest.reason}",
            entry=entry,
            article_id=prices.capacity_article_id,
        )
        yield priced(
            "energy",
            "monthly",
            f"Arbeitspreis {level}, Monatssystem",
            run,
            billed_kwh(run.parts),
            "kWh",
            hundredths(prices.ct_per_kwh),
            role="period",
            reason=f"Wirkarbeit des Monats{run.loss_remark}",
            entry=entry,
            article_id=prices.article_id,
        )


def of_past_months(parts: Sequence[Part]) -> Iterator[Line]:
    """The lines of a year to date, month by month. Its energy is shared out by days, which moves only cents."""
    for part in parts:
        whole = part.stretch
        for start, end in months(whole.start, whole.end):
            month = whole.but(
                start=start,
                end=end,
                energy_wh=split_by_days(whole.energy_wh, (whole.start, whole.end), start, end),
                peak=Peak(power_w=whole.monthly_peaks_w[start.month], at_s=UNDATED_S),
            )
            yield from lines([Part(month, part.row)])
