"""What a draft waits for, in words. The ledger keeps only a key and its values."""

from collections.abc import Iterable

from netzbill_aggregator.settlements import ClosedGate, GateKey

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
}


def message(gates: Iterable[ClosedGate]) -> str:
    return "The draft waits: " + "; ".join(_GATES[gate.key].format_map(gate.values) for gate in gates)
