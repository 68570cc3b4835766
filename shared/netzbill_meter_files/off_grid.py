"""Intervals that a clock correction has stretched, cut or shifted, moved onto the grid with all their energy."""

import numpy as np

from netzbill.legal_time import german_moment
from netzbill.phrases import Phrase
from netzbill.readings import IRREGULAR, PROVISIONAL, Values
from netzbill_meter_files.series import Readings

_LONGEST_S = 6 * 3600


def onto_grid(values: Readings, ends_s: Values, interval_s: int) -> Readings:
    """`values` stand in the order of measurement. Raises ValueError for an interval that no correction explains."""
    starts_s = values["start_s"].astype(np.int64)
    off = (starts_s % interval_s != 0) | (ends_s - starts_s != interval_s)
    if not np.count_nonzero(off):
        return values
    if (too_long := np.abs(ends_s - starts_s) > _LONGEST_S).any():
        since, until = (german_moment(int(times_s[too_long.argmax()])) for times_s in (starts_s, ends_s))
        raise ValueError(Phrase("a value of the load profile runs from {start} to {end}", start=since, end=until))

    slots_s = nearest_s(starts_s, interval_s)
    lengths = np.maximum((nearest_s(ends_s, interval_s) - slots_s) // interval_s, 1)
    breaks = (np.flatnonzero(starts_s[1:] != ends_s[:-1]) + 1).tolist()
    for first, end in zip([0, *breaks], [*breaks, len(values)], strict=True):
        # An unbroken chain with as many values as its span has intervals: only the clock was wrong, not the count.
        if nearest_s(ends_s[end - 1 : end], interval_s)[0] - slots_s[first] == (end - first) * interval_s:
            slots_s[first:end] = slots_s[first] + interval_s * np.arange(end - first)
            lengths[first:end] = 1
        elif off[first:end].any():
            # What follows a clock that was set back lies on time already measured.
            off[first + 1 : end] |= slots_s[first + 1 : end] <= np.maximum.accumulate(slots_s[first : end - 1])
    off |= slots_s != starts_s
    values["status"][off & (values["status"] != ord(PROVISIONAL))] = ord(IRREGULAR)
    values["start_s"] = slots_s
    return _spread(values, lengths, interval_s)


def nearest_s(instants_s: Values, interval_s: int) -> Values:
    return (instants_s + interval_s // 2) // interval_s * interval_s


def _spread(values: Readings, lengths: Values, interval_s: int) -> Readings:
    """A long interval is shared evenly, so that it leaves no gap and makes no false peak."""
    spread = np.repeat(values, lengths)
    part = np.arange(len(spread)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    share_wh, rest_wh = np.divmod(spread["value_wh"], np.repeat(lengths, lengths))
    spread["value_wh"] = share_wh + (part < rest_wh)
    spread["start_s"] += (part * interval_s).astype(np.uint32)
    return spread
