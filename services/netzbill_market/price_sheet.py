"""PRICAT 27003: the electronic price sheets (Preisblätter) against which a supplier checks an invoice."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from netzbill.background import Background
from netzbill.documents import Document
from netzbill.legal_time import DAY
from netzbill.model import Number
from netzbill.prices.catalog import Prices
from netzbill.prices.sheet import Sheet
from netzbill.usage import MeteredUsage, OrderUsage
from netzbill_edifact import writing
from netzbill_edifact.writing import segment
from netzbill_market import price_list
from netzbill_market.envelope import Content, Message
from netzbill_market.planned import Planned
from netzbill_market.price_list import CONCESSION, SERVICES, Kind

_PRICES_NAMED_FROM_YEAR = 2026
_NOT_USED = 11


class Entry(NamedTuple):
    article: str
    price_eur: Number | None
    sheet: str
    """The name of the sheet that gives the price."""


class PriceSheet(Content):
    """It holds until one of its kind begins later, and a newer one with the same start replaces it."""

    kind: Kind
    valid_from: date
    entries: tuple[Entry, ...]

    @cached_property
    def by_article(self) -> dict[str, Entry]:
        return {entry.article: entry for entry in self.entries}

    @cached_property
    def prices_by_sheet(self) -> dict[str, dict[str, Decimal | None]]:
        found: dict[str, dict[str, Decimal | None]] = {}
        for article, price_eur, name in self.entries:
            found.setdefault(name, {})[article] = price_eur
        return found


def _own(sheets: Sequence[PriceSheet], document: Document) -> list[PriceSheet]:
    parties = (document.operator_id, document.supplier.market_id)
    return [one for one in sheets if (one.sender, one.recipient) == parties]


def entry_on(day: date, article: str, document: Document, sheets: Sequence[PriceSheet]) -> Entry | None:
    """What the document's supplier finds for that day. Of two with one start, the last counts."""
    begun = [one for one in _own(sheets, document) if one.valid_from <= day]
    in_force = {one.kind: one for one in sorted(begun, key=lambda one: one.valid_from)}
    return next((one.by_article[article] for one in reversed(in_force.values()) if article in one.by_article), None)


def _sheet_names(background: Background) -> list[str]:
    usage = background.usage
    if isinstance(usage, OrderUsage):
        return [background.library.get(Sheet, usage.sheet).name]
    if isinstance(usage, MeteredUsage):
        return list(dict.fromkeys(stretch.contract.sheet for stretch in usage.stretches))
    return [usage.contract.sheet] if usage.contract else []


def _as_priced(prices: Prices, document: Document, background: Background) -> Prices:
    """The catalog, unless it has just changed and the document is not yet priced again. Then its own editions count."""
    usage = background.usage
    priced = [(stretch.end, stretch.sheet) for stretch in usage.stretches] if isinstance(usage, MeteredUsage) else []
    if isinstance(usage, OrderUsage):
        priced = [(document.period_end if document.subject == "imbalance" else usage.order.date, usage.sheet)]
    editions = [(day, background.library.get(Sheet, fingerprint)) for day, fingerprint in priced]
    if all((now := prices.in_force(own.name, day)) and now.fingerprint == own.fingerprint for day, own in editions):
        return prices
    return Prices(sheets=tuple(own for _day, own in editions), national=prices.national)


def _years(document: Document, name: str, prices: Prices) -> range:
    """The document's, and the next once its prices are published."""
    next_year = document.period_end.year + 1
    is_published = any(
        edition.first_day.year == next_year and edition.status in ("final", "provisional")
        for edition in prices.editions.get(name, ())
    )
    return range(document.period_start.year, next_year + is_published)


def _editions(name: str, year: int, prices: Prices, starts: set[date]) -> Iterator[tuple[date, Sheet]]:
    """From each day on which the year or another edition begins, or a sheet that was sent before."""
    edges = {day for one in prices.editions.get(name, ()) for day in (one.first_day, one.last_day + DAY)}
    before = None
    for day in sorted(day for day in edges | starts | {date(year, 1, 1)} if day.year == year):
        edition = prices.in_force(name, day)
        if edition and (edition is not before or day in starts):
            yield day, edition
        before = edition


