import pytest

from tests.support.rules import QUARTER_HOURS, SLP, amounts, ct, exactly, held, year_read
from tests.support.workspaces import by_kind
from tools.samples.workspaces import malo

RATES = {
    2019: ("0.280", "0.305", "0.416", "0.005"),
    2020: ("0.226", "0.358", "0.416", "0.007"),
    2021: ("0.254", "0.432", "0.395", "0.009"),
    2022: ("0.378", "0.437", "0.419", "0.003"),
    2023: ("0.357", "0.417", "0.591", "0"),
    2024: ("0.275", "0.643", "0.656", "0"),
    2025: ("0.277", "1.558", "0.816", "0"),
    2026: ("0.446", "1.559", "0.941", "0"),
}
KINDS = ("levy_kwkg", "levy_19", "levy_offshore", "levy_ablav")


def test_each_year_has_its_national_rates(workspace, set_clock):
    set_clock("2041-01-01")
    workspace.contracts(*(year_read(workspace, year, 90000, location=malo(year)) for year in RATES))
    billed = [[by_kind(invoice)[kind] for kind in KINDS] for invoice in workspace.bill()]
    assert billed == [[ct(90000, rate) for rate in rates] for rates in RATES.values()]


def test_last_years_rates_never_carry_on(workspace, set_clock):
    set_clock("2041-01-01")
    workspace.contracts(year_read(workspace, 2040, 3500))
    assert "[levies.2040] in sheets/national.toml" in held(workspace)


@pytest.mark.parametrize(
    ("kwh", "group", "above"),
    [(1_000_000, "", []), (1_200_000, "", [ct(200_000, "0.050")]), (1_200_000, "C", [ct(200_000, "0.025")])],
)
def test_the_section_19_levy_falls_above_1_gwh_also_in_a_part_year(workspace, kwh, group, above):
    workspace.contracts({"levy_group": group, "end": "2025-02-28"})
    workspace.profile("2025-01-01", "2025-02-28", exactly(kwh, 59 * QUARTER_HOURS, 300))
    february = workspace.bill()[1]
    assert amounts(february, "levy_19") == [ct(1_000_000, "1.558"), *above]
    assert amounts(february, "levy_kwkg") == [ct(kwh, "0.277")]


@pytest.mark.parametrize(
    ("sheet", "year", "group", "first", "above"),
    [("hamm", 2007, "", "0.294", "0.05"), ("hamm", 2007, "C", "0.294", "0.025"), ("ewp", 2011, "C", "0.030", "0.025")],
)
def test_a_sheet_that_prints_levies_uses_only_those(workspace, sheet, year, group, first, above):
    workspace.contracts({"sheet": sheet, "start": f"{year}-01-01", "levy_group": group})
    workspace.profile(f"{year}-01-01", f"{year}-01-31", 50)
    (invoice,) = workspace.bill()
    assert amounts(invoice, "levy_kwkg") == [ct(100_000, first), ct(48_800, above)]
    assert [by_kind(invoice)[kind] for kind in KINDS[1:]] == [0, 0, 0]


def test_a_tier_counts_the_years_earlier_register_periods(workspace):
    workspace.contracts(SLP | {"sheet": "hamm", "start": "2007-01-01"})
    workspace.registers(("2007-01-01", 0), ("2007-07-01", 70000), ("2008-01-01", 120000))
    assert amounts(workspace.bill()[1], "levy_kwkg") == [ct(30000, "0.294"), ct(20000, "0.05")]


def test_a_relief_limits_kwkg_and_offshore_above_the_first_gwh(workspace):
    workspace.contracts({"relief_percent": 15})
    workspace.profile("2025-01-01", "2025-01-31", 500)
    (invoice,) = workspace.bill()
    assert amounts(invoice, "levy_kwkg") == [ct(1_000_000, "0.277"), ct(488_000, "0.04155")]
    assert amounts(invoice, "levy_offshore") == [ct(1_000_000, "0.816"), ct(488_000, "0.1224")]
    assert amounts(invoice, "levy_19") == [ct(1_000_000, "1.558"), ct(488_000, "0.050")]


def test_a_heat_pump_may_be_relieved_from_the_first_kwh(workspace):
    workspace.contracts(year_read(workspace, 2025, 6000, relief_percent=0, relief_above_kwh=0))
    total = by_kind(*workspace.bill())
    assert [total[kind] for kind in KINDS] == [0, ct(6000, "1.558"), 0, 0]


def _from_registers_to_a_profile(workspace, **both):
    workspace.contracts(SLP | both | {"end": "2025-03-31"}, SLP | both | {"metering": "rlm", "start": "2025-04-01"})
    workspace.registers(("2025-01-01", 0), ("2025-04-01", 20000))
    workspace.profile("2025-04-01", "2025-04-30", 350)  # 1,008,000 kWh


def test_the_first_gwh_counts_once_when_registers_give_way_to_a_load_profile(workspace):
    _from_registers_to_a_profile(workspace, relief_percent=15)
    april = workspace.bill()[1]
    assert amounts(april, "levy_19") == [ct(980_000, "1.558"), ct(28_000, "0.050")]
    assert amounts(april, "levy_kwkg") == [ct(980_000, "0.277"), ct(28_000, "0.04155")]
    assert "had used 20,000 kWh in 2025" in " ".join(workspace.run("explain", april["number"]).stdout.split())


def test_a_corrected_reading_reaches_the_months_after_the_change_of_metering(workspace):
    _from_registers_to_a_profile(workspace)
    workspace.bill()
    workspace.registers(("2025-04-01", 21000))
    assert amounts(workspace.bill()[1], "levy_19") == [ct(979_000, "1.558"), ct(29_000, "0.050")]


def test_the_months_after_a_change_of_metering_keep_their_invoices_while_an_earlier_period_is_held(workspace):
    _from_registers_to_a_profile(workspace)
    april = workspace.bill()[1]
    workspace.registers(("2025-01-01", 30000))
    assert april in workspace.bill(status=1)


@pytest.mark.parametrize(("user", "start", "ct_per_kwh"), [("", 1, "0.050"), ("X", 9, "0.050"), ("Y", 1, "1.558")])
def test_registers_continue_the_tier_of_the_same_users_load_profile(workspace, user, start, ct_per_kwh):
    first = {"metering": "rlm", "end": "2025-01-31", "connection_user": "X"}
    workspace.contracts(SLP | first, SLP | {"start": f"2025-02-0{start}", "connection_user": user})
    workspace.profile("2025-01-01", "2025-01-31", 350)
    workspace.bill()
    workspace.registers((f"2025-02-0{start}", 0), ("2026-01-01", 9000), ("2026-07-01", 12000))
    assert [amounts(one, "levy_19") for one in workspace.bill()[1:]] == [[ct(9000, ct_per_kwh)], [ct(3000, "1.559")]]
