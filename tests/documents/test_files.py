import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from netzbill.problems import Refusal
from netzbill_documents import handler
from netzbill_documents.folder import Folder
from netzbill_operations.ledgers import ledger as open_ledger
from netzbill_reports import invoices, rendering
from tests.support import corpus
from tests.support.workspaces import netzbill
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIERS


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write_missing(ledger, location, formats, folder):
    with open_ledger(ledger.folder) as database, database.reading() as connection:
        documents = invoices.find(connection, invoices.Filter(location))
        files = [file for document in documents for file in rendering.files_of(connection, document, formats)]
        return handler.write_missing(files, Folder(folder))


@pytest.mark.parametrize(
    ("option", "value", "serials"),
    [("--period", "2011-02", [8]), ("--location", corpus.MONTHLY, [13, 14]), ("--supplier", OTHER_SUPPLIER, [15, 16])],
)
def test_a_filter_leaves_only_its_documents_each_named_after_its_number(assorted, tmp_path, option, value, serials):
    result = netzbill("export", assorted.folder, "--format", "xrechnung", "--out", tmp_path / "new", option, value)
    assert (result.status, result.stdout) == (0, "")
    assert sorted(contents(tmp_path / "new")) == [f"NB-{serial:08}.xml" for serial in serials]


def test_the_command_replaces_a_file_of_the_same_name(assorted, tmp_path):
    (tmp_path / "NB-00000008.json").write_text("of another ledger")
    netzbill("export", assorted.folder, "--format", "bo4e", "--out", tmp_path, "--period", "2011-02")
    assert contents(tmp_path) == {"NB-00000008.json": assorted.file("bo4e", number="NB-00000008")}


def test_a_folder_that_cannot_be_made_is_reported(assorted, tmp_path):
    (tmp_path / "file").touch()
    result = netzbill("export", assorted.folder, "--format", "bo4e", "--out", tmp_path / "file" / "below")
    assert (result.status, "cannot be used" in result.stderr) == (2, True)


@pytest.mark.slow
def test_another_process_in_another_time_zone_writes_the_same_pdf(assorted, tmp_path):
    command = [sys.executable, "-m", "netzbill_cli", "export", assorted.folder, "--format", "pdf", "--out", tmp_path]
    subprocess.run([*command, "--period", "2011-02"], env=os.environ | {"TZ": "Asia/Tokyo"}, check=True)
    assert contents(tmp_path) == {"NB-00000008.pdf": assorted.file("pdf", number="NB-00000008")}


def test_files_stay_the_same_after_parties_and_readings_have_changed(workspace, tmp_path):
    def export(name):
        for format in rendering.FORMATS:
            assert workspace.run("export", "--format", format, "--out", tmp_path / name).status == 0
        return contents(tmp_path / name)

    workspace.contracts({"sheet": "landshut", "start": "2024-01-30"})
    workspace.profile("2024-01-30", "2024-01-31", 10)
    workspace.bill()
    before = export("before")
    workspace.write("suppliers.csv", SUPPLIERS.replace("Erster", "Umbenannter"))
    workspace.profile("2024-01-31", "2024-01-31", 20)
    workspace.bill()
    after = export("after")
    assert len(before) == 5
    assert before.items() <= after.items()
    assert b"Umbenannter" in after["NB-00000003.xml"]


def test_only_missing_files_are_written_and_refusals_are_returned(assorted, tmp_path):
    refused = assorted.find(location=corpus.SHORTFALL, period_start="2024-07-01")["number"]
    (tmp_path / f"{refused}.xml").write_text("there already")
    (problem,) = write_missing(assorted, corpus.SHORTFALL, ["xrechnung", "invoic", "bo4e"], tmp_path)
    assert (problem.file, "Nachholung" in problem.cause) == (f"{refused}.edi", True)
    bo4e = assorted.file("bo4e", number=refused)
    files = {name: content for name, content in contents(tmp_path).items() if name.startswith(refused)}
    assert files == {f"{refused}.xml": b"there already", f"{refused}.json": bo4e}


def test_gas_has_no_delivery_note_which_is_a_refusal_only_when_asked_for_by_itself(assorted, tmp_path):
    assert (write_missing(assorted, corpus.GAS_PLANT, ["delivery-note"], tmp_path), contents(tmp_path)) == ([], {})
    with open_ledger(assorted.folder) as database, database.reading() as connection:
        document = invoices.get(connection, assorted.find(location=corpus.GAS_PLANT)["number"])
        with pytest.raises(Refusal, match="Only a network invoice for electricity"):
            rendering.render(connection, document, "delivery-note")


def test_workers_that_share_a_folder_leave_each_file_whole_and_nothing_else(assorted, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(write_missing, assorted, None, ["xrechnung"], tmp_path) for _ in range(3)]
    assert [run.result() for run in runs] == [[]] * 3
    assert contents(tmp_path) == contents(assorted.export("xrechnung").folder)


_DIES_WHILE_WRITING = """
import os, pathlib, sys
from netzbill_documents.folder import Folder

def chunks():
    yield b"half" * 10_000
    os._exit(9)

with Folder(pathlib.Path(sys.argv[1])) as folder:
    folder.put("NB-00000017.json", chunks())
"""


def test_a_worker_that_dies_leaves_no_half_file_and_the_next_one_clears_up(assorted, tmp_path):
    assert subprocess.run([sys.executable, "-c", _DIES_WHILE_WRITING, tmp_path], check=False).returncode == 9
    (left,) = contents(tmp_path)
    assert left.endswith(".partial")
    write_missing(assorted, corpus.TOWN, ["bo4e"], tmp_path)
    assert contents(tmp_path) == {"NB-00000017.json": assorted.file("bo4e", location=corpus.TOWN)}
