"""`netzbill dead-letters`: lists, resends and drops them."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from netzbill.problems import Unusable
from netzbill.runtime import accord, dead_letters, pairing
from netzbill.runtime.broker import Admin, Publisher
from netzbill.runtime.dead_letters import DeadLetter
from netzbill.runtime.settings import Settings, needed
from netzbill.storage.database import Database, open_database


@dataclass
class Letterbox:
    database: Database
    settings: Settings

    def pending(self, up_to_number: int | None) -> list[DeadLetter]:
        with self.database.reading() as connection:
            return dead_letters.pending(connection, up_to_number)

    def resend(self, letters: Sequence[DeadLetter]) -> None:
        if letters:
            with Publisher(self.settings) as publisher:
                publisher.send(letter.original for letter in letters)
            with self.database.writing() as connection:
                dead_letters.mark(connection, letters[-1].number, "resent")

    def drop(self, letters: Sequence[DeadLetter]) -> None:
        if letters:
            with self.database.writing() as connection:
                dead_letters.mark(connection, letters[-1].number, "dropped")


@contextmanager
def letterbox(settings: Settings) -> Iterator[Letterbox]:
    """Before any worker has run, this takes over the letters that an earlier release has left on the topic."""
    with closing(open_database(needed(settings.database_url, "DATABASE_URL"))) as database:
        with database.reading() as connection:
            is_paired = pairing.load(connection) is not None
        if not is_paired:
            with Admin(settings) as admin:
                if problem := accord.examine(database, admin):
                    raise Unusable([problem])
        yield Letterbox(database, settings)
