"""What clerks decide about locations that are read by register: estimates, and new amounts for instalments."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection, select

from netzbill.legal_time import DAY, day_of, microseconds
from netzbill.money import hundredths
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.signatures import Signature
from netzbill.storage.bulk import rows_in
from netzbill.storage.schema import adjustments, estimates, periods
from netzbill.usage import READING
from netzbill_intake.facts import Adjustment, Estimate
from netzbill_intake.outcomes import READY, Stop
from netzbill_intake.store import decision_store, period_store
from netzbill_intake.store.location_store import Locations


class Missing(NamedTuple):
    """The reading that would end a period."""

    location: str
    first_day: date
    missing_on: date
    needs_yearly_use: bool


def estimates_of(connection: Connection, locations: Collection[str]) -> Iterator[tuple[str, date, Estimate]]:
    """Oldest first."""
    for row in rows_in(connection, select(estimates).order_by(estimates.c.id), estimates.c.location, locations):
        yield row.location, row.first_day, Estimate(row.missing_on, row.yearly_kwh and Decimal(row.yearly_kwh))


def adjustments_of(connection: Connection, locations: Collection[str]) -> Iterator[tuple[str, Adjustment]]:
    """Oldest first."""
    for row in rows_in(connection, select(adjustments).order_by(adjustments.c.id), adjustments.c.location, locations):
        agreed_eur, amount_eur = hundredths(Decimal(row.agreed_ct)), hundredths(Decimal(row.amount_ct))
        yield row.location, Adjustment(row.first_day, agreed_eur, amount_eur, row.invoice)


def missing_readings(connection: Connection, latest: date, location: str | None = None) -> list[Missing]:
    """Each location's first one, if it is for this day or an earlier one."""
    query = select(periods.c.location, periods.c.first_day, periods.c.stop).where(
        periods.c.state.in_(("waiting", "held")), periods.c.period.startswith(READING)
    )
    if location:
        query = query.where(periods.c.location == location)
    found: dict[str, Missing] = {}
    for row in connection.execute(query.order_by(periods.c.location, periods.c.first_day)):
        stop = Stop.model_validate_json(row.stop)
        if stop.missing_on and stop.missing_on <= latest:
            missing = Missing(row.location, row.first_day, stop.missing_on, stop.needs_yearly_use)
            found.setdefault(row.location, missing)
    return list(found.values())


def _stated_last(connection: Connection, location: str) -> list[Missing]:
    """The location's last period, if its end is estimated from a stated yearly use. That may be stated anew."""
    known = period_store.load(connection, [location])[location]
    ready = [entry for key, entry in known.items() if key.startswith(READING) and entry.state == READY]
    last = max(ready, key=lambda entry: entry.period.start, default=None)
    if last and last.reckoning.closing and last.reckoning.closing.yearly_kwh is not None:
        return [Missing(location, last.period.start, last.period.end + DAY, needs_yearly_use=True)]
    return []


def missing_at(connection: Connection, location: str, yearly_kwh: Decimal | None, signature: Signature) -> Missing:
    """Raises Refusal unless it can be estimated."""
    found = missing_readings(connection, day_of(signature.at), location)
    if not found and yearly_kwh is not None:
        found = _stated_last(connection, location)
    if not found:
        remedy = Phrase("`netzbill status` shows what it lacks. Only the reading at a period's end can be estimated.")
        raise Refusal(
            Phrase("No period of {location} has ended and waits for its reading", location=location[:40]), remedy
        )
    if found[0].needs_yearly_use and yearly_kwh is None:
        raise Refusal(
            Phrase("No earlier use of {location} is known to estimate from", location=location),
            Phrase("Give its yearly use with --kwh."),
        )
    return found[0]._replace(needs_yearly_use=False)


def estimate(
    connection: Connection, wanted: Collection[Missing], yearly_kwh: Decimal | None, signature: Signature
) -> None:
    """Stores the decision, and calls for a review."""
    rows, now_us = Locations(connection), microseconds(signature.at)
    rows.lock({one.location for one in wanted})
    decided = (None if yearly_kwh is None else f"{yearly_kwh:f}", signature.by, signature.reason, now_us)
    decision_store.add(
        connection, estimates, [(one.location, one.first_day, one.missing_on, *decided) for one in wanted]
    )
    for one in wanted:
        rows[one.location].touch(one.first_day, now_us)
    rows.save()


def adjust(connection: Connection, wanted: Mapping[str, Adjustment], signature: Signature) -> None:
    """Stores the new amounts by location, and calls for a review."""
    rows, now_us = Locations(connection), microseconds(signature.at)
    rows.lock(wanted)
    signed = (signature.by, signature.reason, now_us)
    new_rows = [
        (location, one.first_day, int(one.agreed_eur * 100), int(one.amount_eur * 100), one.invoice, *signed)
        for location, one in wanted.items()
    ]
    decision_store.add(connection, adjustments, new_rows)
    for location, one in wanted.items():
        rows[location].touch(one.first_day, now_us)
    rows.save()
