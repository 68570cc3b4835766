"""Dead letters in the database, where they outlast Kafka. Each is pending until it is resent or dropped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from sqlalchemy import Connection, func, select, update

from netzbill import legal_time
from netzbill.phrases import from_column
from netzbill.runtime import topics
from netzbill.runtime.topics import Message
from netzbill.storage.bulk import insert_new
from netzbill.storage.schema import dead_letters, pairing

_IS_PENDING = dead_letters.c.state == "pending"


@dataclass(frozen=True)
class DeadLetter:
    number: int
    at: datetime
    service: str
    cause: str
    original: Message


def _add(connection: Connection, number: int, letter: Message, epoch: int) -> None:
    """A message that fails again when it is read again is the same letter, and stays as it was dealt with."""
    headers = {name: value.decode(errors="replace").replace("\0", "") for name, value in letter.headers}
    row = {
        "number": number,
        "origin": headers.get("origin", f"dead letter {number}"),
        "state": "pending",
        "failed_us": legal_time.microseconds(letter.appended_at or legal_time.now()),
        "service": headers.get("service", ""),
        "cause": headers.get("phrase") or headers.get("cause", ""),
        "topic": headers.get("topic", topics.INPUTS),
        "epoch": epoch,
        "key": letter.key,
        "payload": letter.value or b"",
    }
    insert_new(connection, dead_letters, [tuple(row.values())], list(row))


def keep(connection: Connection, letters: Sequence[Message], epoch: int) -> None:
    connection.execute(select(pairing.c.id).with_for_update())  # Workers take turns with the numbers.
    next_number = select(func.coalesce(func.max(dead_letters.c.number) + 1, 0))
    for letter in letters:
        _add(connection, connection.scalars(next_number).one(), letter, epoch)


def take_over(connection: Connection, letters: Iterable[Message]) -> None:
    """Those that an earlier release has left pending on the topic. They keep their offsets as numbers."""
    for letter in letters:
        _add(connection, letter.offset, letter, epoch=0)


def pending(connection: Connection, up_to_number: int | None = None) -> list[DeadLetter]:
    query = select(dead_letters).where(_IS_PENDING).order_by(dead_letters.c.number)
    if up_to_number is not None:
        query = query.where(dead_letters.c.number <= up_to_number)
    return [
        DeadLetter(
            row.number,
            datetime.fromtimestamp(row.failed_us // 10**6, UTC),
            row.service,
            from_column(row.cause),
            topics.stamped(Message(row.topic, row.key, row.payload), row.epoch),
        )
        for row in connection.execute(query)
    ]


def mark(connection: Connection, up_to_number: int, state: Literal["resent", "dropped"]) -> None:
    wanted = _IS_PENDING & (dead_letters.c.number <= up_to_number)
    connection.execute(update(dead_letters).where(wanted).values(state=state))
