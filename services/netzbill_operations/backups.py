"""A copy of a workspace's ledger, consistent even while the ledger is in use."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from netzbill.problems import Problem, Unusable
from netzbill_operations import ledgers


def copy_ledger(folder: Path, file: Path) -> None:
    if os.environ.get("NETZBILL_DATABASE_URL"):
        raise Unusable(
            [Problem("NETZBILL_DATABASE_URL is set", "Back that database up with its own tools, as pg_dump.")]
        )
    if not (ledger := folder / ledgers.LEDGER_FILE).exists():
        raise Unusable([Problem(f"{folder} has no ledger yet", "`netzbill bill` creates it.")])
    if file.exists():
        raise Unusable([Problem(f"{file} exists already", "Name a new file; a backup is never overwritten.")])
    partial = file.with_name(f".{file.name}.part")
    partial.unlink(missing_ok=True)
    with closing(sqlite3.connect(ledger)) as source, closing(sqlite3.connect(partial)) as target:
        source.backup(target)
    partial.rename(file)
