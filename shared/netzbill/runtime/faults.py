"""Tells a server that is away from a message that is bad, and waits for the former."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import exc

from netzbill.problems import family_of
from netzbill.runtime import metrics

Result = TypeVar("Result")
_log = logging.getLogger(__name__)
_SERVER_ERRORS = {"redis.exceptions.RedisError", "kafka.errors.KafkaError", "aiokafka.errors.KafkaError"}
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.05, 2.0


class Stopping(BaseException):
    """The worker was asked to stop while it waited. Nothing of the batch has been acknowledged."""


class StartOver(BaseException):
    """What the worker has in memory may no longer be true of its servers. The text says why."""


def is_passing(error: Exception) -> bool:
    """Whatever a server, a disk or the network can cause; no message is to blame for it."""
    if isinstance(error, exc.DBAPIError):
        return not isinstance(error, exc.DataError | exc.IntegrityError)
    return isinstance(error, OSError | exc.TimeoutError) or bool(family_of(error) & _SERVER_ERRORS)


class Patience:
    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.is_waiting = False

    def pause(self, seconds: float) -> None:
        if self.stopping.wait(seconds):
            raise Stopping

    def __call__(self, action: Callable[[], Result]) -> Result:
        """Repeats an idempotent action for as long as it meets passing faults."""
        wait_s = _FIRST_WAIT_S
        try:
            while True:
                try:
                    return action()
                except Exception as error:
                    if not is_passing(error):
                        raise
                    self.is_waiting = True
                    metrics.RETRIES.inc()
                    _log.warning("Waiting for a server: %s", summary(error))
                self.pause(wait_s)
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
        finally:
            self.is_waiting = False


def summary(error: BaseException) -> str:
    """Without the statement and its parameters, which SQLAlchemy would append."""
    cause = getattr(error, "orig", None) or error
    return f"{type(cause).__name__}: {' '.join(str(cause).split())}"[:1000]
