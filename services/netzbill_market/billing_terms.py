"""UTILMD 55218: a location's billing terms (Abrechnungsdaten), with the articles that its invoices will bill.

The terms grow with the documents. Each confirms or replaces those of its own days, and leaves all other days alone.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal

from netzbill import articles
from netzbill.contracts import Contract
from netzbill.documents import Document
from netzbill.legal_time import DAY, day_of
from netzbill.model import Model
from netzbill.quantities import Part
from netzbill_edifact import writing
from netzbill_edifact.writing import segment
from netzbill_market import contract_articles
from netzbill_market.contract_articles import Article
from netzbill_market.envelope import Content, Message
from netzbill_market.planned import Planned

_IDENTIFIER = ("UTILMD", "D", "11A", "UN", "S2.2")
_SLICES_AT_MOST = 8


class Terms(Model):
    articles: tuple[Article, ...]
    is_monthly: bool
    billing_day: str
    """MMDD: the first day of a new billing year."""
    bills_other_quantities: bool
    """An agreement makes the delivery note differ from what the metering operator has measured."""


class Slice(Model):
    """It holds until the next one starts."""

    start: date
    terms: Terms


class BillingTerms(Content):
    location: str
    slices: tuple[Slice, ...]
    known_until: date
    """The last day of any document that has changed them."""

    def on(self, day: date) -> Terms | None:
        return _on(self.slices, day)


def _on(slices: Sequence[Slice], day: date) -> Terms | None:
    return next((one.terms for one in reversed(slices) if one.start <= day), None)


def _first_day_of_year(contract: Contract) -> str:
    if contract.billing_day is None or contract.has_profile:
        return "0101"
    last_day = min(contract.billing_day, "02-28") if contract.billing_day.startswith("02") else contract.billing_day
    return f"{date.fromisoformat(f'2025-{last_day}') + DAY:%m%d}"


def _terms(part: Part) -> Terms:
    contract = part.contract
    return Terms(
        articles=contract_articles.of(part),
        is_monthly=contract.has_profile,
        billing_day=_first_day_of_year(contract),
        bills_other_quantities=bool(contract.minimum_kw or contract.reserve_kw or contract.agreement == "atypical"),
    )


def _overlaid(slices: Sequence[Slice], start: date, end: date, terms: Terms, known_until: date) -> list[Slice]:
    """The terms run on after `end`, unless a document has shown what holds then."""
    result = [*(one for one in slices if one.start < start), Slice(start=start, terms=terms)]
    if end < known_until and (after := _on(slices, end + DAY)):
        result.append(Slice(start=end + DAY, terms=after))
    result += (one for one in slices if one.start > end + DAY)
    return [one for index, one in enumerate(result) if index == 0 or one.terms != result[index - 1].terms]


def _own_parts(planned: Planned) -> list[Part]:
    """Without the days before a supplier change, for which the new supplier's first terms count (E_0406, step 400)."""
    before = planned.background.before_supplier_change
    return [part for part in planned.parts if not before or part.stretch.start > before[-1].end]


def _instalment_says_nothing(document: Document, terms: Terms, sent: BillingTerms) -> bool:
    """It knows less than an invoice: no reading has shown it whether there is an off-peak register."""
    in_force = sent.on(document.period_start)
    if document.type != "instalment" or in_force is None:
        return False

    def without_off_peak(terms: Terms) -> Terms:
        kept = (one.but(times=None) for one in terms.articles if articles.group_of(one.id) != "1-08-1")
        return terms.but(articles=tuple(kept))

    is_known = document.period_start <= sent.known_until or terms == in_force
    return is_known or without_off_peak(terms) == without_off_peak(in_force)


