"""How suppliers that take EDIFACT are priced. The sheet in conftest.py is in twelfths."""

from decimal import Decimal

import makotest
import pytest

from tests.support.rules import SLP, amounts, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import OTHER_SUPPLIER, SETTINGS, SUPPLIER, eur, malo

GAS_SUPPLIER = "9800000000014"
HIGH = {"band": "high"}
MODULE_3 = SLP | {"tariff": "module-3", "start": "2025-04-01"}


def test_only_a_supplier_on_edifact_pays_day_prices(market):
    market.contracts(HIGH, HIGH | {"location": malo(2), "supplier": OTHER_SUPPLIER})
    for location in (malo(1), malo(2)):
        market.workspace.profile("2025-01-01", "2025-01-31", 25, location=location)
    by_days, by_twelfths = market.settle()
    assert amounts(by_days, "capacity") == [eur(100, "0.40", 31)]
    assert amounts(by_twelfths, "capacity") == [eur(100, 146, "1/12")]
    assert [one.number for one in market.all("31002")] == [by_days["number"]]


def test_a_monthly_fee_has_one_day_price_for_the_year(market):
    market.contracts(SLP | {"meters": "two-rate"})
    market.workspace.registers(("2025-01-01", 0), ("2025-03-01", 100))
    (invoice,) = market.settle()
    assert amounts(invoice, "metering") == [eur("0.12", 59)]  # 12 × 3.65 € / 365


def test_the_setting_changes_no_issued_month_and_the_year_adds_up(market):
    workspace, row = market.workspace, HIGH | {"start": "2025-10-01"}
    market.take_edifact()
    market.contracts(row)
    workspace.profile("2025-10-01", "2025-10-31", 25)
    october = market.settle()

    market.take_edifact(SUPPLIER)
    assert market.settle() == october
    market.contracts(row | {"site_name": "Werk"})  # October is priced again.
    workspace.profile("2025-11-01", "2025-12-31", 25)
    months = market.settle()

    assert (months[:1], workspace.cancellations()) == (october, [])
    assert by_kind(*months)["capacity"] == eur(100, "0.40", 92)
    # November takes a twelfth back, for which there is no day price.
    assert [one.number for one in market.all("31002")] == [months[2]["number"]]
    assert workspace.run("verify").status == 0


def test_an_issued_period_keeps_its_rules_through_a_hold_and_when_the_setting_is_taken_back(market):
    workspace = market.workspace
    market.contracts(SLP)
    workspace.registers(("2025-01-01", 0), ("2025-03-01", 100))
    issued = market.settle()
    market.take_edifact()
    workspace.write("sheets/own.toml", market.sheet.replace("valid_from = 2025-01-01", "valid_from = 2025-02-01"))
    workspace.bill(status=1)
    workspace.write("sheets/own.toml", market.sheet)
    assert market.settle() == issued
    assert amounts(issued[0], "base") == [eur("0.20", 59)]


def test_a_draft_that_waits_takes_the_new_setting(market):
    workspace = market.workspace
    market.take_edifact()
    market.contracts(SLP)
    workspace.settings('approve = "all"')
    workspace.registers(("2025-01-01", 0), ("2025-03-01", 100))
    workspace.bill(status=1)
    market.take_edifact(SUPPLIER)
    workspace.bill(status=1)
    workspace.settings()
    assert amounts(market.settle()[0], "base") == [eur("0.20", 59)]


def test_a_month_of_the_former_system_keeps_the_rules_under_which_it_was_taken_back(market):
    market.take_edifact()
    market.contracts(HIGH)
    market.workspace.settings("start = 2025-02-01")
    market.workspace.profile("2025-01-01", "2025-02-28", 25)
    issued = market.settle()
    market.take_edifact(SUPPLIER)
    assert market.settle() == issued


def test_each_month_under_module_3_stands_alone_also_after_the_setting_is_taken_back(market):
    market.contracts(MODULE_3)
    for first, last in (("2025-04-01", "2025-04-30"), ("2025-05-01", "2025-05-31")):
        market.workspace.profile(first, last, "0.25")
        market.settle()
    market.take_edifact()
    market.workspace.profile("2025-06-01", "2025-06-30", "0.25")
    _, may, june = market.settle()

    # A day has 24 kWh: 2 at 12 ct, 3 at 2 ct and 19 at 8 ct.
    assert amounts(may, "energy") == [eur(31, 19, "0.08"), eur(31, 2, "0.12"), eur(31, 3, "0.02")]
    assert (amounts(may, "reduction"), amounts(june, "reduction")) == ([eur("-0.40", 31)], [eur(-146, "1/12")])
    assert {line["role"] for month in (may, june) for line in month["lines"]} == {"period"}
    assert [one.all("IMD")[0][1] for one in market.sent("31002")] == [["ZVR"], ["ZVR"]]
    assert market.workspace.run("verify").status == 0


