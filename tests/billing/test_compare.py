"""`netzbill compare`, as a clerk uses it in a parallel month."""

import json
from datetime import date

import pytest

from tests.support import own_sheets
from tests.support.tables import semicolons, xlsx
from tests.support.workspaces import netzbill
from tools.samples.workspaces import LOCATION, OTHER_SUPPLIER, SUPPLIER, malo

PLANT = {"sheet": "own", "band": "high", "concession": "none"}
JANUARY, FEBRUARY = ("01.01.2025", "31.01.2025"), ("01.02.2025", "28.02.2025")
TOTALS = ("Rechnungsnummer", "Marktlokation", "Von", "Bis", "Netto")
LINES = ("Rechnungsnummer", "Marktlokation", "Von", "Bis", "Position", "Netto")
# 100 kW at 1 € a day; 2,400 kWh a day at 1 ct, and at the levies of 0.277, 1.558 and 0.816 ct.
NAMES = ("Leistungspreis", "Arbeitspreis Wirkarbeit", "KWKG-Umlage", "§ 19 StromNEV-Umlage", "Offshore-Netzumlage")
IN_JANUARY = ("3.100,00", "744,00", "206,09", "1.159,15", "607,10")
IN_FEBRUARY = ("2.800,00", "672,00", "186,14", "1.046,98", "548,36")
TO_FEBRUARY = ("5.900,00", "1.416,00", "392,23", "2.206,13", "1.155,46")
JANUARY_NET = "5816,34"


@pytest.fixture
def plant(workspace):
    own_sheets.power(workspace, capacity="365.00", energy="1.00")
    workspace.contracts(PLANT)
    workspace.profile("2025-01-01", "2025-02-28", 25)
    return workspace


def lines(number, days, amounts, sign=""):
    return [(number, LOCATION, *days, name, sign + amount) for name, amount in zip(NAMES, amounts, strict=True)]


def compare(workspace, content, *flags, name="theirs.csv"):
    """The differences; `content` is a path, or what to write into a file."""
    path = content
    if isinstance(content, bytes):
        (path := workspace.folder.parent / name).write_bytes(content)
    workspace.last = workspace.run("compare", path, "--format", "json", *flags)
    assert workspace.last.stdout, workspace.last.stderr
    found = json.loads(workspace.last.stdout)["differences"]
    assert workspace.last.status == bool(found or "Refused" in workspace.last.stderr)
    return found


def brief(differences):
    return [(row["period_end"], row["kind"], row["difference"]) for row in differences]


def test_differences_are_listed_by_period_and_kind_largest_first(plant):
    january, february = ("3.100,00", "744,10", *IN_JANUARY[2:]), ("2.500,00", *IN_FEBRUARY[1:])
    fee = ("R2", LOCATION, *FEBRUARY, "Messstellenbetrieb", "28,00")
    found = compare(plant, semicolons(LINES, *lines("R1", JANUARY, january), *lines("R2", FEBRUARY, february), fee))
    assert brief(found) == [
        ("2025-02-28", "capacity", "300.00"),
        ("2025-02-28", "metering", "-28.00"),
        ("2025-01-31", "energy", "-0.10"),
    ]
    assert (found[0]["netzbill"], found[0]["other"], found[0]["other_numbers"]) == ("2800.00", "2500.00", ["R2"])
    path = plant.folder.parent / "theirs.csv"
    assert brief(compare(plant, path, "--tolerance", "28")) == brief(found[:1])
    assert brief(compare(plant, path, "--period", "2025-01")) == brief(found[2:])
    table = plant.run("compare", path)
    first_row = f"{LOCATION} 2025-02-01 2025-02-28 capacity 2,800.00 2,500.00 300.00 R2"
    assert (table.status, table.stdout.splitlines()[1].split()) == (1, first_row.split())
    assert "3 differences in 2 of them. netzbill bills 271.90 € net more." in table.stderr


def test_drafts_count_and_nothing_is_stored(plant):
    plant.settings('approve = "all"')
    theirs = xlsx(
        ("location", "month", "net"), (int(LOCATION), date(2025, 1, 1), 5816.34), (LOCATION, "2025-02", 5253.48)
    )
    assert compare(plant, theirs, name="theirs.xlsx") == []
    assert not list(plant.folder.glob("ledger*"))
    plant.bill(status=1)
    before = (plant.folder / "ledger.sqlite").read_bytes()
    assert compare(plant, theirs, name="theirs.xlsx") == []
    assert "Compared 2 periods" in plant.last.stderr
    assert ((plant.folder / "ledger.sqlite").read_bytes(), plant.documents()) == (before, [])


