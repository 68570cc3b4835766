import hashlib
import re
import shutil
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import DBAPIError

from netzbill.storage import schema
from netzbill.storage.database import engine_for, migrate, open_database, sqlite_url
from tests.support import stored
from tests.support.workspaces import Workspace, documents, netzbill
from tools.samples.workspaces import SUPPLIERS


def fill(workspace, env=None):
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-03-31", 10)
    assert netzbill("bill", workspace.folder, env=env).status == 0
    workspace.profile("2025-03-05", "2025-03-05", 12)
    assert netzbill("bill", workspace.folder, env=env).status == 0
    assert len(documents(workspace.folder, env)) == 5


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("filled"))
    fill(workspace)
    return workspace.folder


@pytest.fixture
def tamper(filled, tmp_path):
    """Alters a copy of the ledger as someone with full access could, and returns what `verify` says."""

    def run(statement, rehash=False):
        shutil.copyfile(filled / "ledger.sqlite", tmp_path / "ledger.sqlite")
        with closing(sqlite3.connect(tmp_path / "ledger.sqlite")) as ledger, ledger:
            for (trigger,) in ledger.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
                ledger.execute(f"DROP TRIGGER {trigger}")
            ledger.create_function("replace_packed", 4, partial(stored.replace, ledger))
            assert ledger.execute(statement).rowcount
            last_hash = ""
            for (serial,) in ledger.execute("SELECT serial FROM documents").fetchall() * rehash:
                last_hash = hashlib.sha256("\n".join([last_hash, *stored.texts(ledger, serial)]).encode()).hexdigest()
                ledger.execute("UPDATE documents SET hash = ? WHERE serial = ?", [last_hash, serial])
                ledger.execute("UPDATE ledger_head SET hash = ?", [last_hash])
        return netzbill("verify", tmp_path)

    return run


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_the_database_refuses_to_alter_an_issued_document(kind, workspace, request):
    url = request.getfixturevalue("postgres_url") if kind == "postgresql" else f"sqlite:///{workspace.folder}/x.sqlite"
    env = {"NETZBILL_DATABASE_URL": url}
    fill(workspace, env)
    own = "TRUNCATE {0}" if kind == "postgresql" else "INSERT OR REPLACE INTO {0} SELECT * FROM {0}"
    database = open_database(url)
    for statement in (
        "UPDATE documents SET pack = 2",
        "UPDATE packs SET packed = ''",
        "DELETE FROM packs",
        own.format("packs"),
        "DELETE FROM documents WHERE serial = 5",
        own.format("documents"),
        "UPDATE dictionaries SET body = ''",
        "DELETE FROM dictionaries",
        own.format("dictionaries"),
    ):
        with pytest.raises(DBAPIError, match="never changed or deleted"), database.writing() as connection:
            connection.exec_driver_sql(statement)
    database.close()
    assert netzbill("verify", workspace.folder, env=env).stdout.startswith("Verified 5 documents")
    assert not (workspace.folder / "ledger.sqlite").exists()


def edit(old, new, serial):
    return damage(f"replace_packed(packed, {serial}, '{old}', '{new}')", serial)


def damage(packed, serial=2):
    return f"UPDATE packs SET packed = {packed} WHERE id = (SELECT pack FROM documents WHERE serial = {serial})"


