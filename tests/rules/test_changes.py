"""Part years, and changes of supplier, connection user, price and VAT rate."""

from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support import own_sheets
from tests.support.rules import GAS, QUARTER_HOURS, SLP, amounts, ct, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER, eur


def _two_rows(workspace, last, first, change, **both):
    workspace.contracts(both | {"end": last}, both | {"start": first} | change)


def test_a_new_supplier_continues_the_year_and_pays_the_catch_up(workspace):
    _two_rows(workspace, "2025-02-14", "2025-02-15", {"supplier": OTHER_SUPPLIER}, band="high", meters="rlm-ms")
    workspace.profile("2025-01-01", "2025-02-28", 20, at={"2025-02-20T10:00": 30})
    january, leaving, coming = invoices = workspace.bill()
    assert [invoice["supplier"]["market_id"] for invoice in invoices] == [SUPPLIER, SUPPLIER, OTHER_SUPPLIER]
    assert (leaving["period_end"], coming["period_start"]) == ("2025-02-14", "2025-02-15")
    former_eur = eur(80, "76.79", Fraction(3, 2) / 12)
    assert by_kind(january, leaving)["capacity"] == former_eur
    assert by_kind(coming)["capacity"] == eur(120, "76.79", "2/12") - former_eur
    assert by_kind(coming)["metering"] == eur(450, "2/12") - eur(450, Fraction(3, 2) / 12)


def test_where_each_supplier_pays_its_own_days_the_former_ones_last_invoice_is_reissued_at_year_end(workspace):
    _two_rows(workspace, "2024-11-10", "2024-11-11", {"supplier": OTHER_SUPPLIER}, sheet="landshut", start="2024-10-01")
    workspace.profile("2024-10-01", "2024-11-30", 20)
    before = workspace.bill()
    assert by_kind(*before[:2])["capacity"] == eur(80, "54.27780", "41/366")
    workspace.profile("2024-12-01", "2024-12-31", 20, at={"2024-12-10T10:00": 30})
    after = workspace.bill()
    assert by_kind(*after[:2])["capacity"] == eur(120, "54.27780", "41/366")
    assert by_kind(*after[2:])["capacity"] == eur(120, "54.27780", "51/366")
    assert by_kind(*after)["energy"] == ct((92 * QUARTER_HOURS + 4) * 20 + 10, "1.44")
    assert [document["cancels"] for document in workspace.documents() if document["cancels"]] == [before[1]["number"]]


def test_a_new_connection_user_starts_a_new_period_and_peak(workspace):
    _two_rows(workspace, "2025-01-20", "2025-01-21", {"connection_user": "B"}, connection_user="A", band="high")
    workspace.profile("2025-01-01", "2025-01-31", 5, at={"2025-01-10T10:00": 30})
    leaving, coming = workspace.bill()
    # The one who leaves is settled at the measured band: 1,463 h.
    assert by_kind(leaving)["capacity"] == eur(120, "11.47", Fraction(20, 31) / 12)
    assert by_kind(coming)["capacity"] == eur(20, "76.79", Fraction(11, 31) / 12)
    assert by_kind(coming)["energy"] == ct(11 * QUARTER_HOURS * 5, "0.78")


def test_a_price_change_splits_the_lines_while_the_peak_runs_on(workspace):
    own_sheets.power(workspace, last="2025-01-20")
    own_sheets.power(workspace, first="2025-01-21", capacity="132.00", energy="1.10")
    workspace.contracts({"sheet": "own", "meters": "rlm-ms"})
    workspace.profile("2025-01-01", "2025-02-28", 20, at={"2025-02-10T10:00": 30})
    february = workspace.bill()[1]
    assert amounts(february, "capacity") == [eur(120, 120, "20/365"), eur(120, 132, "39/365")]
    assert amounts(february, "energy") == [
        ct(20 * QUARTER_HOURS * 20, "1.00"),
        ct(39 * QUARTER_HOURS * 20 + 10, "1.10"),
    ]
    assert amounts(february, "metering") == [Decimal(59)]


def test_a_register_volume_is_split_by_days_at_a_price_change(workspace):
    own_sheets.power(workspace, last="2025-03-14")
    own_sheets.power(workspace, first="2025-03-15", slp="8.00")
    workspace.contracts(year_read(workspace, 2025, 5000, sheet="own"))
    assert amounts(*workspace.bill(), "energy") == [ct(1000, "7.18"), ct(4000, "8.00")]


