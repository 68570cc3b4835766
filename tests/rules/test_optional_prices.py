"""The prices and rules that only some sheets have. January has 2,976 quarter hours, so 100 kW are 74,400 kWh."""

from decimal import Decimal

import pytest

from tests.support import own_sheets
from tests.support.rules import JANUARY, SLP, amounts, ct, held, quote, year_read
from tests.support.workspaces import by_kind, netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, eur

VARIED = {"sheet": "varied"}
FEBRUARY = {"start": "2025-02-01", "end": "2025-02-28"}


def figures(*texts):
    return [Decimal(text) for text in texts]


def billed(workspace, *explained):
    """The invoices of a ledger that verifies. The last one's explanation must say each of `explained`."""
    invoices = workspace.bill()
    assert workspace.run("verify").status == 0
    said = " ".join(workspace.run("explain", invoices[-1]["number"]).stdout.split())
    assert [text for text in explained if text not in said] == [], said
    return invoices


def january(workspace, *explained, kwh=25, at=None, **contract):
    workspace.contracts(VARIED | JANUARY | contract)
    workspace.profile("2025-01-01", "2025-01-31", kwh, at=at)
    return billed(workspace, *explained)[0]


def two_registers(workspace, first_kwh, second_kwh, **contract):
    workspace.contracts(VARIED | SLP | {"end": "2025-12-31"} | contract)
    workspace.registers(("2025-01-01", 0), ("2026-01-01", first_kwh), obis="1-1:1.8.1")
    if second_kwh is not None:
        workspace.registers(("2025-01-01", 0), ("2026-01-01", second_kwh), obis="1-1:1.8.2")


def invoic(workspace):
    """The messages, and the reasons for what was refused."""
    out = workspace.folder / "out"
    result = workspace.run("export", "--format", "invoic", "--out", out)
    return "".join(path.read_text("latin-1") for path in out.glob("*")), result.stderr


SITE = {"site_street": "Weg 1", "site_postcode": "12345", "site_city": "Musterstadt"}


def test_a_storage_plant_pays_the_high_capacity_price_on_its_share_and_no_energy_price(workspace):
    own_sheets.varied(workspace)
    at = {"2025-01-10T10:00": 25}  # 1,000 use-hours would be the low band.
    invoice = january(workspace, "15 % of the withdrawal", kwh=2, at=at, storage_percent=15, **SITE)
    assert amounts(invoice, "capacity") == figures("152.88")  # 100 kW × 120 € × 15 % × 31/365
    assert amounts(invoice, "energy") == [0]
    assert "no INVOIC for a storage plant" in invoic(workspace)[1]


def test_a_storage_plant_with_atypical_use_pays_a_fifth_of_its_own_charge_at_least(workspace):
    own_sheets.varied(workspace)
    invoice = january(workspace, kwh=25, at={"2025-01-10T10:00": 240}, storage_percent=50, agreement="atypical")
    assert by_kind(invoice)["capacity"] == Decimal("978.41")  # 960 kW × 60 € × 31/365 = 4,892.05; a fifth of it


@pytest.mark.parametrize(("exemption", "section_19"), [("heat-pump", "93.48"), ("Heat Pump", "93.48"), ("storage", 0)])
def test_an_exemption_lifts_its_levies_from_the_first_kwh(workspace, exemption, section_19):
    workspace.contracts(year_read(workspace, 2025, 6000, levy_exemption=exemption))
    total = by_kind(*billed(workspace, "EnFG"))
    assert [total[kind] for kind in ("levy_kwkg", "levy_offshore", "levy_19")] == figures(0, 0, section_19)


@pytest.mark.parametrize(
    ("year", "contract", "cause"),
    [(2025, VARIED | {"tariff": "split"}, "a meter of its own"), (2022, {}, "no heat pump before 2023")],
)
def test_a_heat_pumps_exemption_that_the_law_does_not_grant_is_held(workspace, year, contract, cause):
    own_sheets.varied(workspace)
    workspace.contracts(year_read(workspace, year, 6000, levy_exemption="heat-pump", **contract))
    assert cause in " ".join(held(workspace).split())