@pytest.mark.parametrize("number", ["R2", ""])
def test_a_month_billed_to_date_in_a_file_of_that_month_only(plant, number):
    to_date = lines(number, (JANUARY[0], FEBRUARY[1]), TO_FEBRUARY) + lines(number, JANUARY, IN_JANUARY, "-")
    vat = (number, LOCATION, *FEBRUARY, "Umsatzsteuer 19 %", "998,16")
    assert compare(plant, semicolons(LINES, *to_date, vat, ("", "Summe", "", "", "", "1,00"))) == []
    assert "Compared 1 period ending in 2025-02" in plant.last.stderr


def test_a_longer_period_is_compared_with_the_sum_of_its_months(plant):
    (row,) = compare(plant, semicolons(TOTALS, ("R1", LOCATION, JANUARY[0], FEBRUARY[1], "11.000,00")))
    assert (row["period_start"], row["kind"], row["netzbill"]) == ("2025-01-01", "total", "11069.82")


def test_coarse_and_unknown_kinds_are_compared_with_what_they_may_hold(plant):
    rows = [("Netzentgelt", "3.844,00"), ("KWK", "206,09"), ("Pos. 77", "1.766,00")]
    found = compare(plant, semicolons(LINES, *(("R1", LOCATION, *JANUARY, *row) for row in rows)))
    assert brief(found) == [("2025-01-31", "other", "0.25")]


def test_the_only_row_of_an_invoice_is_its_total_unless_it_names_a_charge(plant):
    assert compare(plant, semicolons(LINES, ("R1", LOCATION, *JANUARY, "Netznutzung", JANUARY_NET))) == []


def test_a_later_catch_up_is_marked_as_evening_out(plant):
    found = compare(plant, semicolons(TOTALS, (1, LOCATION, *JANUARY, "5716,34"), (2, LOCATION, *FEBRUARY, "5353,48")))
    assert [row["note"] for row in found] == ["It evens out in the year."] * 2


@pytest.mark.parametrize(
    ("column", "rows"),
    [
        ("Storno zu", [("R1", "5000,00", ""), ("S1", "-5000,00", "R1")]),
        ("Storno zu", [("S1", "-5000,00", "R1")]),
        ("Belegart", [("R1", "5000,00", "Rechnung"), ("S1", "5000,00", "Stornorechnung")]),
        ("Status", [("R1", "5000,00", "storniert")]),
        ("Storno", [("R1", "5000,00", "nein"), ("S1", "5000,00-", "ja")]),
        ("Storniert", [("R1", "5000,00", "x"), ("S1", "-5000,00", "x")]),
        ("Bemerkung", [("R1", "5000,00", ""), ("S1", "-5000,00", "")]),
    ],
)
def test_only_the_reissued_invoice_counts(plant, column, rows):
    table = [(number, LOCATION, *JANUARY, net, mark) for number, net, mark in [*rows, ("R2", JANUARY_NET, "")]]
    assert compare(plant, semicolons((*TOTALS, column), *table)) == []


def test_invoices_that_only_one_system_has_are_listed_with_the_reason(plant):
    held, forgotten, unknown = malo(2), malo(3), malo(4)
    plant.contracts(PLANT, PLANT | {"location": held}, PLANT | {"location": forgotten})
    plant.profile("2025-01-01", "2025-02-28", 25, at={"2025-01-10T10:00": None}, location=held)
    plant.profile("2025-01-01", "2025-02-28", 25, location=forgotten)
    amounts = {LOCATION: JANUARY_NET, held: "6000,00", unknown: "10,00"}
    found = compare(plant, semicolons(TOTALS, *(("", at, *JANUARY, net) for at, net in amounts.items())))
    assert [(row["location"], row["netzbill"], row["other"], row["cause"]) for row in found] == [
        (held, None, "6000.00", "gap"),
        (forgotten, "5816.34", None, None),
        (unknown, None, "10.00", "no_contract"),
    ]
    assert found[0]["note"].startswith("netzbill holds 2025-01-01 to 2025-01-31")


