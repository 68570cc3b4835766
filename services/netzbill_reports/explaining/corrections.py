"""What a correction changed, and which delivery, contract or price caused it."""

from collections.abc import Iterator
from datetime import date, datetime
from itertools import chain
from typing import Literal

import numpy as np
from sqlalchemy import Connection, select

from netzbill.documents import Document
from netzbill.events import UsageMeasured
from netzbill.legal_time import DAY, from_microseconds, local
from netzbill.lines import Line
from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR, kilo
from netzbill.phrases import Phrase, Words, joined, translatable
from netzbill.storage.schema import documents
from netzbill.usage import MeteredUsage, MonthUsage, OrderUsage, Usage
from netzbill_aggregator.issuing import Inputs
from netzbill_intake.deliveries import Block, Register
from netzbill_intake.profiles.series import Series
from netzbill_reports import invoices, locations, traces
from netzbill_reports.vocabulary import field_name, field_value, spelled
from netzbill_reports.wording import delivery, energy_unit, figure, moment

_NOW = {
    "held": translatable("The period is now held: {message}."),
    "waiting": translatable("The period is now waiting: {message}."),
}


class Cause(Model):
    kind: Literal["delivery", "withdrawn_delivery", "contract", "order", "prices", "period", "rules", "address"]
    text: Words
    source: str | None = None
    """The delivery's file or feed."""
    delivered_at: datetime | None = None


class LineChange(Model):
    before: Line | None
    after: Line | None
    difference: Number


class Correction(Model):
    cancelled: str
    cancellation: str
    replacement: str | None
    """None where nothing has been billed in its place."""
    net_before: Number
    net_after: Number
    causes: tuple[Cause, ...]
    changes: tuple[LineChange, ...]


def reading(entry: Register) -> Phrase:
    return Phrase("{value} for {channel} on {day}", value=figure(entry.value), channel=entry.channel, day=entry.day)


def _by_delivery(source: str, delivered_us: int, withdrawn: bool, effect: str) -> Cause:
    delivered_at = from_microseconds(delivered_us)
    key = (
        translatable("The withdrawal of {delivery}, {effect}.")
        if withdrawn
        else translatable("The data from {delivery}, {effect}.")
    )
    return Cause(
        kind="withdrawn_delivery" if withdrawn else "delivery",
        text=Phrase(key, delivery=delivery(source, delivered_at), effect=effect),
        source=source,
        delivered_at=delivered_at,
    )


def _winners(series: Series) -> list[Block | None]:
    return [series.blocks[position] if position >= 0 else None for position in series.winners().tolist()]


def _changed_values(old: Series, new: Series) -> Iterator[Cause]:
    count = min(len(old.status), len(new.status))
    steps_wh = new.values_wh[:count] - old.values_wh[:count]
    old_winners, new_winners = _winners(old), _winners(new)
    still_there = [part for block in new.blocks for part in (block, *block.as_delivered())]
    by_delivery: dict[tuple[str, int, bool], list[int]] = {}
    for index in np.flatnonzero(steps_wh).tolist():
        former = old_winners[index]
        at_s = new.instant_s(index)
        gone = former is not None and not any(
            b.delivery == former.delivery and b.start_s <= at_s < b.end_s for b in still_there
        )
        if block := former if gone else new_winners[index]:
            by_delivery.setdefault((block.source, block.delivered_us, gone), []).append(index)
    unit = energy_unit(new.channel)
    for (source, delivered_us, gone), indexes in by_delivery.items():
        largest = max(indexes, key=lambda index: abs(steps_wh[index]))
        before, after = (figure(kilo(int(series.values_wh[largest]))) for series in (old, new))
        at = moment(local(new.instant_s(largest)))
        one = Phrase(
            "{channel} at {moment} from {old} to {new} {unit}",
            channel=new.channel,
            moment=at,
            old=before,
            new=after,
            unit=unit,
        )
        effect = Phrase("changed {one}", one=one)
        if len(indexes) > 1:
            in_all = figure(kilo(int(steps_wh[indexes].sum()))) + f" {unit}"
            effect = Phrase(
                "changed {count:,} values by {total} in all; most of all {one}",
                count=len(indexes),
                total=in_all,
                one=one,
            )
        yield _by_delivery(source, delivered_us, gone, effect)