def test_a_storage_plants_share_as_a_fraction_is_warned_of(workspace):
    own_sheets.varied(workspace)
    workspace.contracts(VARIED | JANUARY | {"storage_percent": "0.15"})
    workspace.bill()
    assert "looks like a fraction" in " ".join(workspace.last.stderr.split())


def test_a_relief_that_starts_too_high_to_matter_says_so(workspace):
    workspace.contracts(year_read(workspace, 2025, 6000, relief_percent=0))
    assert by_kind(*workspace.bill())["levy_kwkg"] == Decimal("16.62")
    assert "set levy_exemption to heat-pump" in " ".join(workspace.last.stderr.split())
    remarks = quote("--sheet", "lehrte", "--year", 2025, "--kwh", 6000, "--relief-percent", 0)["remarks"]
    assert any("--levy-exemption heat-pump" in remark for remark in remarks)


@pytest.mark.parametrize(("group", "tiers"), [("", ["23183.04"]), ("B", ["15580.00", "244.00"])])
def test_a_sheet_may_grant_group_b_only_on_notice(workspace, group, tiers):
    own_sheets.varied(workspace, "group_b_on_notice = true")
    assert amounts(january(workspace, kwh=500, levy_group=group), "levy_19") == figures(*tiers)  # 1,488,000 kWh


def test_a_deduction_is_a_negative_line(workspace):
    own_sheets.varied(workspace)
    invoice = january(workspace, meters="rlm-ms own-transformer", **SITE)
    assert amounts(invoice, "metering") == figures("50.53", "-16.99")  # 595 € and 200 € × 31/365
    assert "is a deduction" in invoic(workspace)[1]


def test_a_deduction_without_its_fee_is_held(workspace):
    own_sheets.varied(workspace)
    workspace.contracts(year_read(workspace, 2025, 100, meters="own-transformer", **VARIED))
    assert "exceed their fees" in held(workspace)


@pytest.mark.parametrize(
    ("kwh", "stated", "fee"), [(10000, "", "16.81"), (10001, "", "42.02"), (25000, "", "75.63"), (25000, 9000, "16.81")]
)
def test_a_metering_fee_goes_by_the_years_consumption(workspace, kwh, stated, fee):
    own_sheets.varied(workspace)
    workspace.contracts(year_read(workspace, 2025, kwh, meters="smart", meter_band_kwh=stated, **VARIED))
    assert amounts(billed(workspace, f"By {stated or kwh:,} kWh a year")[0], "metering") == figures(fee)


def test_a_part_years_consumption_is_scaled_to_find_the_band(workspace):
    own_sheets.varied(workspace)
    workspace.contracts(VARIED | SLP | {"end": "2025-03-14", "meters": "smart"})
    workspace.registers(("2025-01-01", 0), ("2025-03-15", 3000))  # A fifth of the year: 15,000 kWh
    assert amounts(billed(workspace)[0], "metering") == figures("8.40")


def test_printed_day_prices_are_billed_and_sent_as_printed(workspace):
    own_sheets.varied(workspace, "day_price_decimals = 4")
    invoice = january(workspace, "0.3288 €/kW a day", "31 × the day price", kwh=250, meters="rlm-ms", **SITE)
    assert amounts(invoice, "capacity") == figures("10192.80")  # 1,000 kW × 0.3288 € × 31, not 10,191.78
    assert amounts(invoice, "metering") == figures("50.53")  # 1.6301 € × 31
    assert "PRI+CAL:0.3288::::DAY" in invoic(workspace)[0]


@pytest.mark.parametrize(
    ("rule", "price", "capacity"),
    [("day_price_decimals = 4", "20.00", "2000.12"), ('monthly_price_per = "year"', "240.00", "2038.36")],
)
def test_the_monthly_system_may_be_billed_by_the_day(workspace, rule, price, capacity):
    own_sheets.varied(workspace, rule, monthly=price)  # 0.6452 € × 31; 240 € × 31/365
    assert amounts(january(workspace, system="monthly"), "capacity") == figures(capacity)


