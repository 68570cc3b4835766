"""A location that is read by register: its meters and readings, and its use and instalments by year."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from sqlalchemy import Connection, select

from netzbill.contracts import Contract
from netzbill.documents import Document
from netzbill.ids import CALORIFIC_VALUE, Z_NUMBER
from netzbill.legal_time import DAY, days, from_microseconds, local
from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR, hundredths, kilo
from netzbill.readings import PROVISIONAL, SUBSTITUTE, TRUE
from netzbill.storage.schema import documents
from netzbill.usage import READING, RegisterUsage, Stretch
from netzbill_intake.deliveries import Register
from netzbill_intake.registers.book import meter_of, precedence
from netzbill_intake.selection import Selector
from netzbill_intake.store import readings_store, withdrawal_store
from netzbill_reports import document_lists, invoices, load_curve
from netzbill_reports.document_lists import DocumentRow

Kind = Literal["state", "quantity", "calorific_value", "z_number"]
Quality = Literal["true", "substitute", "provisional"]
Standing = Literal["stands", "replaced", "withdrawn", "cancelled", "future", "other_point"]
_QUALITIES: dict[str, Quality] = {TRUE: "true", SUBSTITUTE: "substitute", PROVISIONAL: "provisional"}
_GAS_VOLUME = "3.0."
_Billed = Sequence[tuple[Document, RegisterUsage]]


class Reading(Model):
    day: date
    until: date | None
    """The last day of a quantity or a gas factor."""
    meter: str
    channel: str
    kind: Kind
    value: Number
    unit: str
    quality: Quality
    standing: Standing
    """`replaced`: another of that day goes before it. `other_point`: that day's contract names another point."""
    source: str
    delivered_at: datetime


class CarriedState(Model):
    """A day without a reading, on which an invoice in force starts or ends."""

    day: date
    read_on: date
    energy_kwh: Number
    """From that reading to the day; negative if the reading came later."""
    is_estimate: bool
    invoice: str


class Meter(Model):
    number: str
    first_read_on: date
    latest: tuple[Reading, ...]
    """The last state of each of its registers."""


class YearOfUse(Model):
    """What the invoices in force have billed of a calendar year."""

    year: int
    start: date
    end: date
    days: int
    energy_kwh: Number
    is_estimated: bool
    invoices: tuple[str, ...]


class YearOfInstalments(Model):
    year: int
    count: int
    gross: Number
    set_off: Number
    """The part of `gross` that invoices in force have deducted."""


class Household(Model):
    """Each list has the newest first."""

    meters: tuple[Meter, ...]
    readings: tuple[Reading, ...]
    carried: tuple[CarriedState, ...]
    use: tuple[YearOfUse, ...]
    instalments: tuple[YearOfInstalments, ...]
    latest_instalment: DocumentRow | None
    invoices: tuple[DocumentRow, ...]
    """Its documents without the instalments."""


def _kind_and_unit(entry: Register) -> tuple[Kind, str]:
    if entry.channel.startswith(CALORIFIC_VALUE):
        return "calorific_value", "kWh/m³"
    if entry.channel.startswith(Z_NUMBER):
        return "z_number", ""
    is_reactive = entry.channel.split(".")[0] in ("3", "4", "5", "6", "7", "8")
    unit = "m³" if entry.channel.startswith(_GAS_VOLUME) else "kvarh" if is_reactive else "kWh"
    return "quantity" if entry.until_s else "state", unit


def _standings(connection: Connection, location: str, contracts: Sequence[Contract]) -> list[tuple[Register, Standing]]:
    """Every stored reading, newest first, as intake's own selection treats it."""
    evidence = load_curve.evidence_now(connection, location, contracts)
    stored = readings_store.load_registers(connection, evidence.sources)
    withdrawals = [one for found in withdrawal_store.load(connection, evidence.sources).values() for one in found]
    standings: dict[int, Standing] = {entry.id: "withdrawn" for entries in stored.values() for entry in entries}
    # Each selection is stricter than the one before, so a reading keeps the name of the first that leaves it out.
    steps: tuple[tuple[Selector, Standing], ...] = (
        (Selector((), (), withdrawals, ranked=False), "cancelled"),
        (Selector((), evidence.cancelled, withdrawals, ranked=False), "other_point"),
        (Selector(contracts, evidence.cancelled, withdrawals, ranked=False), "future"),
        (Selector(contracts, evidence.cancelled, withdrawals), "replaced"),
    )
    for selector, unless_selected_next in steps:
        selected = selector.select({}, stored).registers
        standings |= {entry.id: unless_selected_next for entry in selected}
    winners = {(one.day, one.end_day, meter_of(one), one.channel): one for one in sorted(selected, key=precedence)}
    standings |= {entry.id: "stands" for entry in winners.values()}
    every = sorted(
        (entry for entries in stored.values() for entry in entries), key=lambda one: (one.meter, one.channel)
    )
    every.sort(key=lambda one: (one.day, one.delivered_us), reverse=True)
    return [(entry, standings[entry.id]) for entry in every]


