"""MSCONS 13015: the year's energy and two highest monthly peaks before a supplier took a location over."""

from datetime import date, datetime
from decimal import Decimal

from netzbill.background import Background
from netzbill.documents import Document
from netzbill.quantities import billed_kwh, parts_of
from netzbill_edifact.writing import segment
from netzbill_market import delivery_note, mscons
from netzbill_market.envelope import Message

_KIND, _TRUE_VALUE = "Z27", 220


class EarlierFigures(mscons.Quantities):
    pass


def of(document: Document, background: Background) -> EarlierFigures | None:
    """None unless the invoice bills a capacity price in a year that began under another supplier."""
    parts = parts_of(background.before_supplier_change, background.library)
    if not parts or document.metering != "rlm" or not delivery_note.exists_for(document):
        return None
    start, end = parts[0].stretch.start, parts[-1].stretch.end
    peaks_kw: dict[int, Decimal] = {}
    for part in parts:
        for month, power_w in part.stretch.monthly_peaks_w.items():
            peaks_kw[month] = max(peaks_kw.get(month, Decimal(0)), part.billed_kw(power_w))
    highest = sorted(peaks_kw, key=lambda month: (-peaks_kw[month], month))[:2]
    return EarlierFigures(
        sender=document.operator_id,
        recipient=document.supplier.market_id,
        location=document.location,
        start=start,
        end=end,
        energies=(mscons.Energy(obis=mscons.ENERGY, start=start, end=end, kwh=billed_kwh(parts)),),
        peaks=tuple(mscons.Peak(kw=peaks_kw[month], month=date(start.year, month, 1)) for month in highest),
    )


def message(figures: EarlierFigures, number: str, at: datetime, terms_number: str) -> Message:
    """It cites the UTILMD that gave the supplier the location's billing terms."""
    references, positions = [segment("RFF", ("AGI", terms_number))], mscons.registers(figures, _TRUE_VALUE)
    return mscons.message(figures, number, at, kind=_KIND, use_case=13015, positions=positions, references=references)


def cancellation(figures: EarlierFigures, cancelled_number: str, number: str, at: datetime) -> Message:
    return mscons.cancellation(figures, _KIND, cancelled_number, number, at)
