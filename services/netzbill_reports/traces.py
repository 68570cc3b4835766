"""The stored values behind a document, exactly as they stood when it was measured."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection

from netzbill.contracts import Contract
from netzbill.events import UsageMeasured
from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, INTERVAL_S, day_start_s, from_microseconds
from netzbill.usage import Evidence, MonthUsage, RegisterUsage
from netzbill_intake.deliveries import Block, Register
from netzbill_intake.profiles.series import Series, lay
from netzbill_intake.selection import Selector
from netzbill_intake.store import readings_store, withdrawal_store


@dataclass(frozen=True)
class Contribution:
    """How many of a period's values one delivery has given."""

    source: str
    delivered_at: datetime
    channel: str
    values: int


def _selector(
    connection: Connection, evidence: Evidence, contracts: Sequence[Contract], as_now: bool = False
) -> Selector:
    withdrawals = []
    if as_now or evidence.last_withdrawal:
        stored = withdrawal_store.load(connection, evidence.sources).values()
        withdrawals = [one for found in stored for one in found if as_now or one.id <= evidence.last_withdrawal]
    return Selector(contracts, evidence.cancelled, withdrawals, evidence.ranked)


def _stored_up_to(block: Block, last_id: int | None) -> list[Block]:
    if last_id is None or block.id <= last_id:
        return [block]
    return [part for part in block.as_delivered() if part.id <= last_id]


def series_between(
    connection: Connection,
    evidence: Evidence,
    channel: str,
    start: date,
    end: date,
    as_now: bool = False,
    contracts: Sequence[Contract] = (),
) -> Series:
    commodity = PROFILE_CHANNELS[channel]
    start_s, end_s = day_start_s(start, commodity), day_start_s(end + DAY, commodity)
    last_id = None if as_now else evidence.last_block
    found = {
        source: [(name, part) for name, block in entries if name == channel for part in _stored_up_to(block, last_id)]
        for source, entries in readings_store.load_blocks(connection, evidence.sources, start_s, end_s).items()
    }
    blocks = _selector(connection, evidence, contracts, as_now).select(found, {}).blocks.get(channel, [])
    return lay(channel, blocks, start_s, end_s, INTERVAL_S[commodity], evidence.ranked)


def load_profile(connection: Connection, measured: UsageMeasured, channel: str | None = None) -> Series | None:
    """The period's billed channel, or another; None where the period has no load profile."""
    if not isinstance(measured.usage, MonthUsage) or measured.evidence is None:
        return None
    channel = channel or measured.usage.contract.main_channel
    period, contracts = measured.period, list(dict.fromkeys(stretch.contract for stretch in measured.usage.own))
    return series_between(connection, measured.evidence, channel, period.start, period.end, contracts=contracts)


def registers(connection: Connection, measured: UsageMeasured) -> list[Register]:
    """Those of the period, superseded ones too, in the order of day and delivery."""
    evidence, period = measured.evidence, measured.period
    if evidence is None or not evidence.last_register:
        return []
    found = {
        source: [entry for entry in entries if entry.id <= evidence.last_register]
        for source, entries in readings_store.load_registers(connection, evidence.sources).items()
    }
    entries = _selector(connection, evidence, ()).select({}, found).registers
    # A reading of the former contract's last day may have opened the period.
    first_day = period.start if any(entry.day == period.start for entry in entries) else period.start - DAY
    carried_from = measured.usage.reckoning.days_read if isinstance(measured.usage, RegisterUsage) else ()
    inside = [entry for entry in entries if first_day <= entry.day <= period.end + DAY or entry.day in carried_from]
    return sorted(inside, key=lambda entry: (entry.day, entry.rank, entry.delivered_us, entry.channel))


def _of_series(series: Series) -> list[Contribution]:
    winners = series.winners()
    values: Counter[tuple[str, int]] = Counter()
    for block, count in zip(series.blocks, np.bincount(winners[winners >= 0]).tolist(), strict=False):
        values[block.source, block.delivered_us] += count
    return [
        Contribution(source, from_microseconds(delivered_us), series.channel, count)
        for (source, delivered_us), count in (+values).items()
    ]


def contributions(connection: Connection, measured: UsageMeasured) -> list[Contribution]:
    usage = measured.usage
    if isinstance(usage, MonthUsage):
        channels = dict.fromkeys([usage.contract.main_channel, *(entry.channel for entry in usage.reactive)])
        laid = [load_profile(connection, measured, channel) for channel in channels]
        return [contribution for series in laid if series for contribution in _of_series(series)]
    latest = {(entry.day, entry.channel, entry.meter): entry for entry in registers(connection, measured)}
    return [Contribution(e.source, from_microseconds(e.delivered_us), e.channel, 1) for e in latest.values()]