def _reading(entry: Register, standing: Standing) -> Reading:
    kind, unit = _kind_and_unit(entry)
    return Reading(
        day=local(entry.read_at_s).date(),
        until=entry.end_day - DAY if entry.until_s else None,
        meter=entry.meter,
        channel=entry.channel,
        kind=kind,
        value=entry.value,
        unit=unit,
        quality=_QUALITIES[entry.status],
        standing=standing,
        source=entry.source,
        delivered_at=from_microseconds(entry.delivered_us),
    )


def _meters(standings: Sequence[tuple[Register, Standing]]) -> Iterator[Meter]:
    by_meter: dict[str, list[Reading]] = defaultdict(list)
    for entry, standing in standings:
        if standing == "stands" and (reading := _reading(entry, standing)).kind == "state":
            by_meter[meter_of(entry)].append(reading)
    for readings in by_meter.values():
        latest = {reading.channel: reading for reading in reversed(readings)}
        yield Meter(
            number=readings[0].meter,
            first_read_on=readings[-1].day,
            latest=tuple(latest[channel] for channel in sorted(latest)),
        )


def _billed(connection: Connection, location: str) -> _Billed:
    """The invoices in force that bill registers, oldest first."""
    wanted = invoices.Filter(location, in_force=True, subject="network")
    query = wanted.apply(select(documents.c.number)).where(documents.c.period.startswith(READING))
    numbers = connection.scalars(query.order_by(documents.c.period_start)).all()
    found = [invoices.get(connection, number) for number in numbers]
    usages = [invoices.inputs(connection, document).measured.usage for document in found]
    return [(one, usage) for one, usage in zip(found, usages, strict=True) if isinstance(usage, RegisterUsage)]


def _carried(billed: _Billed) -> tuple[CarriedState, ...]:
    found: dict[date, CarriedState] = {}
    for document, usage in billed:
        ends = (document.period_start, usage.reckoning.opening), (document.period_end + DAY, usage.reckoning.closing)
        for day, carry in ends:
            # With neither a basis nor a yearly use, the reading counts as it is.
            if carry and (carry.basis or carry.yearly_kwh is not None) and day not in found:
                found[day] = CarriedState(
                    day=day,
                    read_on=carry.read_on,
                    energy_kwh=kilo(carry.energy_wh),
                    is_estimate=carry.is_estimate,
                    invoice=document.number,
                )
    return tuple(reversed(found.values()))


def _use(billed: _Billed) -> Iterator[YearOfUse]:
    by_year: dict[int, list[tuple[Stretch, str, bool]]] = defaultdict(list)
    for document, usage in billed:
        for stretch in usage.stretches:
            by_year[stretch.start.year].append((stretch, document.number, usage.is_estimated))
    for year in sorted(by_year, reverse=True):
        stretches, numbers, estimated = zip(*by_year[year], strict=True)
        yield YearOfUse(
            year=year,
            start=stretches[0].start,
            end=stretches[-1].end,
            days=sum(days(one.start, one.end) for one in stretches),
            energy_kwh=kilo(sum(one.energy_wh for one in stretches)),
            is_estimated=any(estimated),
            invoices=tuple(dict.fromkeys(numbers)),
        )


def _instalments(connection: Connection, location: str) -> dict[str, tuple[date, Decimal]]:
    """The first day and the gross amount of those in force, by number, oldest first."""
    wanted = invoices.Filter(location, in_force=True, subject="instalment")
    query = wanted.apply(select(documents.c.number, documents.c.period_start, documents.c.gross_ct))
    rows = connection.execute(query.order_by(documents.c.period_start))
    return {number: (start, hundredths(Decimal(gross_ct))) for number, start, gross_ct in rows}


def _by_year(instalments: dict[str, tuple[date, Decimal]], billed: _Billed) -> Iterator[YearOfInstalments]:
    set_off = {one.number for document, _ in billed for one in document.set_offs}
    for year in sorted({start.year for start, _ in instalments.values()}, reverse=True):
        gross_eur = {number: eur for number, (start, eur) in instalments.items() if start.year == year}
        yield YearOfInstalments(
            year=year,
            count=len(gross_eur),
            gross=sum(gross_eur.values(), ZERO_EUR),
            set_off=sum((gross_eur[number] for number in gross_eur.keys() & set_off), ZERO_EUR),
        )


def of_location(connection: Connection, location: str, contracts: Sequence[Contract]) -> Household | None:
    """None for a location that has only ever had a load profile."""
    standings = _standings(connection, location, contracts)
    if not standings and all(row.has_profile for row in contracts):
        return None
    billed, instalments = _billed(connection, location), _instalments(connection, location)
    latest = document_lists.rows(connection, documents.c.number.in_(list(instalments)[-1:]))
    own = documents.c.location == location
    return Household(
        meters=tuple(_meters(standings)),
        readings=tuple(_reading(*one) for one in standings),
        carried=_carried(billed),
        use=tuple(_use(billed)),
        instalments=tuple(_by_year(instalments, billed)),
        latest_instalment=latest[0] if latest else None,
        invoices=tuple(document_lists.rows(connection, own, documents.c.subject != "instalment")),
    )
