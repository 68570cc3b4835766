"""A location's load profile as it stands now, condensed for a chart. A bucket keeps its highest value."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, func, select

from netzbill.contracts import Contract
from netzbill.ids import PROFILE_CHANNELS
from netzbill.legal_time import DAY, day_of, day_start_s, days, local
from netzbill.model import Model, Number
from netzbill.money import kilo
from netzbill.readings import IRREGULAR, PROVISIONAL, SUBSTITUTE
from netzbill.storage.schema import blocks
from netzbill.usage import Evidence
from netzbill_intake.profiles.series import MISSING, Series, spans_of
from netzbill_intake.store import readings_store
from netzbill_reports import traces
from netzbill_reports.spans import Span
from netzbill_reports.wording import energy_unit

Flaw = Literal["gap", "substitute", "provisional", "irregular"]
_STATUS_OF: dict[Flaw, str] = {"substitute": SUBSTITUTE, "provisional": PROVISIONAL, "irregular": IRREGULAR}


class Bucket(Model):
    """Powers are in W or var, and None where no value has come."""

    start: datetime
    end: datetime
    lowest_w: int | None
    mean_w: int | None
    highest_w: int | None


class Marked(Model):
    flaw: Flaw
    start: datetime
    end: datetime
    values: int


class Curve(Model):
    location: str
    span: str
    channel: str
    channels: tuple[str, ...]
    """All that the location has."""
    unit: Literal["kW", "kvar"]
    energy_kwh: Number
    peak_kw: Number | None
    peak_at: datetime | None
    buckets: tuple[Bucket, ...]
    """Days of a year, hours of a month, or each interval of a day."""
    marked: tuple[Marked, ...]


class _Extent(NamedTuple):
    start_s: int
    end_s: int


def _extents(connection: Connection, evidence: Evidence) -> dict[str, _Extent]:
    kept = blocks.c.reference.is_(None) | blocks.c.reference.not_in(evidence.cancelled)
    query = select(blocks.c.channel, func.min(blocks.c.start_s), func.max(blocks.c.end_s))
    query = query.where(blocks.c.location.in_(evidence.sources), kept).group_by(blocks.c.channel)
    return {channel: _Extent(start_s, end_s) for channel, start_s, end_s in sorted(connection.execute(query))}


def _edges(series: Series, span: Span) -> NDArray[np.int64]:
    """The index at which each bucket starts. Days differ in length."""
    if span.length != "year":
        return np.arange(0, len(series.status), 1 if span.length == "day" else 3600 // series.interval_s)
    commodity = PROFILE_CHANNELS[series.channel]
    starts_s = [day_start_s(span.start + n * DAY, commodity) for n in range(days(span.start, span.end))]
    return np.array([(start_s - series.start_s) // series.interval_s for start_s in starts_s])


def _buckets(series: Series, edges: NDArray[np.int64]) -> list[Bucket]:
    present, power_w, limits = series.status != MISSING, series.values_wh * series.power_w(1), np.iinfo(np.int64)
    bounds = [local(series.instant_s(index)) for index in [*edges.tolist(), len(present)]]
    columns = (
        np.add.reduceat(present.astype(np.int64), edges),
        np.add.reduceat(power_w, edges),
        np.minimum.reduceat(np.where(present, power_w, limits.max), edges),
        np.maximum.reduceat(np.where(present, power_w, limits.min), edges),
    )
    return [
        Bucket(
            start=bounds[n],
            end=bounds[n + 1],
            lowest_w=lowest_w if count else None,
            mean_w=sum_w // count if count else None,
            highest_w=highest_w if count else None,
        )
        for n, (count, sum_w, lowest_w, highest_w) in enumerate(np.column_stack(columns).tolist())
    ]


def _expected(series: Series, extent: _Extent, contracts: Sequence[Contract]) -> NDArray[np.bool_]:
    """Where a missing value is a gap: under a contract, and with later readings."""
    instants_s = series.start_s + np.arange(len(series.status)) * series.interval_s
    covered = np.zeros(len(instants_s), np.bool_) if contracts else instants_s >= extent.start_s
    for row in contracts:
        if row.has_profile:
            start_s, end_s = day_start_s(row.start, row.commodity), day_start_s(row.last_day + DAY, row.commodity)
            covered |= (start_s <= instants_s) & (instants_s < end_s)
    return covered & (instants_s < extent.end_s)


def _marked(series: Series, expected: NDArray[np.bool_]) -> list[Marked]:
    flags = {flaw: series.status == ord(letter) for flaw, letter in _STATUS_OF.items()}
    flags["gap"] = (series.status == MISSING) & expected
    return [
        Marked(flaw=flaw, start=local(series.instant_s(first)), end=local(series.instant_s(end)), values=end - first)
        for flaw, flagged in flags.items()
        for first, end in spans_of(flagged)
    ]


def evidence_now(connection: Connection, location: str, contracts: Sequence[Contract]) -> Evidence:
    sources = (location, *{row.metering_point for row in contracts if row.metering_point})
    cancelled = set[str]().union(*readings_store.cancellations(connection, sources).values())
    return Evidence(sources=sources, cancelled=tuple(cancelled), ranked=True)


def day_of_interval(channel: str, start: datetime) -> date:
    """The day, or gas day, in which an interval lies. A gas day's last hours bear the next date."""
    day = day_of(start)
    return day if day_start_s(day, PROFILE_CHANNELS[channel]) <= start.timestamp() else day - DAY


def curve(
    connection: Connection, location: str, contracts: Sequence[Contract], span: Span | None = None, channel: str = ""
) -> Curve | None:
    """The curve, by default of the billed channel in its last reading's year. None without a load profile."""
    evidence = evidence_now(connection, location, contracts)
    if not (extents := _extents(connection, evidence)):
        return None
    channel = next(c for c in (channel, *(row.main_channel for row in contracts[-1:]), *extents) if c in extents)
    span = span or Span.around(day_of_interval(channel, local(extents[channel].end_s - 1)), "year")
    series = traces.series_between(connection, evidence, channel, span.start, span.end, as_now=True)
    present = np.flatnonzero(series.status != MISSING)
    peak = int(present[series.values_wh[present].argmax()]) if len(present) else None
    return Curve(
        location=location,
        span=str(span),
        channel=channel,
        channels=tuple(extents),
        unit="kW" if energy_unit(channel) == "kWh" else "kvar",
        energy_kwh=kilo(int(series.values_wh.sum())),
        peak_kw=None if peak is None else kilo(series.power_w(int(series.values_wh[peak]))),
        peak_at=None if peak is None else local(series.instant_s(peak)),
        buckets=tuple(_buckets(series, _edges(series, span))),
        marked=tuple(_marked(series, _expected(series, extents[channel], contracts))),
    )
