"""Seeded histories of contracts, prices, readings and corrections, as events."""

import json
import random
import sqlite3
import tomllib
from collections import namedtuple
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache

import numpy as np

from netzbill.contracts import Contract
from netzbill.events import CatalogPublished, ContractsPublished, OrderPlaced, Terms
from netzbill.orders import Order
from netzbill.parties import Operator, Parties, Supplier
from netzbill.prices.catalog import Catalog, Policy, Prices
from netzbill.readings import Delivery, DeliveryCancelled, ReadingsReceived, RegisterRead
from netzbill.storage.database import Database, engine_for, open_database
from netzbill_operations.pipeline import Pipeline
from netzbill_reports import invoices, status
from netzbill_workspace import sheet_files
from tests.support.workspaces import owed
from tools.samples.workspaces import BERLIN, OTHER_SUPPLIER, SETTINGS, SUPPLIER, malo

NOW = datetime(2026, 6, 1, tzinfo=UTC)
SPIKE_WH, DIGITS_TOO_MANY = 23_944_000, 900_000
Open = namedtuple("Open", "location start end state cause")


def clock():
    return NOW


def moment(minute):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=minute)


def midnight(day):
    return datetime(day.year, day.month, day.day, tzinfo=BERLIN).astimezone(UTC)


@cache
def catalog(dearer=False, approve="none"):
    shipped = sheet_files.prices_of(list(sheet_files.shipped_files()))
    sheets = [sheet for sheet in shipped.sheets if sheet.name in ("lehrte", "landshut", "hamm")]
    if dearer:
        lehrte = shipped.editions["lehrte"][0].model_dump()
        lehrte["annual"]["NS"]["high"]["eur_per_kw"] = lehrte["annual"]["NS"]["low"]["eur_per_kw"] = Decimal(99)
        dates = {"status": "final", "valid_from": date(2024, 11, 10), "valid_until": date(2025, 12, 31)}
        sheets.append(type(sheets[0]).model_validate(lehrte | dates))
    address = {"street": "Weg 1", "postcode": "12345", "city": "Ort", "email": "a@b.example"}
    parties = Parties(
        operator=Operator(**tomllib.loads(SETTINGS)["operator"]),
        suppliers={key: Supplier(market_id=key, name="Vertrieb", **address) for key in (SUPPLIER, OTHER_SUPPLIER)},
    )
    return Catalog(
        prices=Prices(sheets=tuple(sheets), national=shipped.national), parties=parties, policy=Policy(approve=approve)
    )


def contracts_published(minute, *rows):
    contracts = tuple(Contract(**{"supplier": SUPPLIER, "metering": "rlm", "level": "NS"} | row) for row in rows)
    return ContractsPublished(
        location=contracts[0].location, published_at=moment(minute), terms=Terms(contracts=contracts)
    )


def block(location, start, values_wh, minute, status=None):
    delivery = Delivery(delivered_at=moment(minute), reference=f"{location}-{minute}")
    values_wh = np.asarray(values_wh, np.int64)
    return ReadingsReceived(
        location=location, obis="1.29.0", start=start, values_wh=values_wh, status=status, delivery=delivery
    )


def _profile_history(dice, location, minutes):
    start, end = date(2024, 10, dice.choice([1, 20])), date(2025, 1, 1) + timedelta(days=dice.choice([0, 31]))
    sheet = "lehrte" if end.month == 2 else dice.choice(["lehrte", "landshut"])
    row = {"location": location, "sheet": sheet, "start": start, "meters": ("rlm-ns",), "inhabitants": 44000}
    row |= dice.choice([{}, {"band": "low"}, {"band": "high", "concession": "special"}, {"system": "monthly"}])
    events = [contracts_published(next(minutes), row)]
    count = (midnight(end) - midnight(start)) // timedelta(minutes=15)
    values_wh = np.random.default_rng(dice.getrandbits(32)).integers(0, dice.choice([99, 9000]), count)

    def at(index):
        return midnight(start) + timedelta(minutes=15 * index)

    index = 0
    while index < count:
        length = dice.randint(1500, 3000)
        events.append(block(location, at(index), values_wh[index : index + length], next(minutes)))
        index += length
    for _ in range(dice.randint(0, 4)):
        kind, index = dice.random(), dice.randrange(count - 10)
        change = date(2024, dice.choice([11, 12]), dice.choice([1, 16]))
        earlier = row | {"end": change - timedelta(days=1)}
        if kind < 0.45:
            events.append(block(location, at(index), [dice.randrange(20000) for _ in range(10)], next(minutes)))
        elif kind < 0.65:
            # A slip, and mostly its repair.
            value_wh, flag = dice.choice([(SPIKE_WH, None), (-5, None), (7, "P")])
            slip_at = dice.choice([at(index), at(index), at(index).replace(year=2052)])
            events.append(faulty := block(location, slip_at, [value_wh], next(minutes), flag))
            repairs = [block(location, at(index), [5], next(minutes))]
            repairs.append(DeliveryCancelled(location=location, reference=faulty.delivery.reference))
            events += dice.sample(repairs, dice.choice([0, 1, 1, 1]))
        elif kind < 0.75:
            events.append(contracts_published(next(minutes), earlier))
        else:
            later = dice.choice([{"supplier": OTHER_SUPPLIER}, {"connection_user": "new"}, {"meters": ()}])
            events.append(contracts_published(next(minutes), earlier, row | {"start": change} | later))
    return events