def _entries(before: Sequence[Entry], listed: Mapping[str, Decimal | None], name: str, kind: Kind) -> tuple[Entry, ...]:
    """An id has one price for a supplier, so it stays with the first of several sheets that lists it.

    The rates of municipalities are added as their locations are billed.
    """
    kept = {entry.article: entry for entry in before if entry.sheet != name or kind == CONCESSION}
    for article, price_eur in listed.items():
        if article not in kept or kept[article].sheet == name:
            kept[article] = Entry(article, price_eur, name)
    return tuple(kept[article] for article in sorted(kept))


def _concession_rates(planned: Planned, name: str, day: date, edition: Sheet) -> dict[str, Decimal | None]:
    """Those below the legal maximum that the document's days under this edition may pay."""
    return {
        article: price_eur
        for part, rates in planned.concession_rates
        if part.contract.sheet == name and part.stretch.end >= day and part.stretch.start.year == day.year
        if part.stretch.sheet == edition.fingerprint
        for article, price_eur in rates.items()
        if article not in price_list.UNPRICED
    }


def needed(planned: Planned, sent: Sequence[PriceSheet]) -> list[PriceSheet]:
    """Those that the supplier lacks for this document, or has with other prices. The oldest come first."""
    document, background = planned.document, planned.background
    known = {(one.valid_from, one.kind): one for one in _own(sent, document)}
    wanted, prices = dict(known), _as_priced(planned.prices, document, background)
    for name in _sheet_names(background):
        for year in _years(document, name, prices):
            for day, edition in _editions(name, year, prices, {day for day, _kind in wanted}):
                listings = price_list.of(edition, year)
                if rates := _concession_rates(planned, name, day, edition):
                    listings[CONCESSION] = rates
                for kind, listed in listings.items():
                    before = wanted.get((day, kind))
                    if before and before.prices_by_sheet.get(name, {}) == listed:
                        continue
                    wanted[day, kind] = PriceSheet(
                        sender=document.operator_id,
                        recipient=document.supplier.market_id,
                        kind=kind,
                        valid_from=day,
                        entries=_entries(before.entries if before else (), listed, name, kind),
                    )
    made = sorted(key for key, one in wanted.items() if one is not known.get(key))
    return [wanted[key] for key in made if wanted[key] != known.get(key)]


def _body(sheet: PriceSheet, number: str, at: datetime, preceding_number: str | None) -> Iterator[str]:
    yield segment("BGM", sheet.kind, number, "", "", "" if sheet.entries else _NOT_USED)
    yield writing.moment(137, at)
    yield writing.day_start(157, sheet.valid_from)
    if preceding_number:
        yield segment("RFF", ("ACW", preceding_number))
    if sheet.kind != SERVICES and sheet.valid_from.year >= _PRICES_NAMED_FROM_YEAR:
        yield segment("RFF", ("Z56", sheet.sender))
    yield segment("RFF", ("Z13", 27003))
    yield segment("NAD", "MR", writing.party_id(sheet.recipient))
    yield segment("NAD", "MS", writing.party_id(sheet.sender))
    if sheet.entries:
        yield segment("CUX", (2, "EUR", 8))
        yield segment("PGI", "Z01" if sheet.kind == CONCESSION else 9)
    for position, entry in enumerate(sheet.entries, 1):
        yield segment("LIN", position, "", (entry.article, "Z09"))
        if entry.price_eur is not None:
            yield segment("PRI", ("CAL", entry.price_eur))


def message(sheet: PriceSheet, number: str, at: datetime, preceding_number: str | None = None) -> Message:
    body = tuple(_body(sheet, number, at, preceding_number))
    return Message(("PRICAT", "D", "20B", "UN", "2.1"), sheet.sender, sheet.recipient, number, body)
