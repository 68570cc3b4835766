"""E_0456: the delivery note."""

from datetime import date

from netzbill.phrases import Phrase
from netzbill_market.checking import articles, lacks
from netzbill_market.checking.messages import BASE_PRICE_NOTE, YEAR_BEFORE_SUPPLY, Quantities
from netzbill_market.checking.records import Correspondence, Records
from netzbill_market.checking.spans import Span, one_day
from netzbill_market.checking.supply import Supply
from netzbill_market.checking.verdicts import Report

_GENERATION = "2."


def _check_before_supply(note: Quantities, known: Correspondence, supply: Supply, report: Report) -> None:
    """Of days before its supply began, the supplier knows only what the operator has told it."""
    supplied = supply.during(note.span)
    if not supplied:
        return
    first_month = supplied[0].span.start.replace(day=1)
    peaks = [
        peak for peak in note.peaks if peak.month and peak.month < first_month and supply.gaps(one_day(peak.month))
    ]
    told = known.live_quantities(note.location, YEAR_BEFORE_SUPPLY)
    if not told and (peaks or supply.gaps(Span(note.span.start, supplied[0].span.start))):
        report.fail(
            16,
            Phrase(
                "the note reaches back before {start}, and no MSCONS 13015 came before it", start=supplied[0].span.start
            ),
        )
        return
    told_kw = {peak.kw for figures in told for peak in figures.peaks}
    for peak in peaks:
        if peak.kw not in told_kw:
            report.fail(21, Phrase("the MSCONS 13015 has no {kw} kW", kw=peak.kw))


def judge(note: Quantities, records: Records, arrived_on: date, report: Report) -> None:
    known = records.between(note.head.sender, note.head.recipient)
    slices = records.slices(note.head.recipient, note.location)
    supply = Supply(slices or [])
    if all(energy.register.startswith(_GENERATION) for energy in note.energies):
        report.fail(1, Phrase("its registers count generation"))
    if note.span.end > arrived_on:
        report.fail(
            2, Phrase("it came on {arrived_on}, and covers {span}", arrived_on=arrived_on, span=note.span.words)
        )
    system = "base" if note.kind == BASE_PRICE_NOTE else "capacity"
    if not (systems := supply.price_systems(note.span)):
        report.leave(lacks.TERMS, 3)
    elif systems != {system}:
        report.fail(3, Phrase(articles.FOR_SYSTEM[system], type=note.kind))
    if note.kind == BASE_PRICE_NOTE:
        for earlier in known.live_quantities(note.location, BASE_PRICE_NOTE):
            if earlier.span.shared_days(note.span):
                report.fail(5, Phrase("{number} covers {span}", number=earlier.head.number, span=earlier.span.words))
        report.leave(lacks.MASTER_DATA, 6, 7, 11, 12)
        report.leave(lacks.METER_VALUES, 8, 9, 10, 13)
    else:
        _check_before_supply(note, known, supply, report)
        report.leave(lacks.MASTER_DATA, 14, 15, 17, 18, 19)
        report.leave(lacks.METER_VALUES, 16, 20, 21, 22)
