"""Whether a span of a load profile can be billed. A verdict depends on the values, never on their order."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from netzbill.legal_time import local
from netzbill.model import fingerprint
from netzbill.money import kilo
from netzbill.phrases import Phrase, translatable
from netzbill.prices.catalog import Policy
from netzbill.readings import IRREGULAR, PROVISIONAL
from netzbill_intake.deliveries import dated_ahead
from netzbill_intake.outcomes import MAX_LISTED_INTERVALS, Cause, Interval, Stop, outranked_stop
from netzbill_intake.profiles.series import MISSING, Dispute, Series, spans_of

_MODEST_UP_TO_FLOORS = 5
_LOW_VOLTAGE_CARRIES_W = 20_000_000
_OR_RELEASE = Phrase("or accept the values with `netzbill release`.")
_ONE_AND_MANY = {
    "missing": (
        translatable("{channel} has {count} missing value, from {first:%F %R}"),
        translatable("{channel} has {count} missing values, from {first:%F %R}"),
    ),
    "differing": (
        translatable("{channel} has {count} differing value, from {first:%F %R}"),
        translatable("{channel} has {count} differing values, from {first:%F %R}"),
    ),
    "negative": (
        translatable("{channel} has {count} negative value, from {first:%F %R}"),
        translatable("{channel} has {count} negative values, from {first:%F %R}"),
    ),
    "disputed": (
        translatable("{channel} has {count} disputed value, from {first:%F %R}"),
        translatable("{channel} has {count} disputed values, from {first:%F %R}"),
    ),
    "provisional": (
        translatable("{channel} has {count} provisional value, from {first:%F %R}"),
        translatable("{channel} has {count} provisional values, from {first:%F %R}"),
    ),
    "irregular": (
        translatable("{channel} has {count} irregular value, from {first:%F %R}"),
        translatable("{channel} has {count} irregular values, from {first:%F %R}"),
    ),
}


def _intervals(series: Series, flags: NDArray[np.bool_]) -> tuple[Interval, ...]:
    return tuple(
        Interval(channel=series.channel, start=local(series.instant_s(first)), end=local(series.instant_s(end)))
        for first, end in spans_of(flags)[:MAX_LISTED_INTERVALS]
    )


def _how_many(series: Series, flags: NDArray[np.bool_], what: str) -> str:
    count, first = int(np.count_nonzero(flags)), local(series.instant_s(int(flags.argmax())))
    return Phrase(_ONE_AND_MANY[what][count != 1], channel=series.channel, count=count, first=first)


def _flagged(cause: Cause, series: Series, flags: NDArray[np.bool_], message: str, remedy: str) -> Stop:
    instants_s = np.flatnonzero(flags) * series.interval_s + series.start_s
    token = fingerprint(f"{cause} {series.channel} {instants_s.tolist()} {series.values_wh[flags].tolist()}")
    return Stop(cause=cause, message=message, remedy=remedy, intervals=_intervals(series, flags), token=token)


def missing(series: Series, last_reading_s: int) -> Stop | None:
    """Readings that simply stop are waited for; a hole with readings after it is a gap."""
    if series.plain or not (absent := series.status == MISSING).any():
        return None
    open_ended = bool(absent[-1])
    if last_reading_s > series.instant_s(int(absent.argmax())):
        message = Phrase("{finding}, although later ones have come", finding=_how_many(series, absent, "missing"))
        remedy = Phrase("Ask the metering company for the missing values, or for substitutes.")
        return Stop(
            cause="gap", message=message, remedy=remedy, intervals=_intervals(series, absent), open_ended=open_ended
        )
    return Stop(
        cause="readings",
        message=Phrase(
            "{channel} has no readings from {moment:%F %R} on",
            channel=series.channel,
            moment=local(series.instant_s(int(absent.argmax()))),
        ),
        remedy=Phrase("Nothing, unless they are overdue; the period is billed when they arrive."),
        intervals=_intervals(series, absent),
        open_ended=True,
    )


def _disputed(disputes: Sequence[Dispute]) -> NDArray[np.bool_]:
    flags: NDArray[np.bool_] = np.logical_or.reduce([dispute.flags for dispute in disputes])
    return flags


def outranked(series: Series, released: Collection[str]) -> Stop | None:
    """A later delivery says otherwise, but does not count. The month is billed; a clerk should know."""
    if not series.outranked:
        return None
    loser, winner, _ = series.outranked[0]
    flags = _disputed(series.outranked)
    stop = outranked_stop(_how_many(series, flags, "differing"), loser, winner, [one.loser for one in series.outranked])
    return None if stop.token in released else stop.but(intervals=_intervals(series, flags))


def _doubts(series: Series) -> Iterator[Stop]:
    if series.values_wh.item(series.values_wh.argmin()) < 0:  # argmin is vectorised where min is not
        negative = series.values_wh < 0
        message = _how_many(series, negative, "negative")
        yield _flagged(
            "negative", series, negative, message, Phrase("Ask for a correction, {or_release}", or_release=_OR_RELEASE)
        )
    if series.plain:
        return
    if series.conflicts:
        loser, winner, _ = series.conflicts[0]
        flags = _disputed(series.conflicts)
        message = Phrase(
            "{finding}: {winner_origin} and {loser_origin} disagree, and no date tells which holds",
            finding=_how_many(series, flags, "disputed"),
            winner_origin=winner.name_beside(loser),
            loser_origin=loser.name_beside(winner),
        )
        remedy = Phrase(
            "Take the wrong one back with `netzbill withdraw`, or send the right values again. `netzbill "
            "release` accepts those of {origin}.",
            origin=winner.name_beside(loser),
        )
        if loser.may_correct(winner):
            remedy = dated_ahead(winner.delivered_us, remedy)
        yield _flagged("conflict", series, flags, message, remedy)
    if (flags := series.status == ord(PROVISIONAL)).any():
        message = _how_many(series, flags, "provisional")
        yield _flagged(
            "provisional",
            series,
            flags,
            message,
            Phrase("Wait for true or substitute values, {or_release}", or_release=_OR_RELEASE),
        )
    if (flags := series.status == ord(IRREGULAR)).any():
        message = Phrase("{finding}: the meter's clock was off the grid", finding=_how_many(series, flags, "irregular"))
        yield _flagged(
            "irregular",
            series,
            flags,
            message,
            Phrase("Ask for substitute values, {or_release}", or_release=_OR_RELEASE),
        )


def doubtful(series: Series, released: Collection[str]) -> Stop | None:
    for stop in _doubts(series):
        if stop.token not in released:
            return stop
    return None


def is_final(series: Series) -> bool:
    """Complete, and with no value that is announced to change."""
    return series.plain or not np.isin(series.status, (MISSING, ord(PROVISIONAL))).any()


def _limit_w(series: Series, earlier_peak_w: int, policy: Policy) -> tuple[int, int]:
    """The highest plausible load, and the usual load that it follows from."""
    factor, floor_w = policy.spike_factor, policy.spike_floor_kw * 1000
    rank = len(series.values_wh) - 1 - max(len(series.values_wh) // 100, 1)
    usual_w = max(earlier_peak_w, series.power_w(int(np.partition(series.values_wh, rank)[rank])))
    if earlier_peak_w and usual_w > factor * earlier_peak_w:
        # A whole month in the wrong unit sustains its own peak.
        return max(factor * factor * earlier_peak_w, floor_w), earlier_peak_w
    # One machine can dwarf a small site's usual load, so a modest peak must stand out far more.
    modest_w = min(max(factor * factor * usual_w, floor_w), _MODEST_UP_TO_FLOORS * floor_w)
    return max(factor * usual_w, modest_w), usual_w


def implausible(
    series: Series, earlier_peak_w: int, policy: Policy, released: Collection[str], low_voltage: bool = False
) -> Stop | None:
    """A peak far above both the year's earlier peak and the load that the month itself sustains."""
    index = int(series.values_wh.argmax())
    peak_wh = series.values_wh.item(index)
    peak_w = series.power_w(peak_wh)
    if peak_w <= policy.spike_factor * earlier_peak_w or peak_w <= policy.spike_floor_kw * 1000:
        return None
    limit_w, usual_w = _limit_w(series, earlier_peak_w, policy)
    is_capped = low_voltage and limit_w > _LOW_VOLTAGE_CARRIES_W
    if is_capped:
        limit_w = _LOW_VOLTAGE_CARRIES_W
    if peak_w <= limit_w:
        return None
    why = Phrase("where {usual_kw} kW is usual", usual_kw=kilo(usual_w))
    if is_capped:
        why = Phrase("more than low voltage can carry")
    message = Phrase(
        "{peak_kwh} kWh at {moment:%F %R} would be a peak of {peak_kw} kW, {why}",
        peak_kwh=kilo(peak_wh),
        moment=local(series.instant_s(index)),
        peak_kw=kilo(peak_w),
        why=why,
    )
    flags = series.values_wh * series.power_w(1) > limit_w
    stop = _flagged(
        "implausible_peak", series, flags, message, Phrase("Ask for a correction, {or_release}", or_release=_OR_RELEASE)
    )
    return None if stop.token in released else stop
