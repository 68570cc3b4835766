"""A connection to SQLite that reads, and notes its writes for another connection to carry out."""

import re
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, event

_WRITE = re.compile(r"(?:INSERT INTO|UPDATE|DELETE FROM) (\w+)")


class Write(NamedTuple):
    table: str
    statement: str
    parameters: Any

    def carry_out(self, connection: Connection) -> None:
        connection.exec_driver_sql(self.statement, self.parameters)


class ReadsItsOwnWrite(Exception):
    """The answer would lack what has only been noted."""


class WriteLog:
    """Takes over an engine. Its connections then hold no transaction, so they keep no writer from tidying up."""

    def __init__(self, engine: Engine) -> None:
        self._writes: list[Write] = []
        for name in ("do_execute", "do_executemany"):
            event.listen(engine, name, self._withholds)

    def _withholds(self, _cursor: object, statement: str, parameters: Any, _context: object) -> bool:
        if write := _WRITE.match(statement):
            self._writes.append(Write(write[1], statement, parameters))
            return True
        if any(re.search(rf"\b{write.table}\b", statement) for write in self._writes):
            raise ReadsItsOwnWrite(statement)
        return statement == "BEGIN"

    def take(self) -> list[Write]:
        """What has been noted since the last call."""
        writes, self._writes = self._writes, []
        return writes
