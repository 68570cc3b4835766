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
    from pydantic import TypeAdapter

    from netzbill import events, readings

    kind = {
        PublicEvent.READINGS_RECEIVED: readings.ReadingsReceived,
        PublicEvent.REGISTER_READ: readings.RegisterRead,
        PublicEvent.DELIVERY_CANCELLED: readings.DeliveryCancelled,
        PublicEvent.ORDER_PLACED: events.OrderPlaced,
        PublicEvent.DOCUMENT_ISSUED: events.DocumentIssued,
    }[event]
    described = TypeAdapter(kind).json_schema(mode="serialization" if kind is events.DocumentIssued else "validation")
    described["required"] = ["type", *described["required"]]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **described}


def schema(event: Annotated[PublicEvent, typer.Argument(metavar="EVENT", help=", ".join(PublicEvent))]) -> None:
    """Print the JSON Schema of a public Kafka event."""
    print(json.dumps(json_schema(event), indent=2))