def _changed_readings(connection: Connection, old: UsageMeasured, new: UsageMeasured) -> Iterator[Cause]:
    if old.evidence is None or new.evidence is None or old.evidence == new.evidence:
        return
    if isinstance(usage := new.usage, MonthUsage):
        for channel in dict.fromkeys([usage.contract.main_channel, *(entry.channel for entry in usage.reactive)]):
            before, after = (traces.load_profile(connection, measured, channel) for measured in (old, new))
            if before and after:
                yield from _changed_values(before, after)
        return
    earlier, later = ({entry.id: entry for entry in traces.registers(connection, measured)} for measured in (old, new))
    for key, entry in (earlier | later).items():
        gone = key not in later and new.period.overlaps(entry.day - DAY, entry.day)
        if gone or key not in earlier:
            effect = Phrase(
                translatable("removed {reading}") if gone else translatable("gave {reading}"), reading=reading(entry)
            )
            yield _by_delivery(entry.source, entry.delivered_us, gone, effect)


def _value_of(record: Model, name: str) -> Phrase:
    value = record.model_dump(mode="json", include={name})[name]
    text = " ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
    return spelled(text or "empty", field_value(record.model_dump(include={name})[name], name))


def _changed_fields(old: Model, new: Model) -> Phrase:
    before, after = (record.model_dump(mode="json", exclude={"site"}) for record in (old, new))
    changes = [
        Phrase(
            "{field} from {old} to {new}",
            field=spelled(name, field_name(name)),
            old=_value_of(old, name),
            new=_value_of(new, name),
        )
        for name in after
        if before[name] != after[name]
    ]
    return joined(", ", changes)


def _sheets(usage: Usage) -> set[str]:
    if isinstance(usage, MeteredUsage):
        return {stretch.sheet for stretch in usage.stretches}
    return {usage.sheet} if isinstance(usage, OrderUsage) else set()


def _earlier_in_year(usage: Usage) -> list[tuple[date, date, int]]:
    """The days and the energy of the other settlements that a usage builds on."""
    if not isinstance(usage, MeteredUsage):
        return []
    return [(one.start, one.end, one.energy_wh) for one in chain(usage.earlier_use, *usage.earlier_module_1)]


def _changed_terms(old: UsageMeasured, new: UsageMeasured) -> Iterator[Cause]:
    before, after = old.usage, new.usage
    if old.period.end != new.period.end:
        yield Cause(
            kind="period",
            text=Phrase("The period now ends on {new}, not on {old}.", new=new.period.end, old=old.period.end),
        )
    if before.contract and after.contract and (fields := _changed_fields(before.contract, after.contract)):
        yield Cause(kind="contract", text=Phrase("The contract changed: {fields}.", fields=fields))
    if _sheets(before) != _sheets(after):
        yield Cause(kind="prices", text=Phrase("Another price sheet, or another edition of it, applies."))
    if before.rates != after.rates:
        yield Cause(kind="prices", text=Phrase("The national rates of {year} changed.", year=new.period.end.year))
    if isinstance(before, OrderUsage) and isinstance(after, OrderUsage):
        if fields := _changed_fields(before.order, after.order):
            yield Cause(kind="order", text=Phrase("The order changed: {fields}.", fields=fields))
        if before.measured_wh != after.measured_wh:
            yield Cause(kind="delivery", text=Phrase("The measured volume of the balanced period changed."))
    if _earlier_in_year(before) != _earlier_in_year(after):
        yield Cause(
            kind="period", text=Phrase("The connection user's earlier use in this year changed, and it counts here.")
        )
    if isinstance(before, MonthUsage) and isinstance(after, MonthUsage):
        if before.whole_year != after.whole_year:
            yield Cause(
                kind="period",
                text=Phrase("The year has closed, and its peak and band also apply to this supplier's days."),
            )
        if before.closes_year != after.closes_year:
            now = Phrase("It is now the year's last invoice.")
            no_longer = Phrase("It is no longer the year's last invoice.")
            yield Cause(kind="period", text=now if after.closes_year else no_longer)


