"""One location, and one of its periods."""

from datetime import date, datetime

from sqlalchemy import Connection, select

from netzbill.contracts import Contract
from netzbill.documents import Document
from netzbill.events import Terms
from netzbill.former_wording import recognised
from netzbill.legal_time import from_microseconds, microseconds
from netzbill.model import Model
from netzbill.phrases import Phrase, Words, from_column
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.schema import approvals, documents, estimates, locations, orders, releases
from netzbill_aggregator.settlements import WaitingDraft
from netzbill_reports import billing_year, document_lists, households, load_curve, names, order_lists, status
from netzbill_reports.billing_year import BillingYear
from netzbill_reports.document_lists import DocumentPage, DocumentRow
from netzbill_reports.households import Household
from netzbill_reports.load_curve import Curve
from netzbill_reports.order_lists import OrderRow
from netzbill_reports.spans import Span
from netzbill_reports.status import PeriodStatus


class Release(Model):
    period: str
    token: str
    finding: Words
    released_by: str
    reason: str
    released_at: datetime


class Approval(Model):
    approved_by: str
    reason: str
    approved_at: datetime


class LocationView(Model):
    location: str
    contracts: tuple[Contract, ...]
    supplier_names: dict[str, str]
    open_periods: tuple[PeriodStatus, ...]
    curve: Curve | None
    year: BillingYear | None
    """That of the curve."""
    documents: DocumentPage
    releases: tuple[Release, ...]
    name: str
    household: Household | None
    orders: tuple[OrderRow, ...]


class PeriodView(Model):
    status: PeriodStatus
    contract: Contract | None
    curve: Curve | None
    documents: tuple[DocumentRow, ...]
    releases: tuple[Release, ...]

    @property
    def is_released(self) -> bool:
        """In the streaming system a hold outlasts its release until intake has looked again."""
        return any(release.token == self.status.release_token for release in self.releases)


def _contracts(connection: Connection, location: str) -> tuple[Contract, ...]:
    row = connection.execute(select(locations.c.terms).where(locations.c.location == location)).first()
    if row is None:
        cause = Phrase("There is no location {location}", location=location[:40])
        raise Refusal(cause, Phrase("Search for a part of its id or its name."))
    return Terms.from_column(row.terms).contracts


def releases_of(connection: Connection, location: str, period: str | None = None) -> tuple[Release, ...]:
    query = select(releases).where(releases.c.location == location).order_by(releases.c.released_us)
    return tuple(
        Release(
            period=row.period,
            token=row.token,
            finding=recognised(from_column(row.finding)),
            released_by=row.released_by,
            reason=row.reason,
            released_at=from_microseconds(row.released_us),
        )
        for row in connection.execute(query)
        if period in (None, row.period)
    )


def estimate_of(connection: Connection, location: str, first_day: date) -> Signature | None:
    """Who has last asked that the reading at the end of this period be estimated."""
    query = select(estimates).where(estimates.c.location == location, estimates.c.first_day == first_day)
    row = connection.execute(query.order_by(estimates.c.id.desc())).first()
    return Signature(row.estimated_by, row.reason, from_microseconds(row.estimated_us)) if row else None


def approvals_of(connection: Connection, document: Document, period: str) -> list[Approval]:
    """The last one given to the draft that became this document, if it needed one."""
    query = select(approvals).where(approvals.c.location == document.location, approvals.c.period == period)
    found = []
    for row in connection.execute(
        query.where(approvals.c.approved_us <= microseconds(document.issued_at)).order_by(approvals.c.id)
    ):
        cancels = WaitingDraft.model_validate_json(row.draft).cancels
        if document.replaces in cancels if document.replaces else not cancels:
            found = [
                Approval(approved_by=row.approved_by, reason=row.reason, approved_at=from_microseconds(row.approved_us))
            ]
    return found


def period_status(connection: Connection, location: str, period: str) -> PeriodStatus | None:
    every = status.listing(connection, ("billed", "waiting", "held"), location=location)
    return next((entry for entry in every if entry.period == period), None)


def view(connection: Connection, location: str, span: Span | None = None, channel: str = "") -> LocationView:
    contracts, known = _contracts(connection, location), names.suppliers(connection)
    curve = load_curve.curve(connection, location, contracts, span, channel)
    year = Span.parse(curve.span).start.year if curve else None
    return LocationView(
        location=location,
        contracts=contracts,
        supplier_names={row.supplier: known[row.supplier].name for row in contracts if row.supplier in known},
        open_periods=tuple(status.listing(connection, location=location)),
        curve=curve,
        year=billing_year.of_location(connection, location, contracts, year) if year else None,
        documents=document_lists.listing(connection, location),
        releases=releases_of(connection, location),
        name=names.of_contracts(contracts),
        household=households.of_location(connection, location, contracts),
        orders=order_lists.rows(connection, orders.c.location == location),
    )


def period_view(connection: Connection, location: str, period: str) -> PeriodView:
    contracts = _contracts(connection, location)
    if (entry := period_status(connection, location, period)) is None:
        cause = Phrase("{location} has no period {period}", location=location, period=period[:40])
        raise Refusal(cause, Phrase("A changed contract may have replaced it."))
    contract = next((row for row in contracts if row.start <= entry.period_end <= row.last_day), None)
    month, channel = Span.around(entry.period_end, "month"), entry.intervals[0].channel if entry.intervals else ""
    return PeriodView(
        status=entry,
        contract=contract,
        curve=load_curve.curve(connection, location, contracts, month, channel),
        documents=tuple(
            document_lists.rows(connection, documents.c.location == location, documents.c.period == period)
        ),
        releases=releases_of(connection, location, period),
    )