def test_module_1_may_have_its_own_amount_under_the_monthly_system(workspace):
    own_sheets.varied(workspace)
    invoice = january(workspace, system="monthly", level="MS/NS", tariff="module-1", inhabitants=5000)
    assert amounts(invoice, "reduction") == figures("-10.27")


@pytest.mark.parametrize(
    ("contract", "concession"),
    [({}, ["47.70", "54.90"]), ({"off_peak": "no"}, ["190.80"]), ({"concession": "heating"}, ["47.70", "9.90"])],
)
def test_a_joint_meter_bills_its_off_peak_register_at_the_heating_price(workspace, contract, concession):
    own_sheets.varied(workspace)
    two_registers(workspace, 3000, 9000, tariff="joint", **contract)
    (invoice,) = billed(workspace, "9,000 kWh from 2025-01-01 to 2025-12-31 in off-peak hours")
    assert amounts(invoice, "energy") == figures("136.80", "111.60")
    assert amounts(invoice, "concession") == figures(*concession)


def test_a_joint_meter_without_an_off_peak_register_is_held(workspace):
    own_sheets.varied(workspace)
    workspace.contracts(year_read(workspace, 2025, 12000, tariff="joint", **VARIED))
    assert "Send the registers 1.8.1 and 1.8.2" in " ".join(held(workspace).split())


def test_a_joint_meter_with_a_load_profile_goes_by_the_sheets_hours(workspace):
    own_sheets.varied(workspace)
    invoice = january(workspace, kwh=1, tariff="joint", channels="1.29.0", **SLP)
    assert amounts(invoice, "energy") == figures("90.47", "12.30")  # 1,984 and 992 kWh


def test_a_joint_meter_may_be_split_by_a_percentage(workspace):
    own_sheets.varied(workspace)
    workspace.contracts(year_read(workspace, 2025, 10000, tariff="split", **VARIED))
    assert amounts(billed(workspace, "count as heating: 8,000 kWh")[0], "energy") == figures("193.40", "386.40")


@pytest.mark.parametrize(("second_kwh", "concession"), [(1000, ["15.90", "18.30"]), (None, ["47.70"])])
def test_the_first_register_may_be_the_off_peak_one_of_a_two_rate_meter(workspace, second_kwh, concession):
    own_sheets.varied(workspace, 'off_peak_register = "1.8.1"')
    two_registers(workspace, 3000, second_kwh)
    assert amounts(billed(workspace)[0], "concession") == figures(*concession)


@pytest.mark.parametrize(
    ("overrun", "contract", "fee"),
    [
        ("eur_per_kw = { MS = 13.00 }", {"agreed_kw": 80}, ["22.08"]),  # 20 kW × 13 € × 31/365
        ("eur_per_kw = { MS = 13.00 }", {"connection_kw": 80, "system": "monthly"}, ["22.08"]),
        ("eur_per_kw = { MS = 13.00 }", {"agreed_kw": 100}, []),
        ("eur_per_kw = { HS = 16.50 }", {"agreed_kw": 80}, []),
        ("surcharge_percent = 50", {"agreed_kw": 80}, ["101.92"]),  # 20 kW × 60 € × 31/365
        ("surcharge_percent = 50", {"agreed_kw": 80, "storage_percent": 15}, ["101.92"]),
        ("surcharge_percent = 50", {"agreed_kw": 80, "system": "monthly"}, ["200.00"]),
    ],
)
def test_a_peak_above_the_agreed_capacity_pays_an_overrun_fee(workspace, overrun, contract, fee):
    own_sheets.varied(workspace, overrun=overrun)
    explained = ["100 kW − the agreed 80 kW = 20 kW"] * len(fee)
    assert amounts(january(workspace, *explained, **contract), "overrun") == figures(*fee)


