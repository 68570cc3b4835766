"""Stored values, and what is known of the delivery that brought them."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from netzbill import RULES
from netzbill.ids import GAS_FACTORS
from netzbill.legal_time import DAY, day_start_s, local
from netzbill.phrases import Phrase
from netzbill.readings import PROVISIONAL
from netzbill_intake import parts

_LAST_QUARTER_HOUR_S = 900
SEVERAL = "\t"
"""Stands as the reference of a merged block whose parts have different ones. No delivery can bear it."""


@dataclass(slots=True, kw_only=True)
class Delivered:
    id: int
    delivered_us: int
    received_us: int
    source: str = ""
    reference: str | None = None
    content_id: str | None = None
    rules: int = RULES
    """The edition of the rules that stored it."""
    rank: int = 0
    """1 for the market location's own values, 0 for a metering point's."""
    is_reread: bool = False
    """Earlier rules have stored the same delivery otherwise."""

    @property
    def is_dated(self) -> bool:
        """By its sender. A table is only dated by when it was first seen."""
        return self.content_id is None

    @property
    def arrived_us(self) -> int:
        return self.received_us if self.is_dated else self.delivered_us

    @property
    def delivery(self) -> str:
        """The name by which a withdrawal knows it. A table keeps it under any path."""
        return self.content_id or f"{self.reference or self.source} {self.delivered_us}"

    @property
    def origin(self) -> str:
        return self.source or Phrase("an unnamed feed")

    def came_after(self, winner: "Delivered") -> bool:
        """Whether it would be surprising that this one loses. If senders have dated both, their dates decide."""
        return self.arrived_us > winner.arrived_us and not (self.is_dated and winner.is_dated)

    def may_correct(self, winner: "Delivered") -> bool:
        """Whether this one may be the later of the two, and loses only to a date that lay ahead of its receipt."""
        return winner.is_dated and came_after_a_false_date(self.arrived_us, winner.delivered_us, winner.received_us)

    def name_beside(self, other: "Delivered") -> str:
        """Its source, and what tells it from another delivery of that source."""
        if self.source != other.source:
            return self.origin
        origin, reference, at = (
            self.origin,
            self.reference if self.is_dated else None,
            local(self.delivered_us // 10**6),
        )
        if reference is None:
            return Phrase("{origin} (dated {at:%F %T})", origin=origin, at=at)
        if reference == other.reference:
            return Phrase(
                "{origin} (reference {reference}, dated {at:%F %T})", origin=origin, reference=reference, at=at
            )
        return Phrase("{origin} (reference {reference})", origin=origin, reference=reference)


def came_after_a_false_date(arrived_us: int, dated_us: int, received_us: int) -> bool:
    """Whether something arrived with or after a message that was dated ahead. Receipts are kept to the second."""
    received_s = received_us // 10**6
    return dated_us // 10**6 > received_s and arrived_us // 10**6 >= received_s


def dated_ahead(dated_us: int, remedy: str) -> Phrase:
    return Phrase(
        "One was dated ahead of its receipt, so a correction must be dated after {at:%F %T}. {remedy}",
        at=local(dated_us // 10**6),
        remedy=remedy,
    )


@dataclass(slots=True, kw_only=True)
class Block(Delivered):
    """Consecutive values of one channel of a load profile."""

    start_s: int
    end_s: int
    values_wh: NDArray[np.signedinteger]
    status: bytes | None = None
    digest: bytes = b""
    includes_losses: bool = False
    merged_from: bytes | None = None
    """Of a merged block. It bears its parts' highest id and latest dates, and counts as one until they differ."""

    def as_delivered(self) -> list["Block"]:
        """The blocks that this one was merged from, or itself."""
        if self.merged_from is None:
            return [self]
        blocks, first, interval_s = [], 0, (self.end_s - self.start_s) // len(self.values_wh)
        for part in parts.unpack(self.merged_from, parts.Frame(self.start_s, interval_s, self.reference)):
            end = first + part.values
            block = Block(
                id=part.id,
                delivered_us=part.delivered_us,
                received_us=part.received_s * 10**6,
                source=self.source,
                reference=part.reference,
                rules=self.rules,
                rank=self.rank,
                start_s=self.start_s + first * interval_s,
                end_s=self.start_s + end * interval_s,
                values_wh=self.values_wh[first:end],
                status=self.status and self.status[first:end],
                includes_losses=self.includes_losses,
            )
            blocks.append(block)
            first = end
        return blocks

    def between(self, start_s: int, end_s: int) -> list["Block"]:
        """What lies within these instants on its grid."""
        if start_s <= self.start_s and self.end_s <= end_s:
            return [self]
        start_s, end_s = max(self.start_s, start_s), min(self.end_s, end_s)
        if start_s >= end_s:
            return []
        if self.merged_from:
            return [cut for block in self.as_delivered() for cut in block.between(start_s, end_s)]
        interval_s = (self.end_s - self.start_s) // len(self.values_wh)
        part = slice((start_s - self.start_s) // interval_s, (end_s - self.start_s) // interval_s)
        status = self.status and self.status[part]
        return [replace(self, start_s=start_s, end_s=end_s, values_wh=self.values_wh[part], status=status)]


def day_counted_for(instant_s: int) -> date:
    """A reading counts for the start of its day, and from the day's last quarter hour on for the next."""
    return local(instant_s + _LAST_QUARTER_HOUR_S).date()


@dataclass(slots=True, kw_only=True)
class Register(Delivered):
    """A register's state, or a quantity or gas factor that holds until `until_s`."""

    channel: str
    read_at_s: int
    until_s: int | None
    value: Decimal
    meter: str
    status: str

    @property
    def day(self) -> date:
        return day_counted_for(self.read_at_s)

    @property
    def end_day(self) -> date:
        """The day after a quantity's last, whether it ends at midnight, at 06:00 or at 23:59."""
        return day_counted_for(self.until_s or self.read_at_s)

    @property
    def measured_at_s(self) -> int:
        """A quantity is known on its last day; a gas factor may well be set for days to come."""
        if self.until_s is None or self.channel.startswith(GAS_FACTORS):
            return self.read_at_s
        return day_start_s(self.end_day - DAY)

    @property
    def is_billable(self) -> bool:
        return self.status != PROVISIONAL
