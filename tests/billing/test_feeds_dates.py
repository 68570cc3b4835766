"""A feed's messages as admission passes them on: dates ahead of their receipt, small blocks, and overtaking."""

import json
from datetime import date, timedelta

import pytest
from sqlalchemy import func, select

from netzbill.events import CatalogPublished
from netzbill.runtime import admission, topics
from netzbill.signatures import Signature
from netzbill.storage import schema
from netzbill.storage.database import Database
from netzbill_intake.store import period_store
from netzbill_operations.pipeline import Pipeline
from netzbill_reports import invoices, status
from tests.support import histories
from tests.support.feeds import delivery, reading, register
from tests.support.histories import contracts_published, moment
from tools.samples.workspaces import LOCATION, intervals

CATALOG = CatalogPublished(published_at=moment(0), catalog=histories.catalog())
ROW = {"location": LOCATION, "sheet": "lehrte", "start": date(2025, 1, 31), "level": "MS"}
HOUSEHOLD = ROW | {"metering": "slp", "level": "NS", "inhabitants": 9000}
POINT = "DE0001234567800000000000000000001"


def received(minute, event):
    """Intake reads it months later, as in a replay."""
    message = topics.Message(topics.INPUTS, None, json.dumps(event).encode(), appended_at=moment(minute))
    return admission.event_of(message)


def dated(minute, **fields):
    return delivery(moment(minute).isoformat(), **fields)


class Ledger:
    def __init__(self, connection):
        self.connection, self.pipeline = connection, Pipeline(connection, histories.clock)

    def take(self, *events):
        self.pipeline.intake.accept(self.connection, events)
        list(self.pipeline.settle_due())

    def billed(self, kind="energy"):
        in_force = invoices.find(self.connection, invoices.Filter(in_force=True))
        return sum(line.quantity for document in in_force for line in document.lines if line.kind == kind)

    def held(self):
        return list(status.listing(self.connection, ("held",)))


@pytest.fixture
def ledger():
    with Database(histories.fresh_engine("feeds")).writing() as connection:
        yield Ledger(connection)


def day(kwh, sent):
    return [reading(LOCATION, values_wh=[1000 * kwh] * 96, delivery=sent)]


def singles(kwh, sent, location=LOCATION):
    return [reading(location, at, [1000 * kwh], delivery=sent) for _, at in intervals("2025-01-31", "2025-01-31")]


def states(kwh, sent):
    first = register(LOCATION, value="1000", delivery=dated(1))
    return [first, register(LOCATION, "2025-03-01T00:00:00+01:00", value=str(1000 + 96 * kwh), delivery=sent)]


def quantity(kwh, sent):
    return [register(LOCATION, obis="1.9.0", until="2025-03-01T00:00:00+01:00", value=str(96 * kwh), delivery=sent)]


each_form = pytest.mark.parametrize(
    ("form", "row"), [(day, ROW), (singles, ROW), (states, HOUSEHOLD), (quantity, HOUSEHOLD)]
)


@each_form
@pytest.mark.parametrize("correction_dated", [95, 110], ids=["before the receipt", "after it"])
def test_a_correction_that_loses_to_a_date_ahead_of_its_receipt_holds_the_period(ledger, form, row, correction_dated):
    def send(minute, kwh, sent):
        ledger.take(*(received(minute, event) for event in form(kwh, sent)))

    ledger.take(CATALOG, contracts_published(1, row))
    send(100, 9, dated(150, reference="ahead"))
    assert (ledger.billed(), ledger.held()) == (864, [])
    send(110, 2, dated(correction_dated, reference="true"))
    (hold,) = ledger.held()
    assert (ledger.billed(), hold.cause, "dated after 2026-01-01 03:30:00" in hold.remedy) == (864, "conflict", True)
    assert "feed (reference ahead) and feed (reference true)" in hold.message
    send(151, 2, dated(151))
    assert (ledger.billed(), ledger.held()) == (192, [])


@each_form
@pytest.mark.parametrize(
    "arrivals",
    [[(100, 150, 9), (110, 160, 2)], [(110, 110, 2), (120, 100, 9)]],
    ids=["a clock that is always fast", "true dates out of order"],
)
def test_dates_that_tell_the_order_hold_nothing(ledger, form, row, arrivals):
    ledger.take(CATALOG, contracts_published(1, row))
    for minute, dated_minute, kwh in arrivals:
        ledger.take(*(received(minute, event) for event in form(kwh, dated(dated_minute))))
    assert (ledger.billed(), ledger.held()) == (192, [])


def test_deliveries_of_one_source_without_references_are_told_by_their_dates(ledger):
    events = [received(100, *day(9, dated(150))), received(110, *day(2, dated(110)))]
    ledger.take(CATALOG, contracts_published(1, ROW), *events)
    assert "feed (dated 2026-01-01 03:30:00) and feed (dated 2026-01-01 02:50:00)" in ledger.held()[0].message


def order(minute, placed_minute, **fields):
    placed = {"order": "A1", "location": LOCATION, "date": "2025-03-03", "service": "reconnection"} | fields
    event = {"type": "order_placed", "location": LOCATION, "placed_at": moment(placed_minute).isoformat()}
    return received(minute, event | {"order": placed})


@pytest.mark.parametrize(("way_out", "billed"), [("send again", 2), ("release", 3)])
@pytest.mark.parametrize("correction", [{"quantity": 2}, {"void": True}])
def test_an_order_that_loses_to_a_date_ahead_of_its_receipt_is_held(ledger, correction, way_out, billed):
    ledger.take(CATALOG, contracts_published(1, HOUSEHOLD), first := order(90, 90), order(100, 150, quantity=3))
    ledger.take(first)
    assert (ledger.billed("service"), ledger.held()) == (3, []), "what is only read again corrects nothing"
    ledger.take(order(110, 110, **correction))
    assert (ledger.billed("service"), [hold.cause for hold in ledger.held()]) == (3, ["conflict"])
    if way_out == "release":
        period_store.release(ledger.connection, LOCATION, date(2025, 3, 3), Signature("a", "b", histories.NOW))
        ledger.take()
    else:
        ledger.take(order(151, 151, quantity=2))
    assert (ledger.billed("service"), ledger.held()) == (billed, [])


def test_single_values_with_a_content_id_are_merged_too(ledger):
    values = [event | {"delivery": dated(5, content_id=str(n))} for n, event in enumerate(singles(2, None))]
    ledger.take(CATALOG, contracts_published(1, ROW), *(received(5, event) for event in values))
    assert (ledger.billed(), ledger.connection.scalar(select(func.count()).select_from(schema.blocks))) == (192, 1)


@pytest.mark.parametrize("source", [LOCATION, POINT])
def test_readings_that_overtake_the_prices_or_their_contract_end_as_if_they_had_not(source):
    """The second contract moves the start back by the day that the readings are of."""
    row = ROW | {"metering_point": POINT, "end": date(2025, 2, 1)}
    values = [received(5, event) for event in singles(2, dated(5), source)]
    values.append(received(5, reading(source, "2025-02-01T00:00:00+01:00")))
    later_start = contracts_published(1, row | {"start": row["start"] + timedelta(days=1)})
    master_data = [[CATALOG], [later_start], [contracts_published(2, row)]]
    for steps in ([*master_data[:ahead], values, *master_data[ahead:]] for ahead in range(3)):
        with Database(histories.fresh_engine("feeds")).writing() as connection:
            ledger = Ledger(connection)
            for events in steps:
                ledger.take(*events)
            assert (ledger.billed(), ledger.held()) == (96 * 2 + 96, [])
