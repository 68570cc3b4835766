"""Pydantic's findings in words for a clerk."""

from difflib import get_close_matches
from typing import TYPE_CHECKING

from netzbill.library_wording import demand_of, message_of
from netzbill.phrases import Phrase, joined

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


_PATTERNS = {
    "x00": Phrase("should have no control characters"),
    "a-z0-9": Phrase("should be up to 40 small letters, digits and hyphens"),
    "[0-3][0-9]": Phrase('should be a day such as "24.12."'),
    "[0-9-]": Phrase("should be an article id such as 2-01-7-001"),
}


def cause_of(error: "ErrorDetails", name: str) -> str:
    if error["type"] == "missing":
        return Phrase("{name} is missing", name=name)
    if error["type"] == "extra_forbidden":
        return Phrase("{name} is not known", name=name)
    if error["type"] == "value_error":
        return joined(": ", (name, message_of(error))) if name else message_of(error)
    demand = demand_of(error)
    if error["type"] == "string_pattern_mismatch":
        demand = next((words for part, words in _PATTERNS.items() if part in demand), demand)
    return Phrase("{name} is {given!r}, but {demand}", name=name, given=str(error["input"])[:60], demand=demand)


def resembling(name: str, known: list[str]) -> str | None:
    return next(iter(get_close_matches(name, known, n=1, cutoff=0.8)), None)
