"""`sheets import`. The tables' prices are invented, but for the two public sheets."""

import io
import itertools
import tomllib
import zipfile
from decimal import Decimal

import openpyxl
import pytest

from tests.support.rules import JANUARY, ct, held, quote
from tests.support.workspaces import by_kind, netzbill
from tools.samples.workspaces import LOCATION, eur

BOTH = [
    ["Artikel-ID", "Einheit", "Preis", "Einheit", "Preis"],
    ["1-01-3-001", "€/(kW*Tag)", "0,05479452", "€/(kW und Jahr)", "20,00"],
    ["1-01-3-002", "€/kWh", "0,05", "ct/kWh", "5,00"],
    ["1-01-3-003", "€/(kW*Tag)", "0,32876712", "€/(kW und Jahr)", "120,00"],
    ["1-01-3-004", "€/kWh", "0,01", "ct/kWh", "1,00"],
    ["1-02-0-001", "€/Tag", "-", "€/Jahr", "60,00"],
    ["1-02-0-002", "€/kWh", "0,075", "ct/kWh", "7,50"],
]
PRICAT = (
    "UNB+UNOC:3+9900000000029:500+9900000000011:500+271015:0900+1'UNH+1+PRICAT:D:20B:UN:2.1'BGM+Z64+1'"
    "DTM+157:202712312300?+00:303'RFF+Z13:27003'CUX+2:EUR:8'PGI+9'LIN+1++1-02-0-001:Z09'PRI+CAL:0.16393443'"
    "LIN+2++1-02-0-002:Z09'PRI+CAL:0.075'LIN+3++1-02-0-015:Z09'PRI+CAL:-0.25'LIN+4++1-10-1-001:Z09'UNT+14+1'UNZ+1+1'"
)


def as_csv(rows):
    return "\n".join(";".join(row) for row in rows)


def run(workspace, content, year=2027):
    return netzbill("sheets", "import", workspace.write("preise", content), "--name", "netz", "--year", year)


def imported(workspace, content, year=2027):
    """The sheet as data, and the warnings. It must pass the check, and hold each warning as a comment."""
    result = run(workspace, content, year)
    assert result.status == 0, result.stderr
    checked = netzbill("sheets", "check", workspace.write("sheets/netz.toml", result.stdout))
    assert (checked.status, checked.stderr) == (0, "")
    assert all(line.replace("Warning:", "#") in result.stdout for line in result.stderr.splitlines())
    return tomllib.loads(result.stdout, parse_float=Decimal), result.stderr


def standard(sheet):
    return sheet["slp"]["standard"].get("eur_per_year"), sheet["slp"]["standard"]["ct_per_kwh"]


@pytest.mark.parametrize(
    ("file", "capacity", "energy", "base", "slp", "module_1", "module_2"),
    [
        ("bayernwerk", "99.17", "0.68", "98.55", "4.72", "102.63", "1.89"),
        ("ewe", Decimal("0.18421918") * 365, "0.87", "102.00", "3.20", "91.23", "1.28"),
    ],
)
def test_a_public_sheet_quotes_its_own_prices(shared, workspace, file, capacity, energy, base, slp, module_1, module_2):
    _, warnings = imported(workspace, (shared / f"operators/electronic/{file}-2026.csv").read_bytes(), 2026)
    assert "Module 3" in warnings

    def quoted(*flags):
        return by_kind(quote("--workspace", workspace.folder, "--sheet", "netz", "--year", 2026, *flags))

    large = quoted("--level", "MS", "--kwh", 40_000_000, "--peak", 10_000)
    assert (large["capacity"], large["energy"]) == (eur(10_000, capacity), ct(40_000_000, energy))
    small = quoted("--kwh", 3500, "--inhabitants", 9000, "--tariff", "module-1")
    assert (small["base"], small["energy"], small["reduction"]) == (eur(base), ct(3500, slp), -eur(module_1))
    assert quoted("--kwh", 3500, "--inhabitants", 9000, "--tariff", "module-2")["energy"] == ct(3500, module_2)


def test_any_order_of_columns_gives_the_printed_yearly_prices(workspace):
    sheet, _ = imported(workspace, as_csv(BOTH))
    assert sheet["annual"]["HS"] == {
        "low": {"eur_per_kw": 20, "ct_per_kwh": 5},
        "high": {"eur_per_kw": 120, "ct_per_kwh": 1},
    }
    assert standard(sheet) == (60, Decimal("7.5"))
    expected = run(workspace, as_csv(BOTH)).stdout
    for order in list(itertools.permutations(range(5)))[::7]:
        assert run(workspace, as_csv([row[n] for n in order] for row in BOTH)).stdout == expected, order


