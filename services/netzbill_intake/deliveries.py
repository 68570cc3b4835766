"""Stored values, and what is known of the delivery that brought them."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from netzbill import RULES
from netzbill.ids import GAS_FACTORS
from netzbill.legal_time import DAY, day_start_s, local
from netzbill.readings import PROVISIONAL

_LAST_QUARTER_HOUR_S = 900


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
        return self.source or "an unnamed feed"

    def came_after(self, winner: "Delivered") -> bool:
        """Whether it would be surprising that this one loses. If senders have dated both, their dates decide."""
        return self.arrived_us > winner.arrived_us and not (self.is_dated and winner.is_dated)


@dataclass(slots=True, kw_only=True)
class Block(Delivered):
    """Consecutive values of one channel of a load profile."""

    start_s: int
    end_s: int
    values_wh: NDArray[np.signedinteger]
    status: bytes | None = None
    digest: bytes = b""
    includes_losses: bool = False

    def between(self, start_s: int, end_s: int) -> list["Block"]:
        """The part within these instants on its grid: one block, or none."""
        start_s, end_s = max(self.start_s, start_s), min(self.end_s, end_s)
        if start_s >= end_s:
            return []
        interval_s = (self.end_s - self.start_s) // len(self.values_wh)
        part = slice((start_s - self.start_s) // interval_s, (end_s - self.start_s) // interval_s)
        status = self.status and self.status[part]
        return [replace(self, start_s=start_s, end_s=end_s, values_wh=self.values_wh[part], status=status)]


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
        """A reading counts for the start of its day, and from the day's last quarter hour on for the next."""
        return local(self.read_at_s + _LAST_QUARTER_HOUR_S).date()

    @property
    def end_day(self) -> date:
        """The day after a quantity's last, whether it ends at midnight, at 06:00 or at 23:59."""
        return local((self.until_s or self.read_at_s) + _LAST_QUARTER_HOUR_S).date()

    @property
    def measured_at_s(self) -> int:
        """A quantity is known on its last day; a gas factor may well be set for days to come."""
        if self.until_s is None or self.channel.startswith(GAS_FACTORS):
            return self.read_at_s
        return day_start_s(self.end_day - DAY)

    @property
    def is_billable(self) -> bool:
        return self.status != PROVISIONAL
