"""Waits until the streaming system's workers have dealt with all that has been sent to them so far."""

import time
from collections.abc import Callable, Iterator

from sqlalchemy import ColumnElement, func, select

from netzbill import legal_time
from netzbill.events import PRICING_SERVICES
from netzbill.phrases import Phrase
from netzbill.problems import Problem, Unusable
from netzbill.runtime.broker import Admin
from netzbill.runtime.settings import from_environment
from netzbill.runtime.topics import READ_BY
from netzbill.storage.database import Database
from netzbill.storage.schema import locations, outbox, settlements
from netzbill_operations.billing_run import Progress

PATIENCE_S = 30
"""How long the workers may make no headway."""
_LOOK_EVERY_S = 0.1
Remaining = Callable[[], int]


def _messages(admin: Admin, *services: str) -> Remaining:
    ends = {(service, topic): admin.stored(topic) for service in services for topic in READ_BY[service]}

    def remaining() -> int:
        return sum(
            max(stored[partition].stop - unread.start, 0)
            for (service, topic), stored in ends.items()
            for partition, unread in admin.unread(service, topic).items()
            if partition in stored
        )

    return remaining


def _rows(database: Database, is_waiting: ColumnElement[bool]) -> Remaining:
    def remaining() -> int:
        with database.reading() as connection:
            return connection.scalars(select(func.count()).where(is_waiting)).one()

    return remaining


def _stages(database: Database, admin: Admin) -> Iterator[tuple[Phrase, Remaining]]:
    """Each is measured once the one before is through, so that a feed that never pauses cannot prolong them."""
    yield Phrase("Taking readings in"), _messages(admin, "intake")
    now_us = legal_time.microseconds(legal_time.now())
    judging = Phrase("Judging periods")
    yield judging, _rows(database, locations.c.review_us <= now_us)
    with database.reading() as connection:
        last_queued = connection.scalar(select(func.max(outbox.c.id))) or 0
    yield judging, _rows(database, (outbox.c.id <= last_queued) & (outbox.c.service == "intake"))
    yield Phrase("Pricing periods"), _messages(admin, *PRICING_SERVICES)
    issuing = Phrase("Issuing documents")
    yield issuing, _messages(admin, "aggregator")
    yield issuing, _rows(database, settlements.c.due_us <= now_us)


def wait_for_the_services(database: Database, progress: Progress) -> None:
    """Raises Unusable if they stand still."""
    with Admin(from_environment()) as admin:
        for step, remaining in _stages(database, admin):
            total = left = remaining()
            give_up_s = time.monotonic() + PATIENCE_S
            while left:
                progress(step, max(total - left, 0), total)
                if time.monotonic() > give_up_s:
                    cause = Phrase("The services make no headway at this step: {step}", step=step)
                    remedy = Phrase("Nothing is lost. Have someone see whether all of them are running.")
                    raise Unusable([Problem(cause, remedy)])
                time.sleep(_LOOK_EVERY_S)
                before, left = left, remaining()
                if left < before:
                    give_up_s = time.monotonic() + PATIENCE_S
