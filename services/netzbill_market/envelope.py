"""A message, which messages may share a file, and that file's envelope and name."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from netzbill.correspondence import Dossier
from netzbill.documents import Document
from netzbill.model import Model
from netzbill_edifact import writing

_REFERENCE_DIGITS = 12


class Content(Model):
    """What a message says, without its number and date. It must be sent again exactly when it differs."""

    sender: str
    recipient: str


class Message(NamedTuple):
    identifier: tuple[str, ...]
    """As UNH gives it: type, directory and version."""
    sender: str
    recipient: str
    number: str
    body: tuple[str, ...]
    """The segments between UNH and UNT, from BGM on."""
    application: str = ""

    @property
    def type(self) -> str:
        return self.identifier[0]


def recorded(dossier: Dossier) -> Message:
    one = dossier.message
    return Message(one.identifier, one.sender, one.supplier, dossier.number, one.segments, one.application)


def _kind(message: Message) -> str:
    """The code in BGM."""
    return message.body[0].split("+")[1]


def _may_join(message: Message, bundle: Sequence[Message]) -> bool:
    if message.identifier != bundle[0].identifier or message.application != bundle[0].application:
        return False
    return message.type != "PRICAT" or _kind(message) not in map(_kind, bundle)


def bundles(messages: Iterable[Message]) -> list[list[Message]]:
    """A file has one sender, recipient and type, and at most one price sheet of each kind. The order is kept."""
    found: list[list[Message]] = []
    latest: dict[tuple[str, str, str], list[Message]] = {}
    for message in messages:
        key = (message.sender, message.recipient, message.type)
        if key not in latest or not _may_join(message, latest[key]):
            latest[key] = []
            found.append(latest[key])
        latest[key].append(message)
    return found


def interchange(bundle: Sequence[Message], reference: str, at: datetime) -> bytes:
    first = bundle[0]
    envelope = writing.Envelope(first.sender, first.recipient, at, reference, first.application)
    return writing.interchange(envelope, first.identifier, *(message.body for message in bundle))


def segments(message: Message, reference: str, at: datetime) -> list[str]:
    """Those of a file with only this message, from UNB up to its trailers."""
    envelope = writing.Envelope(message.sender, message.recipient, at.astimezone(UTC), reference, message.application)
    return [writing.header(envelope), writing.segment("UNH", 1, message.identifier), *message.body]


def file_name(bundle: Sequence[Message], reference: str, at: datetime) -> str:
    """The date is that of UNB, in UTC."""
    first, day = bundle[0], f"{at.astimezone(UTC):%Y%m%d}"
    return "_".join((first.type, first.application, first.sender, first.recipient, day, reference)) + ".txt"


def exported(message: Message, document: Document) -> bytes:
    """A document's message in a file of its own. The reference is unique, and the same on every export."""
    reference = message.type[0] + re.sub(r"\D", "", document.number)[-_REFERENCE_DIGITS:]
    return interchange([message], reference, document.issued_at)
