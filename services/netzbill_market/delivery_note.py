"""The delivery note (Lieferschein): an MSCONS with the quantities that an INVOIC goes on to bill.

A supplier looks for each article's energy in it, by amount and span. The whole energy of a span stands under 1.9.0, and
a part that has a price of its own, such as the off-peak use, under a tariff register beside it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count

from netzbill.background import Background
from netzbill.documents import Document
from netzbill.legal_time import local
from netzbill.lines import Line
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.usage import UNDATED_S
from netzbill_market import envelope, mscons, netting, positions
from netzbill_market.envelope import Message
from netzbill_market.netting import Resultant

_STATED_FOR_DELIVERY_NOTE = "Z31"
_REGISTERS = {"off_peak": 2, "joint-heating": 2, "module-3-low": 2, "module-3-high": 3}
"""Any other part takes the first register that is free."""


class Note(mscons.Quantities):
    """`start` and `end` are the invoice's period."""

    @property
    def kind(self) -> str:
        return "Z42" if self.peaks else "Z41"


def exists_for(document: Document) -> bool:
    return (document.type, document.subject, document.commodity) == ("invoice", "network", "electricity")


def exported_number(invoice: Document) -> str:
    return f"LS-{invoice.number}"


def _billed(lines: Sequence[Line], document: Document, background: Background) -> list[tuple[Line, Resultant]]:
    """Each energy that a supplier compares, with a line that it comes from."""
    by_resultants = document.metering == "rlm" or any(line.role == "take_back" for line in lines)
    by_article: dict[object, list[Line]] = defaultdict(list)
    for index, line in enumerate(lines):
        if line.unit == "kWh":
            article = positions.article_of(line, document, background), line.kind, line.charge
            by_article[article if by_resultants else index].append(line)
    # What is only taken back is compared when the year is closed (E_0406, steps 455 and 660).
    return [
        (alike[0], netting.resultant(alike))
        for alike in by_article.values()
        if document.cycle != "month" or any(line.role != "take_back" for line in alike)
    ]


def _wholes(billed: Sequence[tuple[Line, Resultant]], document: Document) -> set[Resultant]:
    sums_kwh: dict[tuple[str, date, date], Decimal] = defaultdict(Decimal)
    for line, (start, end, energy_kwh) in billed:
        sums_kwh[line.kind, start, end] += abs(energy_kwh)
    wholes = {Resultant(start, end, energy_kwh) for (_kind, start, end), energy_kwh in sums_kwh.items()}
    energy = [line for line in document.lines if (line.kind, line.unit) == ("energy", "kWh")]
    if document.metering == "rlm" or not wholes:
        own_kwh = sum((line.quantity for line in energy), Decimal(0))
        wholes.add(Resultant(document.period_start, document.period_end, abs(own_kwh)))
    to_date = [line for line in energy if line.role == "to_date"]
    if document.metering == "rlm" and document.cycle != "month" and to_date:
        wholes.add(netting.resultant(to_date))  # The year's energy and peak give its band (step 730).
    return wholes


def _energies(billed: Sequence[tuple[Line, Resultant]], document: Document) -> Iterator[mscons.Energy]:
    stated = dict.fromkeys(_wholes(billed, document), 0)
    for line, resultant in sorted(billed, key=lambda one: one[0].charge not in _REGISTERS):
        part = resultant._replace(quantity=abs(resultant.quantity))
        # The tiers of this levy are compared as their sum.
        if part not in stated and line.kind != "levy_19":
            taken = {register for other, register in stated.items() if other[:2] == part[:2]}
            stated[part] = next(free for free in count(_REGISTERS.get(line.charge, 1)) if free not in taken)
    for (start, end, energy_kwh), register in sorted(stated.items(), key=lambda one: (one[1], one[0])):
        yield mscons.Energy(obis=f"1-1:1.9.{register}", start=start, end=end, kwh=energy_kwh)


def _peaks(document: Document, background: Background) -> tuple[mscons.Peak, ...]:
    """The billed peak, and the ordered reserve: each position in kW must be found in the note."""
    billed = [line for line in document.lines if line.unit == "kW" and line.role != "take_back"]
    peaks_kw = sorted({line.quantity for line in billed if line.kind == "capacity"}, reverse=True)
    peaks_kw += {line.quantity for line in billed if line.kind == "reserve"} - set(peaks_kw)
    peak = background.priced_peak
    day = local(peak.at_s).date() if peak and peak.at_s != UNDATED_S else document.period_end
    return tuple(mscons.Peak(kw=peak_kw, month=day.replace(day=1)) for peak_kw in peaks_kw)


def of(document: Document, background: Background) -> Note | None:
    if not exists_for(document):
        return None
    return Note(
        sender=document.operator_id,
        recipient=document.supplier.market_id,
        location=document.location,
        start=document.period_start,
        end=document.period_end,
        energies=tuple(_energies(_billed(netting.lines_of(document), document, background), document)),
        peaks=_peaks(document, background),
    )


def message(note: Note, number: str, at: datetime) -> Message:
    use_case, registers = 13016 if note.peaks else 13019, mscons.registers(note, _STATED_FOR_DELIVERY_NOTE)
    return mscons.message(note, number, at, kind=note.kind, use_case=use_case, positions=registers)


def cancellation(note: Note, cancelled_number: str, number: str, at: datetime) -> Message:
    return mscons.cancellation(note, note.kind, cancelled_number, number, at)


def write(document: Document, background: Background) -> bytes:
    note = of(document, background)
    if note is None:
        raise Refusal(
            Phrase("Only a network invoice for electricity has a delivery note"),
            Phrase("Send this document without one."),
        )
    return envelope.exported(message(note, exported_number(document), document.issued_at), document)
