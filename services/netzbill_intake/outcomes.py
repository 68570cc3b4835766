"""What a review finds for a period: its usage, or why it cannot be billed."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from netzbill.model import Model
from netzbill.problems import NotPriced
from netzbill.usage import Evidence, Period, Usage

Cause = Literal[
    "readings",
    "earlier_period",
    "grace",
    "not_ended",
    "no_contract",
    "gap",
    "provisional",
    "irregular",
    "negative",
    "conflict",
    "implausible_peak",
    "register",
    "unknown_location",
    "configuration",
    "fault",
]
WAITING: tuple[Cause, ...] = ("readings", "earlier_period", "grace", "not_ended", "no_contract")
MAX_LISTED_INTERVALS = 50


class Interval(Model):
    channel: str
    start: datetime
    end: datetime


class Stop(Model):
    cause: Cause
    message: str
    remedy: str
    intervals: tuple[Interval, ...] = ()
    """The missing or flagged ones."""
    token: str | None = None
    """Names exactly these flagged values. Only a stop with a token can be released."""
    keeps_invoice: bool = False
    """Faulty readings withdraw an invoice, as if they had come first. Faulty configuration does not."""
    review_us: int | None = None
    open_ended: bool = False
    """The period's last interval is missing, so no earlier reading can complete it."""

    @property
    def state(self) -> Literal["waiting", "held"]:
        return "waiting" if self.cause in WAITING else "held"


def unpriced(refusal: NotPriced) -> Stop:
    problem = refusal.problem
    return Stop(cause="configuration", message=problem.cause, remedy=problem.remedy, keeps_invoice=True)


@dataclass(slots=True)
class Outcome:
    period: Period
    result: Usage | Stop
    follows: tuple[str, ...] = ()
    evidence: Evidence | None = None
