"""Steps 650 to 794: a resultant in the invoice that closes a year (13I)."""

from decimal import Decimal
from typing import NamedTuple

from netzbill.phrases import Phrase
from netzbill_market.checking import articles, lacks, law
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.messages import CAPACITY_PRICE_NOTE, ENERGY, Quantities
from netzbill_market.checking.network import energies, history, prices
from netzbill_market.checking.network.network_case import YEAR_END_STEPS, NetworkCase
from netzbill_market.checking.network.resultants import Resultant
from netzbill_market.checking.spans import DAY, Span, one_day


class _Year(NamedTuple):
    """The connection user's part of the year, as the delivery notes tell it."""

    span: Span
    kwh: Decimal
    peak_kw: Decimal
    high_months: int


def _year(case: NetworkCase) -> _Year | None:
    invoice, note = case.invoice, case.note
    if note is None or not note.peaks:
        return None
    told: list[Quantities] = [case.before_supply] if case.before_supply else []
    starts = [*(line.span.start for line in invoice.lines), *(month.period.start for month in case.earlier_months)]
    span = Span(max(min(starts), case.last_closing), invoice.period.end)
    starts_supply = case.supply is not None and bool(case.supply.gaps(one_day(span.start - DAY))) and not told
    if span.start != case.last_closing and not starts_supply:
        span = span._replace(start=case.last_closing)
    notes = [*told, *case.known.live_quantities(invoice.location, CAPACITY_PRICE_NOTE)]
    kwh = energies.whole_kwh([note], span) or energies.whole_kwh([*notes, note], span)
    peaks = [peak for one in notes if one.span.shared_days(span) for peak in one.peaks]
    high_months = {peak.month for peak in peaks if peak.month and peak.kw > law.SPECIAL_ABOVE_KW}
    return None if kwh is None else _Year(span, kwh, max(peak.kw for peak in note.peaks), len(high_months))


def _check_band(case: NetworkCase, resultant: Resultant) -> None:
    number, year = resultant.last.number, _year(case)
    if year is None or not year.peak_kw:
        case.report.leave(lacks.YEAR, 730, 740, 760, 765)
        return
    hours = year.kwh / year.peak_kw
    is_high = hours >= law.HIGH_BAND_FROM_HOURS
    if is_high == articles.is_high_band(resultant.article):
        return
    if resultant.is_take_back:
        for fault in history.take_back_faults(case, [resultant.article], 765):
            case.report.fail(765, fault, number)
    elif not is_high and round(hours * max(365, year.span.days) / year.span.days) >= law.HIGH_BAND_FROM_HOURS:
        # The tree does not say whether hours are rounded, or those of a short year scaled up.
        case.report.leave(lacks.YEAR, 730, 760)
    else:
        detail = Phrase(
            "{kwh} kWh from {span} at {peak_kw} kW are {hours:.1f} hours",
            kwh=year.kwh,
            span=year.span.words,
            peak_kw=year.peak_kw,
            hours=hours,
        )
        case.report.fail(740 if is_high else 760, detail, number)


def _why_wrong_class(case: NetworkCase, forward: list[Resultant]) -> str | None:
    """Notes show only some months' peaks, and a contract can make a customer special, so few cases are certain."""
    is_special = all(articles.is_special_concession(one.article) for one in forward)
    is_above_low_voltage = any(articles.is_above_low_voltage(line.article) for line in case.invoice.lines)
    if is_above_low_voltage:
        return None if is_special else Phrase("above low voltage, every customer has a special contract")
    year = _year(case)
    if year is not None and year.span.days >= 365:
        kwh = year.kwh - total(one.quantity for one in forward if articles.is_off_peak_concession(one.article))
        figures = Phrase("the year has {kwh} kWh and {peak_kw} kW", kwh=kwh, peak_kw=year.peak_kw)
        if kwh > law.SPECIAL_ABOVE_KWH and year.high_months >= 2:
            return None if is_special else figures
        if kwh <= law.SPECIAL_ABOVE_KWH or year.peak_kw <= law.SPECIAL_ABOVE_KW:
            return figures if is_special else None
    case.report.leave(lacks.YEAR, 784, 785)
    return None


