"""What has come of an action, or would: the documents that it has issued, and the drafts and holds that it has left."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, tuple_, union

from netzbill.documents import Document
from netzbill.model import Model, Number
from netzbill.money import ZERO_EUR, hundredths
from netzbill.storage.schema import documents, ledger_head, periods, settlements
from netzbill_reports import invoices, names, status
from netzbill_reports.status import PeriodStatus

_SHOWN = 25


class Change(Model):
    """One period's documents of one subject."""

    location: str
    name: str
    subject: str
    period_start: date
    period_end: date
    before: tuple[Document, ...]
    """Those that were cancelled."""
    after: tuple[Document, ...]

    @property
    def net_before(self) -> Decimal:
        return sum((document.net for document in self.before), ZERO_EUR)

    @property
    def net_after(self) -> Decimal:
        return sum((document.net for document in self.after), ZERO_EUR)


class Total(Model):
    type: str
    documents: int
    net: Number
    gross: Number


class SetOff(Model):
    """The instalments that the documents deduct. They were counted when they were issued."""

    net: Number = ZERO_EUR
    gross: Number = ZERO_EUR


class Issued(Model):
    """The documents between two serials."""

    totals: tuple[Total, ...]
    set_off: SetOff
    first_number: str | None
    last_number: str | None
    changes: int
    largest: tuple[Change, ...]

    @property
    def net(self) -> Decimal:
        return sum((total.net for total in self.totals), ZERO_EUR) - self.set_off.net

    @property
    def gross(self) -> Decimal:
        return sum((total.gross for total in self.totals), ZERO_EUR) - self.set_off.gross


class Effect(Model):
    issued: Issued
    drafts: int
    """That are new or have changed, and wait."""
    drafts_difference: Number
    new_holds: int
    ended_holds: int
    left_open: tuple[PeriodStatus, ...]
    """The first of those drafts and holds."""
    names: dict[str, str]
    token: str
    """Names exactly this effect, whichever numbers its documents get."""


class _Open(NamedTuple):
    state: str
    cause: str
    change_ct: int | None
    """None without a draft."""
    stop: str | None


class Standing(NamedTuple):
    """The ledger's last serial, and its drafts and holds by location and period."""

    serial: int
    open: Mapping[tuple[str, str], _Open]


def last_serial(connection: Connection) -> int:
    serial: int = connection.scalars(select(ledger_head.c.serial)).one()
    return serial


def standing(connection: Connection) -> Standing:
    has_draft = settlements.c.draft_change_ct.is_not(None)
    keys = union(
        select(periods.c.location, periods.c.period).where(periods.c.state == "held"),
        select(settlements.c.location, settlements.c.period).where(settlements.c.state == "held"),
        select(settlements.c.location, settlements.c.period).where(has_draft),
    ).subquery()
    query = (
        select(
            periods.c.location,
            periods.c.period,
            status.STATE,
            status.CAUSE,
            settlements.c.draft_change_ct,
            periods.c.stop,
        )
        .select_from(status.PERIODS)
        .where(tuple_(periods.c.location, periods.c.period).in_(select(keys)), (status.STATE == "held") | has_draft)
    )
    found = {
        (location, period): _Open(state, cause or "", change_ct, stop)
        for location, period, state, cause, change_ct, stop in connection.execute(query)
    }
    return Standing(last_serial(connection), found)


def _euros(amount_ct: int) -> Decimal:
    return hundredths(Decimal(amount_ct))


def _change(connection: Connection, is_new: ColumnElement[bool], location: str, period: str, subject: str) -> Change:
    own = (documents.c.location == location) & (documents.c.period == period) & (documents.c.subject == subject)
    numbers = connection.scalars(select(documents.c.number).where(own, is_new).order_by(documents.c.serial)).all()
    new = [invoices.get(connection, number) for number in numbers]
    cancelled = [document.cancels for document in new if document.cancels]
    return Change(
        location=location,
        name=names.of_locations(connection, [location])[location],
        subject=subject,
        period_start=new[-1].period_start,
        period_end=new[-1].period_end,
        before=tuple(invoices.get(connection, number) for number in cancelled if number not in numbers),
        after=tuple(document for document in new if not document.cancels and document.number not in cancelled),
    )


