"""Master data and reading lists as German systems export them."""

import json
from datetime import date, datetime
from decimal import Decimal
from types import SimpleNamespace

import pytest

from netzbill.problems import Unusable
from netzbill_operations import watching
from netzbill_workspace import cells, folder, german, tables
from netzbill_workspace.contract_table import COLUMNS
from tests.support import own_sheets
from tests.support.tables import semicolons, xlsx
from tests.support.workspaces import billed_kwh, by_kind
from tools.samples.workspaces import LOCATION, SETTINGS, SUPPLIER, malo

HOUSEHOLD = {"metering": "slp", "level": "NS", "inhabitants": 20000, "start": "2024-01-01"}
GAS = HOUSEHOLD | {"location": malo(2), "sheet": "gas", "level": "", "z_number": "0.95", "calorific_value": "10"}
HEAD = ("Marktlokation", "Lieferant", "Preisblatt", "Beginn", "Ende", "Messart", "Netzebene")
ROW = (LOCATION, SUPPLIER, "lehrte", "01.01.2024", "31.12.9999", "SLP", "NS")
LIST = ("Marktlokation", "Zählernummer", "Ablesedatum", "Zählerstand")


def contract(workspace):
    loaded = folder.load(workspace.folder)
    assert loaded.problems == []
    (row,) = loaded.contracts.terms[LOCATION].contracts
    return row


def problems(workspace):
    return "\n".join(map(str, folder.load(workspace.folder).problems))


def test_contracts_as_a_german_system_exports_them(workspace):
    head, row = (*HEAD, "Zähler", "Einwohner", "Wandlerfaktor"), (*ROW, "single-rate", 20000, 40)
    workspace.write("contracts.csv", semicolons(head, row))
    workspace.registers(("2024-01-01", 1000), ("2025-01-01", 1500))
    invoices = workspace.bill()
    assert (billed_kwh(invoices), by_kind(*invoices)["metering"]) == (500 * 40, Decimal("9.04"))


def test_orders_under_another_spelling_are_not_ignored(workspace):
    workspace.contracts(HOUSEHOLD | {"sheet": "landshut"})
    workspace.write("Orders.CSV", f"order,location,date,service\nA-1,{LOCATION},2024-11-04,reconnection\n")
    assert [invoice["subject"] for invoice in workspace.bill()] == ["service"]


def test_a_workspace_of_german_workbooks_loads_like_one_of_english_text(office):
    english = folder.load(office.folder)
    for name in ("contracts", "suppliers", "orders", "reserve"):
        (office.folder / f"{name}.csv").unlink()
    for name in ("netzbill.toml", "sheets", "readings"):
        (office.folder / name).rename(office.folder / name.upper())
    ids, new_year, no_end = [int(malo(n)) for n in (1, 2, 3)], date(2025, 1, 1), date(9999, 12, 31)
    head = ("MaLo-ID", "Lieferant", "Preisblatt", "Gültig ab", "Gültig bis", "Zählverfahren", "Spannungsebene")
    more = ("Messebene", "Reserveleistung (kW)", "Trafoverluste in %", "Zählerart", "Einwohnerzahl", "Abschlag [€]")
    reserve, gas = ("Niederspannung", 12.5, 0.025, "rlm-ns"), (75000, None, 0.9627, 11.234, "Bäckerei Müller", 1067)
    contracts = xlsx(
        ["Netznutzungsverträge"],
        [],
        (*head, *more, "Zustandszahl", "Brennwert", "Lieferstelle", "PLZ"),
        (ids[0], int(SUPPLIER), "Lehrte", new_year, date(2025, 1, 10), "Lastgang", "Mittelspannung", *reserve),
        (ids[1], SUPPLIER, "own", date(2025, 3, 4), date(2025, 4, 30), "SLP", 7, None, None, None, None, 75000, 25.5),
        (ids[2], SUPPLIER, "gas", new_year, no_end, "Standardlastprofil", "Niederdruck", *[None] * 4, *gas),
        formats={"J4": "0.0%"},
        Hinweise=[["Export vom 3. Mai"]],
    )
    office.write("Contracts.XLSX", contracts)
    suppliers = xlsx(
        ("Lieferant", "MP-ID", "STRASSE", "Haus-Nr.", "PLZ", "Ort", "Land", "E-Mail"),
        ("Erster Vertrieb GmbH", SUPPLIER, "Marktplatz", 2, 54321, "Musterdorf", "D", "rechnung@erster.example"),
    )
    office.write("SUPPLIERS.xlsx", suppliers)
    order = (7, ids[0], date(2025, 1, 4), "disconnection-by-effort", 1412.37)
    office.write("orders.xlsx", xlsx(("Auftrag", "Marktlokation", "Datum", "Leistung", "Betrag"), order))
    use = (ids[0], datetime.fromisoformat("2025-01-03 10:00"), date(2025, 1, 4))
    office.write("Reserve.xlsx", xlsx(("Marktlokation", "Von", "Bis"), use))

    loaded = folder.load(office.folder)
    assert loaded.problems == english.problems
    assert (loaded.contracts, loaded.orders) == (english.contracts, english.orders)
    assert loaded.catalog.parties.suppliers[SUPPLIER] == english.catalog.parties.suppliers[SUPPLIER]
    assert len(loaded.meter_files()) == 3
    assert {invoice["location"] for invoice in office.bill()} == {malo(1), malo(2), malo(3)}


