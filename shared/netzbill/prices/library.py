"""Sheets, rates, parties and logos by fingerprint. What stands under a fingerprint never changes."""

from collections.abc import Callable
from typing import Any, TypeVar

from netzbill.parties import Logo, Parties
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import Sheet

Entry = Sheet | YearRates | Parties | Logo
_Kind = TypeVar("_Kind", Sheet, YearRates, Parties, Logo)


def _nothing_stored(fingerprint: str) -> str:
    raise LookupError(f"no price data has the fingerprint {fingerprint}")


class Library:
    def __init__(self, load_json: Callable[[str], str] = _nothing_stored) -> None:
        self._load_json = load_json
        self._entries: dict[str, Any] = {}
        self.recent_rows: dict[object, Any] = {}
        self.recent_parts: dict[int, Any] = {}
        """What `quantities.parts_of` keeps of the contract rows and stretches that were last priced."""

    def add(self, *entries: Entry) -> None:
        self._entries.update((entry.fingerprint, entry) for entry in entries)

    def get(self, kind: type[_Kind], fingerprint: str) -> _Kind:
        if fingerprint not in self._entries:
            self._entries[fingerprint] = kind.model_validate_json(self._load_json(fingerprint))
        entry: _Kind = self._entries[fingerprint]
        return entry
