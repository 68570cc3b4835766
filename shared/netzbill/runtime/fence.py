"""Keeps a running worker from writing to a database that is no longer the one it has examined."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import Connection

from netzbill.runtime import dead_letters, pairing
from netzbill.runtime.faults import StartOver
from netzbill.runtime.pairing import Pairing, Place
from netzbill.runtime.topics import Message
from netzbill.storage.database import Database
from netzbill.storage.locks import Lock


class Circumstances(NamedTuple):
    """No restore, of whatever kind, and no recovery leaves these as they were."""

    known: Pairing | None
    database_identity: str
    server_start: str


def circumstances(connection: Connection) -> Circumstances:
    return Circumstances(
        pairing.load(connection), pairing.database_identity(connection), pairing.server_start(connection)
    )


class FencedDatabase(Database):
    """Its transactions raise StartOver once the circumstances have changed."""

    def __init__(self, database: Database, examined: Circumstances) -> None:
        super().__init__(database.engine)
        assert examined.known is not None, "examining has paired it"
        self._examined, self.pairing = examined, examined.known
        self.topics_have_changed = False

    def _check(self, connection: Connection) -> None:
        if self.topics_have_changed:
            raise StartOver("a topic was made anew")
        now = circumstances(connection)
        if now.known is None:
            raise ConnectionError("the database is empty, or its restore has not finished")
        if now != self._examined:
            raise StartOver("the database was restarted, restored or recovered")

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with super().writing() as connection:
            Lock.WRITERS.take(connection)
            self._check(connection)
            yield connection

    def check(self) -> None:
        with self.reading() as connection:
            self._check(connection)

    def note_positions(self, offsets: Mapping[Place, int]) -> None:
        with self.writing() as connection:
            pairing.advance(connection, offsets)

    def keep_dead_letters(self, letters: Sequence[Message]) -> list[Message]:
        with self.writing() as connection:
            return dead_letters.keep(connection, letters, self.pairing)