def test_every_column_of_the_contracts_has_a_german_heading():
    assert set(COLUMNS) - set(german.HEADINGS) == set()


@pytest.mark.parametrize(
    ("name", "columns", "head"),
    [
        ("opening", ("location", "kwh", "peak_kw"), ("Marktlokation", "Arbeit (kWh)", "Höchstleistung kW")),
        ("instalments", ("location", "number", "month", "net"), ("MaLo", "Belegnummer", "Monat", "Netto")),
        ("contracts", ("municipality", "billing_day", "profile"), ("AGS", "Stichtag", "Lastprofil")),
    ],
)
def test_any_table_is_found_and_translated(workspace, name, columns, head):
    workspace.write(f"{name.title()}.xlsx", xlsx(head, head[::-1]))
    (row,) = tables.read(workspace.folder / f"{name}.csv", columns, columns, found := [])
    assert (row.cells, found) == (dict(zip(columns, head[::-1], strict=True)), [])


@pytest.mark.parametrize(
    "end",
    ["31.12.9999", "9999-12-31 23:59:59", "99991231", "12/31/9999", "31.12.2999", "01.01.3000", "00.00.0000", "offen"],
)
def test_no_end(end):
    assert cells.last_day(end) is None


def test_a_slip_in_the_year_is_not_taken_for_no_end(workspace):
    workspace.contracts(HOUSEHOLD | {"end": "31.12.3025"})
    assert "line 2: end is" in problems(workspace)


@pytest.mark.parametrize("text", ["2025-03", "03.2025", "3/2025", "202503", "März 2025", "Mrz 25", "01.03.2025"])
def test_months(text):
    assert cells.month(text) == date(2025, 3, 1)


def test_german_keywords_yield_to_a_sheets_own_names(workspace):
    workspace.write("contracts.csv", semicolons((*HEAD, "Zähler"), (*ROW, "Eintarifzähler, Eintarif")))
    assert contract(workspace).meters == ("single-rate", "single-rate")
    sheet = own_sheets.power(workspace)
    sheet.write_text(sheet.read_text().replace("rlm-ms", "eintarif"))
    workspace.contracts(HOUSEHOLD | {"sheet": "own", "meters": "Eintarif"})
    assert contract(workspace).meters == ("eintarif",)


