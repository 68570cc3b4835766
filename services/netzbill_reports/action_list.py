"""Who has done what in the console."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, func, select, true

from netzbill.legal_time import from_microseconds
from netzbill.model import Model
from netzbill.phrases import Phrase, Words, from_column
from netzbill.problems import Refusal
from netzbill.storage.schema import actions
from netzbill_reports.effects import SetOff
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, paged


class Recorded(Model):
    id: int
    title: Words
    location: str
    by: str
    reason: str
    started_at: datetime
    after_serial: int
    """The ledger's last serial when the action began."""
    last_serial: int | None
    """And when it ended. None while it runs, or if the console was stopped meanwhile."""
    set_off: SetOff
    failure: Words | None


def _recorded(row: Row[*tuple[Any, ...]]) -> Recorded:
    return Recorded(
        id=row.id,
        title=from_column(row.title),
        location=row.location,
        by=row.done_by,
        reason=row.reason,
        started_at=from_microseconds(row.started_us),
        after_serial=row.after_serial,
        last_serial=row.last_serial,
        set_off=SetOff.model_validate_json(row.set_off or "{}"),
        failure=from_column(row.failure) if row.failure else None,
    )


def listing(connection: Connection, by: str = "", page: int = 1) -> Page[Recorded]:
    """Newest first."""
    wanted = actions.c.done_by == by if by else true()
    query = select(actions).where(wanted).order_by(actions.c.id.desc()).limit(PAGE_SIZE).offset(offset_of(page))
    total = connection.scalars(select(func.count()).select_from(actions).where(wanted)).one()
    return paged(Page[Recorded], map(_recorded, connection.execute(query)), page, total)


def names(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(actions.c.done_by).distinct()))


def one(connection: Connection, number: int) -> Recorded:
    if (row := connection.execute(select(actions).where(actions.c.id == number)).one_or_none()) is None:
        raise Refusal(Phrase("There is no action {number}", number=number), Phrase("Look at the list of actions."))
    return _recorded(row)
