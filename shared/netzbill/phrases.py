"""Sentences that can be worded again in another language.

A phrase is its English text wherever a `str` will do. It also keeps its gettext key and values, and is stored as those.
"""

import json
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator, SerializationInfo, WithJsonSchema

from netzbill.legal_time import BERLIN

FOR_STORAGE = "for storage"
"""The serialisation context in which a phrase is written as its key and values, and not as English text."""


class Phrase(str):
    """`Phrase("No readings from {start:%F} on", start=day)`.

    Pass numbers and dates as they are, so that each language can write them its own way. A plain `str` is a name or a
    user's text, and is never translated. `+` and `joined` keep phrases; f-strings and the methods of `str` do not.
    """

    key: str
    values: Mapping[str, object]

    def __new__(cls, key: str, /, **values: object) -> Self:
        phrase = super().__new__(cls, key.format_map(values))
        phrase.key, phrase.values = key, values
        return phrase

    def __add__(self, other: str) -> "Phrase":
        return joined("", (self, other))

    def __radd__(self, other: str) -> "Phrase":
        return joined("", (other, self))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Phrase, self.key, **self.values), ()


def counted(one: str, many: str, count: int, /, **values: object) -> Phrase:
    """The singular or the plural, in which `{count}` may stand. German counts as English does."""
    return Phrase(one if count == 1 else many, count=count, **values)


def translatable(key: str) -> str:
    """Marks a key for the catalog, in a table whose values are filled in later by `Phrase(table[name], ...)`."""
    return key


def joined(separator: str, parts: Iterable[object]) -> Phrase:
    """Like `separator.join(parts)`. The separator may be a phrase too."""
    values = {f"_{number}": part for number, part in enumerate(parts)}
    return Phrase("{_}".join(f"{{{name}}}" for name in values), _=separator, **values)


def as_stored(value: object) -> Any:
    """A phrase, or one of its values, as JSON."""
    match value:
        case Phrase():
            return {"key": value.key, "values": {name: as_stored(one) for name, one in value.values.items()}}
        case datetime():
            return {"moment": value.isoformat(), "is_legal_time": value.tzinfo is BERLIN}
        case date():
            return {"day": value.isoformat()}
        case Decimal():
            return {"number": str(value)}
        case int() | float():
            return value
    return str(value).encode(errors="replace").decode()  # A file's name need not be Unicode.


def from_stored(stored: object) -> Any:
    match stored:
        case {"key": str(key), "values": dict(values)}:
            try:
                return Phrase(key, **{name: from_stored(one) for name, one in values.items()})
            except (LookupError, AttributeError, TypeError, ArithmeticError):
                raise ValueError("a phrase's values do not fit its key") from None
        case {"moment": str(moment), "is_legal_time": is_legal_time}:
            instant = datetime.fromisoformat(moment)
            return instant.astimezone(BERLIN) if is_legal_time else instant
        case {"day": str(day)}:
            return date.fromisoformat(day)
        case {"number": str(number)}:
            return Decimal(number)
    return stored


def as_column(words: str) -> str:
    """For a text column or a header. A plain text stays as it is, unless it could be taken for a phrase."""
    if not isinstance(words, Phrase) and not words.startswith("{"):
        return words
    return json.dumps(as_stored(words if isinstance(words, Phrase) else joined("", [words])))


def from_column(text: str) -> str:
    try:
        return _read(json.loads(text)) if text.startswith('{"key"') else text
    except ValueError:
        return text


def of_error(error: BaseException) -> str:
    """Like `str(error)`, which would lose the phrase that it was raised with."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Phrase) else str(error)


def _read(given: object) -> str:
    if not isinstance(words := given if isinstance(given, str) else from_stored(given), str):
        raise ValueError("text is expected")
    return words


def _written(words: str, info: SerializationInfo) -> Any:
    return as_stored(words) if info.context == FOR_STORAGE else str(words)


Words = Annotated[str, PlainValidator(_read), PlainSerializer(_written), WithJsonSchema({"type": "string"})]
"""A model's field that keeps a phrase, where a field of type `str` would keep only its English text."""
