"""The bases of every record that is stored or sent: `Model` for what comes in, `Derived` for what is made of it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, dataclass_transform

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, TypeAdapter

from netzbill.phrases import FOR_STORAGE

_Class = TypeVar("_Class")


def _plain(number: Decimal) -> str:
    """Python would write small prices as 3E-7; the interface promises plain decimal strings."""
    text = str(number)
    return f"{number:f}" if "E" in text else text


Number = Annotated[Decimal, PlainSerializer(_plain, return_type=str, when_used="json")]

# Control characters have no place in XML or EDIFACT, and PostgreSQL refuses NUL.
Text = Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x1f\x7f\ufffe\uffff]*$")]


class Model(BaseModel):
    """Immutable and strict about unknown fields, so that a misspelt one is never dropped in silence."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def compact_json(self) -> str:
        """The stored form. It leaves defaults out, so a released default must never change."""
        return self.model_dump_json(exclude_defaults=True, context=FOR_STORAGE)

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
def derived(kind: type[_Class]) -> type[_Class]:
    """Decorates each subclass of `Derived`. mypy holds it immutable, since `frozen` would triple its cost."""
    return dataclass(kind, slots=True, kw_only=True, unsafe_hash=True)


_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


class Derived:
    """What netzbill works out by the million from values that it has checked. Never use it for input.

    A dataclass, whose fields are several times quicker to fill and read than a model's. mypy checks what is put in,
    and pydantic whatever is read back from Kafka or the database.
    """

    __slots__ = ("_json",)
    __pydantic_config__: ClassVar = ConfigDict(extra="forbid")

    @classmethod
    def model_validate_json(cls, text: str | bytes) -> Self:
        return _adapter(cls).validate_json(text)  # type: ignore[no-any-return]

    def model_dump_json(self, **options: Any) -> str:
        return _adapter(type(self)).serializer.to_json(self, **options).decode()

    def compact_json(self) -> str:
        """The stored form. It leaves defaults out, so a released default must never change."""
        return self.model_dump_json(exclude_defaults=True, context=FOR_STORAGE)

    @property
    def stored_json(self) -> str:
        """`compact_json`, worked out only once."""
        text: str | None = getattr(self, "_json", None)
        if text is None:
            text = self._json = self.compact_json()
        return text

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)  # type: ignore[type-var]


class CheckedEvent(Model):
    schema_version: Literal[1] = 1
    type: str
    location: str


@derived
class DerivedEvent(Derived):
    schema_version: Literal[1] = 1
    type: str
    location: str


Event = CheckedEvent | DerivedEvent
"""A message between services. Its location is its Kafka key."""


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