def _check_switch(case: NetworkCase, resultant: Resultant, fees: list[Resultant]) -> bool:
    """Steps 782 to 785. Each fault is named at the line that has it."""
    number = resultant.last.number
    faults = {one.article: history.take_back_faults(case, [one.article], 783) for one in fees if one.is_take_back}
    for fault in faults.get(resultant.article, ()):
        case.report.fail(783, fault, number)
    if any(faults.values()):
        return False
    wrong_class = _why_wrong_class(case, [one for one in fees if not one.is_take_back])
    if wrong_class and not resultant.is_take_back:
        case.report.fail(785, wrong_class, number)
    return not wrong_class


def _check_side_by_side(case: NetworkCase, resultant: Resultant, fees: list[Resultant]) -> bool:
    """Steps 786 to 793: several fees and no take-back, as for high and low tariff."""
    number, note = resultant.last.number, case.note
    tiers = [one for one in fees if articles.are_tiers(resultant.article, one.article)]
    if not articles.is_tariff_concession(resultant.article):
        case.report.fail(786, Phrase("it bills {billed}", billed=resultant.article), number)
    elif special := [one for one in fees if not articles.is_tariff_concession(one.article) and one.quantity > 0]:
        case.report.fail(
            787,
            Phrase("line {number} bills {article}", number=special[0].last.number, article=special[0].article),
            number,
        )
    elif note is None:
        case.report.leave(lacks.NOTE, 790, 793)
    elif len(tiers) > 1:
        if energies.match_together(note, tiers) == "different":
            case.report.fail(790, energies.mismatch(note, tiers), number)
    elif (whole_kwh := energies.whole_kwh([note], resultant.span)) is not None and resultant.quantity > whole_kwh:
        case.report.fail(793, energies.mismatch(note, [resultant]), number)
    else:
        return True
    return False


def _check_balance(case: NetworkCase, resultant: Resultant, fees: list[Resultant]) -> None:
    """Step 794: less their take-backs, the fees are for all energy of the period."""
    period, kwh = case.invoice.period, total(one.quantity for one in fees)
    whole_kwh = energies.whole_kwh([case.note], period) if case.note else None
    if case.note is None or whole_kwh is None:
        case.report.leave(lacks.NOTE_FORM if case.note else lacks.NOTE, 794)
    elif kwh != whole_kwh and energies.match_together(case.note, fees) == "different":
        case.report.fail(
            794,
            Phrase("they are for {kwh} kWh, and the note has {whole_kwh} kWh", kwh=kwh, whole_kwh=whole_kwh),
            resultant.last.number,
        )


def _check_concession(case: NetworkCase, resultant: Resultant) -> None:
    fees = [one for one in case.resultants.values() if articles.is_concession(one.article)]
    if len(fees) == 1:
        goes_on = history.check_not_billed(case, resultant, 780)
    elif any(one.is_take_back for one in fees):
        goes_on = _check_switch(case, resultant, fees)
    else:
        goes_on = _check_side_by_side(case, resultant, fees)
    if goes_on:
        _check_balance(case, resultant, fees)


def check(case: NetworkCase, resultant: Resultant) -> None:
    if resultant.last.unit == ENERGY:
        energies.check(case, resultant, case.resultants.values(), YEAR_END_STEPS)
        history.check_told_of_year(case, resultant, 675)
    if not prices.check(case, resultant.last, resultant.span, YEAR_END_STEPS):
        return
    history.check_not_settled(case, resultant, 715)
    case.report.leave(lacks.MASTER_DATA, 720)
    if articles.is_low_band(resultant.article) or articles.is_high_band(resultant.article):
        _check_band(case, resultant)
    elif articles.is_concession(resultant.article):
        _check_concession(case, resultant)
    else:
        history.check_not_billed(case, resultant, 772)
