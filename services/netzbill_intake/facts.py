"""All that intake knows of one location when it reviews it."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from netzbill.documents import SetOff
from netzbill.events import Terms
from netzbill.legal_time import DAY, FIRST_DAY, day_of, local, microseconds
from netzbill.orders import Order
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.usage import Evidence, InstalmentUsage, Period, Reckoning
from netzbill_intake.deliveries import Block, Register
from netzbill_intake.horizon import NOTHING_DELETED, Horizon
from netzbill_intake.outcomes import Stop
from netzbill_intake.selection import Selection


class BilledBy(NamedTuple):
    """To whom a period's document in force went, and whether it was priced by the market's rules."""

    supplier: str
    market_rules: bool


class Estimate(NamedTuple):
    """A clerk has asked that the reading which ends a period be estimated."""

    missing_on: date
    yearly_kwh: Decimal | None


class Adjustment(NamedTuple):
    """From this day on, instalments follow from an invoice, for as long as the contract agrees what it did then."""

    first_day: date
    agreed_eur: Decimal
    amount_eur: Decimal
    invoice: str


@dataclass
class Facts:
    location: str
    terms: Terms
    catalog: Catalog
    now: datetime
    horizon: Horizon = NOTHING_DELETED
    readings: Selection = field(default_factory=Selection)
    orders: list[Order] = field(default_factory=list)
    released: frozenset[str] = frozenset()
    last_withdrawal: int = 0
    foreign_points: dict[str, str | None] = field(default_factory=dict)
    """Metering points that its contracts name, with the other location that has them on the same days."""
    reused_orders: list[tuple[Order, Order]] = field(default_factory=list)
    """Each new order whose id a billed one has, with that one."""
    disputed_orders: dict[str, tuple[Order, int]] = field(default_factory=dict)
    """By the id of an order that was dated ahead: what came after it, and the date to which that has lost."""
    billed: list[Period] = field(default_factory=list)
    """The periods that have a document in force, with that document's days."""
    billed_by: dict[str, BilledBy] = field(default_factory=dict)
    """For each of those periods but instalments, by its key."""
    instalments: list[tuple[Period, InstalmentUsage]] = field(default_factory=list)
    """As they were last announced."""
    reckonings: dict[str, Reckoning] = field(default_factory=dict)
    """How each register period's invoice in force was worked out, or else what was last announced for it."""
    set_off_before: list[SetOff] = field(default_factory=list)
    """The former system's instalments that invoices in force have set off."""
    estimates: dict[date, Estimate] = field(default_factory=dict)
    """By the first day of their period."""
    adjustments: list[Adjustment] = field(default_factory=list)
    """Oldest first."""

    @property
    def blocks(self) -> dict[str, list[Block]]:
        return self.readings.blocks

    @property
    def registers(self) -> list[Register]:
        return self.readings.registers

    @cached_property
    def today(self) -> date:
        return day_of(self.now)

    @cached_property
    def sources(self) -> tuple[str, ...]:
        """The ids under which its readings arrive."""
        points = {row.metering_point for row in self.terms.contracts if row.metering_point}
        return (self.location, *sorted(points))

    @cached_property
    def take_over(self) -> date:
        """Periods that end before this day were billed elsewhere."""
        return self.catalog.policy.start or FIRST_DAY

    @property
    def reading_window(self) -> timedelta:
        """How far from a billing day or a move a reading may lie."""
        return self.catalog.policy.reading_window_days * DAY

    def is_elsewhere(self, period: Period) -> bool:
        """What netzbill has issued stays its own, whatever the setting says later."""
        return period.end < self.take_over and not any(billed.key == period.key for billed in self.billed)

    def evidence(self, last_block: int = 0, last_register: int = 0) -> Evidence:
        return Evidence(
            sources=self.sources,
            last_block=last_block,
            last_register=last_register,
            cancelled=tuple(sorted(self.readings.cancelled)),
            last_withdrawal=self.last_withdrawal,
            ranked=True,
        )

    @cached_property
    def _reread(self) -> tuple[set[int], set[int]]:
        blocks = {block.id for blocks in self.blocks.values() for block in blocks if block.is_reread}
        return blocks, {entry.id for entry in self.registers if entry.is_reread}

    def was_reread(self, evidence: Evidence | None) -> bool:
        """Whether the newest of a period's values is only an old delivery, as today's rules read it."""
        blocks, registers = self._reread
        return evidence is not None and (evidence.last_block in blocks or evidence.last_register in registers)

    def grace(self, received_us: int) -> Stop | None:
        """A complete period waits until none of its values has changed for the grace period."""
        hours = self.catalog.policy.grace_hours
        if not hours or (ends_us := received_us + int(hours * 3_600_000_000)) <= microseconds(self.now):
            return None
        return Stop(
            cause="grace",
            message=Phrase("The values may still change until {moment:%F %R}", moment=local(ends_us // 1000000)),
            remedy=Phrase("Nothing; the period is billed after that."),
            review_us=ends_us,
        )
