"""When a feed last sent a load profile for each location, so that its silence can be seen."""

from collections.abc import Sequence
from datetime import datetime

from netzbill import legal_time
from netzbill.derived import Event
from netzbill.readings import ReadingsReceived
from netzbill.runtime.topics import INPUTS, Message
from netzbill.storage.bulk import insert
from netzbill.storage.database import Database
from netzbill.storage.schema import fed_locations

_PRECISION_US = 3600 * 10**6
"""A feed of single values should not cost a write for each."""
_IF_LATER = (
    "ON CONFLICT (location) DO UPDATE SET received_us = excluded.received_us "
    f"WHERE fed_locations.received_us + {_PRECISION_US} < excluded.received_us"
)


def note(database: Database, admitted: Sequence[tuple[Message, Event]]) -> None:
    received_at: dict[str, datetime] = {
        event.location: message.appended_at or legal_time.now()
        for message, event in admitted
        if message.topic == INPUTS and isinstance(event, ReadingsReceived) and not message.precedes_upgrade
    }
    if rows := [(location, legal_time.microseconds(at)) for location, at in sorted(received_at.items())]:
        with database.writing() as connection:
            insert(connection, fed_locations, rows, _IF_LATER)
