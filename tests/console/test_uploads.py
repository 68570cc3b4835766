"""Nothing that is uploaded counts until its effect has been seen and confirmed."""

import io

import openpyxl
import pytest

from tests.console.clerk import FACTORY, HOUSEHOLD, SHEET, Clerk, household_net, january_net, portal_export, registers
from tests.console.consoles import SAME_ORIGIN
from tests.market.offices import Office
from tests.support import suppliers
from tools.samples.workspaces import LOCATION, SETTINGS, SUPPLIER, malo

READINGS = registers(("2025-01-01", 100), ("2025-03-01", 700))
ANSWERS = {"location": LOCATION, "unit": "kWh"}


@pytest.fixture
def clerk(workspace, console):
    workspace.write("sheets/own.toml", SHEET)
    workspace.contracts(HOUSEHOLD)
    return Clerk(console(workspace.folder))


def files_of(workspace):
    found = (path.relative_to(workspace.folder).as_posix() for path in workspace.folder.rglob("*") if path.is_file())
    return sorted(name for name in found if not name.startswith(("_", "ledger.sqlite")))


def test_an_upload_changes_nothing_until_it_is_confirmed_and_then_does_what_was_shown(workspace, clerk):
    before = files_of(workspace)
    clerk.upload({"Ablesung März.csv": READINGS})
    assert "the plain register table" in clerk.says
    assert (clerk.net, files_of(workspace), workspace.documents()) == (household_net(600), before, [])
    preview = clerk.response.url
    assert "1 upload has not been taken in" in clerk.open("/").says

    assert clerk.open(preview).confirm().net == household_net(600)
    assert [document["net"] for document in workspace.bill()] == [str(household_net(600))]
    assert (workspace.folder / "readings/Ablesung März.csv").read_text() == READINGS
    assert "has not been taken in" not in clerk.open("/").says
    assert "Abrechnung Take in Ablesung März.csv" in clerk.open("/actions").says


def test_open_questions_are_answered_for_that_file_alone(workspace, clerk):
    workspace.contracts(FACTORY, FACTORY | {"location": malo(2)})
    clerk.upload({"Export [1].csv": portal_export(25)})
    assert clerk.net == 0
    assert clerk.page.xpath("//form[contains(@class, 'answers')]/label/select/@name") == ["kind", "unit"]
    assert "is no market location id" in clerk.press("Read it again", location="5").says
    clerk.open("/input").press("Go on").press("Read it again", **ANSWERS)
    assert "2,976 0 0 74,400 kWh 100 kW" in clerk.says
    assert clerk.confirm().net == january_net(74_400, 100)
    assert len(workspace.bill()) == 1

    assert clerk.upload({"Export [1].csv": portal_export(30)}).net == 0
    assert clerk.press("Read it again", location=malo(2), unit="kW").confirm().net == january_net(22_320, 30)
    assert workspace.cancellations() == []


def test_refused_rows_and_files_stay_on_the_overview_until_they_are_mended(workspace, clerk):
    good = HOUSEHOLD | {"location": malo(2)}
    workspace.contracts(good, FACTORY | {"start": "2025-13-01"})
    workspace.delivery(registers(("2025-01-01", 100), ("2025-03-01", 700), location=malo(2)))
    workspace.write("readings/portal/export.csv", portal_export(25))
    workspace.write("readings/letter.txt", "Sehr geehrte Damen und Herren")
    workspace.bill(status=1)
    workspace.bill(status=1)
    said = clerk.open("/").says
    assert "Every period" not in said
    assert "3 refused rows and files" in said
    assert "contracts.csv, line 3 start: there is no day 2025-13-01" in said

    clerk.press("Set aside … readings/letter.txt").confirm()
    assert [path.name for path in workspace.folder.glob("_replaced/*/readings/*")] == ["letter.txt"]
    table = clerk.client.get(clerk.open("/").page.xpath("//a[starts-with(., 'contracts')]/@href")[0]).text
    clerk.upload({"contracts (1).csv": table.replace("2025-13-01", "2025-01-01")}).confirm()
    assert "1 refused row or file" in clerk.open("/").says
    assert clerk.press("Look into it").press("Read it again", **ANSWERS).confirm().net == january_net(74_400, 100)
    assert "refused" not in clerk.open("/").says
    assert len(workspace.bill()) == 2
    assert len(list(workspace.folder.glob("readings/portal/*"))) == 1
    workspace.write("readings/portal/export.csv", portal_export(40))  # It may be another location's.
    assert [invoice["location"] for invoice in workspace.bill(status=1)] == [LOCATION, malo(2)]
    assert workspace.cancellations() == []


