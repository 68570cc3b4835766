"""The base of every record that is stored or sent."""

import hashlib
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

from netzbill.phrases import FOR_STORAGE

# Python would write small prices as 3E-7; the interface promises plain decimal strings.
Number = Annotated[Decimal, PlainSerializer("{:f}".format, return_type=str, when_used="json")]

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


class Event(Model):
    """A message between services. Its location is its Kafka key."""

    schema_version: Literal[1] = 1
    type: str
    location: str


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
