"""What a draft waits for, in words. The ledger keeps only a key and its values."""

from collections.abc import Sequence
from itertools import groupby
from typing import cast

from netzbill.correspondence import Kind
from netzbill_aggregator.settlements import ClosedGate, GateKey
from netzbill_reports import market_wording

_ALIKE_SHOWN = 3
_GATES: dict[GateKey, str] = {
    "not_ended": "it is not due before {day}",
    "other_period": "it can only be issued together with, or after, the period from {start} to {end}",
    "approve_all": "every draft needs approval",
    "new_rules": "it differs because netzbill's rules have changed",
    "after_restore": "the ledger was restored, and a lost document or decision may concern these days",
    "closed_period": "it changes a document of the books that are closed until {closed_until}",
    "no_replacement": "a document would be cancelled without a replacement",
    "much_money": "the location's corrections move {moved} € net",
    "many_documents": "{count} documents of the location would be cancelled at once",
    "many_locations": "many locations are being corrected at once",
    "new_price": "a price has changed under issued documents",
    "far_off_history": "its amount is far off the location's history, by which {usual} € net would be usual",
    "note_contested": "the supplier contests the delivery note {number}, by {reason}",
    "not_received": "the {kind} {number} counts as never received, by {reason}",
    "check_fails": "the supplier would reject it, by {reason}",
    "unsent": "the {kind} must be in the outbox first",
    "no_outbox": "it is issued by the next `netzbill bill`, which also sends it",
    "note_unanswered": "unless the supplier answers the delivery note {number} sooner, it is issued on {day}",
    "instalment_unissued": "the instalment from {start} must be issued and answered first",
    "instalment_unanswered": "the supplier may accept the instalment {number} until {due_on}",
}
WITHOUT_DRAFT = {
    "pricing": "The readings are complete; the period is being priced",
    "earlier_period": "A period that this one builds on is held",
}
REMEDIES = {
    "approval": "If it is right, use `netzbill approve`. If not, mend the input, and the draft goes by itself.",
    "not_ended": "Nothing.",
    "earlier_period": "Nothing; it follows by itself.",
    "pricing": "Nothing, unless it lasts; then see whether all services are running.",
    "contested": "If the supplier is right, mend the readings, and a new note goes out. If not, use `netzbill uphold`.",
    "not_received": "Mend the cause, and have it sent anew with `netzbill correct`.",
    "would_be_rejected": "Mend the contract, the sheet or the parties, and the draft goes by itself.",
    "sending": "Nothing, unless it lasts; then run `netzbill bill`, or see whether the service market is running.",
    "supplier": "Nothing; it follows by itself.",
}


def _worded(gate: ClosedGate) -> str:
    values = dict(gate.values)
    if "kind" in values:
        values["kind"] = market_wording.KINDS[cast(Kind, values["kind"])]
    if "code" in values:
        line = f"line {values['line']}" if values.get("line") else ""
        values["reason"] = market_wording.reason(values["tree"], values["code"], values["text"], line)
    return _GATES[gate.key].format_map(values)


def message(gates: Sequence[ClosedGate]) -> str:
    """A year of instalments, or a fault on every line, is told by the first few."""
    told: list[str] = []
    for _, group in groupby(gates, lambda gate: gate.key):
        alike = list(group)
        told += map(_worded, alike[:_ALIKE_SHOWN])
        if len(alike) > _ALIKE_SHOWN:
            told.append(f"{len(alike) - _ALIKE_SHOWN} more of the kind")
    return "The draft waits: " + "; ".join(told)
