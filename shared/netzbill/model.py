"""The base of every record that comes from outside, and so is validated when it is made."""

import hashlib
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

from netzbill.phrases import FOR_STORAGE

WRITTEN = "_written"
"""Under this name a model keeps its JSON for the derived records that hold it."""


def plain(number: Decimal) -> str:
    """Python would write small prices as 3E-7; the interface promises plain decimal strings."""
    text = str(number)
    return f"{number:f}" if "E" in text else text


Number = Annotated[Decimal, PlainSerializer(plain, return_type=str, when_used="json")]

# Control characters have no place in XML or EDIFACT, and PostgreSQL refuses NUL.
Text = Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x1f\x7f\ufffe\uffff]*$")]


class Model(BaseModel):
    """Immutable and strict about unknown fields, so that a misspelt one is never dropped in silence."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def compact_json(self) -> str:
        """The stored form. It leaves defaults out, so a released default must never change."""
        return self.model_dump_json(exclude_defaults=True, context=FOR_STORAGE)

    def but(self, **changes: Any) -> Self:
        changed = self.model_copy(update=changes)
        changed.__dict__.pop(WRITTEN, None)
        return changed


class CheckedEvent(Model):
    schema_version: Literal[1] = 1
    type: str
    location: str


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
