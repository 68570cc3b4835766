import re
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support import own_sheets
from tests.support.rules import ct, held, year_read
from tests.support.workspaces import by_kind, netzbill

SHIPPED = ["lehrte", "landshut", "ewp", "hamm", "gas"]
# What a printed sheet shows besides prices: worked examples, totals of fees, gross prices and power factors.
NO_PRICE = {
    "lehrte": "7.679,00 1.950,00 9.629,00 1.280,00 195,00 640,00 97,50 960,00 54,60 3.227,10 229,45 80,55",
    "landshut": "5.960,21 60,00 916,80 773,65",
    "ewp": "93,16 68,00 74,16 49,00 20,10 36,41 8,20 24,27 0,93 0,99 0,15",
    "hamm": "",
    "gas": "4.300,00 5.375,00 348,40 7,20 355,60 21,00 36,00 196,00 510,00 620,00",
}


def _shown(*arguments):
    result = netzbill("sheets", *arguments)
    assert result.status == 0, result.stderr
    return result.stdout


def _german(text):
    return {Decimal(n.replace(".", "").replace(",", ".")) for n in re.findall(r"\d[\d.]*,\d{2,}", text)}


@pytest.mark.parametrize("sheet", SHIPPED)
def test_every_printed_price_is_in_the_shipped_sheet(shared, sheet):
    printed = _german((shared / f"price-sheets/{sheet}.txt").read_text(encoding="utf-8"))
    listing = _shown("show", sheet) + (_shown("show", "national") if sheet == "landshut" else "")
    shown = {Decimal(number) for number in re.findall(r"\d+(?:\.\d+)?", listing)}
    assert len(printed) > 10
    assert printed - shown - _german(NO_PRICE[sheet]) == set()


@pytest.mark.parametrize(
    ("sheet", "name", "net", "gross"),
    [
        ("hamm", "standard", "15.00", "17.85"),
        ("hamm", "standard", "4.89", "5.82"),
        ("hamm", "storage-heating", "2.08", "2.48"),
        ("hamm", "disconnection-and-reconnection", "33.20", "36.35"),
        ("hamm", "disconnection-and-late-reconnection", "66.40", "75.86"),
        ("lehrte", "reconnection", "67.68", "80.54"),
    ],
)
def test_a_sheet_shows_net_and_gross_under_the_name_to_use(sheet, name, net, gross):
    assert re.search(rf"^{name} .* {net} +{gross} ", _shown("show", sheet), re.MULTILINE)


@pytest.mark.parametrize("name", [*SHIPPED, "national"])
def test_a_shipped_file_can_be_copied_and_gives_no_warning(workspace, name):
    path = workspace.write("copy.toml", _shown("show", name, "--toml"))
    result = netzbill("sheets", "check", path)
    assert (result.status, result.stdout, result.stderr) == (0, f"{path} is valid.\n", "")


def test_own_sheets_are_listed_and_shown_with_the_shipped_ones(workspace):
    own_sheets.power(workspace)
    own_sheets.gas(workspace)
    names = [line.split()[0] for line in _shown("--workspace", workspace.folder).splitlines()[1:]]
    assert sorted(names) == sorted([*SHIPPED, *own_sheets.GAS, "own", "national"])
    assert re.search(r"module-3 +low .*23:00-07:00 +2.40 +2.86", _shown("show", "own", "--workspace", workspace.folder))
    assert "2,000,000 kWh" in _shown("--workspace", workspace.folder, "show", "sigmoid")
    assert netzbill("sheets", "show", "own").status == 2


