"""Concession rates by municipality. Each location uses 1,000 kWh, so a rate in ct is a tenth of its amount in €."""

from decimal import Decimal

import pytest

from tests.support import own_sheets
from tests.support.rules import amounts, held, quote, year_read
from tests.support.workspaces import by_kind

KEY = "08117024"
TOWN = {"municipality": KEY, "name": "Geislingen", "inhabitants": 28000}


def concession(workspace, *rows, status=0, **contract):
    workspace.table("municipalities.csv", rows)
    workspace.contracts(year_read(workspace, 2025, 1000, **{"municipality": KEY, "inhabitants": ""} | contract))
    return [amount for invoice in workspace.bill(status) for amount in amounts(invoice, "concession")]


@pytest.mark.parametrize(
    ("row", "contract", "amount"),
    [
        ({}, {}, "15.90"),
        ({"municipality": "8117024"}, {"municipality": "08 1 17 024"}, "15.90"),
        ({"tariff_ct_per_kwh": "1.2"}, {}, "12.00"),
        ({"tariff_ct_per_kwh": "0"}, {}, "0.00"),
        ({"tariff_ct_per_kwh": "1.2", "inhabitants": ""}, {}, "12.00"),
        ({"special_ct_per_kwh": "0.08"}, {"concession": "heating"}, "0.80"),
        ({"municipality": "08117025"}, {"inhabitants": 600000}, "23.90"),
    ],
)
def test_a_municipality_pays_its_agreed_rate_or_the_maximum_of_its_size(workspace, row, contract, amount):
    assert concession(workspace, TOWN | row, **contract) == [Decimal(amount)]
    assert workspace.run("verify").status == 0


@pytest.mark.parametrize(
    ("row", "amount"), [({}, "14.00"), ({"tariff_ct_per_kwh": "1.59"}, "15.90"), ({"inhabitants": 900}, "13.20")]
)
def test_the_sheets_rate_gives_way_to_an_agreed_one_and_to_the_maximum(workspace, row, amount):
    path = own_sheets.varied(workspace)
    path.write_text(path.read_text() + "[concession]\ntariff_ct_per_kwh = 1.40\n")
    assert concession(workspace, TOWN | row, sheet="varied") == [Decimal(amount)]


def test_gas_has_rates_of_its_own(workspace):
    workspace.table("municipalities.csv", [TOWN | {"tariff_ct_per_kwh": "1.2", "gas_tariff_ct_per_kwh": "0.2"}])
    flags = ("--workspace", workspace.folder, "--year", 2025, "--kwh", 1000, "--municipality", KEY)
    assert [by_kind(quote("--sheet", sheet, *flags))["concession"] for sheet in ("lehrte", "gas")] == [12, 2]


def test_a_quote_bills_a_dated_rate_only_from_its_day(workspace):
    workspace.table("municipalities.csv", [TOWN, TOWN | {"tariff_ct_per_kwh": "1.2", "start": "15.03.2025"}])
    flags = ("--workspace", workspace.folder, "--sheet", "lehrte", "--year", 2025, "--municipality", KEY)
    assert amounts(quote(*flags, "--kwh", 1000), "concession") == [Decimal("3.18"), Decimal("9.60")]
    march = workspace.profile("2025-03-01", "2025-03-31", 1)
    # 14 days of 96 kWh at 1.59 ct, and 17 days less an hour at 1.2 ct
    assert amounts(quote(*flags, "--profile", march), "concession") == [Decimal("21.37"), Decimal("19.54")]


def test_a_change_corrects_the_invoices_and_a_dated_one_only_its_days(workspace):
    concession(workspace, TOWN)
    assert concession(workspace, TOWN | {"name": "Geislingen an der Steige"}) == [Decimal("15.90")]
    assert workspace.cancellations() == []
    later = TOWN | {"tariff_ct_per_kwh": "1.2", "start": "15.03.2025"}  # After a fifth of the year
    assert concession(workspace, TOWN, later) == [Decimal("3.18"), Decimal("9.60")]
    assert len(workspace.cancellations()) == 1


@pytest.mark.parametrize(
    ("rows", "contract", "cause"),
    [
        ([{"tariff_ct_per_kwh": "1.99"}], {}, "above the legal maximum of 1.59"),
        ([{"municipality": "8.11702E+06"}], {}, "Excel"),
        ([{"municipality": "73312"}], {}, "no municipality key"),
        ([{"municipality": "08117025"}], {}, "has no row in municipalities.csv"),
        ([{}, {"inhabitants": 9000}], {}, "stands twice"),
        ([{"start": "2025-02-01"}], {}, "for the days before 2025-02-01"),
        ([{}], {"inhabitants": 9000}, "pay another concession fee"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_invoice_standing(workspace, rows, contract, cause):
    before = concession(workspace, TOWN | {"tariff_ct_per_kwh": "1.2"})
    assert concession(workspace, *(TOWN | row for row in rows), status=1, **contract) == before
    assert cause in " ".join(workspace.last.stderr.split())


def test_a_municipality_of_unknown_size_is_held(workspace):
    workspace.contracts(year_read(workspace, 2025, 1000, municipality=KEY, inhabitants=""))
    assert "municipalities.csv" in held(workspace)


def test_a_rate_below_the_maximum_goes_out_under_the_municipalitys_article(workspace):
    own_sheets.varied(workspace)
    site = {"site_street": "Weg 1", "site_postcode": "73312", "site_city": "Geislingen"}
    concession(workspace, TOWN | {"tariff_ct_per_kwh": "1.32"}, sheet="varied", levy_exemption="heat-pump", **site)
    assert workspace.run("export", "--format", "invoic", "--out", workspace.folder / "out").status == 0
    messages = "".join(path.read_text("latin-1") for path in (workspace.folder / "out").iterdir())
    assert all(article in messages for article in (f"1-08-4-{KEY}-03", "1-10-1-003", "1-10-2-003"))
