"""When each undated file was first seen, under which settings it was last read, and what was refused."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Protocol

from sqlalchemy import Connection, delete, select

from netzbill.events import InputJudged
from netzbill.legal_time import microseconds
from netzbill.readings import FileSeen
from netzbill.storage.bulk import insert, insert_new, rows_in, upsert
from netzbill.storage.schema import cancelled_deliveries, input_problems, seen_files

EVERYWHERE = ""
"""The location of a cancellation that names none."""


class Dated(Protocol):
    delivered_us: int
    content_id: str | None


def note(connection: Connection, events: Sequence[FileSeen]) -> set[str]:
    """Cancels what a file gave under other settings than its latest. Returns the references whose standing changed."""
    files: dict[tuple[str, str], dict[str, tuple[int, int]]] = defaultdict(dict)
    for row in rows_in(connection, select(seen_files), seen_files.c.content_id, {e.content_id for e in events}):
        files[row.content_id, row.source][row.reference] = row.first_seen_us, row.last_seen_us
    changed: set[str] = set()
    for event in events:
        readings, seen_us = files[event.content_id, event.source], microseconds(event.seen_at)
        before = _latest(readings) if readings else event.reference
        first_us, last_us = readings.get(event.reference, (seen_us, seen_us))
        readings[event.reference] = min(first_us, seen_us), max(last_us, seen_us)
        # A setting under which the file is refused takes nothing back.
        if len(readings) > 1 and event.has_values:
            latest, table = _latest(readings), cancelled_deliveries
            insert_new(connection, table, [(EVERYWHERE, reference) for reference in readings if reference != latest])
            connection.execute(delete(table).where(table.c.location == EVERYWHERE, table.c.reference == latest))
            changed |= set(readings) if before != event.reference else set()
    seen = {(event.content_id, event.source, event.reference) for event in events}
    upsert(connection, seen_files, [(*key, *files[key[:2]][key[2]]) for key in sorted(seen)])
    return changed


def _latest(readings: dict[str, tuple[int, int]]) -> str:
    return max(readings, key=lambda reference: (readings[reference][1], reference))


def date_as_first_seen(connection: Connection, entries: Sequence[Dated]) -> None:
    """A table keeps its first date, even if it was refused then. Read again, it only outranks itself."""
    read_us: dict[str, set[int]] = defaultdict(set)
    for entry in entries:
        if entry.content_id:
            read_us[entry.content_id].add(entry.delivered_us)
    first_us = {content_id: min(dates) for content_id, dates in read_us.items()}
    query = select(seen_files.c.content_id, seen_files.c.first_seen_us)
    for content_id, seen_us in rows_in(connection, query, seen_files.c.content_id, read_us):
        first_us[content_id] = min(first_us[content_id], seen_us)
    for entry in entries:
        if entry.content_id:
            entry.delivered_us = first_us[entry.content_id] + sorted(read_us[entry.content_id]).index(
                entry.delivered_us
            )


def note_problems(connection: Connection, event: InputJudged) -> None:
    if_newer = (
        "ON CONFLICT (origin) DO UPDATE SET judged_us = excluded.judged_us, body = excluded.body "
        "WHERE excluded.judged_us >= input_problems.judged_us"
    )
    insert(connection, input_problems, [(event.origin, microseconds(event.judged_at), event.compact_json())], if_newer)
