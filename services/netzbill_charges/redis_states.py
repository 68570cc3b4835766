"""Running state in Redis: one hash per location and year. It is never the only copy."""

from collections.abc import Mapping, Sequence

from pydantic import ValidationError
from redis import Redis

from netzbill.events import RunningState
from netzbill_charges.handler import StateKey

_KEEP_S = 2 * 366 * 86400
"""A correction that comes later than this has its year sent again."""


class RedisStates:
    def __init__(self, redis: Redis, prefix: str, epoch: int = 0) -> None:
        """After a restore, revisions are given out again. So each epoch has fields of its own."""
        self._suffix = f"/{epoch}" if epoch else ""
        self._redis = redis
        self._prefix = prefix

    def _place(self, key: StateKey) -> tuple[str, str]:
        return f"{self._prefix}:charges:v1:{key.location}:{key.year}", f"{key.period}@{key.revision}{self._suffix}"

    def load(self, keys: Sequence[StateKey]) -> dict[StateKey, RunningState]:
        pipeline = self._redis.pipeline(transaction=False)
        for key in keys:
            pipeline.hget(*self._place(key))
        states = {}
        for key, stored in zip(keys, pipeline.execute(), strict=True):
            try:
                if stored is not None:
                    states[key] = RunningState.model_validate_json(stored)
            except ValidationError:
                continue  # Unreadable state is rebuilt like lost state.
        return states

    def save(self, states: Mapping[StateKey, RunningState]) -> None:
        pipeline = self._redis.pipeline(transaction=False)
        for key, state in states.items():
            name, field = self._place(key)
            pipeline.hset(name, field, state.compact_json())
            pipeline.expire(name, _KEEP_S)
        pipeline.execute()
