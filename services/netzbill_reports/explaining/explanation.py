"""How a document came about, for `netzbill explain` and the console alike."""

from collections.abc import Iterator
from fractions import Fraction

from sqlalchemy import Connection

from netzbill import use_wording
from netzbill.documents import Document
from netzbill.legal_time import from_microseconds
from netzbill.lines import Line
from netzbill.model import Model
from netzbill.money import kilo
from netzbill.readings import SUBSTITUTE
from netzbill.storage.database import library_on
from netzbill.usage import MonthUsage, RegisterUsage
from netzbill_reports import invoices, locations, traces
from netzbill_reports.explaining import breakdown, corrections
from netzbill_reports.explaining.breakdown import CatchUp, KindDue
from netzbill_reports.explaining.corrections import Correction
from netzbill_reports.explaining.derivation import Derivation, exact_eur
from netzbill_reports.explaining.quantity_steps import Step
from netzbill_reports.wording import delivery, euros, figure, moment, plural, rounded


class LineExplanation(Model):
    position: int
    line: Line
    exact_amount: str
    """Quantity × price × time share as an exact fraction, such as `8341/12`."""
    price_list: str | None
    """The fingerprint of the sheet or the national rates that the line cites."""
    steps: tuple[Step, ...]


class Explanation(Model):
    document: Document
    cancelled_by: str | None
    readings: tuple[Step, ...]
    kinds: tuple[KindDue, ...]
    catch_ups: tuple[CatchUp, ...]
    lines: tuple[LineExplanation, ...]
    totals: tuple[Step, ...]
    corrections: tuple[Correction, ...]


def _own_readings(derivation: Derivation) -> Iterator[Step]:
    connection, measured = derivation.connection, derivation.inputs.measured
    usage, period = measured.usage, measured.period
    if series := traces.load_profile(connection, measured):
        total, substitutes = kilo(int(series.values_wh.sum())), int((series.status == ord(SUBSTITUTE)).sum())
        values = f"{plural(len(series.status), 'value')} of {series.channel}"
        text = f"{figure(total)} kWh in {values}, {period.start} to {period.end}"
        yield Step("Measured", text + (f", with {plural(substitutes, 'substitute value')}" if substitutes else ""))
        for one in traces.contributions(connection, measured):
            origin = delivery(one.source, one.delivered_at)
            yield Step("Delivery", f"{plural(one.values, 'value')} of {one.channel} from {origin}")
    elif isinstance(usage, RegisterUsage):
        yield from (Step("Measured", str(row)) for row in [*use_wording.meter_rows(usage), *use_wording.remarks(usage)])
        if usage.is_estimated and (decision := locations.estimate_of(connection, measured.location, period.start)):
            yield Step("Estimated", f"As asked by {decision.by}, {moment(decision.at)}: {decision.reason}")
        for entry in traces.registers(connection, measured):
            origin = delivery(entry.source, from_microseconds(entry.delivered_us))
            yield Step("Delivery", f"{figure(entry.value)} for {entry.channel} on {entry.day} from {origin}")


def _readings(derivation: Derivation) -> Iterator[Step]:
    yield from _own_readings(derivation)
    measured = derivation.inputs.measured
    if taken_back_at := invoices.taken_back_at(derivation.connection, derivation.document.number):
        text = f"Lost in a restore, and taken back from Kafka, {moment(taken_back_at)}"
        yield Step("Restored", f"{text}. Its readings are shown only while the stored ones measure the same")
    for release in locations.releases_of(derivation.connection, measured.location, measured.period.key):
        if release.released_at <= derivation.document.issued_at:
            who = f"{release.released_by}, {moment(release.released_at)}"
            yield Step("Released", f"{release.finding}. Accepted by {who}: {release.reason}")
    for approval in locations.approvals_of(derivation.connection, derivation.document, measured.period.key):
        yield Step("Approved", f"By {approval.approved_by}, {moment(approval.approved_at)}: {approval.reason}")
    if any(line.role == "take_back" for line in derivation.document.lines):
        for document, inputs in derivation.earlier[::-1]:
            if isinstance(usage := inputs.measured.usage, MonthUsage):
                energy = f"{figure(kilo(sum(stretch.energy_wh for stretch in usage.own)))} kWh"
                yield Step(
                    "Earlier", f"{energy}, {document.period_start} to {document.period_end}, on {document.number}"
                )


def _totals(document: Document) -> Iterator[Step]:
    yield Step("Net", f"The sum of {plural(len(document.lines), 'line')} is {euros(document.net)}")
    for tax in document.taxes:
        result = rounded(Fraction(tax.net) * Fraction(tax.percent) / 100, tax.vat)
        rate = f"; the rate is that of {document.period_end}" if tax.percent else "; these lines are not taxed"
        yield Step("VAT", f"{figure(tax.percent)} % of {euros(tax.net)} = {result}{rate}")
    yield Step("Gross", f"{euros(document.net)} + {euros(document.vat)} = {euros(document.gross)}")
    for set_off in document.set_offs:
        yield Step("Set off", f"{euros(set_off.gross)}, the instalment {set_off.number} from {set_off.period_start}")
    if document.set_offs:
        yield Step("Due", f"{euros(document.gross)} less the instalments = {euros(document.due)}")


def _lines(document: Document, derivation: Derivation) -> Iterator[LineExplanation]:
    for position, (line, billed) in enumerate(zip(document.lines, derivation.document.lines, strict=True), 1):
        steps = list(derivation.steps(billed))
        if document.cancels:
            text = f"Line {position} of {document.cancels} is repeated with the opposite sign: {euros(line.amount)}"
            steps.append(Step("Cancelled", text))
        yield LineExplanation(
            position=position,
            line=line,
            exact_amount=str(exact_eur(line)),
            price_list=derivation.price_list(billed),
            steps=tuple(steps),
        )


def explain(connection: Connection, number: str) -> Explanation:
    """Explains a document, and a cancellation through what it cancels. Raises Refusal for an unknown number."""
    document = invoices.get(connection, number)
    billed = invoices.get(connection, document.cancels) if document.cancels else document
    derivation = Derivation(connection, library_on(connection), billed, invoices.inputs(connection, billed))
    month_before = None
    if document.subject == "network" and not document.cancels and derivation.earlier:
        month_before, _ = derivation.earlier[0]
    return Explanation(
        document=document,
        cancelled_by=invoices.cancelled_by(connection, number),
        readings=tuple(_readings(derivation)),
        kinds=tuple(breakdown.by_kind(document, month_before)),
        catch_ups=() if document.cancels else tuple(breakdown.catch_ups(document)),
        lines=tuple(_lines(document, derivation)),
        totals=tuple(_totals(document)),
        corrections=corrections.around(connection, document),
    )
