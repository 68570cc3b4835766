"""The drafts that wait for a clerk's approval, by location. The largest change comes first."""

from decimal import Decimal

from sqlalchemy import Connection, func, select

from netzbill.model import Model, Number
from netzbill.money import hundredths
from netzbill.storage.schema import settlements
from netzbill_reports import names, status
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, paged
from netzbill_reports.status import PeriodStatus

_CHANGE_CT = settlements.c.draft_change_ct
_AWAITS_APPROVAL = (settlements.c.waits_for == "approval") & _CHANGE_CT.is_not(None)


class LocationDrafts(Model):
    location: str
    name: str
    difference: Number
    periods: tuple[PeriodStatus, ...]


class Tally(Model):
    drafts: int
    locations: int
    difference: Number


def tally(connection: Connection) -> Tally:
    query = select(func.count(), func.count(settlements.c.location.distinct()), func.sum(_CHANGE_CT))
    drafts, locations, change_ct = connection.execute(query.where(_AWAITS_APPROVAL)).one()
    return Tally(drafts=drafts, locations=locations, difference=hundredths(Decimal(change_ct or 0)))


def awaiting_approval(connection: Connection, page: int = 1) -> Page[LocationDrafts]:
    """Changes that offset each other count in full: money that moves between months needs a look too."""
    query = (
        select(settlements.c.location, func.sum(_CHANGE_CT).label("change_ct"))
        .where(_AWAITS_APPROVAL)
        .group_by(settlements.c.location)
        .order_by(func.sum(func.abs(_CHANGE_CT)).desc(), settlements.c.location)
    )
    rows = connection.execute(query.limit(PAGE_SIZE).offset(offset_of(page))).all()
    name_of = names.of_locations(connection, [row.location for row in rows])
    found = (
        LocationDrafts(
            location=row.location,
            name=name_of[row.location],
            difference=hundredths(Decimal(row.change_ct)),
            periods=tuple(
                one for one in status.listing(connection, ("held",), location=row.location) if one.cause == "approval"
            ),
        )
        for row in rows
    )
    return paged(Page[LocationDrafts], found, page, tally(connection).locations)