def test_master_data_shows_what_it_changes_and_the_former_file_is_kept(workspace, clerk):
    workspace.delivery(READINGS)
    workspace.bill()
    former = (workspace.folder / "contracts.csv").read_bytes()
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(
        ["Marktlokation", "Lieferant", "Preisblatt", "Beginn", "Ende", "Messart", "Netzebene", "Einwohner"]
    )
    book.active.append([LOCATION, SUPPLIER, "own", "01.01.2025", "28.02.2025", "SLP", "NS", 30000])
    book.save(content)
    clerk.upload(
        {
            "Verträge - Kopie.xlsx": content.getvalue(),
            "Preise (1).toml": SHEET.replace("ct_per_kwh = 8", "ct_per_kwh = 9"),
        }
    )
    assert "9,000 30,000" in clerk.says
    assert "Price sheet own from 2025-01-01" in clerk.says
    # 600 kWh at 1 ct more for energy, and at 1.59 ct in place of 1.32 ct for the concession.
    assert str(clerk.net) == str(clerk.confirm().net) == "7.62"
    assert "contracts.csv" not in files_of(workspace)
    assert [path.read_bytes() for path in workspace.folder.glob("_replaced/*/contracts.csv")] == [former]
    assert len(workspace.bill()) == 1


@pytest.mark.parametrize(
    ("files", "says"),
    [
        ({"own (1).toml": "name = "}, "sheets/own.toml"),
        ({"contracts.csv": "location\n1\n"}, "contracts.csv"),
        ({"contracts.csv": "", "Verträge.csv": ""}, "would both become contracts.csv"),
    ],
)
def test_an_upload_that_would_make_the_workspace_unusable_cannot_be_confirmed(workspace, clerk, files, says):
    assert says in clerk.upload(files).page.xpath("string(//*[@role='alert'])")
    assert not clerk.can("Confirm")
    assert "Uploaded, but not" not in clerk.press("Discard the upload").says
    assert workspace.bill() == []


def test_an_unread_file_of_the_same_name_is_kept_and_billed_too(workspace, clerk):
    workspace.write("readings/list.csv", registers(("2025-01-01", 100)))
    assert clerk.upload({"list.csv": registers(("2025-03-01", 700))}).confirm().net == household_net(600)
    assert len(list(workspace.folder.glob("readings/*"))) == 2


def test_a_refused_file_gives_way_only_to_what_is_said_to_mend_it(workspace, clerk):
    workspace.write("readings/list.csv", registers(("2025-01-01", 100), ("2025-03-01", "7oo")))
    workspace.bill(status=1)
    clerk.upload({"list.csv": registers(("2025-02-01", 400), location=malo(2))}).confirm()
    assert "readings/list.csv, line 3" in clerk.open("/").says
    assert clerk.upload({"list.csv": READINGS}).press("Read it again", mends="on").confirm().net == household_net(600)
    assert "refused" not in clerk.open("/").says


def test_a_table_that_would_undo_a_colleagues_change_is_shown_again(workspace, clerk):
    workspace.bill()
    table = (workspace.folder / "contracts.csv").read_text()
    colleague = Clerk(clerk.client).upload({"contracts.csv": table.replace(",9000", ",30000")})
    clerk.upload({"contracts.csv": table.replace("2025-02-28", "2025-03-31")})
    colleague.confirm()
    assert "Not carried out" in clerk.confirm().says
    assert "30,000 9,000" in clerk.says


