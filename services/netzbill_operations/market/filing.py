"""Between a writer's message and its place in the record."""

from typing import Any

from netzbill.correspondence import Dossier, Kind, Queued
from netzbill.storage.market_record import Recorder
from netzbill_market.envelope import Message

PREFIXES: dict[Kind, str] = {
    "price_sheet": "PB",
    "terms": "AD",
    "mscons_cancellation": "ST",
    "earlier_figures": "AL",
    "balanced_volume": "BM",
    "delivery_note": "LS",
    "dispute": "CD",
}


def new_number(recorder: Recorder, kind: Kind) -> str:
    return f"{PREFIXES[kind]}{recorder.next_serial()}"


def queue(recorder: Recorder, kind: Kind, location: str, message: Message, **details: Any) -> Dossier:
    """`details` are further fields of `Queued`."""
    queued = Queued(
        serial=recorder.next_serial(),
        kind=kind,
        sender=message.sender,
        supplier=message.recipient,
        identifier=message.identifier,
        application=message.application,
        segments=message.body,
        **details,
    )
    return recorder.begin(location, message.number, queued)
