"""Reserve capacity (Netzreservekapazität) for a customer whose own generation fails."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from netzbill.legal_time import year_end
from netzbill.lines import Line, priced
from netzbill.money import german, round_ratio
from netzbill.prices.sheet import Reserve
from netzbill.quantities import Part, Run, runs
from netzbill.time_share import share_of
from netzbill_charges import peak
from netzbill_charges.peak import BilledPeak


def _minutes_used(parts: Sequence[Part]) -> int:
    return sum(part.stretch.reserve_minutes for part in parts)


def _rules(part: Part) -> Reserve:
    return part.sheet.need(part.sheet.reserve, "reserve")


def _band(rules: Reserve, minutes: int) -> int | None:
    """0 to 2, or None beyond the last band."""
    if minutes > rules.band_hours[-1] * 60:
        return None
    limits = [hours * 60 for hours in rules.band_hours[:-1]]
    return sum(minutes >= limit if rules.band_at_limit == "higher" else minutes > limit for limit in limits)


def is_within_bands(parts: Sequence[Part]) -> bool:
    """Whether reserve is ordered, and its hours have not passed the last band."""
    for part in reversed(parts):
        if part.contract.reserve_kw:
            return _band(_rules(part), _minutes_used(parts)) is not None
    return False


def included_energy_line(run: Run, energy_kwh: Decimal) -> Line:
    return priced(
        "energy",
        "reserve",
        "Arbeit während der Netzreserve",
        run,
        energy_kwh,
        "kWh",
        Decimal(0),
        role="to_date",
        reason=f"Bis zur bestellten Leistung im Reservepreis enthalten{run.loss_remark}",
        entry=run.entry("reserve.includes_energy"),
    )


def year_peak(parts: Sequence[Part]) -> BilledPeak:
    """While reserve is in use, load up to the ordered kW does not count; beyond the last band all of it does."""
    result = peak.NO_PEAK
    for part in parts:
        ordered_kw, partial = part.contract.reserve_kw, part.stretch.partial_peaks
        if ordered_kw and "in_reserve" in partial and _band(_rules(part), _minutes_used(parts)) is not None:
            result = peak.higher(result, peak.highest([part], lambda s: s.partial_peaks.get("outside_reserve")))
            result = peak.higher(result, peak.billed(part, partial["in_reserve"], ordered_kw))
        elif part.stretch.peak:
            result = peak.higher(result, peak.billed(part, part.stretch.peak, peak.NO_KW))
    return result


def lines(parts: Sequence[Part], closes_year: bool) -> Iterator[Line]:
    if not any(part.contract.reserve_kw for part in parts):
        return
    minutes = _minutes_used(parts)

    def order(part: Part) -> tuple[Decimal, int, Decimal] | None:
        ordered_kw, level = part.contract.reserve_kw, part.contract.level
        if not ordered_kw or level is None:
            return None
        rules = _rules(part)
        band = _band(rules, minutes)
        if band is None and part.sheet.need(rules.beyond, "reserve.beyond") == "ordinary":
            return None
        band = 2 if band is None else band
        return ordered_kw, band, part.sheet.need(rules.eur_per_kw.get(level), f"reserve.eur_per_kw.{level}")[band]

    ordered = list(runs(parts, order))
    for index, (run, (ordered_kw, band, eur_per_kw)) in enumerate(ordered):
        # Reserve is sold by the year: months pay their share, and the year's last invoice makes it whole.
        first = date(run.start.year, 1, 1) if closes_year and index == 0 else run.start
        last = year_end(run.end) if closes_year and index == len(ordered) - 1 else run.end
        level = run.contract.level
        article_ids = _rules(run.parts[-1]).article_id.get(level) if level else None
        hours = german(round_ratio(minutes, 60, 2))
        yield priced(
            "reserve",
            f"band_{band + 1}",
            f"Netzreservekapazität {run.contract.level}, Stufe {band + 1}",
            run,
            ordered_kw,
            "kW",
            eur_per_kw,
            share_of(first, last, "year", run.sheet.rules.time_share, run.sheet.rules.day_price_decimals),
            role="to_date",
            reason=f"Bestellte Netzreserve, {hours} h in Anspruch genommen; die Stufe gilt für das ganze Jahr",
            entry=run.entry(f"reserve.eur_per_kw.{run.contract.level}"),
            article_id=article_ids[band] if article_ids else None,
        )