def _checked(workspace, old, new):
    text = _shown("show", "hamm", "--toml")
    line = text[: text.index(old)].count("\n") + 1
    return netzbill("sheets", "check", workspace.write("hamm.toml", text.replace(old, new, 1))), line


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("eur_per_kw = 9.66", "eur_per_kw = -9.66", "annual.MS.low.eur_per_kw"),
        ("eur_per_kw = 9.66", "eur_per_kwh = 9.66", "eur_per_kwh is not known"),
        ("eur_per_kw = 9.66", "eur_per_kw = 9.66 €", "no valid TOML"),
        ("eur_per_kw = 9.66", "eur_per_kw = nan", "annual.MS.low.eur_per_kw"),
        ("[annual.MS]", "[annual.XS]", "annual.xs"),
        ("eur_per_year = 285.60", 'eur_per_year = "viel"', "meters.rlm-ns-customer.1.eur_per_year"),
        ("free_percent = 50", "free_percent = true", "reactive.1.free_percent"),
        ('channels = ["3.29.0", "5.29.0"]', 'channels = ["1.8.0"]', "reactive.1.channels"),
        ("valid_until = 2007-12-31", "valid_until = 2006-12-31", "valid_until lies before"),
        ("valid_from = 2007-01-01", "valid_from = 2007", "valid_from"),
        ('name = "hamm"', 'name = "national"', "name"),
        ('name = "hamm"', 'name = "Stadtwerke Hamm"', "small letters, digits"),
    ],
)
def test_an_error_names_its_line(workspace, old, new, named):
    result, line = _checked(workspace, old, new)
    assert result.status == 2
    assert any(f"line {line}: " in said and named in said for said in result.stderr.splitlines()), result.stderr


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("[annual.MS]\nlow = { eur_per_kw = 9.66", "[annual.MS]\nlow = { eur_per_kw = 19.66", "do not meet near 2500"),
        ("tariff_ct_per_kwh = 1.99", "tariff_ct_per_kwh = 2.40", "above the legal limit of 2.39"),
        ("special_ct_per_kwh = 0.11", "special_ct_per_kwh = 0.0011", "looks like € where ct is meant"),
        ("ct_per_kwh = 4.89", "ct_per_kwh = 0.0489", "looks like € where ct is meant"),
        ("eur_per_kw = 9.12", "eur_per_kw = 19.12", "not a sixth"),
        ("MS = [24.16, 28.99, 33.82]", "MS = [24.16, 2.899, 33.82]", "do not rise"),
        ("above_ct_per_kwh = 0.05", "above_ct_per_kwh = 0.0005", "looks like € where ct is meant"),
    ],
)
def test_what_looks_wrong_is_a_warning_with_its_line(workspace, old, new, named):
    result, line = _checked(workspace, old, new)
    assert result.status == 0
    assert re.fullmatch(rf"Warning: .*line {line}: .*{named}.*\n", result.stderr), result.stderr


def test_a_final_sheet_replaces_the_provisional_one_and_corrects_its_invoices(workspace):
    workspace.contracts(year_read(workspace, 2024, 12000, sheet="landshut"))
    (provisional,) = workspace.bill()
    final = _shown("show", "landshut", "--toml").replace('"provisional"', '"final"')
    workspace.write("sheets/landshut-2024.toml", final)
    assert workspace.bill() == [provisional]
    workspace.write("sheets/landshut-2024.toml", final.replace("7.14", "7.31"))
    (corrected,) = workspace.bill()
    assert (corrected["replaces"], by_kind(corrected)["energy"]) == (provisional["number"], ct(12000, "7.31"))


def test_the_manuals_new_sheet_and_levies_bill_what_it_says(workspace, set_clock):
    set_clock("2041-01-01")
    page = (Path(__file__).parents[2] / "docs/sheets.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"```toml\n# (sheets/\S+)\n(.*?)```", page, re.DOTALL))
    workspace.contracts(year_read(workspace, 2028, 3500, sheet="musterstadt", meters="single-rate"))
    workspace.write("sheets/musterstadt-2028.toml", files["sheets/musterstadt-2028.toml"])
    assert "No levy rates are known for 2028" in held(workspace)
    for name, text in files.items():
        assert netzbill("sheets", "check", workspace.write(name, text)).stderr == ""
    (invoice,) = workspace.bill()
    rates = ("7.50", "1.59", "0.450", "1.600", "0.950")
    assert Decimal(invoice["net"]) == 60 + 12 + sum(ct(3500, rate) for rate in rates)
    assert f"{invoice['net']} € net" in page
