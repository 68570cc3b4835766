"""Charges as a service: it prices each month from the state that the month before has left."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from msgspec import Struct

from netzbill import pricing
from netzbill.derived import Event
from netzbill.events import ResendRequested, RunningState, UsageMeasured
from netzbill.prices.library import Library
from netzbill.usage import MonthUsage
from netzbill_charges import network_charge
from netzbill_charges.network_charge import YEAR_START, StateMismatch


class StateKey(Struct, frozen=True):
    """Names the state that one revision of a month has left. The revision keeps a replay from seeing newer state."""

    location: str
    year: int
    period: str
    revision: int


class States(Protocol):
    def load(self, keys: Sequence[StateKey]) -> dict[StateKey, RunningState]: ...
    def save(self, states: Mapping[StateKey, RunningState]) -> None: ...


def _own_key(measured: UsageMeasured) -> StateKey:
    return StateKey(measured.location, measured.period.start.year, measured.period.key, measured.revision)


def _predecessor(measured: UsageMeasured) -> StateKey | None:
    if not isinstance(measured.usage, MonthUsage) or not measured.follows:
        return None
    link = measured.follows[0]
    return StateKey(measured.location, measured.period.start.year, link.key, link.revision)


def _serves(state: RunningState, measured: UsageMeasured) -> bool:
    """False where a reduction needs more than an earlier release has kept; the year is then priced again."""
    usage = measured.usage
    if not state.lacks_standing or not isinstance(usage, MonthUsage):
        return True
    return not any(stretch.contract.has_module_1 or stretch.contract.agreement for stretch in usage.stretches)


class Charges:
    def __init__(self, states: States, library: Library) -> None:
        self._states = states
        self._library = library

    def handle(self, events: Sequence[Event]) -> list[Event]:
        batch = [(event, _predecessor(event)) for event in events if isinstance(event, UsageMeasured)]
        stored = self._states.load([key for _, key in batch if key])
        fresh: dict[StateKey, RunningState] = {}
        answers: list[Event] = []
        lost_years: dict[tuple[str, int], None] = {}
        for measured, key in batch:
            before = YEAR_START if key is None else fresh.get(key) or stored.get(key)
            year = measured.location, measured.period.start.year
            if before is None or not _serves(before, measured):
                lost_years[year] = None
                continue
            try:
                answer, after = network_charge.price(measured, before, self._library)
            except StateMismatch as mismatch:
                if key is not None and key not in fresh:
                    lost_years[year] = None  # Stored state that is wrong is as good as lost.
                    continue
                answer, after = pricing.objection("charges", measured, mismatch), before
            answers.append(answer)
            if isinstance(measured.usage, MonthUsage):
                fresh[_own_key(measured)] = after
        self._states.save(fresh)
        return answers + [ResendRequested(location=location, year=year) for location, year in lost_years]
