"""Which of a location's stored values count: not the cancelled or withdrawn ones, and none from the future."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from netzbill.contracts import Contract
from netzbill.ids import MALO_DIGITS, PROFILE_CHANNELS
from netzbill.legal_time import DAY, day_start_s, local
from netzbill_intake import metering_points
from netzbill_intake.deliveries import SEVERAL, Block, Delivered, Register

_HOUR_S = 3600
_SENDERS_CLOCK_US = 86_400 * 10**6
"""How far a sender's date may lie ahead of the delivery's arrival."""


class Withdrawal(NamedTuple):
    """A clerk has taken back one delivery's values at one location or metering point."""

    id: int
    source: str
    delivery: str
    day: date | None
    """None: those of every day."""


@dataclass
class Selection:
    blocks: dict[str, list[Block]] = field(default_factory=dict)
    """By channel."""
    registers: list[Register] = field(default_factory=list)
    future_blocks: dict[str, list[Block]] = field(default_factory=dict)
    future_registers: list[Register] = field(default_factory=list)
    cancelled: set[str] = field(default_factory=set)
    """The references under which values were left out."""
    taken_back: list[tuple[date, date]] = field(default_factory=list)
    """The days of values that a clerk has withdrawn, or has had read again under other settings."""


def is_postdated(entry: Delivered) -> bool:
    return entry.is_dated and entry.delivered_us > entry.received_us + _SENDERS_CLOCK_US


def future_from_s(arrived_us: int) -> int:
    """From when on values cannot have been measured yet. The rest of the hour is left to the clocks."""
    return (arrived_us // 10**6 // _HOUR_S + 1) * _HOUR_S


def is_from_the_future(read_at_s: int, arrived_us: int) -> bool:
    return read_at_s * 10**6 > arrived_us and local(read_at_s).date() > local(arrived_us // 10**6).date()


def days_of(block: Block) -> tuple[date, date]:
    return local(block.start_s).date(), local(block.end_s - 1).date()


@dataclass
class Selector:
    contracts: Sequence[Contract]
    cancelled: Collection[str] = ()
    withdrawals: Sequence[Withdrawal] = ()
    ranked: bool = True
    """False under the first rules, which knew neither ranks nor the future."""

    def __post_init__(self) -> None:
        self._selection = Selection()
        self._withdrawn: dict[tuple[str, str], set[date | None]] = defaultdict(set)
        for withdrawal in self.withdrawals:
            self._withdrawn[withdrawal.source, withdrawal.delivery].add(withdrawal.day)

    def select(
        self, blocks: Mapping[str, list[tuple[str, Block]]], registers: Mapping[str, list[Register]]
    ) -> Selection:
        """Both are by source, which is the location or one of its metering points."""
        for source, found in blocks.items():
            self._add_blocks(source, metering_points.blocks(source, found, self.contracts))
        for source, entries in registers.items():
            self._add_registers(source, metering_points.registers(source, entries, self.contracts))
        return self._selection

    def _rank(self, source: str) -> int:
        return int(self.ranked and len(source) == MALO_DIGITS)

    def _withdrawn_days(self, source: str, entry: Delivered) -> Collection[date | None]:
        # A table is only ever cancelled by a change of its settings, which is the clerk's doing too.
        if not entry.is_dated and self._is_cancelled(entry):
            return (None,)
        return self._withdrawn.get((source, entry.delivery), ()) if self._withdrawn else ()

    def _without_days(self, channel: str, block: Block, days: Collection[date | None]) -> list[Block]:
        if None in days:
            self._selection.taken_back.append(days_of(block))
            return []
        parts, commodity = [block], PROFILE_CHANNELS[channel]
        for day in filter(None, days):
            start_s, end_s = day_start_s(day, commodity), day_start_s(day + DAY, commodity)
            parts = [rest for part in parts for rest in (*part.between(0, start_s), *part.between(end_s, part.end_s))]
            self._selection.taken_back.append((day, day))
        return parts

    def _parted(self, source: str, block: Block) -> list[Block]:
        """A merged block's parts, if some of them are cancelled or withdrawn."""
        if block.merged_from is None or not (self._withdrawn or (self.cancelled and block.reference == SEVERAL)):
            return [block]
        parts = block.as_delivered()
        is_hit = any(part.reference in self.cancelled or (source, part.delivery) in self._withdrawn for part in parts)
        return parts if is_hit else [block]

    def _is_cancelled(self, entry: Delivered) -> bool:
        if entry.reference is None or entry.reference not in self.cancelled:
            return False
        self._selection.cancelled.add(entry.reference)
        return True

    def _add_blocks(self, source: str, found: Iterable[tuple[str, Block]]) -> None:
        selection, rank = self._selection, self._rank(source)
        for channel, block in ((name, part) for name, merged in found for part in self._parted(source, merged)):
            block.rank = rank
            days = self._withdrawn_days(source, block)
            for part in self._without_days(channel, block, days) if days else (block,):
                if self._is_cancelled(part):
                    continue
                future_s = part.start_s if is_postdated(part) else future_from_s(part.arrived_us)
                if part.end_s <= future_s or not self.ranked:
                    selection.blocks.setdefault(channel, []).append(part)
                    continue
                selection.future_blocks.setdefault(channel, []).extend(part.between(future_s, part.end_s))
                for past in part.between(0, future_s):
                    selection.blocks.setdefault(channel, []).append(past)

    def _add_registers(self, source: str, entries: Iterable[Register]) -> None:
        selection, rank = self._selection, self._rank(source)
        for entry in entries:
            entry.rank = rank
            days = self._withdrawn_days(source, entry)
            if None in days or local(entry.read_at_s).date() in days:
                selection.taken_back.append((entry.day - DAY, entry.end_day))
            elif self._is_cancelled(entry):
                continue
            elif self.ranked and (is_postdated(entry) or is_from_the_future(entry.measured_at_s, entry.arrived_us)):
                selection.future_registers.append(entry)
            else:
                selection.registers.append(entry)