def _causes(connection: Connection, old: Inputs, new: Inputs) -> Iterator[Cause]:
    """Why the inputs differ. A month is priced to date, so the cause may lie in any earlier month of its year."""
    if len(old.followed) == len(new.followed) == 1 and old.followed != new.followed:
        yield from _causes(connection, *(_inputs_of(connection, inputs.followed[0]) for inputs in (old, new)))
    if old == new:
        yield Cause(kind="address", text=Phrase("It was reissued with new names or addresses."))
    if old.rules != new.rules:
        yield Cause(kind="rules", text=Phrase("It was priced under an earlier edition of netzbill's rules."))
    if old.measured.period.start == new.measured.period.start:
        yield from _changed_readings(connection, old.measured, new.measured)
        yield from _changed_terms(old.measured, new.measured)


def _inputs_of(connection: Connection, number: str) -> Inputs:
    return invoices.inputs(connection, invoices.get(connection, number))


def _line_changes(old: Document, new: Document) -> Iterator[LineChange]:
    def identity(line: Line) -> tuple[object, ...]:
        return line.kind, line.charge, line.role, line.start

    unmatched = list(old.lines)
    for line in new.lines:
        former = next((other for other in unmatched if identity(other) == identity(line)), None)
        if former:
            unmatched.remove(former)
        if former is None or former.substance != line.substance:
            yield LineChange(before=former, after=line, difference=line.amount - (former.amount if former else 0))
    yield from (LineChange(before=line, after=None, difference=-line.amount) for line in unmatched)


def _versions(connection: Connection, document: Document) -> tuple[str, list[str]]:
    """The key of a document's period, and all that were ever issued for it. `replaces` does not bridge a hold."""
    key = connection.scalars(select(documents.c.period).where(documents.c.number == document.number)).one()
    query = select(documents.c.serial, documents.c.number).where(
        documents.c.location == document.location,
        documents.c.period == key,
        documents.c.subject == document.subject,
        documents.c.type != "cancellation",
    )
    return key, [number for _, number in sorted(connection.execute(query))]


def _correction(connection: Connection, key: str, old: Document, new: Document | None) -> Correction:
    if new:
        found = list(_causes(connection, invoices.inputs(connection, old), invoices.inputs(connection, new)))
        causes = found or [
            Cause(kind="period", text=Phrase("An earlier period or contract row that it builds on changed."))
        ]
    else:
        now = locations.period_status(connection, old.location, key)
        text = Phrase("Nothing is due for this period any more.")
        if now and now.state in _NOW:
            text = Phrase(_NOW[now.state], message=now.message)
        causes = [Cause(kind="period", text=text)]
    return Correction(
        cancelled=old.number,
        cancellation=invoices.cancelled_by(connection, old.number) or "",
        replacement=new.number if new else None,
        net_before=old.net,
        net_after=new.net if new else ZERO_EUR,
        causes=tuple(dict.fromkeys(causes)),
        changes=tuple(_line_changes(old, new)) if new else (),
    )


def around(connection: Connection, document: Document) -> tuple[Correction, ...]:
    """The correction that issued a document, and the one that cancelled it."""
    invoice = invoices.get(connection, document.cancels) if document.cancels else document
    key, numbers = _versions(connection, invoice)
    position, found = numbers.index(invoice.number), []
    if position and not document.cancels:
        found.append(_correction(connection, key, invoices.get(connection, numbers[position - 1]), invoice))
    if invoices.cancelled_by(connection, invoice.number):
        later = invoices.get(connection, numbers[position + 1]) if position + 1 < len(numbers) else None
        found.append(_correction(connection, key, invoice, later))
    return tuple(found)
