"""Bills the small town from whose ledger tools/dictionary.py takes its specimens."""

import argparse
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from bench import households
from bench.suppliers import Suppliers
from netzbill.storage.database import open_database, sqlite_url
from netzbill_operations import billing_run
from netzbill_workspace.folder import load
from tools.samples.workspaces import OTHER_SUPPLIER, SUPPLIER, SUPPLIERS, WorkspaceFiles, malo

_HOUSEHOLDS = 8


def build(folder: Path) -> None:
    """Each of two suppliers has a load profile and some households. The second is on EDIFACT, and pays."""
    workspace, suppliers = WorkspaceFiles(folder), Suppliers(folder)
    header, first, second = SUPPLIERS.splitlines()
    workspace.write("suppliers.csv", f"{header},edifact\n{first},\n{second},yes\n")
    homes = [households.household(2 + n) for n in range(_HOUSEHOLDS)]
    rows = [{"location": malo(n), "band": "high", "meters": "rlm-ms"} for n in range(2)] + [one.row for one in homes]
    workspace.contracts(*(row | {"supplier": (SUPPLIER, OTHER_SUPPLIER)[n % 2]} for n, row in enumerate(rows)))
    for n in range(2):
        workspace.profile("2025-01-01", "2025-02-28", 11, location=malo(n))
    for day in (13, 14, 15, 16):
        now = datetime(2026, 1, day, 6, microsecond=1, tzinfo=UTC)
        with closing(open_database(sqlite_url(folder / "ledger.sqlite"))) as database:
            billing_run.run(database, load(folder), lambda _connection: None, clock=lambda now=now: now)
        suppliers.answer(now.replace(hour=20))
        if day == 13:  # After the instalments.
            workspace.delivery(households.readings(homes, (2025, 2026)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="A new one.")
    build(parser.parse_args().folder)
