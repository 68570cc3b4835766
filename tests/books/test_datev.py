from datetime import date
from decimal import Decimal

import pytest
from mloda.community.feature_groups.experimental.german_ledger.datev import read_batch

from netzbill_documents.books import datev
from tests.support import books
from tests.support.books import DATEV
from tests.support.rules import SLP
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER, SUPPLIERS, malo


@pytest.fixture
def monthly(workspace, set_clock):
    """Instalments of 30 €, issued in June and July 2025 and, for six months, in January 2026."""
    workspace.settings(DATEV)
    workspace.contracts(SLP | {"start": "2025-06-01", "instalment": 30})
    for day in ("2025-06-30", "2025-07-01", "2026-01-05"):
        set_clock(f"{day}T12:00")
        workspace.bill()
    return workspace


def headers(folder):
    return {path.name: read_batch(str(path))[0] for path in sorted(folder.iterdir())}


def test_the_lines_have_the_samples_columns(monthly, shared):
    sample = (shared / "market/samples/EXTF_Buchungsstapel.csv").read_bytes().split(b"\r\n")
    written = (books.exported(monthly, "datev") / "EXTF_Buchungsstapel_2025.csv").read_bytes().split(b"\r\n")
    assert written[1] == sample[1]
    assert [line.count(b";") for line in written[:3]] == [line.count(b";") for line in sample[:3]]


def test_each_fiscal_year_has_its_batch(monthly):
    monthly.settings(DATEV, "first_month = 7")
    spans = {name: (one.datum_von, one.datum_bis) for name, one in headers(books.exported(monthly, "datev")).items()}
    assert spans == {
        "EXTF_Buchungsstapel_2024.csv": (date(2025, 6, 30), date(2025, 6, 30)),
        "EXTF_Buchungsstapel_2025.csv": (date(2025, 7, 1), date(2026, 1, 5)),
    }


def test_a_full_batch_is_continued_in_another(monthly, monkeypatch):
    monkeypatch.setattr(datev, "MOST_BOOKINGS", 4)
    folder = books.exported(monthly, "datev", "--issued", "2026")
    assert list(headers(folder)) == ["EXTF_Buchungsstapel_2026.csv", "EXTF_Buchungsstapel_2026_2.csv"]
    assert books.balances(books.legs(folder))["1718"] == -6 * 30


@pytest.mark.parametrize(
    ("settings", "accounts"),
    [
        (['chart = "SKR04"', "[datev.debtors]", f"{SUPPLIER} = 10001"], {"10001", "3272"}),
        (["account_digits = 5", "[datev.debtors]", f"{SUPPLIER} = 100001"], {"100001", "17180"}),
        (["[datev.accounts]", "instalment = 1719", "[datev.debtors]", f"{SUPPLIER} = 69999"], {"69999", "1719"}),
    ],
)
def test_the_chart_and_the_accounts_can_be_set(monthly, settings, accounts):
    monthly.settings(DATEV, *settings)
    assert {leg["Konto"] for leg in books.legs(books.exported(monthly, "datev"))} == accounts


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ([], "adviser"),
        ([DATEV, "[datev.accounts]", "enrgy = 8400"], "enrgy"),
        ([DATEV, "[datev.accounts]", "energy = 84000"], "84000"),
        ([DATEV, "[datev.debtors]", f"{SUPPLIER} = 1400"], "1400"),
    ],
)
def test_missing_or_impossible_settings_are_named(monthly, tmp_path, settings, named):
    monthly.settings(*settings)
    monthly.run("bill")
    result = monthly.run("export", "--format", "datev", "--out", tmp_path / "out")
    assert (result.status, named in result.stderr, list((tmp_path / "out").glob("*"))) == (2, True, [])


def test_two_suppliers_never_share_a_debtor_by_chance(workspace, tmp_path):
    workspace.settings(DATEV, "[datev.debtors]", f"{OTHER_SUPPLIER} = {10_000 + int(SUPPLIER) % 60_000}")
    row = SLP | {"end": "2025-01-31", "instalment": 30}
    workspace.contracts(row, row | {"location": malo(2), "supplier": OTHER_SUPPLIER})
    workspace.bill()
    result = workspace.run("export", "--format", "datev", "--out", tmp_path / "out")
    assert (result.status, "[datev.debtors]" in result.stderr) == (1, True)


def test_untaxed_lines_and_other_rates_go_to_accounts_of_their_own(workspace):
    workspace.settings(DATEV)
    workspace.write("suppliers.csv", SUPPLIERS.replace("Erster Vertrieb GmbH", '"=Łódź ""Süd""; 東"'))
    workspace.contracts(SLP | {"start": "2020-07-01", "end": "2020-07-31", "instalment": 100})
    interest = {"service": "interest", "amount": 1000, "start": "2011-01-01", "end": "2011-03-14"}
    workspace.orders(
        interest | {"date": "2011-04-01", "sheet": "ewp", "supplier": SUPPLIER},
        {"service": "dunning", "date": "2024-04-01", "sheet": "landshut"},
    )
    workspace.write("sheets/national.toml", 'kind = "national"\n[base_rate_percent]\n2011-01-01 = 0.12\n')
    workspace.bill()
    legs = books.legs(books.exported(workspace, "datev"))
    credited = {leg["Konto"]: -leg["Betrag"] for leg in legs if leg["Leg"] == "G"}
    assert credited.pop("2700") > 0
    assert credited == {"1717": 116, "2650": Decimal("16.24")}  # 0.12 + 8 % for 73 of 365 days


def test_an_earlier_batch_in_the_folder_is_never_lost_or_repeated_in_silence(monthly, tmp_path):
    def warnings(numbers):
        result = monthly.run("export", "--format", "datev", "--out", tmp_path / "out", "--numbers", numbers)
        return [line for line in result.stderr.splitlines() if line.startswith("Warning")]

    assert warnings("1..5") == []
    left, lost, repeated = warnings("5..")
    assert "2025.csv is left from an earlier export" in left
    assert "from NB-00000003 to NB-00000004 are no longer in it" in lost
    assert "from NB-00000005 to NB-00000005 were in it already" in repeated


def test_a_debtor_that_is_no_supplier_is_named(monthly, tmp_path):
    monthly.settings(DATEV, "[datev.debtors]", "9900000000110 = 10001", f"{OTHER_SUPPLIER} = 10002")
    said = monthly.run("export", "--format", "datev", "--out", tmp_path / "out").stderr
    assert ("9900000000110" in said, OTHER_SUPPLIER in said) == (True, False)
