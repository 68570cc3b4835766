"""Tells a register's states from the energy of intervals by the figures, where the heading does not."""

from itertools import pairwise
from statistics import median

from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.candidates import Candidate

_RISES_PER_FALL = 20
"""A load falls about as often as it rises. A register only falls when it starts again, at most once a day."""


def is_running_total(candidate: Candidate) -> bool:
    numbers = [number for number in candidate.rough_numbers if number]
    wall_s = candidate.axis.times.wall_s
    if wall_s[candidate.rows[0]] > wall_s[candidate.rows[-1]]:
        numbers.reverse()
    # Rounded, since a spreadsheet's floats make even steps look uneven.
    steps = [round(float(after - before), 6) for before, after in pairwise(numbers)]
    rises, falls = [step for step in steps if step > 0], [step for step in steps if step < 0]
    if len(numbers) < 4 or not rises or len(rises) < _RISES_PER_FALL * len(falls):
        return False
    if words.names_register(" ".join(candidate.labels)):
        return True
    steps_above_zero = float(numbers[0]) / median(rises)
    if len(set(rises)) <= 3:
        # An even ramp may be a test profile, unless it lies far above its steps.
        return len(rises) >= 3 and steps_above_zero > 200
    return len(rises) >= 16 or steps_above_zero > (20 if len(numbers) >= 23 else 200)