def test_another_recipient_is_a_difference(plant):
    (row,) = compare(plant, semicolons((*TOTALS, "Lieferant"), (1, LOCATION, *JANUARY, JANUARY_NET, OTHER_SUPPLIER)))
    assert (row["kind"], row["note"]) == ("supplier", f"netzbill bills {SUPPLIER}, the other system {OTHER_SUPPLIER}.")


def test_instalments_are_compared_only_if_the_file_has_some(workspace):
    own_sheets.power(workspace, slp="10.00")
    household = {"sheet": "own", "metering": "slp", "level": "NS", "concession": "none", "end": "2025-12-31"}
    workspace.contracts(household | {"instalment": 20})
    workspace.registers(("2025-01-01", 0))
    head = ("Marktlokation", "Monat", "Belegart", "Netto")
    found = compare(workspace, semicolons(head, (LOCATION, "03.2025", "Abschlagsrechnung", "25,00")))
    assert brief(found) == [("2025-03-31", "instalment", "-5.00")]
    workspace.registers(("2026-01-01", 1000))
    assert compare(workspace, semicolons(head, (LOCATION, "2025", "Jahresrechnung", "156,51"))) == []


def test_an_invoic_of_another_system(plant):
    message = (
        "UNB+UNOC:3+1+2+250303:0900+A'UNH+1+INVOIC:D:06A:UN:2.8e'BGM+380+R2+9'"
        "DTM+155:202501312300?+00:303'DTM+156:202502282300?+00:303'"
        f"NAD+MR+{SUPPLIER}::293'LOC+172+{LOCATION}'"
        "LIN+1++1-01-5-003:Z09'MOA+203:2800'LIN+2++9990001000269:Z01'MOA+203:600,5'"
        "LIN+3++1-10-1-001:Z09'MOA+203:186.14'LIN+4++1-10-4-001:Z09'MOA+203:1046.98'"
        "LIN+5++1-10-2-001:Z09'MOA+203:548.36'UNS+S'MOA+125:5181.98'UNT+19+1'UNZ+1+A'"
    )
    assert brief(compare(plant, message.encode(), name="r2.txt")) == [("2025-02-28", "energy", "71.50")]
    (cut := plant.folder.parent / "cut.edi").write_text(message.partition("UNS")[0])
    result = plant.run("compare", cut)
    assert (result.status, "cut.edi: the file ends in the middle" in result.stderr) == (2, True)


@pytest.mark.parametrize("form", ["invoic", "csv"])
def test_netzbills_own_exports_agree_until_a_reading_changes(plant, tmp_path, form):
    plant.bill()
    plant.profile("2025-01-15", "2025-01-15", 20)
    plant.bill()
    assert plant.cancellations()
    assert plant.run("export", "--format", form, "--out", tmp_path / "out").status == 0
    assert compare(plant, tmp_path / "out") == []
    plant.profile("2025-02-15", "2025-02-15", 0)
    assert ("2025-02-28", "energy", "-24.00") in brief(compare(plant, tmp_path / "out"))


@pytest.mark.slow
def test_the_journal_of_every_tariff_agrees_with_its_ledger(billed_cases, tmp_path):
    assert netzbill("export", billed_cases["tariffs"], "--format", "csv", "--out", tmp_path).status == 0
    result = netzbill("compare", billed_cases["tariffs"], tmp_path)
    assert (result.status, result.stdout) == (0, "")


def test_a_bad_row_is_refused_and_the_rest_compared(plant):
    assert compare(plant, semicolons(TOTALS, (1, LOCATION, *JANUARY, JANUARY_NET), (2, LOCATION, *FEBRUARY, "?"))) == []
    assert "Refused: theirs.csv, line 3: '?' is no number" in plant.last.stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (semicolons(TOTALS), "There is no invoice in"),
        (semicolons(("Marktlokation", "Monat", "Brutto"), (LOCATION, "01.2025", 1)), "the header lacks net"),
        (semicolons(("Marktlokation", "Netto"), (LOCATION, 1)), "the period is missing"),
        (None, "cannot be read"),
    ],
)
def test_a_file_without_invoices_never_passes_for_agreement(plant, tmp_path, content, message):
    if content:
        (tmp_path / "theirs.csv").write_bytes(content)
    result = plant.run("compare", tmp_path / "theirs.csv")
    assert (result.status, message in result.stderr) == (2, True)
