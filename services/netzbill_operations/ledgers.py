"""Which database a command works on."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable
from netzbill.storage.database import Database, engine_for, in_current_format, open_database, sqlite_url
from netzbill_workspace import file_names

LEDGER_FILE = "ledger.sqlite"


def is_streaming() -> bool:
    return bool(os.environ.get("NETZBILL_DATABASE_URL") and os.environ.get("NETZBILL_KAFKA"))


def exists(folder: Path) -> bool:
    return bool(os.environ.get("NETZBILL_DATABASE_URL")) or (folder / LEDGER_FILE).exists()


def open_ledger(folder: Path, create: bool = False) -> Database:
    """Without `create`, a workspace that has never been billed reads as an empty ledger and gains no file."""
    if url := os.environ.get("NETZBILL_DATABASE_URL"):
        return open_database(url)
    path = folder / LEDGER_FILE
    if not path.exists() and not file_names.spellings(folder / "netzbill.toml"):
        remedy = Phrase("Name a workspace, write one with `netzbill init`, or set NETZBILL_DATABASE_URL.")
        raise Unusable([Problem(Phrase("{folder} is no workspace: it has no netzbill.toml", folder=folder), remedy)])
    return open_database(sqlite_url(path) if create or path.exists() else "sqlite://")


def check_accord(database: Database) -> None:
    """Raises Unusable where the workers have halted, so that nothing else issues documents either."""
    if not is_streaming():
        return
    from netzbill.runtime import accord, pairing
    from netzbill.runtime.broker import Admin
    from netzbill.runtime.settings import from_environment

    with database.reading() as connection:
        if pairing.load(connection) is None:
            return
    with Admin(from_environment()) as admin:
        if problem := accord.examine(database, admin):
            raise Unusable([problem])


@contextmanager
def ledger(folder: Path, create: bool = False, issues: bool = False) -> Iterator[Database]:
    """A command that `issues` documents halts when the workers do."""
    database = open_ledger(folder, create)
    try:
        if issues:
            check_accord(database)
        yield database
    finally:
        database.close()


@dataclass
class WorkspaceLedger:
    """For a server. It holds the file open only while it is used, since that may be created or replaced meanwhile."""

    folder: Path
    _closed: list[Database] = field(default_factory=list)
    """Kept for the SQL that they have compiled."""

    @contextmanager
    def opened(self, create: bool) -> Iterator[Database]:
        if not (path := self.folder / LEDGER_FILE).exists():
            with ledger(self.folder, create) as database:
                yield database
            return
        try:
            database = self._closed.pop()
        except IndexError:
            database = Database(engine_for(sqlite_url(path)))
        try:
            yield in_current_format(database)
        finally:
            database.close()
            self._closed.append(database)
