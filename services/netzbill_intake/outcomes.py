"""What a review finds for a period: its usage, or why it cannot be billed."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Final, Literal

from msgspec import Struct

from netzbill.events import UsageMeasured
from netzbill.former_wording import StoredWords
from netzbill.legal_time import day_start_s
from netzbill.model import Model, fingerprint
from netzbill.phrases import Phrase, translatable
from netzbill.problems import NotPriced
from netzbill.usage import BY_READINGS, Evidence, Period, Reckoning, Usage
from netzbill_intake.deliveries import Delivered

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
    "implausible_use",
    "future",
    "outranked",
    "spelling",
    "order_id",
    "unknown_location",
    "configuration",
    "fault",
]
WAITING: tuple[Cause, ...] = ("readings", "earlier_period", "grace", "not_ended", "no_contract")
Effect = Literal["stops", "voids", "remarks"]
"""What a stop does to the invoices of its days: they stand and nothing replaces them; they go; they are not touched."""
RUNNING: Final = "running"
MAX_LISTED_INTERVALS = 50
_NOTHING = Phrase("Nothing.")


class Interval(Model):
    channel: str
    start: datetime
    end: datetime


class Stop(Model):
    cause: Cause
    message: StoredWords
    remedy: StoredWords
    intervals: tuple[Interval, ...] = ()
    """The missing or flagged ones."""
    token: str | None = None
    """Names exactly these flagged values. Only a stop with a token can be released."""
    review_us: int | None = None
    open_ended: bool = False
    """The period's last interval is missing, so no earlier reading can complete it."""
    is_due: bool = True
    """False while nothing is expected yet. Such a period is listed nowhere."""
    missing_on: date | None = None
    """The day of the reading that is lacking, if a clerk can have it estimated."""
    needs_yearly_use: bool = False
    """No earlier use is known to estimate from."""

    @property
    def state(self) -> Literal["running", "waiting", "held"]:
        if self.cause not in WAITING:
            return "held"
        return "waiting" if self.is_due else RUNNING


def not_before(day: date, message: str) -> Stop:
    """Nothing is due until this day."""
    review_us = day_start_s(day) * 10**6
    return Stop(cause="not_ended", message=message, remedy=_NOTHING, review_us=review_us, is_due=False)


def unpriced(refusal: NotPriced) -> Stop:
    problem = refusal.problem
    return Stop(cause="configuration", message=problem.cause, remedy=problem.remedy)


class Outcome(Struct):
    period: Period
    result: Usage | Stop
    follows: tuple[str, ...] = ()
    evidence: Evidence | None = None
    effect: Effect = "stops"


def remark(period: Period, stop: Stop) -> Outcome:
    return Outcome(period, stop, effect="remarks")


def outranked_stop(finding: str, loser: Delivered, winner: Delivered, losers: Iterable[Delivered]) -> Stop:
    key = (
        translatable("{finding}: {loser} came later than {winner}, but a metering point's values do not replace those")
        if loser.rank < winner.rank
        else translatable("{finding}: {loser} came later than {winner}, but provisional values do not replace those")
    )
    return Stop(
        cause="outranked",
        message=Phrase(key, finding=finding, loser=loser.name_beside(winner), winner=winner.name_beside(loser)),
        remedy=Phrase(
            "If the later ones are right, have them sent as true values of the market location. "
            "Otherwise set them aside with `netzbill release`."
        ),
        token=fingerprint(f"outranked {finding} {sorted({one.delivery for one in losers})}"),
    )


def without_contract(period: Period, message: str) -> Outcome:
    """Readings outside every contract are kept and listed: a row may have been forgotten."""
    stop = Stop(
        cause="no_contract",
        message=message,
        remedy=Phrase("Add a row to contracts.csv if these days are to be billed."),
    )
    return Outcome(period, stop, effect="voids")


READY, WITHDRAWN = "ready", "withdrawn"
"""A period's state if it has no stop. A withdrawn one is remembered, since its cancellation may have to wait."""
AnnouncedAs = Literal["usage", "stop", "withdrawal"]


class Known(Struct):
    """What intake last found and announced for a period."""

    period: Period
    state: str
    stop: Stop | None
    since_us: int
    revision: int | None = None
    announced_as: AnnouncedAs | None = None
    announced: UsageMeasured | None = None
    """Of a ready period, if the review needs it."""
    reckoning: Reckoning = BY_READINGS
    """Of the register usage that was last announced. It outlasts a stop."""

    @property
    def is_current(self) -> bool:
        return self.state != WITHDRAWN

    @property
    def may_be_billed(self) -> bool:
        return self.announced_as in ("usage", "stop")
