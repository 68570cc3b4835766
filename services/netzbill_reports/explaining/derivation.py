"""The steps from the readings to one line's amount. Each figure comes from the invoice's stored inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from sqlalchemy import Connection

from netzbill.documents import Document
from netzbill.legal_time import from_microseconds, local
from netzbill.lines import Line
from netzbill.phrases import Phrase, joined, translatable
from netzbill.prices.library import Library
from netzbill.prices.sheet import Sheet
from netzbill.take_over import FORMER_SYSTEM
from netzbill.usage import MeteredUsage, MonthUsage, OrderUsage, Peak
from netzbill_aggregator.issuing import Inputs
from netzbill_reports import invoices, traces
from netzbill_reports.explaining import quantity_steps
from netzbill_reports.explaining.quantity_steps import Step
from netzbill_reports.load_curve import day_of_interval
from netzbill_reports.sheets.price_lists import Edition
from netzbill_reports.vocabulary import field_value, spelled
from netzbill_reports.wording import delivery, euros, figure, price_of, quantity_of, rounded


def exact_eur(line: Line) -> Fraction:
    return Fraction(line.quantity) * Fraction(line.price) * Fraction(line.time_share)


def _unit_price(line: Line) -> str:
    return figure(line.price) + ("" if line.unit == "EUR" else " €")


def _time_share(line: Line) -> Phrase:
    share: object = line.time_share
    if line.price_per == "day":
        key = translatable("{start} to {end} counts as {share} × the day price, which the sheet rounds")
        share = line.share.numerator
    elif line.price_per == "month":
        key = translatable("{start} to {end} counts as {share} × the monthly price")
        share = Fraction(line.time_share)
    elif line.time_basis == "days":
        key = translatable("{start} to {end} counts as {share} of the yearly price, by days")
    else:
        key = translatable("{start} to {end} counts as {share} of the yearly price, by months")
    return Phrase(key, start=line.start, end=line.end, share=share)


@dataclass
class Derivation:
    """Explains the lines of one invoice or instalment."""

    connection: Connection
    library: Library
    document: Document
    inputs: Inputs

    @cached_property
    def earlier(self) -> list[tuple[Document, Inputs]]:
        """The year's invoices that this one builds on, the latest first."""
        chain, inputs = [], self.inputs
        while isinstance(inputs.measured.usage, MonthUsage) and inputs.followed:
            document = invoices.get(self.connection, inputs.followed[0])
            inputs = invoices.inputs(self.connection, document)
            chain.append((document, inputs))
        return chain

    def steps(self, line: Line) -> Iterator[Step]:
        if line.role == "take_back":
            yield from self._taken_back(line)
        else:
            yield from quantity_steps.steps(self.inputs.measured.usage, line, self.library, self._delivery_of)
            yield Step(Phrase("Price"), price_of(line) + ", " + self._price_source(line))
            if line.price_per:
                yield Step(Phrase("Time share"), _time_share(line))
        product = joined(" × ", [quantity_of(line), _unit_price(line), *([line.time_share] if line.price_per else [])])
        yield Step(Phrase("Amount"), product + " = " + rounded(exact_eur(line), line.amount))

    def _edition(self, line: Line) -> Edition | None:
        """The edition of the sheet that a line cites, if it cites one."""
        usage = self.inputs.measured.usage
        if isinstance(usage, MeteredUsage):
            fingerprints = [stretch.sheet for stretch in usage.stretches if stretch.start <= line.end][-1:]
        else:
            fingerprints = [usage.sheet] if isinstance(usage, OrderUsage) else []
        sheets = (self.library.get(Sheet, fingerprint) for fingerprint in fingerprints)
        return next((Edition.of(sheet) for sheet in sheets if line.entry.startswith(f"{sheet.name}: ")), None)

    def price_list(self, line: Line) -> str | None:
        """The fingerprint of the sheet or the national rates in which a line's entry stands."""
        usage = self.inputs.measured.usage
        if line.role == "take_back":
            return None
        if line.entry.startswith("national: ") and isinstance(usage, MeteredUsage):
            return quantity_steps.parts_under(usage, line, self.library)[-1].stretch.rates
        return edition.fingerprint if (edition := self._edition(line)) else None

    def _price_source(self, line: Line) -> str:
        path = line.entry.partition(": ")[2]
        if edition := self._edition(line):
            about = joined(", ", (edition.title, spelled(edition.status, field_value(edition.status, "status"))))
            if edition.valid_from:
                about += ", " + Phrase("valid from {day}", day=edition.valid_from)
            return Phrase("entry {path} of the sheet {name} ({about})", path=path, name=edition.name, about=about)
        if line.entry.startswith("national: "):
            return Phrase("entry {path} of the national rates", path=path)
        return Phrase("from {entry}", entry=line.entry)

    def _taken_back(self, line: Line) -> Iterator[Step]:
        billed = {"amount": euros(-line.amount), "start": line.start, "end": line.end}
        anew = "; " + Phrase("this invoice prices those days anew")
        if line.taken_from == FORMER_SYSTEM:
            text = Phrase(
                "The former system is taken to have billed {amount} for {start} to {end}, "
                "which is what netzbill's rules give",
                **billed,
            )
            yield Step(Phrase("Take-back"), text + anew)
            return
        former, _ = self.earlier[0]
        positions = (
            n for n, other in enumerate(former.lines, 1) if other.taken_back(former.number).substance == line.substance
        )
        text = Phrase(
            "Line {position} of {number} billed {amount} for {start} to {end}",
            position=next(positions),
            number=former.number,
            **billed,
        )
        yield Step(Phrase("Take-back"), text + anew)

    def _delivery_of(self, found: Peak, channel: str) -> Iterator[Step]:
        """The delivery that gave a peak, looked up under the invoice of the peak's own month."""
        day = day_of_interval(channel, local(found.at_s))
        months = (inputs.measured for inputs in (self.inputs, *(inputs for _, inputs in self.earlier)))
        measured = next((month for month in months if month.period.start <= day <= month.period.end), None)
        series = measured and traces.load_profile(self.connection, measured)
        if series and (position := series.winners()[(found.at_s - series.start_s) // series.interval_s]) >= 0:
            block = series.blocks[position]
            yield Step(Phrase("Delivery"), delivery(block.source, from_microseconds(block.delivered_us)))
