"""Writes down who does what. The entry comes first, so that no action goes unrecorded if the console is stopped."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import insert, update

from netzbill import legal_time
from netzbill.phrases import Phrase, as_column
from netzbill.problems import Refusal, Unusable
from netzbill.storage.database import Database
from netzbill.storage.schema import actions
from netzbill_reports.effects import last_serial, set_off_since


def _cause_of(error: Exception) -> str:
    match error:
        case Refusal():
            return error.problem.cause
        case Unusable():
            return error.problems[0].cause
    return Phrase("It was broken off by a fault")


@contextmanager
def recorded(database: Database, title: Phrase, location: str, by: str, reason: str) -> Iterator[None]:
    with database.writing() as connection:
        after_serial = last_serial(connection)
        entry = insert(actions).values(
            title=as_column(title),
            location=location,
            done_by=by,
            reason=reason,
            started_us=legal_time.microseconds(legal_time.now()),
            after_serial=after_serial,
        )
        number = connection.scalars(entry.returning(actions.c.id)).one()
    failure = None
    try:
        yield
    except Exception as error:
        failure = as_column(_cause_of(error))
        raise
    finally:
        with database.writing() as connection:
            set_off = set_off_since(connection, after_serial).compact_json()
            ended = update(actions).values(last_serial=last_serial(connection), set_off=set_off, failure=failure)
            connection.execute(ended.where(actions.c.id == number))
