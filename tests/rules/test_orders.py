from decimal import Decimal

import pytest

from tests.support import own_sheets
from tests.support.rules import JANUARY, SLP, amounts, held
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER, eur, malo

# Net and gross. Lehrte and Hamm print the gross prices; Lehrte's 80.55 is a misprint.
PRINTED = {
    ("lehrte", 2025): """physical-disconnection 83.62 99.51, physical-disconnection-failed 75.39 89.71,
        physical-reconnection 83.62 99.51, physical-reconnection-failed 75.39 89.71, disconnection 52.92 62.97,
        reconnection 67.68 80.54""",
    ("hamm", 2007): """dunning 4.15 4.15, collection 16.60 16.60, disconnection-and-reconnection 33.20 36.35,
        disconnection-and-late-reconnection 66.40 75.86, extra-reading 16.60, extra-billing 12.96,
        extra-reading-and-billing 29.56, load-profile-copy 19.04""",
    ("landshut", 2024): """manual-reading 113.85, disconnection 151.80, reconnection 151.80, disconnection-failed 37.95,
        disconnection-cancelled 18.98, disconnection-cancelled-same-day 37.95, reconnection-after-hours 227.70,
        dunning 4.00 4.00""",
    ("ewp", 2011): """disconnection 65, reconnection 75, dunning 5, meter-relocation 40, manual-reading 80,
        extra-reading 35""",
    ("gas", 2025): "extra-reading 9, extra-billing 18",
}
EWP = SLP | {"sheet": "ewp", "start": "2011-01-01"}
INTEREST = {"date": "2011-07-21", "service": "interest", "amount": 1500, "start": "2011-06-10", "end": "2011-07-20"}


@pytest.mark.parametrize(("sheet", "year"), PRINTED)
def test_every_printed_service_gets_an_invoice_of_its_own_though_no_reading_is_due(workspace, sheet, year):
    services = [service.split() for service in PRINTED[sheet, year].split(",")]
    workspace.contracts(SLP | {"sheet": sheet, "start": f"{year}-01-01", "level": "" if sheet == "gas" else "NS"})
    workspace.orders(*({"date": f"{year}-03-1{day}", "service": service[0]} for day, service in enumerate(services)))
    assert [(Decimal(invoice["net"]), Decimal(invoice["gross"])) for invoice in workspace.bill()] == [
        (Decimal(net), Decimal(gross[0]) if gross else eur(net, "1.19")) for _, net, *gross in services
    ]


def test_an_order_is_billed_once_until_it_is_changed_or_void(workspace):
    workspace.contracts(EWP)
    order = {"date": "2011-03-01", "service": "extra-reading"}
    workspace.orders(order)
    first = workspace.bill()
    workspace.write("orders.csv", "order,location,date,service\n")
    assert workspace.bill() == first
    workspace.orders(order)
    assert workspace.bill() == workspace.documents() == first
    workspace.orders(order | {"quantity": 3})
    assert [invoice["net"] for invoice in workspace.bill()] == ["105.00"]
    workspace.orders(order | {"void": "yes"})
    assert workspace.bill() == []


@pytest.mark.parametrize("again", [{"location": malo(2)}, {"date": "2011-11-01"}], ids=["elsewhere", "much later"])
def test_an_order_with_a_billed_ones_id_is_held_until_it_has_its_own(workspace, again):
    workspace.contracts(EWP, EWP | {"location": malo(2)})
    order = {"date": "2011-03-01", "service": "extra-reading"}
    workspace.orders(order)
    first = workspace.bill()
    workspace.orders(order | again)
    assert (workspace.bill(status=1), [cause for _, cause in workspace.causes()]) == (first, ["order_id"])
    workspace.orders(order | again | {"order": "B-1"})
    assert (len(workspace.bill()), workspace.cancellations()) == (2, [])


def test_an_order_moves_to_another_location_once_it_is_voided_at_the_first(workspace):
    workspace.contracts(EWP, EWP | {"location": malo(2)})
    for change in ({}, {"void": "yes"}, {"location": malo(2)}):
        workspace.orders({"date": "2011-03-01", "service": "extra-reading"} | change)
        invoices = workspace.bill()
    assert [invoice["location"] for invoice in invoices] == [malo(2)]


def test_an_order_goes_to_the_supplier_of_its_day_or_to_the_last_one(workspace):
    later = {"start": "2011-04-01", "end": "2011-06-30", "supplier": OTHER_SUPPLIER}
    workspace.contracts(EWP | {"end": "2011-03-31"}, EWP | later)
    workspace.orders(*({"date": day, "service": "dunning"} for day in ("2011-03-31", "2011-04-01", "2011-09-01")))
    assert [invoice["supplier"]["market_id"] for invoice in workspace.bill()] == [SUPPLIER, *[OTHER_SUPPLIER] * 2]


def test_an_item_priced_by_effort_takes_the_orders_amount(workspace):
    workspace.contracts({})
    workspace.orders({"date": "2025-03-01", "service": "disconnection-by-effort", "amount": "412.37"})
    assert [Decimal(invoice["gross"]) for invoice in workspace.bill()] == [eur("412.37", "1.19")]


def test_interest_is_the_base_rate_of_each_half_year_plus_eight_points_without_vat(workspace):
    own_sheets.base_rates(workspace)
    workspace.contracts(EWP)
    workspace.orders(INTEREST)
    (invoice,) = workspace.bill()
    assert amounts(invoice, "service") == [eur(1500, "0.0812", "21/365"), eur(1500, "0.0837", "20/365")]
    assert invoice["vat"] == "0.00"


@pytest.mark.parametrize(
    ("contract", "order", "named"),
    [
        (EWP, INTEREST, "No base rate (Basiszinssatz) is known for the half-year from 2011-01-01"),
        (EWP, {"service": "fault-repair"}, "has no amount"),
        (EWP, {"service": "dunning", "amount": 9}, "has a fixed price"),
        (EWP, {"service": "collection"}, "does not price services.collection"),
        (EWP, {"service": "dunning", "date": "2010-12-31"}, "had no contract yet"),
        ({}, {"service": "disconnection", "date": "2025-03-01"}, "only at NS, not at MS"),
        ({}, JANUARY | {"service": "imbalance", "balanced_kwh": 1, "ct_per_kwh": 1}, "with a load profile"),
        (EWP, INTEREST | {"quantity": 2}, "asks for interest 2 times"),
    ],
)
def test_an_order_that_cannot_be_priced_is_held_with_its_cause(workspace, contract, order, named):
    workspace.contracts(contract)
    workspace.orders({"date": "2011-03-01"} | order)
    assert named in held(workspace)
