"""What the documents in force bill for a year of supply, whenever they were issued."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial

from sqlalchemy import Connection

from netzbill.contracts import Contract
from netzbill.documents import Document
from netzbill.lines import Line
from netzbill.money import NO_KWH, ZERO_EUR
from netzbill.phrases import Phrase
from netzbill.storage import stored_contracts
from netzbill_reports import invoices
from netzbill_reports.books import omissions
from netzbill_reports.books.statement import Section, Statement

UNKNOWN = "unknown"
_LEVIES = ("levy_kwkg", "levy_19", "levy_offshore", "levy_ablav")
_SUMS: dict[str, str] = {"kwh": "kWh", "net": Phrase("Net €")}


@dataclass
class _Sum:
    kwh: Decimal = NO_KWH
    net_eur: Decimal = ZERO_EUR

    def add(self, line: Line) -> None:
        self.kwh += line.quantity
        self.net_eur += line.amount


def _lines(connection: Connection, year: int, kinds: Collection[str]) -> Iterator[tuple[Document, Line]]:
    """A line lies within one year. Take-backs count negatively, so the year to date is counted once."""
    wanted = invoices.Filter(start=date(year, 1, 1), begun_by=date(year, 12, 31), subject="network", in_force=True)
    for document in invoices.find(connection, invoices.as_of_now(connection, wanted)):
        yield from ((document, line) for line in document.lines if line.kind in kinds and line.end.year == year)


def _ct_per_kwh(line: Line) -> Decimal:
    return line.price.scaleb(2).normalize() + Decimal("0.000")


def _row_with_municipality(contracts: Sequence[Contract], day: date) -> Contract | None:
    """A location does not move, so a row that names none goes by the one before it, or else by the next."""
    named = [row for row in contracts if row.municipality]
    return next((row for row in reversed(named) if row.start <= day), named[0] if named else None)


def concession(connection: Connection, year: int) -> Statement:
    """By the municipality that the contracts name today, so that one can still be entered after the invoices."""
    contracts_of = lru_cache(maxsize=1024)(partial(stored_contracts.contracts_of, connection))

    fees: dict[tuple[str, str, str, Decimal], _Sum] = defaultdict(_Sum)
    discounts_eur: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    names: dict[str, str] = {}
    for document, line in _lines(connection, year, ("concession", "reduction")):
        row = _row_with_municipality(contracts_of(document.location), line.start)
        municipality = (row and row.municipality) or UNKNOWN
        if row and row.municipality_terms:
            names[municipality] = row.municipality_terms.name
        if line.kind == "concession":
            customer_class = line.charge.rstrip("_1234")  # The rate tells the municipality's size.
            fees[municipality, document.commodity, customer_class, _ct_per_kwh(line)].add(line)
        elif line.charge == "municipal":
            discounts_eur[municipality, document.commodity] += line.amount
    where: dict[str, str] = {
        "municipality": Phrase("Municipality"),
        "name": Phrase("Name"),
        "commodity": Phrase("Commodity"),
    }
    sections = [
        Section(
            "rows",
            Phrase("Concession fee"),
            where | {"class": Phrase("Class"), "ct_per_kwh": "ct/kWh"} | _SUMS,
            [
                (key[0], names.get(key[0], ""), *key[1:], one.kwh, one.net_eur)
                for key, one in sorted(fees.items())
                if one != _Sum()
            ],
        ),
        Section(
            "discounts",
            Phrase("Municipal discount"),
            where | {"net": _SUMS["net"]},
            [
                (key, names.get(key, ""), commodity, net)
                for (key, commodity), net in sorted(discounts_eur.items())
                if net
            ],
        ),
    ]
    return Statement("concession", year, sections, list(omissions.of_supply(connection, year)))


def levies(connection: Connection, year: int) -> Statement:
    sums: dict[tuple[int, str, Decimal, str], _Sum] = defaultdict(_Sum)
    for _, line in _lines(connection, year, _LEVIES):
        sums[_LEVIES.index(line.kind), line.charge, _ct_per_kwh(line), line.text].add(line)
    rows = [
        (_LEVIES[levy], category, text, ct_per_kwh, one.kwh, one.net_eur)
        for (levy, category, ct_per_kwh, text), one in sorted(
            sums.items(), key=lambda item: (item[0][0], -item[0][2], item[0])
        )
        if one != _Sum()
    ]
    headings = {
        "levy": Phrase("Levy"),
        "category": Phrase("Category"),
        "text": Phrase("On the invoice"),
        "ct_per_kwh": "ct/kWh",
    } | _SUMS
    section = Section("rows", Phrase("Levies"), headings, rows, is_summed_in_kwh=False)
    return Statement("levies", year, [section], list(omissions.of_supply(connection, year)))
