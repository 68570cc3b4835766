"""Where two systems' invoices for one location differ."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR
from netzbill_operations.comparing import billed
from netzbill_operations.comparing.billed import IMBALANCE, INSTALMENT, LEVIES, NETWORK, OTHER, SERVICE, TOTAL, Billed

SUPPLIER = "supplier"
"""The kind of a difference in who is billed."""
_APART = (SERVICE, INSTALMENT, IMBALANCE)
_PART_OF = {
    **dict.fromkeys(("capacity", "energy", "base", "reserve", "reduction"), NETWORK),
    **dict.fromkeys(("levy_kwkg", "levy_19", "levy_offshore", "levy_ablav"), LEVIES),
}


class Difference(Model):
    location: str
    period_start: date
    period_end: date
    kind: str
    netzbill: Number | None
    """Net. None where that system has no invoice for these days."""
    other: Number | None
    difference: Number
    """What netzbill bills more."""
    other_numbers: tuple[str, ...]
    cause: str | None
    """Why netzbill holds these days, or what it waits for, as in `netzbill status`."""
    note: str


@dataclass
class Match:
    """Invoices of both systems whose days overlap, and which are therefore compared in sum."""

    start: date
    end: date
    ours: list[Billed] = field(default_factory=list)
    theirs: list[Billed] = field(default_factory=list)


def _overlap(one: Billed, other: Billed) -> bool:
    return one.start <= other.end and other.start <= one.end


def _subject(invoice: Billed) -> str:
    return next((kind for kind in _APART if kind in invoice.net_by_kind), NETWORK)


def _by_subject(ours: list[Billed], theirs: list[Billed]) -> Iterable[tuple[list[Billed], list[Billed]]]:
    """A service of one day is compared by itself, and not with the year around it."""
    sides: dict[str, tuple[list[Billed], list[Billed]]] = defaultdict(lambda: ([], []))
    named = {_subject(one) for one in theirs}
    for invoice in theirs:
        subject = _subject(invoice)
        if TOTAL in invoice.net_by_kind:  # A bare total is of whatever netzbill bills for just its days.
            alike = [one for one in ours if (one.start, one.end) == (invoice.start, invoice.end)]
            if nearest := min(alike, key=lambda one: abs(one.net - invoice.net), default=None):
                named.add(subject := _subject(nearest))
        sides[subject][1].append(invoice)
    unexplained = [one for one in sides[NETWORK][1] if one.net_by_kind.keys() & {TOTAL, OTHER}]
    for invoice in ours:
        subject = _subject(invoice)
        if subject == SERVICE and SERVICE not in named and any(_overlap(invoice, one) for one in unexplained):
            subject = NETWORK
        sides[subject][0].append(invoice)
    return sides.values()


def matches(ours: list[Billed], theirs: list[Billed]) -> Iterator[Match]:
    parts = [part for invoice in theirs for part in billed.apart(invoice, _APART)]
    for own, other in _by_subject(ours, parts):
        found: list[Match] = []
        sided = [(invoice, True) for invoice in own] + [(invoice, False) for invoice in other]
        for invoice, is_ours in sorted(sided, key=lambda entry: entry[0].start):
            if not found or found[-1].end < invoice.start:
                found.append(Match(invoice.start, invoice.end))
            found[-1].end = max(found[-1].end, invoice.end)
            (found[-1].ours if is_ours else found[-1].theirs).append(invoice)
        yield from found


def _compared_as(kind: str, their_kinds: Collection[str]) -> str:
    """The finest kind under which the other system may have billed one of netzbill's."""
    if TOTAL in their_kinds:
        return TOTAL
    return next((name for name in (_PART_OF.get(kind, kind), kind, OTHER) if name in their_kinds), kind)


def _days(invoices: list[Billed]) -> str:
    return f"{min(one.start for one in invoices)} to {max(one.end for one in invoices)}"


def _suppliers(invoices: list[Billed]) -> str:
    return " and ".join(sorted({invoice.supplier for invoice in invoices if invoice.supplier}))


def _note(match: Match) -> str:
    if not match.theirs:
        return "The other system has no invoice for these days."
    if not match.ours:
        return "netzbill has no invoice for these days."
    if _days(match.ours) != _days(match.theirs):
        return f"netzbill bills {_days(match.ours)}, the other system {_days(match.theirs)}."
    return ""


def of_match(location: str, match: Match) -> list[Difference]:
    """A row for each kind that differs, or one for the total where only one system has billed."""
    their_kinds = {kind for invoice in match.theirs for kind in invoice.net_by_kind}

    def sums(invoices: list[Billed]) -> dict[str, Number]:
        if not (match.ours and match.theirs):
            return billed.summed((TOTAL if _subject(one) == NETWORK else _subject(one), one.net) for one in invoices)
        amounts = (item for invoice in invoices for item in invoice.net_by_kind.items())
        return billed.summed((_compared_as(kind, their_kinds), net) for kind, net in amounts)

    def row(kind: str, own_eur: Number, other_eur: Number, note: str) -> Difference:
        return Difference(
            location=location,
            period_start=match.start,
            period_end=match.end,
            kind=kind,
            netzbill=own_eur if match.ours else None,
            other=other_eur if match.theirs else None,
            difference=own_eur - other_eur,
            other_numbers=tuple(dict.fromkeys(invoice.number for invoice in match.theirs if invoice.number)),
            cause=None,
            note=note,
        )

    own, other = sums(match.ours), sums(match.theirs)
    rows = [row(kind, own.get(kind, ZERO_EUR), other.get(kind, ZERO_EUR), _note(match)) for kind in own | other]
    rows = [one for one in rows if one.difference]
    we_bill, they_bill = _suppliers(match.ours), _suppliers(match.theirs)
    if we_bill and they_bill and we_bill != they_bill:
        note = f"netzbill bills {we_bill}, the other system {they_bill}."
        whole = row(SUPPLIER, sum(own.values(), ZERO_EUR), sum(other.values(), ZERO_EUR), note)
        rows.append(whole.but(difference=ZERO_EUR))
    return rows


def with_those_marked_that_even_out(rows: list[Difference]) -> list[Difference]:
    """Of one location. Such are a new peak that one system catches up later, and cents of rounding."""
    balance = billed.summed((f"{row.kind} {row.period_end.year}", row.difference) for row in rows)
    return [
        row if row.note or balance[f"{row.kind} {row.period_end.year}"] else row.but(note="It evens out in the year.")
        for row in rows
    ]