def of(planned: Planned, sent: BillingTerms | None) -> BillingTerms | None:
    """What the supplier must have been told before this document. That is `sent` itself if nothing is new."""
    document, parts = planned.document, _own_parts(planned)
    if not parts:
        return sent
    known = sent if sent and sent.sender == document.operator_id else None
    slices, known_until = (list(known.slices), known.known_until) if known else ([], document.period_end)
    for part in parts:
        terms = _terms(part)
        if not (known and _instalment_says_nothing(document, terms, known)):
            slices = _overlaid(slices, part.stretch.start, part.stretch.end, terms, known_until)
    if known and tuple(slices) == known.slices:
        return known
    # A message has room for eight slices. The supplier keeps those before its first.
    first_needed = max(index for index, one in enumerate(slices) if one.start <= parts[0].stretch.start)
    first = max(0, min(first_needed, len(slices) - _SLICES_AT_MOST))
    return BillingTerms(
        sender=document.operator_id,
        recipient=document.supplier.market_id,
        location=document.location,
        slices=tuple(slices[first : first + _SLICES_AT_MOST]),
        known_until=max(known_until, document.period_end),
    )


def _article(article: Article, number: int, sender: str) -> Iterator[str]:
    yield segment("SEQ", "Z45", number)
    yield segment("PIA", "Z02", (article.id, "Z10" if article.id == articles.group_of(article.id) else "Z09"))
    if article.count and article.day_price_eur is None:
        yield segment("QTY", ("Z38", article.count, "H87"))
    yield segment("QTY", ("Z16", article.discount_percent or Decimal(0), "P1"))
    yield segment("QTY", ("Z37", 0, "P1"))
    if article.count and article.day_price_eur is not None:
        yield segment("QTY", ("Z33", article.count))
        yield segment("CCI", "Z44", "", ("ZD8", "", "", article.day_price_eur))
    if article.times:
        yield segment("CCI", "Z39", "", article.times[0])
        yield segment("CCI", "Z38", "", article.times[1])
    yield segment("CCI", "", "", "ZB3")
    yield segment("CAV", ("Z88", sender))


def _spans(slices: Sequence[Slice]) -> Iterator[str]:
    for number, one in enumerate(slices, 1):
        yield segment("RFF", ("Z49", "", number))
        yield writing.day_start("Z25", one.start)
        if number < len(slices):
            yield writing.day_start("Z26", slices[number].start)


def _dates(slices: Sequence[Slice], today: date) -> Iterator[str]:
    for number, one in enumerate(slices, 1):
        terms = one.terms
        yield segment("RFF", ("Z50", number))
        yield segment("DTM", ("Z21", terms.billing_day, 106))
        is_past = today.month == 12 if terms.is_monthly else terms.billing_day <= f"{today:%m%d}"
        yield segment("DTM", ("Z09", today.year + is_past, 602))
        yield segment("DTM", ("Z22", 1 if terms.is_monthly else 12, 802))


def _body(terms: BillingTerms, number: str, at: datetime) -> Iterator[str]:
    yield segment("BGM", "E03", number)
    yield writing.moment(137, at)
    yield segment("NAD", "MS", writing.party_id(terms.sender))
    yield segment("NAD", "MR", writing.party_id(terms.recipient))
    yield segment("IDE", 24, number)
    yield segment("STS", 7, "", "ZX4")
    yield segment("LOC", "Z16", terms.location)
    yield segment("RFF", ("Z13", 55218))
    yield from _spans(terms.slices)
    yield from _dates(terms.slices, day_of(at))
    for slice_number, one in enumerate(terms.slices, 1):
        yield segment("SEQ", "Z01", slice_number)
        yield segment("CCI", "", "", "Z88")
        yield segment("CAV", ("Z74", "", "", "Z09"))  # The supplier holds the contract for network use,
        yield segment("CAV", ("Z73", "", "", "Z11"))  # and pays for it.
        yield segment("CAV", ("ZA7", "", "", "Z13" if one.terms.bills_other_quantities else "Z12"))
    for slice_number, one in enumerate(terms.slices, 1):
        for article in one.terms.articles:
            yield from _article(article, slice_number, terms.sender)


def message(terms: BillingTerms, number: str, at: datetime) -> Message:
    """The number is that of its one transaction too."""
    return Message(_IDENTIFIER, terms.sender, terms.recipient, number, tuple(_body(terms, number, at)))