def set_off_since(connection: Connection, after_serial: int) -> SetOff:
    """It goes through the invoices, which a page has no time for."""
    net_eur = gross_eur = ZERO_EUR
    for document in invoices.find(connection, invoices.Filter(after_serial=after_serial, subject="network")):
        net_eur += document.set_off_net
        gross_eur += document.gross - document.due
    return SetOff(net=net_eur, gross=gross_eur)


def issued_between(connection: Connection, after_serial: int, until_serial: int, set_off: SetOff) -> Issued:
    is_new = documents.c.serial.between(after_serial + 1, until_serial)
    sums = select(documents.c.type, func.count(), func.sum(documents.c.net_ct), func.sum(documents.c.gross_ct))
    by_type = connection.execute(sums.where(is_new).group_by(documents.c.type).order_by(documents.c.type.desc())).all()
    key = (documents.c.location, documents.c.period, documents.c.subject)
    each = select(*key, func.count().over().label("changes")).where(is_new).group_by(*key)
    largest = connection.execute(each.order_by(func.abs(func.sum(documents.c.net_ct)).desc(), *key).limit(_SHOWN)).all()
    return Issued(
        totals=tuple(
            Total(type=kind, documents=count, net=_euros(net_ct), gross=_euros(gross_ct))
            for kind, count, net_ct, gross_ct in by_type
        ),
        set_off=set_off,
        first_number=invoices.number_of(connection, after_serial + 1) if by_type else None,
        last_number=invoices.number_of(connection, until_serial) if by_type else None,
        changes=largest[0].changes if largest else 0,
        largest=tuple(_change(connection, is_new, row.location, row.period, row.subject) for row in largest),
    )


def _token(connection: Connection, after_serial: int, changed: Mapping[tuple[str, str], _Open | None]) -> str:
    named = ("location", "period", "subject", "type", "supplier", "period_start", "period_end", "net_ct", "gross_ct")
    columns = [documents.c[name] for name in named]
    # A stop's words may name the moment at which a file was read, which differs from one rehearsal to the next.
    left_open = sorted((key, entry and entry._replace(stop=None)) for key, entry in changed.items())
    digest = hashlib.sha256(repr(left_open).encode())
    for row in connection.execute(select(*columns).where(documents.c.serial > after_serial).order_by(*columns)):
        digest.update(repr(tuple(row)).encode())
    return digest.hexdigest()


def _statuses(connection: Connection, keys: list[tuple[str, str]]) -> Iterator[PeriodStatus]:
    for location, period in keys:
        yield from (one for one in status.listing(connection, location=location) if one.period == period)


def since(connection: Connection, before: Standing, location: str = "") -> Effect:
    """All that is open at the `location` is told, so that an action without effect shows what is still lacking."""
    now = standing(connection)
    changed = {key: entry for key, entry in now.open.items() if before.open.get(key) != entry}
    ended = [key for key in before.open if key not in now.open]
    drafts_ct = [entry.change_ct for entry in changed.values() if entry.change_ct is not None]
    largest_first = sorted(
        changed, key=lambda key: (changed[key].state != "held", -abs(changed[key].change_ct or 0), key)
    )
    unchanged = status.listing(connection, location=location) if location else ()
    still_open = (one for one in unchanged if (one.location, one.period) not in changed)
    left_open = tuple(islice(chain(_statuses(connection, largest_first), still_open), _SHOWN))
    return Effect(
        issued=issued_between(connection, before.serial, now.serial, set_off_since(connection, before.serial)),
        drafts=len(drafts_ct),
        drafts_difference=_euros(sum(drafts_ct)),
        new_holds=len(changed) - len(drafts_ct),
        ended_holds=sum(before.open[key].state == "held" for key in ended),
        left_open=left_open,
        names=names.of_locations(connection, [one.location for one in left_open]),
        token=_token(connection, before.serial, {**changed, **dict.fromkeys(ended)}),
    )
