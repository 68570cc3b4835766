"""Deletes what intake has stored of the days before a horizon. Each function says how many rows of what have gone."""

from collections import Counter
from datetime import date

from sqlalchemy import Connection, Table, delete, exists, func, select, update

from netzbill.contracts import tenancies
from netzbill.events import Terms
from netzbill.legal_time import DAY, day_start_s, local
from netzbill.orders import Order
from netzbill.storage.bulk import delete_in
from netzbill.storage.schema import (
    adjustments,
    blocks,
    estimates,
    meter_numbers,
    orders,
    periods,
    registers,
    releases,
    reused_orders,
    withdrawals,
)
from netzbill.usage import ORDER, first_day_of
from netzbill_intake.horizon import Horizon
from netzbill_intake.registers.book import ONE_METER
from netzbill_intake.store import readings_store
from netzbill_intake.store.location_store import Location


def _withdrawals(connection: Connection, source: str, horizon: Horizon) -> int:
    is_void = withdrawals.c.day.is_(None) & ~exists().where(
        blocks.c.location == source, blocks.c.source == withdrawals.c.source
    )
    is_void &= ~exists().where(registers.c.location == source, registers.c.source == withdrawals.c.source)
    # A quantity is withdrawn by its first day, and may reach into the days that are kept.
    first_s = connection.scalar(select(func.min(registers.c.read_at_s)).where(registers.c.location == source))
    first_day = min(horizon.first_day, local(first_s).date()) if first_s else horizon.first_day
    is_old = (withdrawals.c.location == source) & ((withdrawals.c.day < first_day) | is_void)
    # SQLite would give the highest id out again, and an invoice's evidence names withdrawals by their ids.
    is_last = withdrawals.c.id == select(func.max(withdrawals.c.id)).scalar_subquery()
    blank = dict.fromkeys(("location", "delivery", "source", "withdrawn_by", "reason"), "")
    blanked = connection.execute(update(withdrawals).where(is_old, is_last).values(day=None, **blank)).rowcount
    return blanked + connection.execute(delete(withdrawals).where(is_old)).rowcount


def readings(connection: Connection, source: Location, horizon: Horizon) -> Counter[str]:
    """Of a location or a metering point."""
    counts: Counter[str] = Counter()
    name = source.location
    for channel in connection.scalars(select(blocks.c.channel).where(blocks.c.location == name).distinct()).all():
        first_s, own = horizon.first_s(channel), (blocks.c.location == name) & (blocks.c.channel == channel)
        counts["blocks"] += connection.execute(delete(blocks).where(own, blocks.c.end_s <= first_s)).rowcount
        for row in connection.execute(select(blocks).where(own, blocks.c.start_s < first_s)).all():
            readings_store.cut_block(connection, row, first_s)
            counts["blocks"] += 1
    last_s = func.coalesce(registers.c.until_s, registers.c.read_at_s)
    query = select(registers.c.id, last_s).where(registers.c.location == name)
    found = connection.execute(query.where(last_s < day_start_s(horizon.registers_from + DAY))).all()
    old = [row_id for row_id, at_s in found if not horizon.keeps_register(at_s)]
    counts["registers"] = delete_in(connection, registers.c.id, old)
    still_read = select(registers.c.meter).where(registers.c.location == name)
    own_meters = delete(meter_numbers).where(meter_numbers.c.location == name)
    connection.execute(own_meters.where(meter_numbers.c.meter.not_in(still_read)))
    counts["decisions"] = _withdrawals(connection, name, horizon)
    return counts


def _orders(connection: Connection, table: Table, location: str, horizon: Horizon) -> list[str]:
    rows = connection.execute(select(table.c.id, table.c.body).where(table.c.location == location)).all()
    old = [row.id for row in rows if not horizon.keeps_order(Order.model_validate_json(row.body))]
    delete_in(connection, table.c.id, old)
    return old


def _releases(connection: Connection, location: str, first_day: date, old_orders: list[str]) -> int:
    own, of_orders = releases.c.location == location, {ORDER + order for order in old_orders}
    keys = connection.scalars(select(releases.c.period).where(own).distinct()).all()
    old = [key for key in keys if key in of_orders or (first_day_of(key) or first_day) < first_day]
    # That the location has one meter holds for all its periods, so this release stays, without what it had found.
    is_general = releases.c.token == ONE_METER
    connection.execute(update(releases).where(own, is_general, releases.c.period.in_(old)).values(finding=""))
    return delete_in(connection, releases.c.period, old, own, ~is_general)


def _adjustments(connection: Connection, location: str, first_day: date, terms: Terms) -> int:
    """The last one before the horizon may still set the instalments of a user who has stayed."""
    query = select(adjustments.c.id, adjustments.c.first_day).where(adjustments.c.location == location)
    old = connection.execute(query.where(adjustments.c.first_day < first_day).order_by(adjustments.c.id)).all()
    staying = [rows for rows in tenancies(terms.contracts) if rows[-1].last_day >= first_day]
    if old and staying and staying[0][0].start < old[-1].first_day:
        old = old[:-1]
    return delete_in(connection, adjustments.c.id, [row.id for row in old])


def history(connection: Connection, row: Location, horizon: Horizon, now_us: int) -> Counter[str]:
    """A location's periods, contracts, orders and clerks' decisions."""
    name, first_day = row.location, horizon.first_day
    is_old = (periods.c.location == name) & (periods.c.first_day < first_day)
    if connection.scalar(select(exists().where(is_old, periods.c.stop.is_not(None)))):
        row.touch(first_day, now_us)  # What was held or waited for may go on in the days that are kept.
    counts = Counter(periods=connection.execute(delete(periods).where(is_old)).rowcount)
    terms = Terms.from_column(row.terms)
    kept = horizon.kept_terms(terms)
    if row.terms:
        row.set_terms(kept.compact_json())
    counts["contracts"] = len(terms.contracts) - len(kept.contracts)
    old_orders = _orders(connection, orders, name, horizon) + _orders(connection, reused_orders, name, horizon)
    counts["orders"] = len(old_orders)
    old_estimates = delete(estimates).where(estimates.c.location == name, estimates.c.first_day < first_day)
    counts["decisions"] = (
        _releases(connection, name, first_day, old_orders)
        + _adjustments(connection, name, first_day, kept)
        + connection.execute(old_estimates).rowcount
    )
    return counts
