import pytest

from tests.support import own_sheets
from tests.support.rules import QUARTER_HOURS, amounts, ct
from tests.support.workspaces import by_kind

# February 2011 has 20 weekdays with 16 high-tariff hours, and four Saturdays with 7.
HIGH = 4 * (20 * 16 + 4 * 7)
LOW = 28 * QUARTER_HOURS - HIGH


def _february(workspace, channels, **contract):
    workspace.contracts({"sheet": "ewp", "start": "2011-02-01"} | contract)
    for obis, kwh in ({"1.29.0": 10} | channels).items():
        workspace.profile("2011-02-01", "2011-02-28", kwh, obis=obis)


@pytest.mark.parametrize(
    ("channels", "excess_kvarh"),
    [
        ({"5.29.0": 4}, 0),
        ({"5.29.0": 5}, HIGH),
        ({"6.29.0": 2, "2.29.0": 5}, 0),
        ({"6.29.0": 3, "2.29.0": 5}, HIGH),
        ({"7.29.0": 0}, 0),
        ({"7.29.0": 1}, LOW),
        ({"8.29.0": "1.5"}, 0),
        ({"8.29.0": "2.5"}, LOW),
    ],
)
def test_each_quadrant_pays_above_its_free_share_in_its_hours(workspace, channels, excess_kvarh):
    _february(workspace, channels)
    assert amounts(*workspace.bill(), "reactive") == [ct(excess_kvarh, "0.92")]


def test_a_quadrant_below_its_share_does_not_offset_another_and_losses_do_not_count(workspace):
    _february(workspace, {"5.29.0": 0, "8.29.0": "2.5"}, metered_at="NS")
    assert amounts(*workspace.bill(), "reactive") == [0, ct(LOW, "0.92")]


def test_high_tariff_hours_stay_in_cet_in_summer(workspace):
    workspace.contracts({"sheet": "ewp", "start": "2011-06-01"})
    workspace.profile("2011-06-01", "2011-06-30", 0)
    # 2 June was Ascension Day, an ordinary day for this sheet.
    at = {"2011-06-01T06:45": 1000, "2011-06-01T07:00": 200, "2011-06-02T22:45": 30, "2011-06-02T23:00": 4000}
    workspace.profile("2011-06-01", "2011-06-30", 0, at=at, obis="5.29.0")
    assert by_kind(*workspace.bill())["reactive"] == ct(230, "0.92")


@pytest.mark.parametrize(
    ("channels", "excess"), [({"3.29.0": 5}, 0), ({"3.29.0": 7, "5.29.0": 9}, 2), ({"5.29.0": 9}, 4)]
)
def test_inductive_import_above_half_of_the_active_import_is_billed(workspace, channels, excess):
    workspace.contracts({"sheet": "hamm", "start": "2007-02-01"})
    for obis, kwh in ({"1.29.0": 10} | channels).items():
        workspace.profile("2007-02-01", "2007-02-28", kwh, obis=obis)
    assert by_kind(*workspace.bill())["reactive"] == ct(28 * QUARTER_HOURS * excess, "1.38")


def test_an_unlisted_channel_is_billed_by_correction_once_it_is_complete(workspace):
    _february(workspace, {})
    workspace.profile("2011-02-01", "2011-02-14", 5, obis="5.29.0")
    (invoice,) = workspace.bill()
    assert amounts(invoice, "reactive") == []
    assert "billed without its reactive energy" in workspace.last.stderr
    workspace.profile("2011-02-15", "2011-02-28", 5, obis="5.29.0")
    assert amounts(*workspace.bill(), "reactive") == [ct(HIGH, "0.92")]


def test_a_sheet_without_a_reactive_price_bills_none(workspace):
    workspace.contracts({"channels": "1.29.0 5.29.0"})
    for obis in ("1.29.0", "5.29.0"):
        workspace.profile("2025-01-01", "2025-01-31", 10, obis=obis)
    assert amounts(*workspace.bill(), "reactive") == []


@pytest.mark.parametrize(("year", "subjects"), [(2022, ["network"]), (2023, ["network", "reactive"])])
def test_from_2023_reactive_energy_has_an_invoice_of_its_own(workspace, year, subjects):
    path = own_sheets.power(workspace, first="2022-01-01")
    rule = '[[reactive]]\ntext = "Blindarbeit"\nchannels = ["3.29.0"]\nfree_percent = 50\nct_per_kvarh = 1.10\n'
    path.write_text(path.read_text() + rule)
    workspace.contracts({"sheet": "own", "start": f"{year}-02-01"})
    for obis, kwh in (("1.29.0", 10), ("3.29.0", 6)):
        workspace.profile(f"{year}-02-01", f"{year}-02-28", kwh, obis=obis)
    invoices = workspace.bill()
    assert [invoice["subject"] for invoice in invoices] == subjects
    assert by_kind(invoices[-1])["reactive"] == ct(28 * QUARTER_HOURS, "1.10")