def test_answers_outlast_new_settings_and_a_withdrawn_file_says_why_it_changes_nothing(workspace, clerk):
    workspace.contracts(FACTORY)
    clerk.upload({"portal.csv": portal_export(25)}).press("Read it again", **ANSWERS).confirm()
    clerk.upload({"netzbill.toml": SETTINGS + "[billing]\ngrace_hours = 0\n"}).confirm()
    assert len(workspace.bill()) == 1
    assert "No new value" in clerk.upload({"portal.csv": portal_export(25)}).press("Read it again", **ANSWERS).says


@pytest.mark.parametrize(
    ("name", "kept_as"),
    [
        ("../../outside.csv", "outside.csv"),
        ("..\\..\\outside.csv", "outside.csv"),
        ("/etc/outside.csv", "outside.csv"),
        ("C:outside.csv", "C_outside.csv"),
        ("..", None),
        (".hidden.csv", None),
        ("nul.csv", None),
        ("x" * 300 + ".csv", None),
    ],
)
def test_an_upload_never_lands_outside_its_folder(workspace, clerk, name, kept_as):
    before = files_of(workspace)
    clerk.upload({name: READINGS})
    if kept_as:
        clerk.confirm()
    assert clerk.response.status_code == (200 if kept_as else 400)
    assert set(files_of(workspace)) - set(before) == ({f"readings/{kept_as}"} if kept_as else set())
    assert list(workspace.folder.parent.iterdir()) == [workspace.folder]


def test_no_form_reaches_another_file(workspace, clerk):
    workspace.delivery(READINGS)
    workspace.bill()
    change = clerk.upload({"list.csv": READINGS}).page.xpath("//form[contains(@class, 'answers')]/@action")[0]
    for wrong in ({"below": "../.."}, {"below": "/tmp"}, {"kind": "../ledger.sqlite"}):
        assert clerk.post(change, {"file": "list.csv"} | wrong).response.status_code == 400
    for name in ("ledger.sqlite", "readings/../ledger.sqlite", "../workspace/netzbill.toml"):
        assert clerk.post("/input/again", {"name": name}).response.status_code == 404
        assert "no such file" in clerk.post("/rehearsals/set-aside", {"name": name}).says
        assert clerk.client.get("/input/file", params={"name": name}).status_code == 404


def test_an_upload_may_be_as_large_as_a_commands_file(clerk, monkeypatch):
    large = {"files": ("list.csv", (READINGS + "\n" * 2**21).encode())}
    assert clerk.client.post("/input/files", files=large, headers=SAME_ORIGIN).status_code == 303
    monkeypatch.setattr("netzbill_console.uploading.MAX_BYTES", 2**10)
    assert clerk.upload({"list.csv": READINGS * 20}).response.status_code == 413


def test_a_suppliers_answer_is_rehearsed_without_writing_to_the_outbox(workspace, console, set_clock):
    office = Office(workspace, set_clock)
    office.household()
    note = office.bill(2)[-1]
    clerk = Clerk(console(workspace.folder)).upload({"IFTSTA.txt": suppliers.note_answer(note)})
    shown = clerk.net
    assert (shown > 0, office.suppliers.new()) == (True, [])
    clerk.confirm()
    (invoice,) = office.suppliers.new()
    assert [document["net"] for document in workspace.documents()] == [str(shown)]
    clerk.upload({"IFTSTA.txt": suppliers.payment(invoice)}).confirm()
    assert (office.states(), len(list(workspace.folder.glob("inbox/*")))) == ({}, 2)


def test_an_electronic_price_sheet_asks_for_its_name_and_year(workspace, clerk, shared):
    clerk.upload({"PRICAT.edi": (shared / "market/samples/pricat-27003-z64.edi").read_bytes()})
    assert "needs a name and a year" in clerk.says
    clerk.press("Read it again", name="Stadt", year="2026").confirm()
    assert 'name = "stadt"' in (workspace.folder / "sheets/stadt-2026.toml").read_text()
