"""Where each document for an EDIFACT supplier stands, and which other messages a supplier has refused."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Literal, get_args

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, case, func, select, true

from netzbill.correspondence import DOCUMENT_KINDS, UNSENT, Dossier, Kind, Reason
from netzbill.model import Model, Number
from netzbill.phrases import Words
from netzbill.storage import market_record
from netzbill.storage.schema import market_messages
from netzbill_reports import market_wording
from netzbill_reports.paging import PAGE_SIZE, Page, offset_of, paged

OpenState = Literal["unsent", "unanswered", "overdue", "rejected", "upheld", "e-invoice"]
State = OpenState | Literal["accepted", "cancelled", "cleared"]
_PAGE = 500
_table = market_messages.c
_IS_DOCUMENT = _table.kind.in_(DOCUMENT_KINDS)
_IS_REFUSED = _table.state.in_(("rejected", "not_received"))


class Rejection(Model):
    tree: str
    code: str
    meaning: Words | None
    line: int | None
    line_text: Words | None
    """What that line of the INVOIC bills."""
    text: str
    """The supplier's own words."""


class Item(Model):
    number: str
    supplier: str
    location: str
    due: Number
    due_on: date
    state: State
    file: str | None
    """In the outbox."""
    reasons: tuple[Rejection, ...]
    message: Words
    may_be_upheld: bool = Field(exclude=True)

    @property
    def is_open(self) -> bool:
        return self.state in get_args(OpenState)


class RefusedMessage(Model):
    """One that is no document."""

    number: str
    kind: Kind
    supplier: str
    location: str
    message: Words
    may_be_upheld: bool = Field(exclude=True)


def _is_open(today: date) -> ColumnElement[bool]:
    """No answer comes to an e-invoice, so it is listed until it is due."""
    awaits_an_answer = (_table.kind == "invoice") | (_table.due_on >= today) | (_table.state != "sent")
    return _IS_DOCUMENT & _table.state.in_((*UNSENT, "sent", "upheld", "rejected", "not_received")) & awaits_an_answer


def _state(today: date) -> ColumnElement[str]:
    return case(
        (_table.state.in_(UNSENT), "unsent"),
        (_table.state.in_(("accepted", "void")), _table.state),
        (_IS_REFUSED, "rejected"),
        (_table.kind == "e_invoice", "e-invoice"),
        (_table.due_on < today, "overdue"),
        (_table.state == "upheld", "upheld"),
        else_="unanswered",
    )


def _rejection(dossier: Dossier, reason: Reason) -> Rejection:
    return Rejection(
        tree=reason.tree,
        code=reason.code,
        meaning=market_wording.meaning(reason.tree, reason.code),
        line=reason.line,
        line_text=market_wording.line_text(dossier, reason.line),
        text=reason.text,
    )


def _may_be_upheld(dossier: Dossier) -> bool:
    return dossier.state == "rejected" and not dossier.marked("upheld")


def _item(dossier: Dossier, state: str) -> Item:
    message, refusal = dossier.message, dossier.refusal
    if state == "void":
        state = "cancelled" if dossier.marked("cancelled") else "cleared"
    is_refused = refusal is not None and dossier.state in ("rejected", "not_received", "upheld")
    return Item(
        number=dossier.number,
        supplier=message.supplier,
        location=dossier.location,
        due=message.due,
        due_on=message.due_on,
        state=state,
        file=dossier.bundled.file if dossier.bundled else None,
        reasons=tuple(_rejection(dossier, reason) for reason in refusal.reasons) if refusal and is_refused else (),
        message=market_wording.refusal(dossier) if is_refused else message.cause,
        may_be_upheld=_may_be_upheld(dossier),
    )


def listing(
    connection: Connection, today: date, supplier: str | None = None, closed_too: bool = False
) -> Iterator[Item]:
    """By supplier, and then in the order of issue."""
    query = select(_table.number, _state(today).label("state")).where(_IS_DOCUMENT if closed_too else _is_open(today))
    if supplier:
        query = query.where(_table.supplier == supplier)
    rows = connection.execute(query.order_by(_table.supplier, _table.serial)).all()
    for first in range(0, len(rows), _PAGE):
        page = rows[first : first + _PAGE]
        dossiers = market_record.load(connection, [row.number for row in page])
        yield from (_item(dossiers[row.number], row.state) for row in page)


def page_of(connection: Connection, today: date, supplier: str = "", state: str = "", page: int = 1) -> Page[Item]:
    """What needs a clerk comes first, and then what has been due longest."""
    state_of = _state(today)
    wanted = [
        _is_open(today),
        _table.supplier == supplier if supplier else true(),
        state_of == state if state else true(),
    ]
    query = select(_table.number, state_of.label("state"), func.count().over().label("total")).where(*wanted)
    query = query.order_by(~_IS_REFUSED, _table.due_on, _table.serial).limit(PAGE_SIZE).offset(offset_of(page))
    rows = connection.execute(query).all()
    dossiers = market_record.load(connection, [row.number for row in rows])
    items = (_item(dossiers[row.number], row.state) for row in rows)
    return paged(Page[Item], items, page, rows[0].total if rows else 0)


def refusals(connection: Connection) -> int:
    """How many documents suppliers have rejected, or say they never got."""
    return connection.scalars(select(func.count()).where(_IS_REFUSED, _IS_DOCUMENT)).one()


def of_document(connection: Connection, number: str, today: date) -> Item | None:
    """None for a document that has not gone through the market's process."""
    state = connection.scalar(select(_state(today)).where(_table.number == number))
    return _item(market_record.load(connection, [number])[number], state) if state else None


def states_of(connection: Connection, numbers: Collection[str], today: date) -> dict[str, State]:
    """Of those of these documents that have gone through the market's process."""
    query = select(_table.number, _state(today).label("state")).where(_table.number.in_(numbers))
    states = {row.number: row.state for row in connection.execute(query)}
    void = market_record.load(connection, [number for number, state in states.items() if state == "void"])
    return states | {number: _item(dossier, "void").state for number, dossier in void.items()}


def refused_messages(
    connection: Connection, supplier: str | None = None, limit: int | None = None
) -> list[RefusedMessage]:
    query = select(_table.number).where(_IS_REFUSED, ~_IS_DOCUMENT).order_by(_table.serial.desc()).limit(limit)
    numbers = connection.scalars(query.where(_table.supplier == supplier) if supplier else query).all()
    return [
        RefusedMessage(
            number=number,
            kind=dossier.message.kind,
            supplier=dossier.message.supplier,
            location=dossier.location,
            message=market_wording.refusal(dossier),
            may_be_upheld=_may_be_upheld(dossier),
        )
        for number, dossier in market_record.load(connection, numbers).items()
        if not dossier.marked("to_correct")
    ]


def counts(connection: Connection, today: date) -> dict[OpenState, int]:
    found = select(_state(today).label("state")).where(_is_open(today)).subquery()
    rows = connection.execute(select(found.c.state, func.count().label("items")).group_by(found.c.state))
    return dict.fromkeys(get_args(OpenState), 0) | {row.state: row.items for row in rows}


def first_unsent_us(connection: Connection) -> int | None:
    queued_us: int | None = connection.scalar(select(func.min(_table.queued_us)).where(_table.state.in_(UNSENT)))
    return queued_us
