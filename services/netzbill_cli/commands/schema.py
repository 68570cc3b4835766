"""`netzbill schema`."""

import json
from enum import StrEnum
from typing import Annotated, Any

import typer


class PublicEvent(StrEnum):
    READINGS_RECEIVED = "readings_received"
    REGISTER_READ = "register_read"
    DELIVERY_CANCELLED = "delivery_cancelled"
    ORDER_PLACED = "order_placed"
    DOCUMENT_ISSUED = "document_issued"


def json_schema(event: PublicEvent) -> dict[str, Any]:
    from netzbill.model import CheckedEvent
    from netzbill.runtime.topics import TOPIC_OF

    checked = (kind for kind in TOPIC_OF if issubclass(kind, CheckedEvent))
    kind = next(kind for kind in checked if kind.model_fields["type"].default == event)
    described = kind.model_json_schema(mode="serialization" if event == PublicEvent.DOCUMENT_ISSUED else "validation")
    described["required"] = ["type", *described["required"]]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **described}


def schema(event: Annotated[PublicEvent, typer.Argument(metavar="EVENT", help=", ".join(PublicEvent))]) -> None:
    """Print the JSON Schema of a public Kafka event."""
    print(json.dumps(json_schema(event), indent=2))
