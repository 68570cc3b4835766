"""Dead letters in the database, where they outlast Kafka. Each is pending until it is resent or dropped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

from sqlalchemy import Connection, func, select, update

from netzbill import legal_time
from netzbill.phrases import from_column
from netzbill.runtime import topics
from netzbill.runtime.pairing import Pairing
from netzbill.runtime.topics import Message
from netzbill.storage import deletions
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


def _headers(letter: Message) -> dict[str, str]:
    return {name: value.decode(errors="replace").replace("\0", "") for name, value in letter.headers}


def _add(connection: Connection, number: int, letter: Message, epoch: int) -> None:
    """A message that fails again when it is read again is the same letter, and stays as it was dealt with."""
    headers = _headers(letter)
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


def keep(connection: Connection, letters: Sequence[Message], known: Pairing) -> list[Message]:
    """Returns their copies for the topic, from which `take_back` can make them again."""
    connection.execute(select(pairing.c.id).with_for_update())  # Workers take turns with the numbers.
    next_number = select(func.coalesce(func.max(dead_letters.c.number) + 1, 0))
    copies = []
    for letter in letters:
        _add(connection, max(connection.scalars(next_number).one(), known.first_letter_number), letter, known.epoch)
        is_it = dead_letters.c.origin == _headers(letter)["origin"]
        number, epoch = connection.execute(select(dead_letters.c.number, dead_letters.c.epoch).where(is_it)).one()
        copies.append(letter._replace(headers=(*letter.headers, ("number", b"%d" % number), ("epoch", b"%d" % epoch))))
    return copies


def take_back(connection: Connection, copies: Iterable[Message]) -> None:
    """Those that a restore has lost, under their numbers and as pending. Deleted years stay deleted."""
    kept_from = deletions.kept_from(connection) or date.min
    for copy in copies:
        headers = _headers(copy)
        number, epoch = headers.get("number", ""), headers.get("epoch", "")
        is_kept = legal_time.day_of(copy.appended_at or legal_time.now()) >= kept_from
        if number.isdecimal() and epoch.isdecimal() and is_kept:
            _add(connection, int(number), copy, int(epoch))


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
