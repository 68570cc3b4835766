"""Until when a location's contracts need each sheet, as a short text that many locations have in common."""

import json
from collections.abc import Iterable
from datetime import date

_NO_END = date.max.isoformat()


def of_terms(stored_terms: str) -> str:
    """Its rows are in order, so each sheet keeps the end of its last."""
    ends = {row["sheet"]: row.get("end") or _NO_END for row in json.loads(stored_terms)["contracts"]}
    return json.dumps(ends, sort_keys=True)


def latest(texts: Iterable[str]) -> dict[str, date]:
    """By sheet, the last day on which any of these locations needs it."""
    ends = (pair for text in texts for pair in json.loads(text).items())
    return {sheet: date.fromisoformat(end) for sheet, end in sorted(ends)}
