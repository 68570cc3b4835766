"""What needs a clerk whatever the month: refused input, prices that run out, drafts and rejections."""

from datetime import date

from sqlalchemy import Connection

from netzbill.model import Model
from netzbill_reports import drafts, expiry, open_items, refusals
from netzbill_reports.drafts import Tally
from netzbill_reports.expiry import Expiry
from netzbill_reports.refusals import Refusals


class Agenda(Model):
    refusals: Refusals
    expiring: tuple[Expiry, ...]
    drafts: Tally
    rejected: int


def of(connection: Connection, today: date) -> Agenda:
    return Agenda(
        refusals=refusals.standing(connection),
        expiring=tuple(expiry.warnings(connection, today)),
        drafts=drafts.tally(connection),
        rejected=open_items.refusals(connection),
    )