def test_a_german_column_beside_netzbills_own_is_ignored_with_a_warning(workspace):
    workspace.contracts(HOUSEHOLD | {"meters": "single-rate", "Zähler": "1ESY123"})
    assert problems(workspace).endswith("the column Zähler is ignored, since another stands for meters.")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("contracts.csv", semicolons((*HEAD, "Wandlerfaktr"), ROW), "Is it Wandlerfaktor?"),
        ("contracts.csv", semicolons((*HEAD, "Vertragsende"), ROW), "end stands twice, as Ende and Vertragsende"),
        ("contracts.csv", semicolons(HEAD[:-2], ROW), "lacks metering. Add the column; in German it is Messart"),
        ("contracts.xlsx", xlsx(HEAD, ROW, Alt=[HEAD, ROW]), "the sheets 'Sheet' and 'Alt' each hold such a table"),
        ("contracts.xlsx", xlsx(HEAD, ROW)[:900], "contracts.xlsx: the workbook cannot be opened"),
    ],
    ids=["slip", "twice", "lacking", "two sheets", "cut short"],
)
def test_a_table_that_is_open_to_doubt_is_refused(workspace, name, content, message):
    workspace.write(name, content)
    with pytest.raises(Unusable) as refusal:
        folder.load(workspace.folder)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("value", "message"),
    [("#N/A", "#N/A is the spreadsheet's sign"), ("=20*2", "#FORMULA! is"), ("1.250", "1.250 could have thousands")],
)
def test_a_workbooks_doubtful_cell_does_not_pass_for_empty(workspace, value, message):
    workspace.write("contracts.xlsx", xlsx((*HEAD, "Wandlerfaktor"), (*ROW, value)))
    assert f"contracts.xlsx, line 2: register_factor: {message}" in problems(workspace)


@pytest.mark.parametrize("twin", ["Contracts.csv", "contracts.xlsx"])
def test_two_files_for_one_table_are_refused(workspace, twin):
    workspace.contracts(HOUSEHOLD)
    workspace.write(twin, xlsx(HEAD, ROW))
    result = workspace.run("bill")
    assert result.status == 2
    assert all(words in result.stderr for words in ("contracts.csv", twin, "only one can count"))


@pytest.mark.parametrize("written", ["9456", "9456.0", "9456,00", "9.456", "9,456", "09456", "'09456", "D-09456"])
def test_a_postcode_is_mended(workspace, written):
    workspace.contracts(HOUSEHOLD | {"site_postcode": written})
    suppliers = workspace.folder / "suppliers.csv"
    suppliers.write_text(suppliers.read_text().replace("54321", f'"{written}"'))
    in_toml = written if written in ("9456", "9456.0", "9.456") else f'"{written}"'
    workspace.write("netzbill.toml", SETTINGS.replace('"12345"', in_toml))
    parties = folder.load(workspace.folder).catalog.parties
    found = (contract(workspace).site.postcode, parties.suppliers[SUPPLIER].postcode, parties.operator.postcode)
    assert found == ("09456",) * 3


@pytest.mark.parametrize("written", ["9.45", "945", "9456.5", "123456", "9,5E+03", "00000"])
def test_a_postcode_that_cannot_be_mended_is_refused(workspace, written):
    workspace.contracts(HOUSEHOLD | {"site_postcode": written})
    assert "is no German postcode" in problems(workspace)
    workspace.write("netzbill.toml", SETTINGS.replace('"12345"', f'"{written}"'))
    with pytest.raises(Unusable, match=r"netzbill\.toml, line 4: .* is no German postcode"):
        folder.load(workspace.folder)


def test_a_foreign_postcode_gains_no_zero():
    written = [("1010.0", "AT"), ("8.001", "CH"), ("1012 AB", "NL"), ("110 00", "CZ")]
    assert [cells.postcode(*entry) for entry in written] == ["1010", "8001", "1012 AB", "110 00"]


def test_what_is_not_read_is_named(workspace):
    workspace.contracts(HOUSEHOLD)
    unread = ("Aufträge.csv", "Messwerte/a.csv", "contracts (1).csv", "lastgang.csv", "orders.xls", "sheets/own.tml")
    for name in (*unread, "_alt.csv", "~$contracts.xlsx", "README.md", "pdf/1.pdf", "sheets/printed.pdf"):
        workspace.write(name, "x")
    workspace.bill()
    workspace.bill()
    warnings = [line.split(": ", 2) for line in workspace.last.stderr.splitlines() if line.startswith("Warning")]
    said = {file: text for _, file, text in warnings}
    assert list(said) == [name.removesuffix("/a.csv") for name in unread]
    assert "save it as orders.csv or orders.xlsx" in said["Aufträge.csv"]


