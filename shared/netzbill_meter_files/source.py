"""One unpacked file, and the things that reading it can bring to light."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property, partial
from pathlib import PurePath
from typing import IO, NamedTuple

import xxhash

from netzbill import ids
from netzbill.legal_time import BERLIN
from netzbill.model import fingerprint
from netzbill.phrases import Phrase
from netzbill.problems import Problem
from netzbill.readings import Delivery, DeliveryCancelled, FileSeen, RegisterRead, Values
from netzbill_meter_files import limits
from netzbill_meter_files.options import SourceOptions, zone

_LEADING_ID = re.compile(r"(?:[0-9]{11}(?![0-9])|DE[0-9A-Z]{31}(?![0-9A-Z]))")
MEANT_AS_MALO = re.compile(r"[0-9]{11}|[0-9][.,]?[0-9]*[eE]\+?[0-9]+")
_OTHER_MARKET_ID = re.compile(r"[A-E][0-9A-Z]{9}[0-9]")
_ID_AS_NUMBER = re.compile(r"[0-9]{2}(?:[.,'\s]?[0-9]{3}){3}(?:[.,]0{1,2})?")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Channel(NamedTuple):
    location: str | None
    obis: str
    interval_s: int


@dataclass(slots=True)
class Block:
    """Consecutive values. Unlike an event it may lack a location, or hold hours of electricity."""

    channel: Channel
    start_s: int
    values_wh: Values
    status: str | None
    delivery: Delivery
    includes_losses: bool = False


@dataclass(frozen=True, slots=True)
class Note:
    """A decision of a reader, with its reason."""

    topic: str
    text: str
    file: str = ""


Finding = Block | RegisterRead | DeliveryCancelled | FileSeen | Problem | Note


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("?", text)


def tidy_id(text: str) -> str:
    """An id that a spreadsheet took for a number, but lost no digit of: 51.000.000.011 or 51000000011.0."""
    return re.sub("[^0-9]", "", text)[:11] if _ID_AS_NUMBER.fullmatch(text) else text


def other_object(text: str) -> str | None:
    """What a market id stands for that is neither a market location's nor a metering point's."""
    if not _OTHER_MARKET_ID.fullmatch(text):
        return None
    return (
        Phrase("a network location (NeLo)") if text.startswith("E") else Phrase("a controllable or technical resource")
    )


def metered_id(text: str) -> str:
    """The id of a market location or a metering point, or a ValueError that says what else it is."""
    if kind := other_object(text):
        raise ValueError(
            Phrase(
                "{text} is {kind}; values are billed under their market location or metering point",
                text=text,
                kind=kind,
            )
        )
    return ids.location_or_metering_point(text)


def quoted(text: str) -> str:
    """A piece of the file, fit for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


@dataclass
class Source:
    stream: IO[bytes]
    names: tuple[str, ...]
    """The file's name, then its path in each archive around it."""
    seen_at: datetime
    options: SourceOptions
    is_gas: Callable[[str], bool | None]
    """By the location's contract; None if it has none."""
    _stands_for: str = field(default="", init=False)

    @cached_property
    def name(self) -> str:
        return printable("/".join(self.names))[-500:]

    @cached_property
    def zone(self) -> tzinfo:
        return zone(self.options.time_zone) if self.options.time_zone else BERLIN

    @cached_property
    def undated_delivery(self) -> Delivery:
        position, digest = self.stream.tell(), xxhash.xxh3_128()
        self.stream.seek(0)
        for chunk in iter(partial(self.stream.read, limits.MIB), b""):
            digest.update(chunk)
        self.stream.seek(position)
        content_id = digest.hexdigest()
        reference = fingerprint(f"{content_id} {self.name} {self.options.compact_json()}")
        return Delivery(delivered_at=self.seen_at, source=self.name, reference=reference, content_id=content_id)

    @property
    def sighting(self) -> FileSeen:
        fields = self.undated_delivery.model_dump(include={"content_id", "source", "reference"})
        return FileSeen(**fields, seen_at=self.seen_at)

    @cached_property
    def default_location(self) -> str | None:
        """By the setting, else by the start of the file's name, else by that of its archive."""
        if self.options.location:
            return self.options.location
        for name in reversed(self.names):
            if match := _LEADING_ID.match(PurePath(name).name):
                with suppress(ValueError):
                    return ids.location_or_metering_point(match[0])
        return None

    def location(self, named: str) -> str | None:
        """The location of values that the file lists under `named`. Raises ValueError for a damaged id.

        A market location holds as written, and a mistyped one is never papered over. A German metering point
        yields to the setting only. Any other name means nothing here, so it yields to the file's name too.
        """
        if not named:
            return self.default_location
        if MEANT_AS_MALO.fullmatch(named):
            return ids.location_or_metering_point(named)
        is_german = len(named) == 33 and named.startswith("DE")
        stand_in = self.options.location if is_german else self.default_location
        if stand_in is None or stand_in == named:
            return metered_id(named)
        self._stands_for = self._stands_for or named
        if named != self._stands_for:
            raise ValueError(
                Phrase(
                    "{named} and {stands_for} cannot both be location {stand_in}",
                    named=quoted(named),
                    stands_for=quoted(self._stands_for),
                    stand_in=stand_in,
                )
            )
        return stand_in

    def main_channel(self, location: str | None) -> str:
        """The OBIS code of values that name none."""
        return self.options.obis or (ids.GAS_ENERGY if location and self.is_gas(location) else ids.ACTIVE_IMPORT)
