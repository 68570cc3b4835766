"""A review's work follows from what has changed: not from a contract's age, nor from how finely a feed cuts."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import func, select

from netzbill.events import CatalogPublished, OrderPlaced
from netzbill.orders import Order
from netzbill.readings import Delivery, DeliveryCancelled, RegisterRead
from netzbill.signatures import Signature
from netzbill.storage import schema
from netzbill.storage.database import Database
from netzbill_intake import cases, parts, planning
from netzbill_intake.store import readings_store, withdrawal_store
from netzbill_operations.pipeline import Pipeline
from netzbill_reports import invoices
from netzbill_reports.verify import verify
from tests.support import histories
from tests.support.histories import block, contracts_published, midnight, moment
from tools.samples.workspaces import LOCATION, malo

CATALOG = CatalogPublished(published_at=moment(0), catalog=histories.catalog())
FIRST = date(2025, 1, 30)


class Ledger:
    def __init__(self, connection):
        self.connection, self.pipeline = connection, Pipeline(connection, histories.clock)

    def take(self, *events):
        self.pipeline.intake.accept(self.connection, events)
        return [document for documents in self.pipeline.settle_due() for document in documents]

    def kwh(self):
        in_force = invoices.find(self.connection, invoices.Filter(in_force=True))
        return sum(line.quantity for document in in_force for line in document.lines if line.kind == "energy")

    def rows(self):
        return self.connection.scalar(select(func.count()).select_from(schema.blocks))


@pytest.fixture
def ledger():
    with Database(histories.fresh_engine("bounded")).writing() as connection:
        yield Ledger(connection)
        assert verify(connection).findings == []


def metered(location=LOCATION):
    return contracts_published(1, {"location": location, "sheet": "lehrte", "start": FIRST, "level": "MS"})


def singles(count=192, location=LOCATION):
    """Each has a reference and a date of its own."""
    return [block(location, midnight(FIRST) + timedelta(minutes=15 * n), [10_000], 100 + n) for n in range(count)]


@given(
    st.lists(
        st.builds(
            parts.Part,
            st.integers(0, 2**52),
            st.integers(1, 100),
            *[st.integers(0, 2**52)] * 2,
            st.none() | st.text(st.characters(categories=["L", "N", "P"])),
        ),
        min_size=1,
        max_size=100,
    )
)
def test_a_merged_block_forgets_nothing_of_its_parts(remembered):
    for reference in (None, remembered[0].reference):
        frame = parts.Frame(1_735_686_000, 900, reference)
        assert parts.unpack(parts.pack(remembered, frame), frame) == remembered


@pytest.mark.parametrize("reference", [None, "a reference that all values share"])
def test_a_day_of_values_that_are_sent_within_a_minute_takes_little_more_than_their_dates(reference):
    """A minute has under 2**26 microseconds, so the dates need 96 x 26 bits. Twelve rows fit a page up to 352 bytes."""
    dice, frame = random.Random(0), parts.Frame(1_735_686_000, 900, reference)
    sent_us = [(frame.start_s + 900 * n) * 10**6 + dice.randrange(60 * 10**6) for n in range(1, 97)]
    day = [parts.Part(10**9, 1, at_us, (at_us + 200_000) // 10**6, reference) for at_us in sent_us]
    assert 312 < len(parts.pack(day, frame)) <= 352


@pytest.mark.parametrize("seed", range(3))
def test_single_values_in_any_order_and_twice_come_to_rest_as_a_row_a_day(ledger, seed, monkeypatch):
    monkeypatch.setattr(cases, "ROWS_AT_ONCE", 150)
    dice, values = random.Random(seed), singles()
    values = dice.sample(values * 2, 2 * len(values))
    ledger.take(CATALOG, metered())
    while values:
        ledger.take(*values[: (count := dice.choice([1, 7, 200]))])
        values = values[count:]
    assert (ledger.kwh(), ledger.rows()) == (1920, 2)


def test_each_merged_value_keeps_its_own_date_and_reference(ledger):
    values = singles()
    ledger.take(CATALOG, metered(), *values)
    ledger.take(block(LOCATION, values[10].start, [11_000], 50_000), block(LOCATION, values[20].start, [15_000], 99))
    assert ledger.kwh() == 1921, "only the later delivery wins"
    between = block(LOCATION, values[5].start, [13_000], 140).but(delivery=Delivery(delivered_at=moment(140)))
    ledger.take(between)
    assert ledger.kwh() == 1924, "it is later than the value, though not than the rest of that day"
    ledger.take(
        DeliveryCancelled(reference=f"{LOCATION}-50000"), DeliveryCancelled(reference=values[20].delivery.reference)
    )
    assert ledger.kwh() == 1928
    wanted = withdrawal_store.Wanted(file=values[30].delivery.reference)
    withdrawal_store.withdraw(ledger.connection, wanted, Signature("a", "b", histories.NOW))
    ledger.take(block(LOCATION, values[30].start, [12_000], 98))
    assert ledger.kwh() == 1930


def test_a_review_loads_only_as_many_locations_as_its_rows_allow(ledger, monkeypatch):
    locations, loaded, load_blocks = [malo(n) for n in range(6)], [], readings_store.load_blocks
    monkeypatch.setattr(cases, "ROWS_AT_ONCE", 9)
    monkeypatch.setattr(
        readings_store, "load_blocks", lambda c, ids, *span: loaded.append(len(ids)) or load_blocks(c, ids, *span)
    )
    days = [block(one, midnight(FIRST + timedelta(days=n)), [10_000] * 96, 2) for one in locations for n in (0, 1)]
    assert len(ledger.take(CATALOG, *map(metered, locations), *days)) == 6
    assert loaded == [2, 2, 2]


def household(first_year, **terms):
    row = {"location": LOCATION, "sheet": "lehrte", "metering": "slp", "inhabitants": 9000, "instalment": Decimal(30)}
    return contracts_published(1, row | {"start": date(first_year, 1, 1)} | terms)


def reading(day, value, minute=2):
    delivery = Delivery(delivered_at=moment(minute), reference=f"{day} {minute}")
    return RegisterRead(location=LOCATION, obis="1.8.0", read_at=midnight(day), value=value, delivery=delivery)


def test_a_new_reading_in_the_seventh_year_plans_no_more_periods_than_one_in_the_first(monkeypatch):
    planned, plan = [], planning.plan
    monkeypatch.setattr(planning, "plan", lambda *given: planned.append(outcomes := plan(*given)) or outcomes)
    counts = []
    for first_year in (2025, 2019):
        *earlier, last = [reading(date(year, 1, 1), 3000 * year) for year in range(first_year, 2027)]
        ledger, _ = histories.billed_in_steps([[CATALOG, household(first_year), *earlier], [last]])
        assert len(ledger) == 13 * (2026 - first_year) + 6
        counts.append(len(planned[-1]))
    assert counts[1] == counts[0] == 12 + 6 + 1 + 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_years_reviewed_bit_by_bit_end_as_if_they_were_reviewed_whole(seed):
    dice, minutes = random.Random(seed), iter(range(2, 1000))
    days = [date(year, dice.choice([1, 1, 7]), 1) for year in range(2022, 2027)]
    days[0] = date(2022, 1, 1)
    events = [reading(day, 4000 * number, next(minutes)) for number, day in enumerate(days)]
    for _ in range(dice.randint(1, 3)):
        number = dice.randrange(1, len(days))
        slip = reading(days[number], 4000 * number + dice.choice([-5000, -900, 900, 5000, 70_000]), next(minutes))
        events += [slip, DeliveryCancelled(location=LOCATION, reference=slip.delivery.reference)][: dice.randint(1, 2)]
    balanced = {"start": days[1], "end": days[3] - timedelta(days=1), "balanced_kwh": 7000, "ct_per_kwh": 5}
    order = Order(order="M", location=LOCATION, date=date(2026, 1, 5), service="imbalance", **balanced)
    events.insert(dice.randrange(len(events)), OrderPlaced(location=LOCATION, placed_at=moment(1), order=order))
    setting = [CATALOG, household(2022, end=date(2026, 5, 31), instalment=dice.choice([None, None, Decimal(30)]))]
    stepwise = histories.billed_in_steps([setting, *([event] for event in events)])
    histories.assert_ends_alike(stepwise, histories.billed_at_once(setting + events))


def test_finding_a_deliverys_locations_takes_no_more_steps_among_many_blocks(ledger):
    def steps_to_find():
        steps, sqlite = [], ledger.connection.connection.driver_connection
        sqlite.set_progress_handler(lambda: steps.append(1), 1)
        found = readings_store.delivered_under(ledger.connection, f"{LOCATION}-100")
        sqlite.set_progress_handler(None, 1)
        assert found == {LOCATION}
        return len(steps)

    first, *others = singles(1000)
    readings_store.add_blocks(ledger.connection, [first], 0)
    among_one = steps_to_find()
    readings_store.add_blocks(ledger.connection, others, 0)
    assert steps_to_find() < 2 * among_one
