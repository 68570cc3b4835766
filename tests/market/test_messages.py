"""What the outbox holds. Each message has passed makotest, and each INVOIC the supplier's check."""

import pytest

from tests.support.rules import JANUARY, SLP, year_read
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER, malo

HIGH = {"band": "high"}
TOWNS = "municipality,name,inhabitants,tariff_ct_per_kwh\n03999002,Dorf,4200,1.10\n03999003,Weiler,900,1.00\n"


def prices(market, kind):
    """Of each price sheet of a kind, by article."""
    return [
        {one.articles[0]: next(iter(one.values("PRI", "CAL")), None) for one in sheet.groups("LIN", until="UNT")}
        for sheet in market.sent("27003")
        if sheet.all("BGM", kind)
    ]


def announced(terms):
    return [(group.all("SEQ")[0][1][0], group.all("PIA")[0][1][0]) for group in articles_of(terms)]


def articles_of(terms):
    return [group for group in terms.groups("SEQ", until="UNT") if group.all("SEQ", "Z45")]


def quantities(note):
    return [
        (one.all("PIA")[0][1][0], one.all("QTY")[0][0][0], [qty[0][1] for qty in one.all("QTY")])[::2]
        for one in note.groups("LIN", until="UNT")
    ]


def position(invoice, article):
    return next(one for one in invoice.positions if one.articles == [article])


def test_the_price_sheets_list_day_prices_and_leave_the_laws_prices_out(market):
    market.contracts(year_read(market.workspace, 2025, 1000))
    market.settle()
    expected = {
        "1-01-5-001": "0.1",
        "1-01-5-004": "0.01",
        "1-03-5-001": "0.75",  # 21 € for 28 days
        "1-03-5-003": "0.7",
        "1-02-0-001": "0.2",
        "1-02-0-004": "0.03",
        "1-02-0-009": "0.02739726027",
        "1-02-0-015": "-0.4",
        "1-02-0-017": "0.12",
        "1-06-7-005": "0.12",
        "1-08-4-002": None,
        "1-10-4-001": None,
    }
    (network_use,) = prices(market, "Z64")
    assert expected.items() <= network_use.items()
    assert prices(market, "Z54") == [{"2-01-7-001": "60", "2-01-7-002": "70", "2-01-7-006": "110"}]
    assert (prices(market, "Z67"), prices(market, "Z70")) == ([{"3-01-0-001": "0.01"}], [])


def test_a_corrected_price_replaces_only_its_own_sheet_and_the_next_year_names_whose_prices_apply(market):
    workspace = market.workspace
    market.contracts(SLP)
    workspace.registers(("2025-01-01", 0), ("2026-01-01", 1000))
    market.settle()
    workspace.write("sheets/own.toml", market.sheet.replace("ct_per_kwh = 8", "ct_per_kwh = 9"))
    market.settle()
    assert [sheet["1-02-0-002"] for sheet in prices(market, "Z64")] == ["0.08", "0.09"]
    assert (len(prices(market, "Z54")), len(market.sent("55218")), len(market.sent("13019"))) == (1, 1, 1)

    workspace.write("sheets/next.toml", market.sheet.replace("2025-", "2026-"))
    workspace.registers(("2026-07-01", 1500))
    market.settle()
    assert [one.values("RFF", "Z56") for one in market.sent("31002")] == [[], [], ["9900000000029"]]
    *_, newest = (sheet for sheet in market.sent("27003") if sheet.all("BGM", "Z64"))
    assert (newest.value("DTM", "157"), newest.value("RFF", "Z56")) == ("202512312300+00", "9900000000029")


def test_the_rates_of_municipalities_are_added_as_their_locations_are_billed(market):
    market.workspace.write("municipalities.csv", TOWNS)
    rows = []
    for number, key in ((1, "03999002"), (2, "03999003")):
        rows.append(year_read(market.workspace, 2025, 1000, location=malo(number), municipality=key, inhabitants=""))
        market.contracts(*rows)
        market.settle()
    first = {"1-08-4-03999002-03": "0.011"}
    assert prices(market, "Z70") == [first, first | {"1-08-4-03999003-03": "0.01"}]


def test_the_terms_get_a_slice_for_each_change_and_are_not_sent_again(market):
    first = SLP | {"meters": "single-rate single-rate", "end": "2025-03-31"}
    market.contracts(first, SLP | {"start": "2025-04-01", "tariff": "heat-pump", "concession": "heating"})
    market.workspace.registers(("2025-01-01", 0), ("2025-04-01", 500), ("2025-07-01", 900))
    market.settle()
    market.workspace.registers(("2025-10-01", 1300))
    market.settle()
    (terms,) = market.sent("55218")
    levies = ["1-10-1", "1-10-2", "1-10-4"]
    assert announced(terms) == [
        *(("1", article) for article in ["1-02-0-001", "1-02-0-002", "1-06-7-004", "1-08-4-002", *levies]),
        *(("2", article) for article in ["1-02-0-004", "1-02-0-009", "1-08-3-001", *levies]),
    ]
    assert terms.values("QTY", "Z38") == ["2"]
    assert terms.values("DTM", "Z25") == ["202412312300+00", "202503312200+00"]
    assert terms.values("DTM", "Z26") == ["202503312200+00"]