@pytest.mark.parametrize(
    "table",
    [
        "Preisblatt 2027\n\nNr.;Text;Preis;ID\n1;Grundpreis in €/Jahr;73,00;1-02-0-001\n2;AP in ct/kWh;7,5;1-02-0-002",
        "id,price,unit\n1-02-0-001,0.2,EUR/day\n1-02-0-002,0.075,EUR/kWh",
        'id,price\n1-02-0-001,"73,00 €/a"\n1-02-0-002,"7,50 Cent pro kWh"',
        "ID\tPreis\tEinheit\n1‑02‑0‑001¹⁰\t20\tct/Tag\n1-02-0-0029\t75\t€/MWh",
        "ID;brutto;netto;Einheit\n1-02-0-001;86,87;73,00;€ p.a.\n1-02-0-002;8,93;7,50;ct/kWh",
        "ID;Einheit;Preis 2026;Preis 2027\n1-02-0-001;€/Tag;0,1;0,2\n1-02-0-002;€/kWh;0,07;0,075",
        "ID;Jahrespreis;Tagespreis;Tage\n1-02-0-001;73,00;0,2;365\n1-02-0-002;7,5;0,075;",
        "ID;Grundpreis;Arbeitspreis\n;€/Jahr;ct/kWh\n1-02-0-001;73;\n1-02-0-002;;7,5",
        "ID;Preis;Einheit;Jahrespreis\n1-02-0-001;0,20;€/Tag;73,00\n1-02-0-002;0,075;€/kWh;",
        "ID;Preis in €;je\n1-02-0-001;73,00;Jahr\n1-02-0-002;0,075;kWh",
        "1-02-0-001;73,00;€/a;1-02-0-002;7,5;ct/kWh",
        'ID;Text;Preis;Einheit\n1-02-0-001;"Grund-\npreis";0,2 €;€/Tag\n1-02-0-002;wie 1-02-0-003;7,5E-2;€/kWh',
        "ID;Preis;Währung;Menge;Zeit\n1-02-0-001;73,00;EUR;Stück;Jahr\n1-02-0-002;7,5;ct;kWh;",
        "1-02-0-001;0,2\n1-02-0-002;0,075",
        "ID;Preis;Stand\n1-02-0-001;73 € je Marktlokation und Jahr;01.01.2027\n1-02-0-002;7,5 ct netto;01.01.2027",
    ],
)
def test_other_layouts_give_the_same_prices(workspace, table):
    assert standard(imported(workspace, table)[0]) == (73, Decimal("7.5"))


def test_a_workbook_is_read_from_all_its_sheets_of_the_year(workspace):
    book = openpyxl.Workbook()
    book.active.append(["Vorläufiges Preisblatt"])
    for title, rows in {
        "Netz 2027": [["1-02-0-001", 0.3, "€/Tag"]],
        "Netz 2028": [["Vorläufig"], ["1-02-0-001", 60 / 366, "€/Tag"], ["1-02-0-002", 0.075, "€/kWh"]],
        "Messung": [["€/Tag", "1-06-7-021", 0.125], ["€/Tag", "1-06-7-004", 0], ["€/Auftrag", "2-01-7-001", 60]],
    }.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    sheet, _ = imported(workspace, content.getvalue(), 2028)
    assert (sheet["status"], standard(sheet)) == ("provisional", (60, Decimal("7.5")))
    assert {name: fees[0]["eur_per_year"] for name, fees in sheet["meters"].items()} == {"two-rate-quarterly": 45.75}
    assert sheet["services"]["disconnection"][0]["eur"] == 60


def workbook_of(**pages):
    """A cell is a value, or a value and its number format."""
    book = openpyxl.Workbook()
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                page.cell(line, column, value).number_format = code
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("yearly", ['#,##0.00 "€/a"', r"0.00\ €\/\a;\-0.00", '0.00\\ [$€-407]" pro Jahr"'])
def test_a_number_format_gives_the_unit(workspace, yearly):
    rows = [["1-02-0-001", (73, yearly)], ["1-02-0-002", (7.5, '0.00 "ct/kWh"')]]
    sheet, warnings = imported(workspace, workbook_of(Netz=rows))
    assert (standard(sheet), warnings) == ((73, Decimal("7.5")), "")


