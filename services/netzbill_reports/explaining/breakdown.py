"""Why is this invoice so high? Its amount by kind of charge, and what in it belongs to earlier months."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from netzbill.documents import Document
from netzbill.lines import Kind, Line, total_eur
from netzbill.model import Model, Number
from netzbill.money import amount_eur
from netzbill.phrases import Phrase, Words, joined
from netzbill_reports.wording import KINDS, kw, price_of


class KindDue(Model):
    kind: Kind
    to_date: Number
    billed_before: Number
    due: Number
    due_month_before: Number | None


class CatchUp(Model):
    """What this invoice bills, or refunds, for days that were billed before."""

    kind: Kind
    text: Words
    amount: Number


def _total(lines: Iterable[Line], kind: Kind) -> Decimal:
    return total_eur(line for line in lines if line.kind == kind)


def by_kind(document: Document, month_before: Document | None) -> Iterator[KindDue]:
    for kind in KINDS:
        if lines := [line for line in document.lines if line.kind == kind]:
            taken_back = total_eur(line for line in lines if line.role == "take_back")
            yield KindDue(
                kind=kind,
                to_date=total_eur(lines) - taken_back,
                billed_before=-taken_back,
                due=total_eur(lines),
                due_month_before=_total(month_before.lines, kind) if month_before else None,
            )


def _successor(earlier: Line, lines: Iterable[Line]) -> Line | None:
    """The line that now covers the days of a line taken back. A tier or a fee continues only under its own name."""
    rivals = [
        line
        for line in lines
        if line.role != "take_back"
        and (line.kind, line.unit, line.start) == (earlier.kind, earlier.unit, earlier.start)
    ]
    same = [line for line in rivals if line.charge == earlier.charge]
    found = same or (rivals if earlier.kind in ("capacity", "energy", "concession", "reserve") else [])
    return found[0] if len(found) == 1 else None


def catch_ups(document: Document) -> Iterator[CatchUp]:
    for earlier in (line.negated() for line in document.lines if line.role == "take_back"):
        if (line := _successor(earlier, document.lines)) is None:
            continue
        quantity, changes = earlier.quantity, []
        if line.unit == "kW" and line.quantity != quantity:
            changes.append(Phrase("{new} instead of {old}", new=kw(line.quantity), old=kw(quantity)))
            quantity = line.quantity
        if line.price != earlier.price:
            changes.append(Phrase("{new} instead of {old}", new=price_of(line), old=price_of(earlier)))
        share = earlier.share
        if difference := amount_eur(quantity, line.price, share.numerator, share.denominator) - earlier.amount:
            terms = joined(" " + Phrase("and") + " ", changes)
            text = Phrase(
                "{start} to {end} is billed anew at {terms}", start=earlier.start, end=earlier.end, terms=terms
            )
            yield CatchUp(kind=line.kind, text=text, amount=difference)
