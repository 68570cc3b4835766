import csv
import gzip
from collections import defaultdict
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.support.expected import assert_as_expected
from tests.support.workspaces import by_kind, documents, netzbill
from tools.samples import writers
from tools.samples.workspaces import BERLIN, LOCATION, eur

pytestmark = pytest.mark.slow


def profiles_of(path):
    rows = defaultdict(list)
    with gzip.open(path, "rt") as file:
        for row in csv.DictReader(file):
            rows[row["location"], row["obis"]].append(row)
    return [
        writers.Profile(
            location,
            datetime.fromisoformat(some[0]["start"]),
            [int(Decimal(row["value"]) * 1000) for row in some],
            obis,
        )
        for (location, obis), some in rows.items()
    ]


def measured_mscons(profiles):
    """The case's values are as measured. Under the check id 13025 they would claim to hold the losses already."""
    return writers.mscons(profiles).replace(b"RFF+Z13:13025", b"RFF+Z13:13018")


@pytest.mark.parametrize(("write", "suffix"), [(measured_mscons, "edi"), (writers.german_excel, "csv")])
def test_the_annual_case_bills_to_the_same_cents_in_another_form(write, suffix, copy_case, shared):
    folder = copy_case("annual")
    for number, path in enumerate(sorted((folder / "readings").iterdir())):
        path.with_name(f"export-{number}.{suffix}").write_bytes(write(profiles_of(path)))
        path.unlink()
    result = netzbill("bill", folder)
    assert result.status == 0, result.stderr
    assert_as_expected(documents(folder), shared / "cases" / "annual.expected.csv")


def last_day_of_january(wh, sent_on, document):
    profile = writers.Profile(LOCATION, datetime(2025, 1, 31, tzinfo=BERLIN), [wh] * 96)
    return writers.mscons([profile], sent_at=datetime(2025, 2, sent_on, tzinfo=UTC), document=document)


def energy(workspace):
    return by_kind(*workspace.bill())["energy"]


@pytest.fixture
def one_day(workspace):
    workspace.contracts({"start": "2025-01-31", "band": "high"})
    return workspace


def test_the_later_delivery_wins_although_it_arrives_first(one_day):
    one_day.delivery(last_day_of_january(20_000, 5, "B"), "edi")
    one_day.bill()
    one_day.delivery(last_day_of_january(10_000, 2, "A"), "edi")
    assert energy(one_day) == eur(96 * 20, "0.0078")
    assert len(one_day.documents()) == 1


def test_a_cancelled_delivery_gives_way_to_the_one_before(one_day):
    one_day.delivery(last_day_of_january(10_000, 2, "A") + last_day_of_january(20_000, 5, "B"), "edi")
    assert energy(one_day) == eur(96 * 20, "0.0078")
    one_day.delivery(writers.cancellation("B-1"), "edi")
    assert energy(one_day) == eur(96 * 10, "0.0078")
    assert one_day.run("verify").status == 0, "the first invoice must still trace to the cancelled values"
    one_day.delivery(writers.cancellation("A-1"), "edi")
    assert len(one_day.bill(status=1)) == 1, "the invoice stands until new values come, or a clerk decides"
    assert one_day.decide("withdraw", LOCATION, "2025-01-31") == []


def test_a_cancellation_may_arrive_before_its_delivery(one_day):
    one_day.delivery(writers.cancellation("A-1"), "edi")
    one_day.bill()
    one_day.delivery(last_day_of_january(10_000, 2, "A"), "edi")
    assert one_day.bill() == []


def test_two_deliveries_of_one_date_that_disagree_are_held(one_day):
    one_day.delivery(last_day_of_january(10_000, 2, "A") + last_day_of_january(20_000, 2, "B"), "edi")
    assert one_day.bill(status=1) == []
    assert [entry["cause"] for entry in one_day.open_periods()] == ["conflict"]


def test_a_bad_row_is_named_on_every_run_and_the_rest_is_billed(one_day):
    path = one_day.profile("2025-01-31", "2025-01-31", 10)
    path.write_text(path.read_text() + f"{LOCATION},1-1:1.29.0,2025-02-01T00:00:00+01:00,viel\n")
    for _ in range(2):
        assert len(one_day.bill(status=1)) == 1
        assert "readings/001.csv, line 98" in one_day.last.stderr