def test_a_raised_limit_makes_no_earlier_day_pay_and_a_new_supplier_pays_no_old_overrun(workspace):
    own_sheets.varied(workspace)
    later = {"agreed_kw": 150, "supplier": OTHER_SUPPLIER}
    workspace.contracts(VARIED | JANUARY | {"agreed_kw": 80}, VARIED | FEBRUARY | later)
    workspace.profile("2025-01-01", "2025-02-28", 25, at={"2025-02-10T10:00": 35})
    invoices = billed(workspace, "100 kW − the agreed 80 kW")
    assert [by_kind(invoice)["overrun"] for invoice in invoices] == figures("22.08", 0)


def test_singular_equipment_is_billed_by_the_unit(workspace):
    own_sheets.varied(workspace)
    invoice = january(workspace, singular_equipment="Cable = 1.5; bay=2")
    assert amounts(invoice, "base") == figures("186.00", "620.00")  # 4 € and 10 € a day


@pytest.mark.parametrize(
    ("service", "amount", "net"),
    [("repair", 40, "85.00"), ("repair", 120, "120.00"), ("dunning", 500, "3.80"), ("dunning", 1001, "5.01")],
)
def test_a_service_costs_its_minimum_at_least(workspace, service, amount, net):
    own_sheets.varied(workspace)
    workspace.contracts(VARIED | SLP)
    workspace.orders({"date": "2025-03-03", "service": service, "amount": amount})
    assert billed(workspace)[0]["net"] == net


@pytest.mark.parametrize(("kwh", "power_kw"), [("25.124", 100), ("25.125", 101)])
def test_a_peak_may_be_rounded_to_the_nearest_kw(workspace, kwh, power_kw):
    own_sheets.varied(workspace, "round_peak = true")
    invoice = january(workspace, "rounds to the nearest kW", kwh=kwh)
    assert amounts(invoice, "capacity") == [eur(power_kw, 120, "31/365")]


@pytest.mark.parametrize(("rule", "capacity"), [("round_use_hours = true", "1019.18"), ("", "169.86")])
def test_use_hours_may_be_rounded_before_the_band_is_found(workspace, rule, capacity):
    own_sheets.varied(workspace, rule)
    # 2,975 × 7.128 + 25 = 21,230.8 kWh in 31 days at 100 kW are 2,499.76 hours a year.
    assert amounts(january(workspace, kwh="7.128", at={"2025-01-10T10:00": 25}), "capacity") == figures(capacity)


def test_a_minimum_capacity_is_billed_in_the_band_of_the_measured_peak(workspace):
    own_sheets.varied(workspace)
    invoice = january(workspace, "minimum_kw is billed instead: 450 kW", "÷ 100 kW", minimum_kw=450)
    assert amounts(invoice, "capacity") == figures("4586.30")  # 450 kW × 120 € × 31/365


@pytest.mark.parametrize(("level", "energy", "step"), [("HS", "448.63", "+ 0.5 %"), ("MS/NS", "1471.63", "− 1.1 %")])
def test_each_pair_of_levels_may_have_its_own_losses(workspace, level, energy, step):
    own_sheets.varied(workspace)  # 74,772 kWh at 0.60 ct; 73,581.6 kWh at 2 ct
    invoice = january(workspace, step, level=level, metered_at="MS", inhabitants=5000)
    assert amounts(invoice, "energy") == figures(energy)


@pytest.mark.parametrize(("until", "energy"), [("2025-01-02", ["734.40", 0]), ("2025-01-27", ["744.00"])])
def test_a_reserve_price_may_include_the_energy_up_to_its_last_band(workspace, until, energy):
    own_sheets.varied(workspace)  # A day of 40 kW is 960 kWh.
    workspace.table("reserve.csv", [{"location": LOCATION, "start": "2025-01-01 00:00", "end": f"{until} 00:00"}])
    assert amounts(january(workspace, reserve_kw=40), "energy") == figures(*energy)


