"""One channel that a table spreads over several series: high and low tariff, or measured and substitute values."""

import re
from dataclasses import replace

import numpy as np

from netzbill.readings import TRUE
from netzbill_meter_files import amounts
from netzbill_meter_files.tables import words
from netzbill_meter_files.tables.candidates import Candidate
from netzbill_meter_files.tables.layout import Column, Kind

_ZERO = re.compile(r"[-+]?0*[.,]?0*")


def with_parts_joined(candidates: list[Candidate]) -> list[Candidate]:
    """Each tariff and each column of stand-in values joins the nearest series before it that it completes."""
    # Stand-ins come last, so that they find their series on either side, and with all its tariffs.
    wholes: list[Candidate] = []
    for part in sorted(candidates, key=is_stand_in):
        nearest_first = sorted(wholes, key=lambda whole: (whole.column.index > part.column.index, -whole.column.index))
        whole = next((whole for whole in nearest_first if _completes(part, whole)), None)
        if whole is None:
            wholes.append(part)
        else:
            wholes[wholes.index(whole)] = joined(whole, part)
    return wholes


def is_stand_in(candidate: Candidate) -> bool:
    return words.stand_in_status(candidate.column.heading) is not None


def overlap(one: Candidate, other: Candidate) -> bool:
    """Whether both have something to say of one interval. A zero beside a value says nothing."""
    if one.axis is not other.axis:
        return True
    if not np.array_equal(one.rows, other.rows):
        wall_s = one.axis.times.wall_s
        return bool(np.isin(wall_s[one.rows], wall_s[other.rows]).any())
    # A substitute value may stand in both columns.
    may_repeat = is_stand_in(one) or is_stand_in(other)
    pairs = set(zip(one.texts, other.texts, strict=True))
    return any(_has_energy(a) and _has_energy(b) and not (may_repeat and a == b) for a, b in pairs)


def fills_gaps(part: Candidate, others: list[Candidate]) -> bool:
    return any(map(_has_energy, set(part.texts))) and not any(overlap(part, other) for other in others)


def joined(whole: Candidate, part: Candidate) -> Candidate:
    """For two that do not overlap. Each value keeps its status, or takes the one that its heading gives."""
    cells = list(whole.column.cells)
    status = list(whole.status.cells) if whole.status else [TRUE] * len(cells)
    own_rows, letter = set(whole.rows.tolist()), words.stand_in_status(part.column.heading)
    for row, text in zip(part.rows.tolist(), part.texts, strict=True):
        if row not in own_rows or _has_energy(text) or (amounts.is_empty(cells[row]) and not amounts.is_empty(text)):
            cells[row] = text
            status[row] = letter or (part.status.cells[row] if part.status else TRUE)
    status_heading = whole.status.heading if whole.status and not letter else ""
    return replace(
        whole,
        column=replace(whole.column, cells=tuple(cells)),
        rows=np.union1d(whole.rows, part.rows),
        status=Column(whole.column.index, Kind.TEXT, status_heading, [], tuple(status)),
        parts=(*(whole.parts or [whole]), part),
    )


def _completes(part: Candidate, whole: Candidate) -> bool:
    if is_stand_in(part):
        belongs = part.keys == whole.keys and not words.is_no_energy(whole.column.heading)
    else:
        tariffs = [_tariff(one) for one in (*(whole.parts or [whole]), part)]
        belongs = all(tariffs) and tariffs[-1] not in tariffs[:-1] and _other_keys(part) == _other_keys(whole)
    if not belongs:
        return False
    # What a part leaves unsaid, it shares with the whole: merged cells leave one heading over both.
    agrees = all(not own or own == given for own, given in zip(_said_of(part), _said_of(whole), strict=True))
    return agrees and not overlap(part, whole)


def _tariff(candidate: Candidate) -> list[str]:
    return words.TARIFF.findall(" ".join(candidate.labels).lower())


def _other_keys(candidate: Candidate) -> list[str]:
    return [words.TARIFF.sub("", key) for key in candidate.keys.values()]


def _said_of(candidate: Candidate) -> tuple[object, ...]:
    text = " ".join(candidate.labels)
    reactive = words.reactive_channel(text) if words.REACTIVE.search(text) or "var" in text else None
    return candidate.stated_unit, candidate.direction, words.obis_in(text), words.ids_in(text), reactive


def _has_energy(text: str) -> bool:
    return not amounts.is_empty(text) and not _ZERO.fullmatch(text)
