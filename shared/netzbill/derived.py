"""The base of the records that netzbill works out by the million, from values that it has checked.

They are msgspec's structs, which are many times quicker to fill, read and write than a `Model`. mypy checks what is put
into one. Whatever is read back from Kafka or the database, pydantic validates.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, Literal, Self, dataclass_transform

from msgspec import NODEFAULT, Raw, Struct, field, json, structs
from pydantic import ConfigDict, Field, GetCoreSchemaHandler, TypeAdapter, create_model
from pydantic_core import CoreSchema, core_schema

from netzbill.model import WRITTEN, CheckedEvent, Model, plain


def _written(write: Callable[[Model], str], value: Model | str) -> Raw | str:
    """What msgspec does not know. A contract or a party stands in many records, and is written only once."""
    if isinstance(value, str):
        return str(value)  # A phrase, as its English text.
    try:
        text: Raw = value.__dict__[WRITTEN][write]
    except KeyError:
        text = value.__dict__.setdefault(WRITTEN, {})[write] = Raw(write(value))
    return text


in_full = json.Encoder(enc_hook=partial(_written, Model.model_dump_json), decimal_format=plain).encode
compact = json.Encoder(enc_hook=partial(_written, Model.compact_json), decimal_format=plain).encode
"""`model_dump_json` and `compact_json` of a record, as bytes."""


class _Twin(Model):
    model_config = ConfigDict(from_attributes=True)


@cache
def _twin_of(kind: type[Struct]) -> type[_Twin]:
    """A model with the same name and fields."""
    fields: dict[str, Any] = {}
    for one in structs.fields(kind):
        if one.default_factory is not NODEFAULT:
            fields[one.name] = one.type, Field(default_factory=one.default_factory)
        else:
            fields[one.name] = one.type, ... if one.required else one.default
    return create_model(kind.__name__, __base__=_Twin, __doc__=kind.__doc__, __module__=kind.__module__, **fields)


@cache
def _defaults(kind: type[Struct]) -> list[tuple[str, object]]:
    return [(one.name, one.default) for one in structs.fields(kind)]


def _made(kind: type[Struct], fields: dict[str, Any]) -> Struct:
    return kind(**fields)


_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Derived(Struct, frozen=True, omit_defaults=True):
    """Never use it for input. Its methods are named as a model's.

    Subclasses inherit all of msgspec's options but `kw_only`. A metaclass that added it would slow every record.
    """

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        """To pydantic it is its twin: for validation, within a model, and in a JSON schema."""
        twin = _twin_of(cls)
        schema = handler.generate_schema(twin)
        as_twin = core_schema.plain_serializer_function_ser_schema(
            lambda record: twin.model_construct(**structs.asdict(record)), return_schema=schema
        )
        return core_schema.no_info_after_validator_function(
            lambda read: cls(**vars(read)), schema, serialization=as_twin
        )

    @classmethod
    def model_validate_json(cls, text: str | bytes) -> Self:
        record: Self = _adapter(cls).validate_json(text)
        return record

    def model_dump_json(self) -> str:
        """With every field of the models in it. Its own defaults stand there only if its class asks for that."""
        return in_full(self).decode()

    def compact_json(self) -> str:
        """The stored form. It leaves defaults out, so a released default must never change."""
        return compact(self).decode()

    def __reduce__(self) -> str | tuple[Any, ...]:
        """For pickle. msgspec knows a default by its identity, which a copy would lose."""
        given = {
            name: value for name, default in _defaults(type(self)) if (value := getattr(self, name)) is not default
        }
        return _made, (type(self), given)

    def but(self, **changes: Any) -> Self:
        return structs.replace(self, **changes)


class DerivedEvent(Derived, kw_only=True):
    schema_version: Literal[1] = 1
    type: str
    location: str


Event = CheckedEvent | DerivedEvent
"""A message between services. Its location is its Kafka key."""
