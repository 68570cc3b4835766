"""The locks by which PostgreSQL's writers take turns. On SQLite, each writer is alone anyway.

No two transactions can wait for each other, because each takes its locks in this order and never strengthens one:
WRITERS, INTAKE, the locations in one sorted step, the ledger's head.
"""

from enum import IntEnum

from sqlalchemy import Connection


class Lock(IntEnum):
    WRITERS = 0x6E657473
    """The workers' transactions share it. A command's has it alone, and so does whatever changes the pairing."""
    INTAKE = 0x6E657469
    """Shared for work on locations that are known beforehand, and alone for work that may reach any."""
    MIGRATION = 0x6E65747A

    def take(self, connection: Connection, alone: bool = False) -> None:
        """Until the transaction ends. Unlike a row's lock, it lets no sharer overtake one who waits to be alone."""
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock{'' if alone else '_shared'}({self.value})")