def test_a_month_that_stands_alone_makes_up_what_the_floor_has_kept(market):
    market.contracts(MODULE_3)
    market.workspace.profile("2025-04-01", "2025-05-31", 0)
    market.workspace.profile("2025-06-01", "2025-06-30", "0.25")
    months = market.settle()
    assert [by_kind(month)["reduction"] for month in months] == [
        -6,
        Decimal("-6.20"),
        eur("-0.40", 91) + eur("0.20", 61),
    ]


def gas_year(market, settings):
    market.workspace.write("netzbill.toml", settings)
    market.take_edifact(GAS_SUPPLIER)
    market.contracts(
        SLP | {"supplier": GAS_SUPPLIER, "sheet": "gas", "level": "", "z_number": "0.95", "calorific_value": "11.25"}
    )
    market.workspace.registers(("2025-01-01", 0), ("2026-01-01", 1001), obis="7-0:3.0.0")
    days = {"date": "2026-03-02", "start": "2025-01-01", "end": "2025-12-31"}
    market.workspace.orders({"service": "imbalance", "balanced_kwh": "10000.4", "ct_per_kwh": 4} | days)
    return market.settle()


def test_gas_goes_in_whole_kwh_under_its_own_id_and_cites_its_balanced_volume(market):
    imbalance, network = gas_year(market, SETTINGS + "gas_market_id = 9800000000021\n")
    (concession,) = (line for line in network["lines"] if line["kind"] == "concession")
    assert Decimal(concession["quantity"]) == 10698  # 1001 m³ × 0.95 × 11.25 = 10,698.1875 kWh
    assert imbalance["net"] == "27.92"  # 697.6 kWh are billed as 698.
    assert {one.sender for one in market.all()} == {"9800000000021"}
    (volume,), (invoice,) = market.all("13014"), market.sent("31005")
    assert (invoice.value("RFF", "ACE"), volume.content.value("QTY", "79")) == (volume.number, "10000.4")
    assert (invoice.value("DTM", "Z11"), invoice.value("DTM", "Z12")) == ("202501010500+00", "202601010500+00")
    assert "gas_market_id" not in market.workspace.last.stderr


def test_without_a_gas_id_gas_stays_under_market_id_with_a_warning(market):
    gas_year(market, SETTINGS)
    assert {one.sender for one in market.all()} == {"9900000000029"}
    assert "gas_market_id is missing" in market.workspace.last.stderr


CUT, BACK = {"service": "disconnection", "date": "2025-05-05"}, {"service": "reconnection", "date": "2025-05-12"}


def nets(documents):
    return [document["net"] for document in documents]


def test_a_disconnection_bills_the_reconnection_whose_own_order_issues_nothing(market):
    market.contracts(SLP)
    market.workspace.orders(CUT)
    issued = market.settle()
    market.workspace.orders(CUT, BACK)
    assert (market.settle(), nets(issued)) == (issued, ["130.00"])
    (invoice,) = market.sent("31011")
    assert (invoice.articles, invoice.value("RFF", "ACE")) == (["2-01-7-001", "2-01-7-002"], "A-1")


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ([CUT, BACK | {"service": "reconnection-after-hours"}], ["170.00"]),
        ([CUT, BACK, CUT | {"date": "2025-06-02"}, BACK | {"date": "2025-06-02"}], ["130.00", "130.00"]),
        ([CUT, BACK, BACK | {"date": "2025-06-02"}], ["130.00", "70.00"]),
        ([CUT | {"void": "yes"}, BACK], ["70.00"]),
        ([CUT | {"supplier": OTHER_SUPPLIER}, BACK], ["60.00", "70.00"]),
    ],
)
def test_each_reconnection_is_billed_once(market, orders, expected):
    market.contracts(SLP)
    market.workspace.orders(*orders)
    assert nets(market.settle()) == expected


def test_a_disconnection_that_was_billed_before_the_setting_leaves_the_reconnection_its_own_invoice(market):
    market.take_edifact()
    market.contracts(SLP)
    market.workspace.orders(CUT)
    market.settle()
    market.take_edifact(SUPPLIER)
    market.workspace.orders(CUT, BACK)
    assert (nets(market.settle()), market.all("31011")) == (["60.00", "70.00"], [])


def test_a_claim_is_due_after_twelve_working_days_and_a_refund_after_ten(market):
    market.contracts(year_read(market.workspace, 2025, 1000))
    days = {"date": "2026-03-02", "start": "2025-01-01", "end": "2025-12-31"}
    market.workspace.orders({"service": "imbalance", "balanced_kwh": 1200, "ct_per_kwh": 4} | days)
    refund, claim = market.settle()
    working_days = makotest.add_werktage
    assert (refund["due_on"], claim["due_on"]) == (
        working_days(refund["issued_on"], 10),
        working_days(claim["issued_on"], 12),
    )


@pytest.mark.parametrize("cell", ["E1234567890", "51000000053", "E123"])
def test_a_wrong_network_location_is_refused(workspace, cell):
    workspace.contracts({"network_location": cell})
    workspace.bill(status=1)
    assert "network location" in workspace.last.stderr
