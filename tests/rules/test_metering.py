from decimal import Decimal

import pytest

from tests.support.rules import SLP, amounts, held, quote, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import eur

# Each item's fees for a year as printed; 12× marks a monthly one.
PRINTED = {
    "lehrte": """rlm-ms 450, rlm-ms-own-transformer 400, rlm-ns 300, rlm-ns-own-transformer 250, single-rate 9.04,
        two-rate 11.10, prepayment 57.67, flat-rate 10""",
    "landshut": """rlm-ms 409.52, rlm-ns 355.68, transformer-ms 289.98, transformer-ns 38.54, telecom 74.15,
        pulse-output 31.07, single-rate 17.79, two-rate 25.91, two-way-single-rate 18.26, two-way-two-rate 26.86,
        multi-rate 25.91, prepayment 84.73, maximum 24.08, edl21 25.22, switch 29.61, single-rate-half-yearly 7.58,
        single-rate-quarterly 22.77, single-rate-monthly 83.48, two-rate-half-yearly 11.38, two-rate-quarterly 34.15,
        two-rate-monthly 125.25""",
    "ewp": """rlm-ms 12×49.78 12×24.38 12×19, rlm-ns 12×24.62 12×24.38 12×19, gsm-modem 12×25, manual-reading 12×80,
        single-rate 6.40 1.80 11.90, single-phase 6.40 1.80 11.90, two-rate 20.70 3.57 12.14, edl21 15.78 1.80 11.90,
        edl40 42.07 1.80 11.90, billing-rlm 12×19, billing-single-rate 11.90, billing-two-rate 12.14,
        feed-in-single-rate 1.80 11.90, feed-in-single-rate-quarterly 7.20 47.60,
        feed-in-single-rate-monthly 21.60 142.80, feed-in-two-rate 3.57 12.14, feed-in-two-rate-quarterly 14.28 48.56,
        feed-in-two-rate-monthly 42.84 145.68""",
    "hamm": """rlm-ms 796.08 302.16, rlm-ms-customer 352.92 302.16, rlm-ns 593.64 302.16, rlm-ns-customer 285.60 302.16,
        single-phase 13.86 15.90, single-phase-customer 3.53 15.90, single-rate 17.85 15.90,
        single-rate-customer 3.53 15.90, two-rate 51.59 15.90, two-rate-customer 37.27 15.90,
        single-rate-transformer 51.59 15.90, single-rate-transformer-customer 37.27 15.90,
        two-rate-transformer 85.34 15.90, two-rate-transformer-customer 71.02 15.90, billing-rlm 302.16,
        billing-slp 15.90, feed-in-rlm-ms 443.16, feed-in-rlm-ns 308.04, feed-in-single-phase 10.33,
        feed-in-single-rate 14.32, feed-in-two-way-full 24.04, feed-in-two-way-surplus 27.57 15.90""",
    "gas": """slp-g4 15 6 12, slp-g10 30 6 12, slp-g40 190 6 12, rlm-g40 190 320 153, rlm-g160 300 320 153,
        billing-slp 12, billing-rlm 153""",
}


@pytest.mark.parametrize("sheet", PRINTED)
def test_every_metering_item_bills_each_printed_fee_as_a_line(sheet):
    items = [item.split() for item in PRINTED[sheet].split(",")]
    result = quote("--sheet", sheet, "--kwh", 1000, "--meters", " ".join(item[0] for item in items), *_year(sheet))
    assert amounts(result, "metering") == [eur(*fee.split("×")) for item in items for fee in item[1:]]


def _year(sheet):
    return ("--year", 2025) if sheet in ("lehrte", "gas") else ()


def test_an_item_named_twice_is_billed_twice_and_none_where_a_third_party_meters(workspace):
    row = SLP | {"meters": "single-rate single-rate", "end": "2025-06-30"}
    workspace.contracts(row, SLP | {"start": "2025-07-01"})
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 3000))
    assert amounts(*workspace.bill(), "metering") == [eur(2, "9.04", "6/12")]


def test_a_monthly_fee_counts_a_part_month_by_its_days(workspace):
    workspace.contracts({"sheet": "ewp", "start": "2011-04-21", "meters": "gsm-modem"})
    workspace.profile("2011-04-21", "2011-05-31", 10)
    assert [by_kind(invoice)["metering"] for invoice in workspace.bill()] == [eur(25, "10/30"), 25]


def test_a_feed_in_location_pays_only_its_meter(workspace):
    row = {"sheet": "hamm", "start": "2007-01-01", "tariff": "feed-in", "meters": "feed-in-single-rate"}
    workspace.contracts(SLP | row)
    workspace.registers(("2007-01-01", 0), ("2008-01-01", 9000), obis="1-1:2.8.0")
    assert by_kind(*workspace.bill()) == {"metering": Decimal("14.32")}


def test_an_item_that_the_sheet_lacks_is_refused_by_name(workspace):
    workspace.contracts(year_read(workspace, 2025, 1000, meters="telecom"))
    assert "does not price the metering item telecom" in held(workspace)
