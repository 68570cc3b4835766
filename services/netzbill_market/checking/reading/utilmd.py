"""Reading the billing terms of a UTILMD 55218."""

from collections.abc import Iterator
from functools import lru_cache

from netzbill.phrases import Phrase
from netzbill_market.checking.messages import ZERO, Head, Slice, Term, Terms
from netzbill_market.checking.reading.fields import NO_END, Group, number
from netzbill_market.checking.spans import Span

_BILLING_TERMS = "55218"
_WITH_DATA, _WITHOUT_DATA = "Z49", "Z53"
_OWN_TERM, _FORMER_SUPPLIERS_TERM = "Z45", "Z84"
_CUSTOMER = "Z10"


def _term(group: Group) -> Term:
    price = group.find("CCI", "Z44")
    return Term(
        article=group.find("PIA").get(1),
        pieces=group.optional("QTY", "Z38") or group.optional("QTY", "Z33"),
        discount_percent=group.optional("QTY", "Z16") or ZERO,
        surcharge_percent=(group.optional("QTY", "Z34") or ZERO) - (group.optional("QTY", "Z35") or ZERO),
        price_eur=number(price.get(2, 3), Phrase("the price in CCI+Z44")) if price.tag else None,
        prices_of=group.text("CAV", "Z88"),
        of_former_supplier=group.find("SEQ").get(0) == _FORMER_SUPPLIERS_TERM,
    )


@lru_cache(maxsize=512)
def _slices(operator: str, references: tuple[Group, ...], sequences: tuple[Group, ...]) -> tuple[Slice, ...]:
    """They name no location, and are the same for most."""
    slices = []
    for group in references:
        reference = group.find("RFF")
        if reference.get(0) not in (_WITH_DATA, _WITHOUT_DATA):
            continue
        own = [one for one in sequences if one.find("SEQ").get(1) == reference.get(0, 2)]
        terms = [one for one in own if one.find("SEQ").get(0) in (_OWN_TERM, _FORMER_SUPPLIERS_TERM)]
        found = Slice(
            span=Span(group.day("Z25"), group.end("Z26") if group.has_date("Z26") else NO_END),
            operator=operator,
            has_data=reference.get(0) == _WITH_DATA,
            customer_pays=any(one.find("CAV", "Z73").get(0, 3) == _CUSTOMER for one in own),
            terms=tuple(map(_term, terms)),
        )
        slices.append(found)
    return tuple(slices)


def read(head: Head, body: Group) -> Iterator[Terms]:
    for transaction in body.split("IDE")[1]:
        if transaction.text("RFF", "Z13") == _BILLING_TERMS:
            top, sequences = transaction.split("SEQ")
            slices = _slices(head.sender, tuple(top.split("RFF")[1]), tuple(sequences))
            yield Terms(head, transaction.find("IDE").get(1), transaction.find("LOC", "Z16").get(1), slices)
