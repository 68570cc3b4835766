"""Pydantic's findings in words for a clerk."""

from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


_PATTERNS = {
    "x00": "should have no control characters",
    "a-z0-9": "should be up to 40 small letters, digits and hyphens",
    "[0-3][0-9]": 'should be a day such as "24.12."',
    "[0-9-]": "should be an article id such as 2-01-7-001",
}


def cause_of(error: "ErrorDetails", name: str) -> str:
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        return f"{name} is missing"
    if error["type"] == "extra_forbidden":
        return f"{name} is not known"
    if error["type"] == "value_error":
        return f"{name}: {message}" if name else message
    if error["type"] == "string_pattern_mismatch":
        message = next((words for part, words in _PATTERNS.items() if part in message), message)
    return f"{name} is {str(error['input'])[:60]!r}, but {message.removeprefix('Input ').removeprefix('String ')}"


def resembling(name: str, known: list[str]) -> str | None:
    return next(iter(get_close_matches(name, known, n=1, cutoff=0.8)), None)
