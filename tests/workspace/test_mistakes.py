import pytest

from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SUPPLIER, malo

GAS = malo(3)


def _spoil(workspace, name, old, new, encoding="utf-8"):
    text = (workspace.folder / name).read_text(encoding="utf-8")
    assert old in text
    workspace.write(name, text.replace(old, new, 1).encode(encoding))


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("contracts.csv", LOCATION, "5.3E+10", 2, "an id that Excel has turned into a rounded number"),
        ("contracts.csv", SUPPLIER, '"9,9E+12"', 2, "an id that Excel has turned into a rounded number"),
        ("suppliers.csv", OTHER_SUPPLIER, '"9,90E+12"', 3, "an id that Excel has turned into a rounded number"),
        ("orders.csv", "007", "2.02501E+11", 2, "an id that Excel has turned into a rounded number"),
        ("orders.csv", "007", "Mai 25", 2, "Excel has turned into a date"),
        ("reserve.csv", LOCATION, "5.3E+10", 2, "an id that Excel has turned into a rounded number"),
        ("contracts.csv", ",2.5,", ",02. Mai,", 2, "Excel has turned into a date"),
        ("contracts.csv", LOCATION, LOCATION[:-1] + "0", 2, "check digit"),
        ("contracts.csv", "2025-01-10", "2025-02-30", 2, "there is no day 2025-02-30"),
        ("contracts.csv", "2025-01-10", "2024-01-10", 2, "lies before start"),
        ("contracts.csv", "2025-01-10", "01/10/2025", 2, "day or month first"),
        ("contracts.csv", "12.5", '"1,250"', 2, "thousands or decimals"),
        ("contracts.csv", "lehrte", "lerthe", 2, "there is no sheet lerthe"),
        ("contracts.csv", "rlm-ns", "rlm-nss", 2, "is it rlm-ns"),
        ("contracts.csv", ",MS,", ",,", 2, "needs a level"),
        ("contracts.csv", "25.50", "25,50,mehr,als,die,Kopfzeile", 3, "more cells than the header"),
        (
            "contracts.csv",
            f"{malo(2)},{SUPPLIER},own,2025-03-04",
            f"{LOCATION},{SUPPLIER},own,2025-01-10",
            3,
            "overlap",
        ),
        ("contracts.csv", "75000", "9" * 50, 3, "too long for a number"),
        ("contracts.csv", LOCATION, "#NV", 2, "sign of an error"),
        ("orders.csv", "007", "#BEZUG!", 2, "sign of an error"),
        ("orders.csv", "1412.37", "99000000000110", 2, "amount"),
        ("orders.csv", "1412.37", "1.412", 2, "amount"),
        ("reserve.csv", "10:00", "10:10", 2, "full quarter hours"),
        ("reserve.csv", "2025-01-03 10:00", "27.10.2024 02:15", 2, "clock change"),
        ("reserve.csv", LOCATION, "", 2, "location is missing"),
    ],
)
def test_a_bad_row_is_named_and_the_other_locations_are_billed(office, name, old, new, line, cause):
    _spoil(office, name, old, new)
    assert GAS in {invoice["location"] for invoice in office.bill(status=1)}
    said = [text for text in office.last.stderr.splitlines() if text.startswith(f"Refused: {name}, line {line}: ")]
    assert any(cause in text and ". Correct the row" in text for text in said), office.last.stderr


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("contracts.csv", "metering", "messung", "line 1: the header lacks metering"),
        (
            "contracts.csv",
            "reserve_kw",
            "reserve_kwh",
            "line 1: the column reserve_kwh is not known. Is it reserve_kw?",
        ),
        ("contracts.csv", "rlm-ns", '"rlm-ns', "line 2: the table is damaged"),
        ("suppliers.csv", "city", "name", "line 1: the column name stands twice"),
        ("orders.csv", "order", "PK\x03\x04\0", "this is no text file"),
        ("netzbill.toml", '"Testnetz GmbH"', "„Testnetz GmbH“", "line 2: this is no valid TOML"),
        ("netzbill.toml", "DE89", "DE88", "line 7: operator.iban"),
        ("netzbill.toml", '"9900000000029"', "9.9E+12", "line 10: operator.market_id: 9.9E+12 is an id that Excel"),
        ("netzbill.toml", "[operator]", "[billing]\ngrace_hours = -1\n[operator]", "line 2: billing.grace_hours"),
        ("sheets/own.toml", "eur_per_year = 365.00", "eur_per_year = 1.365", "Write 1365 or 1.3650"),
        ("sheets/own.toml", '"days"', '"days"\nband_hours = 2.500', "line 10: band_hours could have thousands"),
        ("sheets/own.toml", "23:00-07:00", "23:00-12:00", "both in a high and in a low window"),
    ],
)
def test_with_unusable_configuration_nothing_is_billed(office, name, old, new, cause):
    _spoil(office, name, old, new)
    result = office.run("bill")
    assert (result.status, result.stdout) == (2, "")
    assert result.stderr.startswith(name)
    assert cause in result.stderr


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman"])
def test_a_code_page_that_would_garble_a_name_is_refused(office, encoding):
    _spoil(office, "contracts.csv", "Müller", "Meier", encoding)
    result = office.run("bill")
    assert result.status == 2
    assert "contracts.csv, line 4: the umlauts are garbled" in result.stderr


def test_two_files_that_disagree_on_a_years_levies_are_refused(office):
    for name, rate in (("a", "0.4"), ("b", "0.5")):
        office.write(f"sheets/{name}.toml", f'kind = "national"\n[levies.2027]\nkwkg = {{ ct_per_kwh = {rate} }}\n')
    result = office.run("bill")
    assert result.status == 2
    assert "sheets/b.toml, line 2: sheets/a.toml gives other levies for 2027" in result.stderr


def test_a_reserve_use_whose_location_is_lost_changes_no_invoice(office):
    invoices = office.bill()
    _spoil(office, "reserve.csv", LOCATION, "5.3E+10")
    assert office.bill(status=1) == invoices


def test_an_order_id_may_start_with_a_number_sign(office):
    _spoil(office, "orders.csv", "007", "#4711")
    assert [invoice["net"] for invoice in office.bill() if invoice["subject"] == "service"] == ["1412.37"]


def test_a_spoilt_or_removed_row_cancels_nothing_but_void_does(office):
    invoices = office.bill()
    _spoil(office, "contracts.csv", "11.234", "elf")
    assert office.bill(status=1) == invoices
    header, *rows = (office.folder / "contracts.csv").read_text(encoding="utf-8").replace("elf", "11.234").splitlines()
    office.write("contracts.csv", "\n".join([header, *rows[:2]]))
    assert office.bill() == invoices
    assert f"no longer a row for {GAS}" in office.last.stderr
    office.write("contracts.csv", "\n".join([f"{header},void", *rows[:2], f"{rows[2]},ja"]))
    assert office.bill() == [invoice for invoice in invoices if invoice["location"] != GAS]
