"""Running state beside the ledger, for billing without a server."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, select

from netzbill.events import RunningState
from netzbill.storage.bulk import rows_in, upsert
from netzbill.storage.schema import running_states
from netzbill_charges.handler import StateKey


class SqlStates:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def load(self, keys: Sequence[StateKey]) -> dict[StateKey, RunningState]:
        wanted = {(key.location, key.period, key.revision): key for key in keys}
        rows = rows_in(self._connection, select(running_states), running_states.c.location, {k.location for k in keys})
        return {
            key: RunningState.model_validate_json(body)
            for location, period, revision, body in rows
            if (key := wanted.get((location, period, revision)))
        }

    def save(self, states: Mapping[StateKey, RunningState]) -> None:
        latest = {(key.location, key.period): (key.revision, state) for key, state in states.items()}
        rows = [(*place, revision, state.compact_json()) for place, (revision, state) in latest.items()]
        upsert(self._connection, running_states, rows)
