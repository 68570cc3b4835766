"""Billed energy and power against the delivery note."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from netzbill.phrases import Phrase, joined
from netzbill_market.checking import articles, lacks
from netzbill_market.checking.arithmetic import total
from netzbill_market.checking.messages import ZERO, Energy, Line, Quantities
from netzbill_market.checking.network.network_case import Branch, NetworkCase
from netzbill_market.checking.network.resultants import Resultant
from netzbill_market.checking.spans import Span, hull

Match = Literal["stated", "derived", "different"]


def _is_all_tariffs(energy: Energy) -> bool:
    return energy.register.endswith(".0")


def _totals_kwh(energies: Iterable[Energy]) -> dict[Span, Decimal]:
    """The whole energy of each span: that of the register for all tariffs, or else the tariffs' sum."""
    by_span = defaultdict(list)
    for energy in energies:
        by_span[energy.span].append(energy)
    return {
        span: max((one.kwh for one in same if _is_all_tariffs(one)), default=total(one.kwh for one in same))
        for span, same in by_span.items()
    }


def _joined_kwh(parts_kwh: dict[Span, Decimal], span: Span) -> Decimal | None:
    """The sum of parts that follow each other from the span's start to its end."""
    up_to: dict[date, Decimal] = {span.start: ZERO}
    for part in sorted(parts_kwh):
        if part.start in up_to:
            up_to.setdefault(part.end, up_to[part.start] + parts_kwh[part])
    return up_to.get(span.end)


def whole_kwh(messages: Iterable[Quantities], span: Span) -> Decimal | None:
    """All energy of these days. Where messages name the same days, the last one counts."""
    parts_kwh: dict[Span, Decimal] = {}
    for message in messages:
        parts_kwh |= _totals_kwh(message.energies)
    return _joined_kwh(parts_kwh, span)


def match(note: Quantities, span: Span, kwh: Decimal) -> Match:
    """A sum of positions is taken only where the note has no position for all tariffs of just these days."""
    same_days = [energy for energy in note.energies if energy.span == span]
    if any(energy.kwh == kwh for energy in same_days):
        return "stated"
    if sum(map(_is_all_tariffs, same_days)) == 1:
        return "different"
    sums_kwh = [whole_kwh([note], span), total(energy.kwh for energy in same_days) if same_days else None]
    for register in {energy.register for energy in note.energies}:
        sums_kwh.append(_joined_kwh({one.span: one.kwh for one in note.energies if one.register == register}, span))
    return "derived" if kwh in sums_kwh else "different"


def _match_to_date(note: Quantities, span: Span, resultants: Sequence[Resultant]) -> Match:
    """Some operators' notes repeat what the invoice bills to date, and never what it takes back."""
    if any(energy.span == span for energy in note.energies):
        return "different"
    if all(one.is_take_back for one in resultants):
        return "derived"
    lines = [line for one in resultants for line in one.lines]
    forward = [line for line in lines if line.quantity > 0]
    if not forward or all(line.quantity >= 0 for line in lines):
        return "different"
    to_date = match(note, hull(line.span for line in forward), total(line.quantity for line in forward))
    return "different" if to_date == "different" else "derived"


def match_together(note: Quantities, resultants: Sequence[Resultant]) -> Match:
    """Tiers need not name the same days, so their sum may be that of any one's days, or of them all."""
    kwh = abs(total(one.quantity for one in resultants))
    whole = hull(one.span for one in resultants)
    matches = {match(note, span, kwh) for span in (whole, *(one.span for one in resultants))}
    if "stated" in matches:
        return "stated"
    return "derived" if "derived" in matches else _match_to_date(note, whole, resultants)


def mismatch(note: Quantities, resultants: Sequence[Resultant]) -> str:
    span, kwh = hull(one.span for one in resultants), abs(total(one.quantity for one in resultants))
    stated = joined(
        Phrase(" and "), (Phrase("{kwh} kWh", kwh=energy.kwh) for energy in note.energies if energy.span == span)
    )
    return Phrase(
        "it bills {kwh} kWh from {span}, and {number} has {stated}",
        kwh=kwh,
        span=span.words,
        number=note.head.number,
        stated=stated or Phrase("no position for these days"),
    )


def check(case: NetworkCase, resultant: Resultant, billed: Iterable[Resultant], steps: Branch) -> None:
    """Steps 326 to 340, 471 to 485 and 651 to 670."""
    case.report.leave(lacks.METER_VALUES, *steps.meter_values)
    tiers = [one for one in billed if articles.are_tiers(resultant.article, one.article)]
    if len({one.article for one in tiers}) > 1:
        step, readings = steps.tiers, [[one for one in tiers if one.span.shared_days(resultant.span)], tiers]
    else:
        step, readings = steps.energy, [[resultant]]
    if case.note is None:
        case.report.leave(lacks.NOTE, step)
        return
    matches = {match_together(case.note, together) for together in readings}
    if matches == {"different"}:
        case.report.fail(step, mismatch(case.note, readings[0]), resultant.last.number)
    elif "stated" not in matches:
        case.report.leave(lacks.NOTE_FORM, step)


def check_peak(case: NetworkCase, line: Line, step: int) -> None:
    if case.note is None:
        case.report.leave(lacks.NOTE, step)
    elif all(peak.kw != line.quantity for peak in case.note.peaks):
        stated = joined(Phrase(" and "), (Phrase("{kw} kW", kw=peak.kw) for peak in case.note.peaks)) or Phrase(
            "no peak"
        )
        case.report.fail(
            step,
            Phrase(
                "it bills {quantity} kW, and {number} has {stated}",
                quantity=line.quantity,
                number=case.note.head.number,
                stated=stated,
            ),
            line.number,
        )
