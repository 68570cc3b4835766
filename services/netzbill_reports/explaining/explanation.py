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
from netzbill.phrases import Phrase, counted
from netzbill.readings import SUBSTITUTE
from netzbill.storage.database import library_on
from netzbill.usage import MonthUsage, RegisterUsage
from netzbill_reports import invoices, locations, traces
from netzbill_reports.explaining import breakdown, corrections
from netzbill_reports.explaining.breakdown import CatchUp, KindDue
from netzbill_reports.explaining.corrections import Correction, reading
from netzbill_reports.explaining.derivation import Derivation, exact_eur
from netzbill_reports.explaining.quantity_steps import Quotation, Step
from netzbill_reports.wording import delivery, euros, figure, kwh, moment, rounded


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
        text = counted(
            "{energy} in {count:,} value of {channel}, {start} to {end}",
            "{energy} in {count:,} values of {channel}, {start} to {end}",
            len(series.status),
            energy=kwh(total),
            channel=series.channel,
            start=period.start,
            end=period.end,
        )
        if substitutes:
            text += ", " + counted("with {count:,} substitute value", "with {count:,} substitute values", substitutes)
        yield Step(Phrase("Measured"), text)
        for one in traces.contributions(connection, measured):
            text = counted(
                "{count:,} value of {channel} from {delivery}",
                "{count:,} values of {channel} from {delivery}",
                one.values,
                channel=one.channel,
                delivery=delivery(one.source, one.delivered_at),
            )
            yield Step(Phrase("Delivery"), text)
    elif isinstance(usage, RegisterUsage):
        for row in (*use_wording.meter_rows(usage), *use_wording.remarks(usage)):
            yield Quotation(Phrase("Measured"), str(row))
        if usage.is_estimated and (decision := locations.estimate_of(connection, measured.location, period.start)):
            who = Phrase("As asked by {name}, {moment}", name=decision.by, moment=moment(decision.at))
            yield Step(Phrase("Estimated"), who + ": " + decision.reason)
        for entry in traces.registers(connection, measured):
            origin = delivery(entry.source, from_microseconds(entry.delivered_us))
            yield Step(Phrase("Delivery"), Phrase("{reading} from {delivery}", reading=reading(entry), delivery=origin))


def _readings(derivation: Derivation) -> Iterator[Step]:
    yield from _own_readings(derivation)
    measured = derivation.inputs.measured
    if taken_back_at := invoices.taken_back_at(derivation.connection, derivation.document.number):
        text = Phrase("Lost in a restore, and taken back from Kafka, {moment}", moment=moment(taken_back_at))
        text += ". " + Phrase("Its readings are shown only while the stored ones measure the same")
        yield Step(Phrase("Restored"), text)
    for release in locations.releases_of(derivation.connection, measured.location, measured.period.key):
        if release.released_at <= derivation.document.issued_at:
            who = Phrase("Accepted by {name}, {moment}", name=release.released_by, moment=moment(release.released_at))
            yield Step(Phrase("Released"), release.finding + ". " + who + ": " + release.reason)
    for approval in locations.approvals_of(derivation.connection, derivation.document, measured.period.key):
        who = Phrase("By {name}, {moment}", name=approval.approved_by, moment=moment(approval.approved_at))
        yield Step(Phrase("Approved"), who + ": " + approval.reason)
    if any(line.role == "take_back" for line in derivation.document.lines):
        for document, inputs in derivation.earlier[::-1]:
            if isinstance(usage := inputs.measured.usage, MonthUsage):
                energy = kwh(kilo(sum(stretch.energy_wh for stretch in usage.own)))
                text = Phrase(
                    "{energy}, {start} to {end}, on {number}",
                    energy=energy,
                    start=document.period_start,
                    end=document.period_end,
                    number=document.number,
                )
                yield Step(Phrase("Earlier"), text)


def _totals(document: Document) -> Iterator[Step]:
    net, gross, count = euros(document.net), euros(document.gross), len(document.lines)
    yield Step(
        Phrase("Net"),
        counted("The sum of {count:,} line is {net}", "The sum of {count:,} lines is {net}", count, net=net),
    )
    for tax in document.taxes:
        share = Phrase("{percent} % of {net}", percent=figure(tax.percent), net=euros(tax.net))
        result = rounded(Fraction(tax.net) * Fraction(tax.percent) / 100, tax.vat)
        rate = Phrase("the rate is that of {day}", day=document.period_end)
        yield Step(
            Phrase("VAT"),
            share + " = " + result + "; " + (rate if tax.percent else Phrase("these lines are not taxed")),
        )
    yield Step(Phrase("Gross"), net + " + " + euros(document.vat) + " = " + gross)
    for set_off in document.set_offs:
        instalment = Phrase("the instalment {number} from {day}", number=set_off.number, day=set_off.period_start)
        yield Step(Phrase("Set off"), euros(set_off.gross) + ", " + instalment)
    if document.set_offs:
        yield Step(Phrase("Due"), Phrase("{gross} less the instalments = {due}", gross=gross, due=euros(document.due)))


def _lines(document: Document, derivation: Derivation) -> Iterator[LineExplanation]:
    for position, (line, billed) in enumerate(zip(document.lines, derivation.document.lines, strict=True), 1):
        steps = list(derivation.steps(billed))
        if document.cancels:
            text = Phrase(
                "Line {position} of {number} is repeated with the opposite sign: {amount}",
                position=position,
                number=document.cancels,
                amount=euros(line.amount),
            )
            steps.append(Step(Phrase("Cancelled"), text))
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