def test_a_watcher_notices_files_in_any_spelling(workspace, monkeypatch):
    sent, said = [], []
    publisher = SimpleNamespace(send=lambda messages, *_: sent.extend(messages), flush=list, master_data_partitions=[0])
    monkeypatch.setattr(watching, "Publisher", lambda _settings: publisher)
    workspace.contracts(HOUSEHOLD)
    watcher = watching.Watcher(workspace.folder, None, 0, said.append, said.append)

    def look_after(name, content):
        sent.clear()
        said.clear()
        workspace.write(name, content)
        watcher.look()
        watcher.look()
        return b"".join(message.value for message in sent).decode()

    watcher.look()
    order = xlsx(("Auftrag", "MaLo", "Datum", "Leistung"), ("A-1", LOCATION, date(2024, 11, 4), "Entsperrung"))
    assert '"service":"reconnection"' in look_after("Orders.XLSX", order)
    assert "register_read" in look_after("Readings/a.csv", semicolons(LIST, (LOCATION, "M1", "01.01.2024", 5)))
    assert look_after("Kunden.csv", "x\n") == ""
    assert [problem.file for problem in said] == ["Kunden.csv"]
    assert json.loads(look_after("orders.csv", "order\n"))["type"] == "input_judged"
    assert "Orders.XLSX and orders.csv stand for the same file" in said[0]


@pytest.mark.parametrize("write", [semicolons, xlsx])
def test_a_reading_list_is_of_electricity_or_gas_by_the_contract(workspace, write):
    workspace.contracts(HOUSEHOLD, GAS)
    states = [(malo(1), "01.01.2024", 1000), (malo(1), "01.01.2025", "4.500,5")]
    states += [(malo(2), "01.01.2024", 200), (malo(2), "01.01.2025", 1200)]
    workspace.delivery(write(LIST, *((location, "M1", day, state) for location, day, state in states)))
    invoices = workspace.bill()
    billed = [billed_kwh(one for one in invoices if one["location"] == malo(n)) for n in (1, 2)]
    assert billed == [Decimal("3500.5"), 1000 * Decimal("0.95") * 10]


def test_a_reading_list_waits_for_the_contract_that_says_what_it_measures(workspace):
    workspace.contracts(HOUSEHOLD)
    days = (("01.01.2024", 200), ("01.01.2025", 1200))
    workspace.delivery(semicolons(LIST, *((malo(n), "M1", *day) for n in (1, 2) for day in days)))
    assert billed_kwh(workspace.bill(status=1)) == 1000
    assert f"line 4: {malo(2)} has no valid contract" in workspace.last.stderr
    workspace.contracts(HOUSEHOLD, GAS)
    assert billed_kwh(workspace.bill()) == 1000 + 9500


def test_a_reading_list_with_ht_and_nt(workspace):
    workspace.contracts(HOUSEHOLD, HOUSEHOLD | {"location": malo(2)})
    head = ("MaLo-ID", "Kunde", "Zähler-Nr.", "Ablesedatum", "Zählerstand HT (kWh)", "Zählerstand NT (kWh)")
    rows = [(malo(1), "Ott", "M1", date(2024, 1, 1), 100, 50), (malo(1), "Ott", "M1", date(2025, 1, 1), 2100, 750)]
    rows += [(malo(2), "Uhl", "M2", date(2024, 1, 1), 0), (malo(2), "Uhl", "M2", date(2025, 1, 1), 900)]
    workspace.delivery(xlsx(head, *rows), "xlsx")
    two_rate, single_rate = workspace.bill()
    concession_kwh = sorted(Decimal(line["quantity"]) for line in two_rate["lines"] if line["kind"] == "concession")
    assert (concession_kwh, billed_kwh([single_rate])) == ([700, 2000], 900)
