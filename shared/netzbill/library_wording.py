"""What pydantic, tomllib and the operating system say of an input, as phrases. Any other message stays English."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from netzbill.phrases import Phrase, joined, of_error, translatable

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_DEMANDS = (
    translatable("should be {expected}"),
    translatable("should be greater than {gt}"),
    translatable("should be greater than or equal to {ge}"),
    translatable("should be less than {lt}"),
    translatable("should be less than or equal to {le}"),
    translatable("should have at least {min_length} character"),
    translatable("should have at least {min_length} characters"),
    translatable("should have at most {max_length} characters"),
    translatable("should match pattern '{pattern}'"),
    translatable("should be a valid string"),
    translatable("should be a valid boolean"),
    translatable("should be a valid boolean, unable to interpret input"),
    translatable("should be a valid integer"),
    translatable("should be a valid integer, unable to parse string as an integer"),
    translatable("should be a valid integer, got a number with a fractional part"),
    translatable("should be a valid decimal"),
    translatable("should be a finite number"),
    translatable("should be a valid date"),
    translatable("should be a valid date or datetime, {error}"),
    translatable("should be a valid tuple"),
    translatable("should be a valid dictionary"),
    translatable("should be a valid dictionary or instance of {class_name}"),
    translatable("should have timezone info"),
    translatable("Datetimes provided to dates should have zero time - e.g. be exact dates"),
    translatable("Decimal input should be an integer, float, string or Decimal object"),
    translatable("Decimal input should have no more than {decimal_places} decimal place"),
    translatable("Decimal input should have no more than {decimal_places} decimal places"),
    translatable("Decimal input should have no more than {max_digits} digits in total"),
    translatable("Decimal input should have no more than {whole_digits} digits before the decimal point"),
    translatable("Tuple should have at least {min_length} item after validation, not {actual_length}"),
    translatable("Tuple should have at least {min_length} items after validation, not {actual_length}"),
    translatable("Tuple should have at most {max_length} items after validation, not {actual_length}"),
)
"""Pydantic's messages without "Input" or "String" in front, with the names that its context gives their values."""

_MESSAGES = {
    translatable("No such file or directory"),
    translatable("Permission denied"),
    translatable("Is a directory"),
    translatable("File is not a zip file"),
    translatable("Compressed file ended before the end-of-stream marker was reached"),
    translatable("input is too short"),
    translatable("invalid character in year"),
    translatable("Invalid value"),
    translatable("Invalid statement"),
    translatable("Invalid date or datetime"),
    translatable("Invalid initial character for a key part"),
    translatable("Cannot overwrite a value"),
    translatable("Unclosed array"),
    translatable("Unclosed inline table"),
    translatable("Unterminated string"),
    translatable("Illegal character '\\n'"),
    translatable("Unescaped '\\' in a string"),
    translatable("Expected newline or end of document after a statement"),
    translatable("Expected '=' after a key in a key/value pair"),
    translatable("Expected ']' at the end of a table declaration"),
}


def known(message: str | None) -> str:
    return Phrase(str(message)) if message in _MESSAGES else str(message)


def _with_phrases(name: str, value: object) -> object:
    if name == "expected":
        return joined(Phrase(" or "), re.split("(?<=') or (?=')|(?<=\\d) or (?=\\d)", str(value)))
    return known(str(value)) if name == "error" else value


def demand_of(error: "ErrorDetails") -> str:
    """Such as "should be greater than 0"."""
    message = error["msg"].removeprefix("Input ").removeprefix("String ")
    values = {name: _with_phrases(name, value) for name, value in error.get("ctx", {}).items()}
    for key in _DEMANDS:
        with suppress(KeyError):
            if (phrase := Phrase(key, **values)) == message:
                return phrase
    return message


def message_of(error: "ErrorDetails") -> str:
    """A validator's own words, or else pydantic's."""
    if isinstance(raised := error.get("ctx", {}).get("error"), ValueError):
        return of_error(raised)
    if error["msg"].startswith("Input "):
        return Phrase("Input {demand}", demand=demand_of(error))
    if error["msg"].startswith("String "):
        return Phrase("String {demand}", demand=demand_of(error))
    return demand_of(error)