@pytest.mark.parametrize(("billing_day", "first_day"), [("30.06.", "0701"), ("29.02.", "0301"), ("", "0101")])
def test_the_terms_name_the_day_on_which_a_billing_year_begins(market, billing_day, first_day):
    market.contracts(SLP | {"start": "2025-12-01", "end": "2025-12-31", "instalment": 20, "billing_day": billing_day})
    market.settle()
    assert market.sent("55218")[0].value("DTM", "Z21") == first_day


def test_an_off_peak_register_gets_its_own_position_and_is_announced_once_it_is_read(market):
    workspace = market.workspace
    market.contracts(SLP | {"start": "2025-11-01", "end": "2025-12-31", "instalment": 20})
    market.settle()
    for obis, kwh in (("1-1:1.8.1", 250), ("1-1:1.8.2", 150)):
        workspace.registers(("2025-11-01", 0), ("2026-01-01", kwh), obis=obis)
    market.settle()
    before, after = ({article for _, article in announced(terms)} for terms in market.sent("55218"))
    assert after - before == {"1-08-1-001"}
    (note,) = market.sent("13019")
    assert quantities(note) == [("1-1:1.9.0", ["400"]), ("1-1:1.9.1", ["250"]), ("1-1:1.9.2", ["150"])]


def test_a_changed_quantity_cancels_the_note(market):
    market.contracts(year_read(market.workspace, 2025, 1000))
    market.settle()
    market.workspace.registers(("2026-01-01", 900))
    market.settle()
    (wrong, right), (cancellation,) = market.all("13019"), market.sent("13006")
    assert (cancellation.value("RFF", "ACW"), cancellation.all("BGM")[0][2]) == (wrong.number, ["1"])
    assert right.content.value("QTY", "Z31") == "900"


def test_a_band_change_at_the_end_has_the_month_the_year_and_what_is_taken_back_in_its_note(market):
    market.contracts({"band": "low", "end": "2025-02-28"})
    market.workspace.profile("2025-01-01", "2025-02-28", 25)
    market.settle()
    assert [one.all("IMD")[0][1] for one in market.sent("31002")] == [["MVR"], ["13I"]]
    assert quantities(market.sent("13016")[1]) == [("1-1:1.9.0", ["74400", "141600", "67200"]), ("1-1:1.6.0", ["100"])]


def test_a_levys_higher_tier_starts_in_the_month_that_reaches_it(market):
    market.contracts(HIGH)
    market.workspace.profile("2025-01-01", "2025-03-31", 250)
    market.settle()
    above = position(market.sent("31002")[1], "1-10-4-002")
    assert (above.value("QTY", "47"), above.value("DTM", "155")) == ("416000", "202501312300+00")
    assert len(market.sent("31002")) == 3


def test_days_under_an_earlier_price_are_not_billed_and_taken_back_again(market):
    dearer = market.sheet.replace("2025-01-01", "2025-02-01").replace("146, ct_per_kwh = 1", "146, ct_per_kwh = 2")
    market.workspace.write("sheets/later.toml", dearer)
    market.contracts(HIGH)
    market.workspace.profile("2025-01-01", "2025-02-28", 25)
    market.settle()
    energy = [one for one in market.sent("31002")[1].positions if one.articles == ["1-01-5-004"]]
    assert [(one.value("QTY", "47"), one.value("PRI", "CAL")) for one in energy] == [("67200", "0.02")]
    assert [sheet["1-01-5-004"] for sheet in prices(market, "Z64")] == ["0.01", "0.02"]


def test_a_new_supplier_gets_the_years_energy_and_two_peaks(market):
    market.contracts(HIGH | {"supplier": OTHER_SUPPLIER, "end": "2025-03-31"}, HIGH | {"start": "2025-04-01"})
    market.workspace.profile("2025-01-01", "2025-05-31", 10, at={"2025-01-09T10:00": 20, "2025-03-04T10:00": 30})
    market.settle()
    (figures,), (terms,) = market.sent("13015"), market.all("55218")
    energy_kwh = (90 * 96 - 4) * 10 + 10 + 20
    assert (figures.values("QTY", "220"), figures.values("DTM", "306")) == (
        [str(energy_kwh), "120", "80"],
        ["202503", "202501"],
    )
    assert (figures.value("RFF", "AGI"), terms.content.value("DTM", "Z25")) == (terms.number, "202503312200+00")
    assert [one.recipient for one in market.all("31002")] == [SUPPLIER]