@pytest.mark.parametrize("broken", ["#REF!", "=70+3"])
def test_an_error_in_a_workbook_does_not_mean_not_offered(workspace, broken):
    rows = [["1-02-0-001", "€/a", broken], ["1-02-0-002", "ct/kWh", 7.5]]
    assert "1-02-0-001 (sheet Netz, line 1) is left out" in imported(workspace, workbook_of(Netz=rows))[1]


def test_what_only_another_years_worksheet_prices_is_named(workspace):
    meters = [["gültig ab 01.01.2024"], ["1-06-7-004", 12.5, "€/a"], ["1-02-0-002", 7.1, "ct/kWh"]]
    sheet, warnings = imported(workspace, workbook_of(Netz=[["1-02-0-002", 7.5, "ct/kWh"]], Messung=meters))
    assert "meters" not in sheet
    assert warnings.startswith("Warning: 1-06-7-004: only priced in a part for another year")


ONE_PRICE = "ID;Preis;Einheit\n1-02-0-002;7,5;ct/kWh"


@pytest.mark.parametrize(
    ("table", "head"),
    [
        (f"Voraussichtliche Entgelte 2027, Stand Oktober 2026\n{ONE_PRICE}", "provisional 2027-01-01 2027-12-31"),
        (f"Gültig vom 01.07.2027 bis 30.09.2027\n{ONE_PRICE}", "final 2027-07-01 2027-09-30"),
        (f"Netzentgelte ab 1. März 2027\n{ONE_PRICE}", "final 2027-03-01 2027-12-31"),
        (f"Mit Modul 3 ab 01.04.2025\nStand 15.10.2026\n{ONE_PRICE}", "final 2027-01-01 2027-12-31"),
        (f"Gültigkeit:;01.01.2027 - 30.06.2027\n{ONE_PRICE}", "final 2027-01-01 2027-06-30"),
        ("ID;Preis;Gültig ab;Gültig bis\n1-02-0-002;7,5 ct;01.07.2027;31.12.9999", "final 2027-07-01 2027-12-31"),
        (f"{ONE_PRICE}\nNettopreise, brutto zzgl. MwSt.", "final 2027-01-01 2027-12-31"),
    ],
)
def test_a_table_gives_its_status_and_its_days(workspace, table, head):
    sheet, warnings = imported(workspace, table)
    assert (f"{sheet['status']} {sheet['valid_from']} {sheet['valid_until']}", warnings) == (head, "")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (f"Netzentgelte 2026\n{ONE_PRICE}", "says 2026, but its prices were entered for 2027"),
        (f"{ONE_PRICE}\nAlle Preise inkl. 19 % MwSt.", "include VAT"),
        ("ID;Preis;Gültig ab\n1-02-0-002;7,5 ct;01.07.2027\n1-02-0-016;3,0 ct;01.01.2027", "different days"),
    ],
)
def test_what_casts_doubt_on_all_prices_is_a_warning(workspace, table, said):
    assert said in imported(workspace, table)[1]


def test_a_pricat_of_a_leap_year_has_366_days_and_may_come_with_others(workspace):
    services = PRICAT.replace("1-02-0-001", "2-01-7-001").replace("0.16393443", "60")
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("network.edi", PRICAT)
        archive.writestr("services.edi", services)
    sheet, _ = imported(workspace, content.getvalue(), 2028)
    assert standard(sheet) == (Decimal("60.00000138"), Decimal("7.5"))
    assert sheet["module_1"] == {"eur_per_year": Decimal("91.5"), "levels": ["NS"]}
    assert sheet["services"]["disconnection"][0]["eur"] == 60
    assert "valid from 2028-01-01, but were entered for 2027" in imported(workspace, PRICAT, 2027)[1]


@pytest.mark.parametrize("amount", ["0,30", "-0,30", "−0,30", "0,30-", "(0,30)"])
def test_module_1_reduces_whatever_its_sign(workspace, amount):
    assert imported(workspace, f"1-02-0-015;{amount};€/Tag")[0]["module_1"]["eur_per_year"] == Decimal("109.5")


def test_a_printed_yearly_price_wins_over_a_day_price_that_differs(workspace):
    sheet, warnings = imported(workspace, "1-02-0-001;0,2;€/Tag;80,00;€/Jahr\n1-02-0-002;0,075;€/kWh;7,5;ct/kWh")
    assert standard(sheet) == (80, Decimal("7.5"))
    assert "0.2 and 80.00 do not agree, and 80.00 was taken" in warnings