def test_the_municipal_discount_may_leave_out_the_base_price(workspace):
    own_sheets.varied(workspace, "discount_on_base = false")
    workspace.contracts(year_read(workspace, 2025, 10000, municipal_discount=10, **VARIED))
    assert amounts(billed(workspace)[0], "reduction") == figures("-45.60")


def test_module_3_windows_may_ignore_summer_time(workspace):
    own_sheets.varied(workspace)
    workspace.contracts(VARIED | SLP | {"start": "2025-07-01", "end": "2025-07-31", "tariff": "module-3"})
    workspace.profile("2025-07-01", "2025-07-31", lambda start: 1 if start.hour == 18 else 0)
    assert amounts(billed(workspace)[0], "energy") == [0, ct(124, "7.02"), 0]


def test_module_3_without_its_windows_is_held(workspace):
    own_sheets.varied(workspace, module_3="")
    workspace.contracts(VARIED | SLP | {"start": "2025-07-01", "end": "2025-07-31", "tariff": "module-3"})
    workspace.profile("2025-07-01", "2025-07-31", 1)
    assert "does not price module_3.high" in " ".join(held(workspace).split())


def test_the_listing_has_each_optional_price(workspace):
    own_sheets.varied(workspace, "day_price_decimals = 6", "round_peak = true", 'off_peak_register = "1.8.1"')
    listing = " ".join(netzbill("sheets", "show", "varied", "--workspace", workspace.folder).stdout.split())
    rows = ("-200.00 -238.00", "up to 20,000 kWh a year 42.02", "heating (80 %) 4.83", "€/km/year", "at least 85.00")
    rules = ("agreed capacity 13.00", "6 decimals", "nearest kW", "1.8.1 is off-peak", "-1.1 %", "storage plant")
    assert [text for text in (*rows, *rules) if text not in listing] == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"days"', '"twelfths"\nday_price_decimals = 8', "needs time_share"),
        ('"days"', '"days"\nround_peak = true\nround_peak_up = true', "not both"),
        ("MS = -1.1", "MS = 1.1", "negative for one above"),
        ("up_to_kwh = 20000", "up_to_kwh = 9000", "must rise"),
        ("up_to_kwh = 20000", "up_to_kwh = 20.000", "thousands or decimals"),
        ("by_effort = true", "eur = 50", "minimum_eur is only for"),
        ("heating_ct_per_kwh = 4.83, ", "", "heating_percent needs"),
        ("[overrun]", "[overrun]\nsurcharge_percent = 50", "either eur_per_kw or"),
    ],
)
def test_an_optional_price_that_makes_no_sense_is_refused(workspace, old, new, cause):
    path = own_sheets.varied(workspace)
    path.write_text(path.read_text().replace(old, new))
    result = netzbill("sheets", "check", path)
    assert (result.status, cause in " ".join(result.stderr.split())) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"1-02-0-002"', '"1-02-0-001"', "1-02-0-001 is no article id for this price"),
        ('"1-02-0-002"', '"1-02-0-02"', "1-02-0-02 is no article id for this price"),
        ("ct_per_kwh = 3.00", 'ct_per_kwh = 3.00, article_id = "1-01-5-002"', "1-01-5-002 is no article id"),
        ("595.00", '595.00, article_id = "1-10-1-001"', "1-10-1-001 is no article id"),
        ("84.00", "0.230137", "looks like a day price"),
        ("123.18", "0.337479", "looks like a day price"),
        ("16.81", "0.046055", "looks like a day price"),
        ("heating_percent = 80", "heating_percent = 0.8", "looks like a factor"),
        ("heating_ct_per_kwh = 1.24", "heating_ct_per_kwh = 12.4", "look swapped"),
    ],
)
def test_a_slip_in_an_optional_price_is_warned_of(workspace, old, new, cause):
    path = own_sheets.varied(workspace)
    assert cause not in netzbill("sheets", "check", path).stderr
    path.write_text(path.read_text().replace(old, new))
    result = netzbill("sheets", "check", path)
    assert (result.status, cause in " ".join(result.stderr.split())) == (0, True)