def test_the_municipal_discount_is_rounded_on_each_position_and_leaves_the_vat_alone(market):
    market.contracts(SLP | {"municipal_discount": 10, "meters": "single-rate", "concession": "none"})
    market.workspace.registers(("2025-01-01", 0), ("2025-01-03", "10.6"))
    (document,) = market.settle()
    (invoice,), (terms,) = market.sent("31002"), market.sent("55218")
    # 0.40 € of base price and 0.85 € of energy; 0.07 € for the meter and 0.03 + 0.17 + 0.09 € of levies.
    assert [one.values("MOA", "Z01") for one in invoice.positions[:3]] == [["0.04"], ["0.09"], []]
    totals = [invoice.summary.value("MOA", code) for code in ("125", "161", "77", "Z01", "9")]
    assert (totals, document["due"]) == (["1.61", "0.31", "1.92", "0.13", "1.79"], "1.79")
    assert terms.values("QTY", "Z16")[:3] == ["10", "10", "0"]


def test_a_capped_module_1_is_the_full_reduction_with_the_excess_as_a_charge(market):
    market.contracts(year_read(market.workspace, 2025, 400, tariff="module-1"))
    market.settle()
    reduction = position(market.sent("31002")[0], "1-02-0-015")
    assert (reduction.value("PRI", "CAL"), reduction.all("ALC")) == ("-0.4", [[["C"], ["", "Z05"]]])
    assert (reduction.value("MOA", "203"), reduction.value("MOA", "131")) == ("-105", "41")  # 73 € + 32 €


@pytest.mark.parametrize(
    ("row", "articles"),
    [
        ({"level": "NS", "tariff": "module-1", "municipal_discount": 10}, {"1-01-9-001"}),
        ({"system": "monthly", "band": ""}, {"1-03-5-001"}),
        ({"singular_fee": 730}, {"1-07-3-001"}),
        ({"relief_percent": 20, "relief_above_kwh": 100}, {"1-10-1-001", "1-10-1-004", "1-10-2-004"}),
    ],
)
def test_a_special_case_passes_month_after_month(market, row, articles):
    market.contracts(HIGH | row)
    market.workspace.profile("2025-01-01", "2025-02-28", "0.025")
    market.settle()
    _january, february = market.sent("31002")
    assert articles <= set(february.articles)


def test_intensive_use_lowers_the_years_positions_under_their_own_ids(market):
    market.contracts(HIGH | JANUARY | {"agreement": "intensive"})
    market.workspace.profile("2025-01-01", "2025-01-31", 4000)
    market.settle()
    capacity, energy, *_ = market.sent("31002")[0].positions
    # 16,000 kW × 31 × 0.40 € and 11,904,000 kWh × 1 ct, of which 8,760 hours leave 10 % to pay.
    found = [
        (one.articles, one.value("MOA", "203"), one.value("MOA", "131"), one.value("PCD", "3"))
        for one in (capacity, energy)
    ]
    assert found == [(["1-07-2-003"], "19840", "-178560", "90"), (["1-07-2-004"], "11904", "-107136", "90")]


def test_atypical_use_bills_the_peak_in_the_windows_under_its_own_ids(market):
    market.contracts(HIGH | {"agreement": "atypical", "end": "2025-02-28"})
    market.workspace.profile("2025-01-01", "2025-02-28", lambda start: 50 if 17 <= start.hour < 19 else 250)
    market.settle()
    january, february = market.sent("31002")
    assert [position(month, "1-07-1-003").value("QTY", "47") for month in (january, february)] == ["1000", "200"]


def test_reactive_energy_goes_in_whole_kvarh_under_the_network_location(market):
    market.contracts(HIGH | {"start": "2025-01-31", "channels": "1.29.0 3.29.0", "network_location": "e1234567891"})
    market.workspace.profile("2025-01-31", "2025-01-31", 10)
    market.workspace.profile("2025-01-31", "2025-01-31", "8.006", obis="3.29.0")
    market.settle()
    (invoice,) = market.sent("31011")
    assert (invoice.all("LOC")[0][1], invoice.value("QTY", "47")) == (["E1234567891"], "289")  # 96 × 3.006 kvarh


@pytest.mark.parametrize(
    ("row", "order", "cause"),
    [
        ({"tariff": "street-lighting"}, None, "but the supplier's price sheet has 0.20000000000 € for 1-02-0-001"),
        ({"relief_percent": 15, "relief_above_kwh": 0}, None, "No article id is known"),
        ({}, {"service": "repair", "amount": 50}, "No article id is known"),
        ({}, {"service": "reconnection"}, "only together"),
    ],
)
def test_what_a_supplier_would_reject_as_invoic_is_issued_all_the_same(market, row, order, cause):
    market.contracts(SLP | row)
    if order:
        market.workspace.orders(order | {"date": "2025-05-05"})
    else:
        market.workspace.registers(("2025-01-01", 0), ("2026-01-01", 1000))
    assert (len(market.settle()), market.all()) == (1, [])
    assert cause in market.workspace.run("open-items").stdout + market.workspace.run("status").stdout


def test_electricity_before_2023_goes_as_an_e_invoice(market):
    market.contracts(year_read(market.workspace, 2011, 1000, sheet="ewp"))
    assert (len(market.settle()), market.all()) == (1, [])
    assert "have no article ids" in market.workspace.run("open-items").stdout