def _register_history(dice, location, minutes):
    row = {"location": location, "sheet": "lehrte", "metering": "slp", "inhabitants": 9000, "start": date(2024, 11, 1)}
    row |= {"end": date(2025, 1, 31), "instalment": dice.choice([None, Decimal(20)])}
    events = [contracts_published(next(minutes), row)]
    readings = [(date(2024, 11, 1), 100), (date(2025, 2, 1), 900)]
    readings += dice.sample([(date(2024, 12, 10), 400), (date(2025, 2, 1), 950), (date(2024, 11, 1), 50)], 2)
    slips = [(date(2025, 2, 1), DIGITS_TOO_MANY), (date(2024, 11, 20), 5000), (date(2052, 2, 1), 990)]
    slips = dice.sample(slips, dice.choice([0, 1, 1, 2]))
    for day, value in readings + slips:
        minute = next(minutes)
        delivery = Delivery(delivered_at=moment(minute), reference=f"{location}-{minute}")
        events.append(
            RegisterRead(location=location, obis="1.8.0", read_at=midnight(day), value=value, delivery=delivery)
        )
        if (day, value) in slips and dice.random() < 0.8:
            events.append(DeliveryCancelled(location=location, reference=delivery.reference))
    for _ in range(dice.randint(0, 2)):
        order = {"order": "A-1", "location": location, "date": date(2025, 1, 7), "void": dice.random() < 0.2}
        order = Order(**order, service=dice.choice(["disconnection", "reconnection"]))
        events.append(OrderPlaced(location=location, placed_at=moment(next(minutes)), order=order))
    return events


def history(seed, approve="none"):
    dice, minutes = random.Random(seed), iter(range(1, 10**6))
    events = [CatalogPublished(published_at=moment(0), catalog=catalog(approve=approve))]
    events += _profile_history(dice, malo(1), minutes)
    if dice.random() < 0.5:
        events += dice.choice([_profile_history, _register_history, _register_history])(dice, malo(3), minutes)
    if dice.random() < 0.25:
        events.append(CatalogPublished(published_at=moment(next(minutes)), catalog=catalog(True, approve)))
    return events


@cache
def _empty_ledger():
    with open_database("sqlite://").engine.connect() as connection:
        copy = sqlite3.connect(":memory:")
        connection.connection.driver_connection.backup(copy)
        return copy


@cache
def _engine(purpose):
    return engine_for("sqlite://")


def fresh_engine(purpose="undisturbed"):
    """Emptied rather than made anew, because an engine keeps its compiled statements."""
    engine = _engine(purpose)
    with engine.connect() as connection:
        _empty_ledger().backup(connection.connection.driver_connection)
    return engine


def ledger_and_status(connection):
    bodies = list(invoices.bodies(connection))
    open_periods = [
        Open(e.location, e.period_start, e.period_end, e.state, e.cause) for e in status.listing(connection)
    ]
    return owed([json.loads(body) for body in bodies]), open_periods


def billed_in_steps(steps):
    """Takes in each list of events, and bills after each."""
    with Database(fresh_engine()).writing() as connection:
        pipeline = Pipeline(connection, clock)
        for events in steps:
            pipeline.intake.accept(connection, events)
            list(pipeline.settle_due())
        return ledger_and_status(connection)


def billed_at_once(events):
    return billed_in_steps([events])


def assert_ends_alike(ending, undisturbed):
    """Where all is sound, the same is owed in any order. Where a fault remains, the same periods are held."""
    (ledger, open_periods), (expected_ledger, expected_periods) = ending, undisturbed
    held = [entry for entry in expected_periods if entry.state == "held"]
    assert [entry for entry in open_periods if entry.state == "held"] == held
    faulty = {entry.location for entry in held if entry.cause != "future"}
    for own, expected in ((ledger, expected_ledger), (open_periods, expected_periods)):
        assert [row for row in own if row[0] not in faulty] == [row for row in expected if row[0] not in faulty]