@pytest.mark.parametrize("flags", ["--kwh 3500 --peak 10", "--kwh 3500 --peak 10 --reserve-kw 5 --reserve-hours 1", ""])
def test_a_quote_of_a_capacity_price_that_a_tariff_lacks_exits_with_1(workspace, flags):
    more = flags.split() or ["--system", "monthly", "--profile", workspace.profile("2025-01-01", "2025-01-31", 1)]
    result = netzbill("quote", "--sheet", "landshut", "--tariff", "module-2", *more)
    assert (result.status, "does not price the tariff module-2" in result.stderr) == (1, True)


@pytest.mark.parametrize("flag", ["--singular-equipment cable=1.250", "--agreed-kw 1.250", "--off-peak-kwh 1.250"])
def test_a_quote_warns_of_a_point_that_may_mark_thousands(workspace, flag):
    own_sheets.varied(workspace)
    flags = f"--sheet varied --level MS --kwh 500000 --peak 100.125 {flag}".split()
    said = netzbill("quote", "--workspace", workspace.folder, *flags).stderr
    assert [line for line in said.splitlines() if "point" in line] == [
        f"Warning: the point in {flag} is read as a decimal point."
    ]


def test_a_quote_has_every_charge_of_the_invoices_of_the_same_profile(workspace):
    path = own_sheets.varied(workspace)
    reactive = '[[reactive]]\ntext = "Blindarbeit"\nchannels = ["3.29.0"]\nfree_percent = 50\nct_per_kvarh = 1.1\n'
    path.write_text(path.read_text() + reactive)
    facts = {"agreed_kw": 80, "reserve_kw": 40, "singular_fee": 730, "singular_equipment": "bay=1", "meters": "smart"}
    workspace.contracts(VARIED | {"end": "2025-02-28"} | facts)
    workspace.table("reserve.csv", [{"location": LOCATION, "start": "2025-01-05 00:00", "end": "2025-01-06 00:00"}])
    active, inductive = (workspace.profile("2025-01-01", "2025-02-28", 25, obis=obis) for obis in ("1.29.0", "3.29.0"))
    both = workspace.write("both.csv", active.read_text() + inductive.read_text().partition("\n")[2])
    flags = [word for name, value in facts.items() for word in (f"--{name.replace('_', '-')}", value)]
    flags += ["--reserve-use", "2025-01-05 00:00..2025-01-06 00:00", "--profile", both, "--level", "MS"]
    quoted = by_kind(quote("--workspace", workspace.folder, "--sheet", "varied", *flags))
    assert quoted == by_kind(*workspace.bill())
    assert quoted["reactive"] == Decimal("778.80")  # 5,664 × 12.5 kvarh at 1.1 ct


def test_a_quote_from_figures_takes_reserve_reactive_energy_and_the_discount(workspace):
    hamm = by_kind(quote("--sheet", "hamm", "--kwh", 500000, "--peak", 100, "--level", "MS", "--excess-kvarh", 1000))
    assert hamm["reactive"] == ct(1000, "1.38")
    own_sheets.varied(workspace)
    own = ("--workspace", workspace.folder, "--sheet", "varied")
    reserve = "--kwh 500000 --peak 100 --level MS --reserve-kw 40 --reserve-hours 250"
    assert "--reserve-kwh" in netzbill("quote", *own, *reserve.split()).stderr
    total = by_kind(quote(*own, *reserve.split(), "--reserve-kwh", 10000))
    assert (total["reserve"], total["energy"]) == (2400, 4900)
    town_hall = "--kwh 12000 --off-peak-kwh 9000 --tariff joint --municipal-discount 10"
    total = by_kind(quote(*own, *town_hall.split()))
    assert (total["energy"], total["reduction"]) == (Decimal("248.40"), Decimal("-34.44"))
