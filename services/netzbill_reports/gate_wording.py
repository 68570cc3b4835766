"""What a draft waits for, in words. The ledger keeps only a key and its values."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import cast

from netzbill.correspondence import Kind
from netzbill.phrases import Phrase, joined, translatable
from netzbill_aggregator.settlements import ClosedGate, GateKey
from netzbill_reports import market_wording

_ALIKE_SHOWN = 3
_DAYS, _AMOUNTS = {"day", "start", "end", "closed_until", "due_on"}, {"moved", "usual"}
_GATES: dict[GateKey, str] = {
    "not_ended": translatable("it is not due before {day}"),
    "other_period": translatable("it can only be issued together with, or after, the period from {start} to {end}"),
    "approve_all": translatable("every draft needs approval"),
    "new_rules": translatable("it differs because netzbill's rules have changed"),
    "after_restore": translatable("the ledger was restored, and a lost document or decision may concern these days"),
    "closed_period": translatable("it changes a document of the books that are closed until {closed_until}"),
    "no_replacement": translatable("a document would be cancelled without a replacement"),
    "much_money": translatable("the location's corrections move {moved} € net"),
    "many_documents": translatable("{count} documents of the location would be cancelled at once"),
    "many_locations": translatable("many locations are being corrected at once"),
    "new_price": translatable("a price has changed under issued documents"),
    "far_off_history": translatable(
        "its amount is far off the location's history, by which {usual} € net would be usual"
    ),
    "note_contested": translatable("the supplier contests the delivery note {number}, by {reason}"),
    "not_received": translatable("the {kind} {number} counts as never received, by {reason}"),
    "check_fails": translatable("the supplier would reject it, by {reason}"),
    "unsent": translatable("the {kind} must be in the outbox first"),
    "no_outbox": translatable("it is issued by the next `netzbill bill`, which also sends it"),
    "note_unanswered": translatable(
        "unless the supplier answers the delivery note {number} sooner, it is issued on {day}"
    ),
    "instalment_unissued": translatable("the instalment from {start} must be issued and answered first"),
    "instalment_unanswered": translatable("the supplier may accept the instalment {number} until {due_on}"),
}
WITHOUT_DRAFT: dict[str, str] = {
    "pricing": Phrase("The readings are complete; the period is being priced"),
    "earlier_period": Phrase("A period that this one builds on is held"),
}
REMEDIES: dict[str, str] = {
    "approval": Phrase("If it is right, use `netzbill approve`. If not, mend the input, and the draft goes by itself."),
    "not_ended": Phrase("Nothing."),
    "earlier_period": Phrase("Nothing; it follows by itself."),
    "pricing": Phrase("Nothing, unless it lasts; then see whether all services are running."),
    "contested": Phrase(
        "If the supplier is right, mend the readings, and a new note goes out. If not, use `netzbill uphold`."
    ),
    "not_received": Phrase("Mend the cause, and have it sent anew with `netzbill correct`."),
    "would_be_rejected": Phrase("Mend the contract, the sheet or the parties, and the draft goes by itself."),
    "sending": Phrase(
        "Nothing, unless it lasts; then run `netzbill bill`, or see whether the service market is running."
    ),
    "supplier": Phrase("Nothing; it follows by itself."),
}


def _worded(gate: ClosedGate) -> str:
    stored = gate.values
    values: dict[str, object] = dict(stored)
    values |= {name: date.fromisoformat(stored[name]) for name in _DAYS & stored.keys()}
    values |= {name: Decimal(stored[name]) for name in _AMOUNTS & stored.keys()}
    if "kind" in stored:
        values["kind"] = market_wording.KINDS[cast(Kind, stored["kind"])]
    if "code" in stored:
        line = Phrase("line {line}", line=stored["line"]) if stored.get("line") else ""
        values["reason"] = market_wording.reason(stored["tree"], stored["code"], stored["text"], line)
    return Phrase(_GATES[gate.key], **values)


def message(gates: Sequence[ClosedGate]) -> str:
    """A year of instalments, or a fault on every line, is told by the first few."""
    told: list[str] = []
    for _, group in groupby(gates, lambda gate: gate.key):
        alike = list(group)
        told += map(_worded, alike[:_ALIKE_SHOWN])
        if len(alike) > _ALIKE_SHOWN:
            told.append(Phrase("{count} more of the kind", count=len(alike) - _ALIKE_SHOWN))
    return Phrase("The draft waits: {reasons}", reasons=joined("; ", told))
