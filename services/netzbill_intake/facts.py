"""All that intake knows of one location when it reviews it."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from netzbill.events import Terms
from netzbill.legal_time import day_of, local, microseconds
from netzbill.orders import Order
from netzbill.prices.catalog import Catalog
from netzbill.usage import Evidence
from netzbill_intake.outcomes import Stop
from netzbill_intake.profiles.series import Block


@dataclass(slots=True)
class Register:
    id: int
    channel: str
    read_at_s: int
    until_s: int | None
    value: Decimal
    meter: str
    status: str
    delivered_us: int
    received_us: int
    source: str = ""
    reference: str | None = None
    content_id: str | None = None

    @property
    def day(self) -> date:
        """A reading counts for the start of its day."""
        return local(self.read_at_s).date()


@dataclass
class Facts:
    location: str
    terms: Terms
    catalog: Catalog
    now: datetime
    blocks: dict[str, list[Block]] = field(default_factory=dict)
    """By channel, without cancelled deliveries."""
    registers: list[Register] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    released: frozenset[str] = frozenset()
    cancelled: tuple[str, ...] = ()

    @property
    def today(self) -> date:
        return day_of(self.now)

    @cached_property
    def sources(self) -> tuple[str, ...]:
        """The ids under which its readings arrive."""
        points = {row.metering_point for row in self.terms.contracts if row.metering_point}
        return (self.location, *sorted(points))

    def evidence(self, last_block: int = 0, last_register: int = 0) -> Evidence:
        return Evidence(
            sources=self.sources, last_block=last_block, last_register=last_register, cancelled=self.cancelled
        )

    def grace(self, received_us: int) -> Stop | None:
        """A complete period waits until none of its values has changed for the grace period."""
        hours = self.catalog.policy.grace_hours
        if not hours or (ends_us := received_us + int(hours * 3_600_000_000)) <= microseconds(self.now):
            return None
        return Stop(
            cause="grace",
            message=f"The values may still change until {local(ends_us // 1_000_000):%F %R}",
            remedy="Nothing; the period is billed after that.",
            keeps_invoice=True,
            review_us=ends_us,
        )
