"""How a load profile's year stands on its invoices in force: peaks, use-hours, and the settlement to come."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Connection, select

from netzbill.contracts import FEED_IN, Band, Contract, tenancies
from netzbill.documents import Document
from netzbill.legal_time import local, year_end
from netzbill.model import Model, Number
from netzbill.money import round_fraction
from netzbill.prices.library import Library
from netzbill.quantities import Part, billed_kwh, parts_of
from netzbill.storage.database import library_on
from netzbill.storage.packs import STORED, content_of
from netzbill.storage.schema import documents
from netzbill.usage import MonthUsage
from netzbill_aggregator.issuing import Inputs
from netzbill_charges import band, peak, reserve, rlm
from netzbill_reports import invoices, projection
from netzbill_reports.projection import Projection


class BilledMonth(Model):
    number: str
    period_start: date
    period_end: date
    energy_kwh: Number
    peak_kw: Number
    """The month's own, with losses and rounded as the sheet says."""
    peak_at: datetime
    billed_peak_kw: Number | None
    """What the invoice's capacity price was applied to."""


class UseHours(Model):
    hours: Number
    """Scaled to a whole year."""
    limit_hours: int
    billed_band: Band
    measured_band: Band


class BillingYear(Model):
    year: int
    closed: bool
    energy_kwh: Number
    """Of the present connection user, to the end of the latest invoice."""
    months: tuple[BilledMonth, ...]
    use_hours: UseHours | None
    projection: Projection | None


def _use_hours(parts: Sequence[Part], closed: bool) -> UseHours:
    billed, measured = rlm.ordinary_basis(parts, closed), rlm.ordinary_basis(parts, closes_year=True)
    return UseHours(
        hours=round_fraction(band.use_hours(parts, reserve.year_peak(parts).power_kw), 2),
        limit_hours=parts[-1].sheet.rules.band_hours,
        billed_band=billed.band.band,
        measured_band=measured.band.band,
    )


def _month(document: Document, usage: MonthUsage, library: Library) -> BilledMonth:
    own = parts_of(usage.own, library)
    highest = max((stretch.peak for stretch in usage.own if stretch.peak), key=lambda one: one.power_w)
    billed = [line for line in document.lines if line.role != "take_back"]
    charged_kw = [line.quantity for line in billed if (line.kind, line.unit) == ("capacity", "kW")]
    if charged_kw and document.commodity == "gas":
        # Zones and base amounts spread the peak over several lines.
        charged_kw = [peak.highest_kw(parts_of(usage.stretches, library))]
    return BilledMonth(
        number=document.number,
        period_start=document.period_start,
        period_end=document.period_end,
        energy_kwh=billed_kwh(own),
        peak_kw=peak.highest_kw(own),
        peak_at=local(highest.at_s),
        billed_peak_kw=max(charged_kw, default=None),
    )


def _last_day(contracts: Sequence[Contract], day: date) -> date:
    """When the year that contains a day will be closed."""
    leaving = [rows[-1].last_day for rows in tenancies(contracts) if rows[0].start <= day <= rows[-1].last_day]
    return min([year_end(day), *leaving])


def of_location(connection: Connection, location: str, contracts: Sequence[Contract], year: int) -> BillingYear | None:
    """The year so far; None where no month of it is billed from a load profile."""
    wanted = invoices.Filter(location, start=date(year, 1, 1), end=date(year, 12, 31), in_force=True)
    query = wanted.apply(select(*STORED)).where(documents.c.subject == "network")
    library, months, latest = library_on(connection), [], None
    for row in connection.execute(query.order_by(documents.c.period_start)).all():
        body, stored = content_of(connection, row)
        inputs = Inputs.model_validate_json(stored)
        if isinstance(usage := inputs.measured.usage, MonthUsage):
            months.append(_month(Document.model_validate_json(body), usage, library))
            latest = inputs, usage
    if latest is None:
        return None
    inputs, usage = latest
    parts, contract = parts_of(usage.stretches, library), usage.contract
    annual = contract.system == "annual" and contract.tariff != FEED_IN and not usage.stands_alone
    banded = annual and contract.metering == "rlm" and contract.commodity == "electricity"
    banded = banded and contract.storage_percent is None
    until = _last_day(contracts, months[-1].period_end)
    # A contract that is ended later leaves the last invoice in force if its lines are the same.
    closed = until == months[-1].period_end
    return BillingYear(
        year=year,
        closed=closed,
        energy_kwh=sum((month.energy_kwh for month in months), Decimal(0)) if usage.stands_alone else billed_kwh(parts),
        months=tuple(months),
        use_hours=_use_hours(parts, usage.closes_year) if banded else None,
        projection=projection.project(inputs, usage, until, library) if annual and not closed else None,
    )
