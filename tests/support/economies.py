"""Costs that a user pays once, and that the tests would pay for each of their thousands of commands."""

import os
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from sqlalchemy import URL, Dialect, Engine, event
from sqlalchemy.util import LRUCache

from netzbill.storage.database import open_database, sqlite_url
from netzbill_operations import ledgers


class _CompiledStatements(LRUCache):
    """For all engines of one database system. SQLAlchemy's key holds the dialect, of which each engine has its own."""

    @staticmethod
    def _shared(key):
        return tuple(type(part) if isinstance(part, Dialect) else part for part in key)

    def get(self, key, default=None):
        return super().get(self._shared(key), default)

    def __setitem__(self, key, value):
        super().__setitem__(self._shared(key), value)


_COMPILED = _CompiledStatements(2000)
_CREATING = threading.Lock()


def _economise_on_sqlite(connection):
    if connection.dialect.name == "sqlite":
        connection.execution_options(compiled_cache=_COMPILED)
        # Waiting for the disk guards only against a power cut. What a killed process leaves is the same without it.
        connection.connection.driver_connection.execute("PRAGMA synchronous = OFF")


@cache
def _empty_ledger():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, ledgers.LEDGER_FILE)
        open_database(sqlite_url(path)).close()
        return path.read_bytes()


def _open_from_a_copy(address):
    """A workspace's new ledger is a copy of the first that netzbill has created in this process."""
    if isinstance(address, URL):
        content = _empty_ledger()
        with _CREATING, suppress(OSError), Path(address.database).open("xb") as file:
            file.write(content)
    return open_database(address)


def apply():
    """Workers and other child processes run as they do for users."""
    event.listen(Engine, "engine_connect", _economise_on_sqlite)
    ledgers.open_database = _open_from_a_copy
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does, before a fork server imports numpy.
    # Where this is set, as in many images, each child process would compile netzbill anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