def test_one_day_price_for_all_months_is_a_yearly_price(workspace):
    sheet, _ = imported(workspace, as_csv([["1-03-5-001", "0,7"], ["1-03-5-004", "0,7"], ["1-03-5-005", "0,01"]]))
    assert (sheet["rules"]["monthly_price_per"], sheet["monthly"]["MS"]["eur_per_kw"]) == ("year", Decimal("255.5"))


def test_a_deduction_storage_and_a_monthly_module_1_need_no_warning(workspace):
    rows = [["1-06-0-037", "€/Jahr", "-36,50"], ["1-04-3-001", "€/kW/a", "120,00"], ["1-02-0-015", "€/Jahr", "126,00"]]
    rows += [["1-03-9-001", "€/Tag", "-0,375"], ["1-03-9-003", "€/Tag", "-0,35"]]
    sheet, warnings = imported(workspace, as_csv(BOTH + rows))
    assert sheet["meters"]["telecom-customer"][0]["eur_per_year"] == Decimal("-36.5")
    assert sheet["module_1"]["eur_per_month"] == Decimal("10.5")
    assert "left out" not in warnings


def test_reserve_beyond_the_last_band_is_held_until_its_rule_is_entered(workspace):
    imported(workspace, as_csv(BOTH + [[f"1-05-3-00{n}", "€/kW/a", f"{n}0,00"] for n in (1, 2, 3)]), 2025)
    workspace.contracts(JANUARY | {"sheet": "netz", "level": "HS", "reserve_kw": 50})
    workspace.profile("2025-01-01", "2025-01-31", 25)
    workspace.table("reserve.csv", [{"location": LOCATION, "start": "2025-01-01 00:00", "end": "2025-01-27 00:00"}])
    assert "does not price reserve.beyond" in held(workspace)


def test_the_monthly_system_and_reserve_are_placed(workspace):
    prices = {"1-03-5-001": "0,75", "1-03-5-003": "0,70", "1-03-5-005": "0,01"}
    prices |= {"1-05-5-001": "0,10", "1-05-5-002": "0,12", "1-05-5-003": "0,14"}
    sheet, warnings = imported(workspace, as_csv(prices.items()))
    assert sheet["monthly"] == {"MS": {"eur_per_kw": 21, "ct_per_kwh": 1}}
    assert sheet["reserve"]["eur_per_kw"] == {"MS": [Decimal("36.5"), Decimal("43.8"), Decimal("51.1")]}
    assert "beyond 600 hours" in warnings
    assert "without a unit" in warnings


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("1-09-5-001;0,50;€/(kW*Tag)", "1-09-5-001 (line 3) at 182.50 €/kW/year is left out"),
        ("1-01-5-001;0,05;€/(kW*Tag)", "a price that goes with it is lacking"),
        ("1-02-0-001;auf Anfrage;€/Tag", "'auf anfrage' is no number"),
        ("1-02-0-001;0,2;ct/kWh", "its unit does not fit"),
        ("1-02-0-001;1.200;€/Jahr", "could have thousands or decimals"),
        ("1-02-0-001;-0,2;€/Tag", "it is negative"),
        ("1-02-0-001;0,2;€/Tag\n1-02-0-001;0,3;€/Tag", "several prices"),
        ("1-02-0-001;0,20;€/Tag;0,238", "do not agree"),
        ("1-10-1-001;0,5;ct/kWh", "is 0.50 ct/kWh, where netzbill has 0.451"),
        ("1-08-4-09261000-03;0,012;€/kWh", "Enter 1.20 as its tariff_ct_per_kwh in municipalities.csv"),
    ],
)
def test_what_cannot_be_placed_is_a_comment_and_a_warning(workspace, rows, said):
    sheet, warnings = imported(workspace, f"ID;Preis;Einheit\n1-02-0-002;7,5;ct/kWh\n{rows}")
    assert standard(sheet) == (None, Decimal("7.5"))
    assert said in warnings


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "lists no article"),
        ("%PDF-1.7", "lists no article"),
        ("1-02-0-002;--;€/kWh", "no article in the file has a price"),
        ("1-02-0-001;60,00\n1-02-0-002;7,50", "add a column of units"),
        (PRICAT.partition("UNT")[0], "ends before its UNT"),
        (PRICAT.replace("27003", "27002"), "Prüfidentifikator 27002"),
        (PRICAT.replace("PRICAT", "MSCONS"), "not a PRICAT"),
    ],
)
def test_a_file_without_sure_prices_is_refused(workspace, content, said):
    result = run(workspace, content)
    assert (result.status, result.stdout) == (1, "")
    assert said in result.stderr
