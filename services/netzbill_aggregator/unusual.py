"""What `approve = "unusual"` has a clerk look at. docs/holds.md states these limits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal

from netzbill.legal_time import days
from netzbill.money import ZERO_EUR, round_ratio
from netzbill.prices.catalog import Policy
from netzbill.usage import ORDER, kind_of
from netzbill_aggregator.changes import Change
from netzbill_aggregator.settlements import BilledDays, ClosedGate, Settlement

HISTORY = timedelta(days=366)
WAVE = timedelta(minutes=10)
"""Corrections at different locations count as made at once if they lie this close together."""
_MUCH_SHARE = Decimal("0.2")
_ALWAYS_MUCH_FACTOR = 20
_FAR_OFF_FACTOR = 4
_FAR_OFF_EUR = 250


def _moved_eur(corrections: Sequence[Change]) -> Decimal:
    """The largest sum by which one supplier would owe more or less."""
    by_supplier: dict[str, Decimal] = defaultdict(Decimal)
    for change in corrections:
        for draft in change.drafts:
            by_supplier[draft.supplier_id] += draft.net
        for document in change.cancelled:
            by_supplier[document.supplier.market_id] -= document.net
    return max(map(abs, by_supplier.values()), default=ZERO_EUR)


def of_corrections(corrections: Sequence[Change], policy: Policy) -> Iterator[ClosedGate]:
    """Of all that one location would cancel now, with what replaces it."""
    cancelled = [document for change in corrections for document in change.cancelled]
    moved_eur, cancelled_eur = _moved_eur(corrections), sum(abs(document.net) for document in cancelled)
    limit_eur = min(
        max(policy.correction_eur, _MUCH_SHARE * cancelled_eur), _ALWAYS_MUCH_FACTOR * policy.correction_eur
    )
    if moved_eur > limit_eur:
        yield ClosedGate(key="much_money", values={"moved": f"{moved_eur:f}"})
    if len(cancelled) > policy.correction_documents:
        yield ClosedGate(key="many_documents", values={"count": str(len(cancelled))})


def of_group(group: Sequence[Change]) -> Iterator[ClosedGate]:
    """Of changes that pass together and cancel something."""
    replaced = {draft.subject for change in group for draft in change.drafts}
    for change in group:
        is_gone = not change.drafts and not any(
            other.drafts and other.period.overlaps(change.period.start, change.period.end) for other in group
        )
        if any(is_gone or document.subject not in replaced for document in change.cancelled):
            yield ClosedGate(key="no_replacement")
        if change.entry.marks.in_wave:
            yield ClosedGate(key="many_locations")
        if change.has_new_prices:
            yield ClosedGate(key="new_price")


def history_of(settlements: Mapping[str, Settlement], changes: Sequence[Change]) -> dict[str, BilledDays]:
    """What each period has billed, or will bill once its drafts are issued."""
    history = {key: entry.billed for key, entry in settlements.items() if entry.billed}
    for change in changes:
        if change.drafts:
            history[change.period.key] = BilledDays(change.period.start, change.period.end, change.net_eur)
    return history


def far_off(change: Change, history: Mapping[str, BilledDays]) -> Iterator[ClosedGate]:
    """Compares an invoice, day for day, with the highest and the lowest of its kind in the twelve months before."""
    period = change.period
    if period.key.startswith(ORDER) or not change.drafts:
        return
    earlier = [
        billed
        for key, billed in history.items()
        if kind_of(key) == kind_of(period.key) and period.start - HISTORY <= billed.end < period.start
    ]
    if not earlier:
        return
    length = days(period.start, period.end)
    scaled_eur = [round_ratio(int(one.net_eur * 100) * length, 100 * days(one.start, one.end), 2) for one in earlier]
    highest_eur, lowest_eur, net_eur = max(scaled_eur), min(scaled_eur), change.net_eur
    # The year's last invoice settles band, tiers and agreements, and often refunds.
    closes_year = change.drafts[0].cycle in ("year_end", "final") and change.follows
    if net_eur > max(_FAR_OFF_FACTOR * highest_eur, highest_eur + _FAR_OFF_EUR):
        yield ClosedGate(key="far_off_history", values={"usual": f"{highest_eur:f}"})
    elif not closes_year and net_eur < min(lowest_eur / _FAR_OFF_FACTOR, lowest_eur - _FAR_OFF_EUR):
        yield ClosedGate(key="far_off_history", values={"usual": f"{lowest_eur:f}"})
