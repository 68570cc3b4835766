from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support.rules import SLP, amounts, ct, held, of, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import OTHER_SUPPLIER, eur, malo

TARIFFS = [
    ("lehrte", 2025, "", "45.00", "5.27"),
    ("lehrte", 2025, "controllable", "0", "2.44"),
    ("lehrte", 2025, "storage-heating", "0", "2.44"),
    ("lehrte", 2025, "interruptible", "0", "2.44"),
    ("landshut", 2024, "", "59.99838", "7.14"),
    ("landshut", 2024, "controllable", "0", "4.64"),
    ("landshut", 2024, "module-2", "59.99838", "2.86"),
    ("landshut", 2024, "street-lighting", "0", "7.71"),
    ("ewp", 2011, "", "0", "5.08"),
    ("ewp", 2011, "interruptible", "0", "2.96"),
    ("hamm", 2007, "", "15.00", "4.89"),
    ("hamm", 2007, "storage-heating", "0", "2.08"),
]


def test_each_tariff_has_its_printed_base_and_energy_price(workspace):
    workspace.contracts(
        *(
            year_read(workspace, year, 4321, location=malo(number), sheet=sheet, tariff=tariff)
            for number, (sheet, year, tariff, _, _) in enumerate(TARIFFS)
        )
    )
    invoices = workspace.bill()
    for number, (sheet, _, tariff, eur_per_year, ct_per_kwh) in enumerate(TARIFFS):
        total = by_kind(*of(invoices, malo(number)))
        assert (total["base"], total["energy"]) == (eur(eur_per_year), ct(4321, ct_per_kwh)), (sheet, tariff)


@pytest.mark.parametrize(
    ("contract", "named"),
    [
        ({"tariff": "street-lighting"}, "slp.street-lighting"),
        ({"tariff": "module-1"}, "module_1"),
        ({"level": "MS"}, "slp.standard at MS"),
    ],
)
def test_a_tariff_that_the_sheet_lacks_is_held_by_name(workspace, contract, named):
    workspace.contracts(year_read(workspace, 2025, 1000, **contract))
    assert f"The sheet lehrte does not price {named}" in held(workspace)


def test_a_flat_rate_site_is_billed_without_readings_and_a_part_year_by_days(workspace):
    workspace.contracts(SLP | {"start": "2023-10-20", "end": "2024-12-31", "flat_kwh": 1000, "meters": "flat-rate"})
    part, whole = map(by_kind, workspace.bill())
    assert (part["energy"], part["metering"]) == (ct(200, "5.27"), eur(10, (2 + Fraction(12, 31)) / 12))
    assert (whole["energy"], whole["base"], whole["metering"]) == (ct(1000, "5.27"), 45, 10)


def test_instalments_are_set_off_against_the_invoice_of_their_months(workspace):
    workspace.contracts(SLP | {"start": "2025-01-17", "end": "2025-04-30", "instalment": "20.00"})
    instalments = workspace.bill()
    assert {document["type"] for document in instalments} == {"instalment"}
    assert [Decimal(document["net"]) for document in instalments] == [eur(20, "15/31"), 20, 20, 20]
    workspace.registers(("2025-01-17", 0), ("2025-05-01", 1000))
    (invoice,) = (document for document in workspace.bill() if document["type"] == "invoice")
    assert by_kind(invoice)["energy"] == ct(1000, "5.27")
    assert [entry["number"] for entry in invoice["set_offs"]] == [document["number"] for document in instalments]
    assert Decimal(invoice["due"]) == Decimal(invoice["gross"]) - eur("9.68", "1.19") - 3 * Decimal("23.80")


def test_each_instalment_is_set_off_once_where_a_reading_falls_in_mid_month(workspace):
    workspace.contracts(SLP | {"end": "2025-04-30", "instalment": 20})
    workspace.registers(("2025-01-01", 0), ("2025-02-15", 400), ("2025-05-01", 1000))
    set_off = [[entry["period_start"][5:7] for entry in d["set_offs"]] for d in workspace.bill() if d["set_offs"]]
    assert set_off == [["01", "02"], ["03", "04"]]


def _imbalance(balanced_kwh, ct_per_kwh="8.1234"):
    period = {"date": "2026-02-02", "start": "2025-01-01", "end": "2025-12-31"}
    return period | {"service": "imbalance", "balanced_kwh": balanced_kwh, "ct_per_kwh": ct_per_kwh}


@pytest.mark.parametrize(
    ("balanced_kwh", "price", "text"),
    [(3400, "8.1234", "Mindermenge"), (3650, "8.1234", "Mehrmenge"), (3400, "-1.5", "Mindermenge")],
)
def test_measured_less_balanced_volume_gets_an_invoice_of_its_own(workspace, balanced_kwh, price, text):
    workspace.contracts(year_read(workspace, 2025, 3500))
    workspace.orders(_imbalance(balanced_kwh, price))
    imbalance, network = workspace.bill()
    assert [line["text"] for line in imbalance["lines"]] == [text]
    assert Decimal(imbalance["net"]) == ct(3500 - balanced_kwh, price)
    assert amounts(network, "energy") == [ct(3500, "5.27")]


def test_an_imbalance_waits_for_its_readings(workspace):
    workspace.contracts(SLP)
    workspace.orders(_imbalance(3400))
    assert workspace.bill() == []
    workspace.registers(("2025-01-01", 0), ("2025-07-01", 2000), ("2026-01-01", 3500))
    assert [Decimal(d["net"]) for d in workspace.bill() if d["subject"] == "imbalance"] == [ct(100, "8.1234")]


def test_no_supplier_pays_the_imbalance_of_another(workspace):
    workspace.contracts(SLP | {"end": "2025-06-30"}, SLP | {"start": "2025-07-01", "supplier": OTHER_SUPPLIER})
    workspace.registers(("2025-01-01", 0), ("2025-07-01", 2000), ("2026-01-01", 3500))
    workspace.orders(_imbalance(3400))
    assert [document["subject"] for document in workspace.bill(status=1)] == ["network", "network"]
    assert "several suppliers" in workspace.last.stderr