def test_a_register_volume_is_split_by_days_at_the_turn_of_the_year(workspace):
    workspace.contracts(SLP | {"start": "2024-10-20"})
    workspace.registers(("2024-10-20", 100), ("2025-10-20", 3750))
    (invoice,) = workspace.bill()
    assert amounts(invoice, "levy_19") == [ct(730, "0.643"), ct(2920, "1.558")]
    assert amounts(invoice, "base") == [eur(45, (2 + Fraction(12, 31)) / 12), eur(45, (9 + Fraction(19, 31)) / 12)]


def test_a_new_supplier_of_a_register_location_needs_a_reading_on_its_first_day(workspace):
    _two_rows(workspace, "2025-03-31", "2025-04-01", {"supplier": OTHER_SUPPLIER}, **SLP)
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 3000))
    assert workspace.bill(status=1) == []
    workspace.registers(("2025-04-01", 1000))
    assert [(invoice["supplier"]["market_id"], by_kind(invoice)["energy"]) for invoice in workspace.bill()] == [
        (SUPPLIER, ct(1000, "5.27")),
        (OTHER_SUPPLIER, ct(2000, "5.27")),
    ]


def test_vat_is_that_of_the_periods_last_day(workspace):
    workspace.contracts({"start": "2020-06-21", "end": "2020-07-10"}, {"start": "2020-12-22", "end": "2021-01-10"})
    workspace.profile("2020-06-21", "2020-07-10", 10)
    workspace.profile("2020-12-22", "2021-01-10", 10)
    for invoice, percent in zip(workspace.bill(), (19, 16, 16, 19), strict=True):
        assert Decimal(invoice["vat"]) == eur(invoice["net"], percent, "1/100") > 0
        assert Decimal(invoice["gross"]) == Decimal(invoice["net"]) + Decimal(invoice["vat"])


def _paid_by(invoices, supplier):
    return by_kind(*(invoice for invoice in invoices if invoice["supplier"]["market_id"] == supplier))


def test_a_former_supplier_that_pays_its_own_days_pays_capacity_and_energy_in_one_band(workspace):
    row = {"sheet": "landshut", "start": "2024-10-01", "band": "low"}
    _two_rows(workspace, "2024-10-31", "2024-11-01", {"supplier": OTHER_SUPPLIER}, **row)
    workspace.profile("2024-10-01", "2024-11-30", 100)
    october_kwh = (31 * QUARTER_HOURS + 4) * 100
    assert _paid_by(workspace.bill(), SUPPLIER)["energy"] == ct(october_kwh, "3.11")
    workspace.profile("2024-12-01", "2024-12-31", 100)
    invoices = workspace.bill()
    former, present = _paid_by(invoices, SUPPLIER), _paid_by(invoices, OTHER_SUPPLIER)
    assert (former["capacity"], former["energy"]) == (eur(400, "54.27780", "31/366"), ct(october_kwh, "1.44"))
    assert present["energy"] == ct(61 * QUARTER_HOURS * 100, "1.44")
    assert workspace.run("explain", invoices[0]["number"]).stdout.count("by the year's measured use-hours") == 2


def _with_capacity_per_supplier(path):
    path.write_text(path.read_text().replace("[rules]", "[rules]\ncapacity_per_supplier = true"))


@pytest.mark.parametrize("edition", [0, 1])
def test_each_days_capacity_is_paid_once_if_the_rule_for_suppliers_changes_with_the_supplier(workspace, edition):
    editions = own_sheets.power(workspace, last="2025-01-31"), own_sheets.power(workspace, first="2025-02-01")
    _with_capacity_per_supplier(editions[edition])
    _two_rows(workspace, "2025-01-31", "2025-02-01", {"supplier": OTHER_SUPPLIER}, sheet="own")
    workspace.profile("2025-01-01", "2025-02-28", "18.25")
    assert [by_kind(invoice)["capacity"] for invoice in workspace.bill()] == [31 * 24, 28 * 24]


def test_a_former_gas_supplier_pays_its_own_days_at_the_years_peak_and_step(workspace):
    own_sheets.gas(workspace)
    _with_capacity_per_supplier(workspace.folder / "sheets/step.toml")
    row = {"sheet": "step", "level": "", "start": "2025-11-01"}
    _two_rows(workspace, "2025-11-30", "2025-12-01", {"supplier": OTHER_SUPPLIER}, **row)
    workspace.profile("2025-11-01", "2025-11-30", 100, obis=GAS)
    workspace.profile("2025-12-01", "2025-12-31", 600, obis=GAS)
    former = _paid_by(workspace.bill(), SUPPLIER)
    assert former["capacity"] == eur(600, "9.62", "1/12")
    assert former["energy"] == eur("788.89", "1/12") + ct(72_000, "0.1806")
