import subprocess

from tests.support.systems import new_database, new_system, publish
from tests.support.workspaces import documents, netzbill, substance
from tools.observing import INTAKE, wait_until_quiet
from tools.servers import postgres_program


def test_a_restored_database_recovers_what_was_under_way_in_lost_topics(servers, workspace, tmp_path):
    stack = new_system(servers, tmp_path / "state")
    workspace.contracts({"band": "high"})
    workspace.profile("2025-01-01", "2025-03-31", 10)
    assert netzbill("bill", workspace.folder, env=stack.env).status == 0
    # Intake announces January and February anew and withdraws March, but no other service ever hears of it.
    workspace.contracts({"band": "high", "end": "2025-02-20"})
    try:
        stack.up(["intake"])
        publish(stack, workspace.folder)
        wait_until_quiet(stack, INTAKE)
    finally:
        stack.down()

    dump, restored = tmp_path / "netzbill.dump", {"NETZBILL_DATABASE_URL": new_database(servers)}
    subprocess.run([postgres_program("pg_dump"), "-Fc", "-f", dump, stack.env["NETZBILL_DATABASE_URL"]], check=True)
    subprocess.run([postgres_program("pg_restore"), "-d", restored["NETZBILL_DATABASE_URL"], dump], check=True)
    assert documents(".", restored) == documents(".", stack.env)

    assert "3 periods" in netzbill("recover", env=restored).stderr
    assert netzbill("bill", workspace.folder, env=restored).status == 0

    assert len(workspace.bill()) == 2
    assert substance(documents(".", restored)) == substance(workspace.documents())
    assert netzbill("verify", env=restored).stdout.startswith("Verified 6 documents")