@pytest.mark.parametrize(
    ("statement", "rehash", "finding"),
    [
        (edit("Marktplatz", "Hafen", 2), False, "NB-00000002: the hash chain breaks"),
        ("DELETE FROM documents WHERE serial = 4", True, "serial 4 is missing"),
        ("DELETE FROM documents WHERE serial = 5", False, "should end with serial 5"),
        (edit('"amount":"255.97"', '"amount":"255.98"', 1), True, "is not quantity × price"),
        (edit('"quantity":"-40.000"', '"quantity":"-41.000"', 2), True, "take-backs are not"),
        (edit("Leistungspreis", "Hafen", 4), True, "not the negation of NB-00000003"),
        (edit('"band":"high"', '"band":"low"', 1), True, "stored inputs give other lines"),
        ("DELETE FROM blocks WHERE id = (SELECT max(id) FROM blocks)", False, "stored readings give another"),
        ("UPDATE library SET body = replace(body, '76.79', '76.80')", False, "were altered"),
        ("UPDATE documents SET net_ct = 1 WHERE serial = 1", False, "search columns differ"),
        ("UPDATE documents SET issued_on = '2020-01-01' WHERE serial = 1", False, "search columns differ"),
        ("UPDATE dictionaries SET body = replace(body, 'Marktplatz', 'Hafenplatz')", False, "The dictionary"),
        ("DELETE FROM packs WHERE id = 1", False, "NB-00000003: the hash chain breaks"),
        ("UPDATE documents SET pack = 1 WHERE serial = 5", False, "NB-00000005: the hash chain breaks"),
        ("INSERT INTO packs SELECT 99, packed FROM packs WHERE id = 1", False, "packs do not hold exactly"),
        ("DELETE FROM dictionaries", False, "NB-00000001: the hash chain breaks"),
        (damage("substr(packed, 1, 90)"), False, "NB-00000002: the hash chain breaks"),
        (damage("CAST(packed || 'x' AS BLOB)"), False, "NB-00000002: the hash chain breaks"),
        (damage("'text'"), False, "NB-00000002: it cannot be read"),
        ("UPDATE periods SET packed_usage = substr(packed_usage, 1, 30)", False, "usage of a billed period"),
        ("UPDATE totals SET net_ct = net_ct + 1", False, "totals by month"),
        ("UPDATE settlements SET numbers = NULL", False, "not those that its periods name"),
    ],
)
def test_verify_finds_what_was_altered(tamper, statement, rehash, finding):
    result = tamper(statement, rehash)
    assert result.status == 1
    assert finding in result.stderr


def test_the_manuals_script_reads_the_ledger_without_netzbill(filled, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs" / "ledger.md").read_text()
    (script,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    listed = netzbill("invoices", filled, "--format", "jsonl").stdout
    monkeypatch.chdir(filled)
    exec(script, {})
    assert (capsys.readouterr().out, listed.count("\n"), "netzbill" in script) == (listed, 5, False)


def test_documents_stay_readable_when_the_parties_change(workspace):
    fill(workspace)
    before = workspace.documents()
    workspace.write("suppliers.csv", SUPPLIERS.replace("Marktplatz", "Hafen"))
    workspace.profile("2025-04-01", "2025-04-30", 10)
    assert workspace.bill()[-1]["supplier"]["street"] == "Hafen 2"
    assert (workspace.documents()[:5], workspace.run("verify").status) == (before, 0)
    with closing(sqlite3.connect(workspace.folder / "ledger.sqlite")) as ledger:
        assert ledger.execute("SELECT count(DISTINCT substr(packed, 1, 6)) FROM packs").fetchone() == (2,)


def test_a_restored_backup_goes_on_where_it_was_taken(workspace, tmp_path):
    fill(workspace)
    before = workspace.documents()
    backup = workspace.run("backup", tmp_path / "backup.sqlite")
    assert (backup.status, "netzbill recover DIR --last-number" in backup.stderr) == (0, True)
    assert workspace.run("backup", tmp_path / "backup.sqlite").status == 2

    restored = Workspace(tmp_path / "restored")
    restored.contracts({"band": "high"})
    shutil.copyfile(tmp_path / "backup.sqlite", restored.folder / "ledger.sqlite")
    restored.profile("2025-04-01", "2025-04-30", 10)
    restored.bill()
    assert restored.documents()[:5] == before
    assert restored.run("verify").stdout.startswith("Verified 6 documents")


def test_the_migrations_give_the_schema_that_the_code_uses(postgres_url, tmp_path):
    def triggers(connection):
        return connection.exec_driver_sql("SELECT sql FROM sqlite_master WHERE type = 'trigger' ORDER BY name").all()

    for url in (postgres_url, sqlite_url(tmp_path / "migrated.sqlite")):
        engine = engine_for(url)
        with engine.begin() as connection:
            migrate(connection)
            context = MigrationContext.configure(connection)
            assert compare_metadata(context, schema.metadata) == []
            assert context.get_current_revision() == schema.REVISION
            if connection.dialect.name == "sqlite":
                with open_database("sqlite://").reading() as created:
                    assert triggers(connection) == triggers(created) != []
        engine.dispose()


def test_a_ledger_of_a_newer_format_is_left_alone(tamper):
    result = tamper("UPDATE alembic_version SET version_num = '9999'")
    assert (result.status, "Install the newer netzbill" in result.stderr) == (2, True)


def test_a_file_that_is_no_ledger_is_named_as_damaged(workspace):
    workspace.write("ledger.sqlite", "not a database, but long enough to be taken for one " * 9)
    result = workspace.run("invoices")
    assert (result.status, "The ledger is damaged" in result.stderr) == (2, True)
