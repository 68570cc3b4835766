"""The base of every record that is stored or sent."""

import hashlib
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, Literal, ParamSpec, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

from netzbill.phrases import FOR_STORAGE

_Fields = ParamSpec("_Fields")
_Made = TypeVar("_Made", bound="Model")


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

    @property
    def stored_json(self) -> str:
        """`compact_json`, worked out only once."""
        text: str | None = self.__dict__.get("_json")
        if text is None:
            text = self.__dict__["_json"] = self.compact_json()
        return text

    def but(self, **changes: Any) -> Self:
        changed = self.model_copy(update=changes)
        changed.__dict__.pop("_json", None)
        return changed


class Event(Model):
    """A message between services. Its location is its Kafka key."""

    schema_version: Literal[1] = 1
    type: str
    location: str


_new = object.__new__
_set_fields, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)


def unchecked(model: Callable[_Fields, _Made]) -> Callable[_Fields, _Made]:
    """A model's constructor without validation, for what netzbill derives by the million from values it has checked.

    mypy still checks each call, and whatever is read from Kafka or the database is validated. Never use it for input.
    """
    kind = cast(type[_Made], model)
    defaults = {name: field.get_default(call_default_factory=True) for name, field in kind.model_fields.items()}
    names = set(defaults)

    def make(**values: object) -> _Made:
        # As pydantic's `model_construct`, which takes longer than validating does.
        made = _new(kind)
        _set_fields(made, defaults | values)
        _set_given(made, names)
        _set_extra(made, None)
        _set_private(made, None)
        return made

    return cast(Callable[_Fields, _Made], make)


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
