"""Costs that a user pays once, and that the tests would pay for each of their thousands of commands."""

import os
import sys

from sqlalchemy import Dialect, Engine, event
from sqlalchemy.util import LRUCache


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


def _economise_on_sqlite(connection):
    if connection.dialect.name == "sqlite":
        connection.execution_options(compiled_cache=_COMPILED)
        # Waiting for the disk guards only against a power cut. What a killed process leaves is the same without it.
        connection.connection.driver_connection.execute("PRAGMA synchronous = OFF")


def apply():
    """Workers and other child processes run as they do for users."""
    event.listen(Engine, "engine_connect", _economise_on_sqlite)
    # Where this is set, as in many images, each child process would compile netzbill anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
