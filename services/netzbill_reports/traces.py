"""The stored values behind a document, exactly as they stood when it was measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection

from netzbill.contracts import Contract
from netzbill.events import UsageMeasured
from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, INTERVAL_S, day_start_s, from_microseconds
from netzbill.usage import Evidence, MonthUsage
from netzbill_intake import metering_points
from netzbill_intake.facts import Register
from netzbill_intake.profiles.series import Series, lay
from netzbill_intake.store import readings_store


@dataclass(frozen=True)
class Contribution:
    """How many of a period's values one delivery has given."""

    source: str
    delivered_at: datetime
    channel: str
    values: int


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
    found = readings_store.load_blocks(connection, evidence.sources, start_s, end_s)
    blocks = [
        block
        for source, entries in found.items()
        for name, block in metering_points.blocks(source, entries, contracts)
        if name == channel and (as_now or block.id <= evidence.last_block)
    ]
    return lay(channel, readings_store.in_force(blocks, evidence.cancelled), start_s, end_s, INTERVAL_S[commodity])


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
    entries = [
        entry
        for found in readings_store.load_registers(connection, evidence.sources).values()
        for entry in found
        if entry.id <= evidence.last_register and period.start <= entry.day <= period.end + DAY
    ]
    return sorted(
        readings_store.in_force(entries, evidence.cancelled), key=lambda e: (e.day, e.delivered_us, e.channel)
    )


def _of_series(series: Series) -> list[Contribution]:
    origins = [(block.source, block.delivered_us) for block in series.blocks]
    numbers = {origin: number for number, origin in enumerate(dict.fromkeys(origins), 1)}
    winner = np.zeros(len(series.values_wh), np.int64)
    for origin, block in zip(origins, series.blocks, strict=True):
        winner[series.places(block)[0]] = numbers[origin]
    counts = np.bincount(winner, minlength=len(numbers) + 1).tolist()
    return [
        Contribution(source, from_microseconds(delivered_us), series.channel, counts[number])
        for (source, delivered_us), number in numbers.items()
        if counts[number]
    ]


def contributions(connection: Connection, measured: UsageMeasured) -> list[Contribution]:
    usage = measured.usage
    if isinstance(usage, MonthUsage):
        channels = dict.fromkeys([usage.contract.main_channel, *(entry.channel for entry in usage.reactive)])
        laid = [load_profile(connection, measured, channel) for channel in channels]
        return [contribution for series in laid if series for contribution in _of_series(series)]
    latest = {(entry.day, entry.channel, entry.meter): entry for entry in registers(connection, measured)}
    return [Contribution(e.source, from_microseconds(e.delivered_us), e.channel, 1) for e in latest.values()]
