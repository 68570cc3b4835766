"""A clerk's approval of waiting drafts. It is given to a draft's content, and lapses if that changes."""

from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection, select

from netzbill.legal_time import microseconds
from netzbill.signatures import Signature
from netzbill.storage.bulk import insert
from netzbill.storage.schema import approvals, settlements
from netzbill_aggregator import ledger, settlement_store
from netzbill_aggregator.settlements import Marks, WaitingDraft

Seen = Mapping[str, Collection[str]]
"""By location, the tokens of the drafts that a clerk has seen."""
_AWAITS_APPROVAL = (settlements.c.state == "held") & (settlements.c.waits_for == "approval")
_LOCATIONS_AT_ONCE = 200


def awaited(connection: Connection, locations: Collection[str] | None = None) -> dict[str, set[str]]:
    """The tokens of the drafts that wait for approval, at these locations or at all.

    A location has none if its drafts are approved, but a command was stopped before it had issued them.
    """
    query = select(settlements.c.location, settlements.c.draft, settlements.c.marks).where(_AWAITS_APPROVAL)
    tokens: dict[str, set[str]] = {}
    for row in connection.execute(query):
        if locations is None or row.location in locations:
            token, own = WaitingDraft.model_validate_json(row.draft).token, tokens.setdefault(row.location, set())
            if not row.marks or Marks.model_validate_json(row.marks).approved != token:
                own.add(token)
    return tokens


def record(connection: Connection, drafts: Sequence[tuple[str, str, WaitingDraft]], signature: Signature) -> None:
    """Keeps for good who has approved which draft of which location and period."""
    signed = (signature.by, signature.reason, microseconds(signature.at))
    insert(connection, approvals, [(location, key, draft.compact_json(), *signed) for location, key, draft in drafts])


def approve(connection: Connection, seen: Seen, signature: Signature) -> int:
    """Approves those of the drafts that are still as seen, makes them due, and says how many that were."""
    ledger.lock(connection)
    locations, count = sorted(seen), 0
    for first in range(0, len(locations), _LOCATIONS_AT_ONCE):
        found = settlement_store.load(connection, locations[first : first + _LOCATIONS_AT_ONCE], _AWAITS_APPROVAL)
        approved = []
        for location, entries in found.items():
            for entry in entries.values():
                if entry.draft and entry.draft.token in seen[location]:
                    entry.marks = entry.marks.but(approved=entry.draft.token)
                    entry.due_us, entry.corrected_us, entry.changed = 0, None, True
                    approved.append((location, entry.key, entry.draft))
        settlement_store.save(connection, found)
        record(connection, approved, signature)
        count += len(approved)
    return count
