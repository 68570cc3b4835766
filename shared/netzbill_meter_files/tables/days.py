"""Dates that do not change at midnight: those of gas days, or of each interval's end beside the time of its start."""

import numpy as np

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill.readings import Values
from netzbill_meter_files.stamps import DAY_S, HOUR_S, QUARTER_S

GAS_DAY_S = 6 * HOUR_S
_NOON_S = 12 * HOUR_S
_LONGEST_STEP_S = 2 * HOUR_S
"""From one hour to the next, when spring skips one."""

# The times of day at which a table may begin a new date. Of two that fit equally well, the first holds.
_DATE_CHANGES_S = (
    QUARTER_S,  # Midnight ends the old date.
    *(GAS_DAY_S + later_s for later_s in (0, QUARTER_S, HOUR_S)),  # Gas days, with start or end stamps.
    *(GAS_DAY_S - hours * HOUR_S for hours in (1, 2)),  # Gas days beside times in UTC.
    *(DAY_S - earlier_s for earlier_s in (0, QUARTER_S, HOUR_S)),  # The date is that of the end.
    *(DAY_S - quarters * QUARTER_S for quarters in (3, 7, 8)),  # German dates beside times in UTC.
)


def on_calendar_days(day_s: Values, clock_s: Values, date_change_s: int) -> Values:
    """A date names the calendar day on which most of its rows lie."""
    if date_change_s <= _NOON_S:
        return day_s + DAY_S * (clock_s < date_change_s)
    return day_s - DAY_S * (clock_s >= date_change_s)


def date_change_of(day_s: Values, clock_s: Values, stated_s: int | None) -> int:
    """The time of day at which the dates change: the one under which the rows follow each other with fewest jumps.

    `stated_s` is what the heading implies. It decides for a table that was sorted by its dates and times.
    """

    def wall_s(date_change_s: int) -> Values:
        return on_calendar_days(day_s, clock_s, date_change_s) + clock_s

    best_s = min((0, *_DATE_CHANGES_S), key=lambda change_s: _jumps(wall_s(change_s)))
    is_in_order = 2 * _jumps(wall_s(best_s)) < len(day_s)
    if best_s and is_in_order:
        return best_s
    if stated_s and _jumps(np.sort(wall_s(stated_s))) <= _jumps(np.sort(wall_s(0))):
        return stated_s
    return 0


def check_in_step(wall_s: Values) -> None:
    """Refuses rows whose times run on while their dates jump a day ahead and a day back, near midnight or not."""
    steps_s = np.diff(wall_s)
    is_a_day_off = (np.abs(np.abs(steps_s) - DAY_S) <= HOUR_S) & (np.abs(steps_s) != DAY_S)
    ahead, back = (np.count_nonzero(is_a_day_off & side) for side in (steps_s > 0, steps_s < 0))
    if min(ahead, back) >= 2 and 2 * _jumps(wall_s) < len(wall_s):
        raise Refusal(
            Phrase(
                "the dates do not keep step with the times: they change at midnight on some days, or at no fixed hour"
            ),
            Phrase("Export each time with its calendar date."),
        )


def _jumps(wall_s: Values) -> int:
    return int(np.count_nonzero(np.abs(np.diff(wall_s)) > _LONGEST_STEP_S))
