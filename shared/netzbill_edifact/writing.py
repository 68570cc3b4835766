"""Writing: segments, the character set UNOC, the market's times and the envelope."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from netzbill.legal_time import DAY, Commodity, day_start_s, utc
from netzbill_edifact.syntax import USUAL

Value = str | int | Decimal
Element = Value | tuple[Value, ...]

_SERVICE_MARKS = re.compile(f"[{re.escape(''.join(USUAL))}]")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("„“”", '"')
    | dict.fromkeys("‚‘’", "'")
    | {"€": "EUR", "ẞ": "SS", "Ł": "L", "ł": "l", "Đ": "D", "đ": "d", "Œ": "OE", "œ": "oe", "ı": "i"}
)
_PLAIN = re.compile(r"[0-9A-Za-z .-]*")
_OUTSIDE_UNOC = re.compile(r"[^\x20-\x7e\xa0-\xff]")


class Issuer(NamedTuple):
    """Who gave out a market partner id, in the codes of UNB and of NAD."""

    envelope: int
    party: int


_BDEW, _DVGW, _GS1 = Issuer(500, 293), Issuer(502, 332), Issuer(14, 9)


def issuer(market_id: str) -> Issuer:
    return {"99": _BDEW, "98": _DVGW}.get(market_id[:2], _GS1)


def _base(letter: re.Match[str]) -> str:
    return _OUTSIDE_UNOC.sub("", unicodedata.normalize("NFKD", letter[0])) or "?"


def unoc(text: str) -> str:
    """UNOC is Latin-1. Another letter loses its accent; what has no such base becomes a question mark."""
    if text.isascii() and text.isprintable():
        return text
    return _OUTSIDE_UNOC.sub(_base, unicodedata.normalize("NFC", text).translate(_LOOKALIKES))


def _component(value: Value) -> str:
    if isinstance(value, Decimal):
        return format(value.normalize() + 0, "f")  # Adding 0 takes the sign off a zero.
    text = str(value)
    return text if _PLAIN.fullmatch(text) else _SERVICE_MARKS.sub(USUAL.release + r"\g<0>", unoc(text))


def _joined(parts: Iterable[str], separator: str) -> str:
    filled = list(parts)
    while filled and not filled[-1]:
        filled.pop()
    return separator.join(filled)


@lru_cache(maxsize=4096)
def segment(tag: str, *elements: Element) -> str:
    """A tuple is an element of several components. Most segments recur from message to message."""
    written = [
        _joined(map(_component, element), USUAL.component) if isinstance(element, tuple) else _component(element)
        for element in elements
    ]
    return _joined([tag, *written], USUAL.element) + USUAL.terminator


@lru_cache(maxsize=256)
def _minute(instant: datetime) -> str:
    """CCYYMMDDHHMM."""
    return f"{instant:%Y%m%d%H%M}"


def moment(qualifier: str | int, instant: datetime) -> str:
    return segment("DTM", (qualifier, f"{_minute(instant.astimezone(UTC))}+00", 303))


@lru_cache(maxsize=4096)
def day_start(qualifier: str | int, day: date, commodity: Commodity = "electricity") -> str:
    return moment(qualifier, utc(day_start_s(day, commodity)))


def span(qualifiers: tuple[str | int, str | int], start: date, end: date, commodity: Commodity) -> list[str]:
    """A span ends at the instant at which its next day starts."""
    return [day_start(qualifiers[0], start, commodity), day_start(qualifiers[1], end + DAY, commodity)]


def party_id(market_id: str) -> Element:
    return market_id, "", issuer(market_id).party


class Envelope(NamedTuple):
    """What UNB says. Sender and recipient are market partner ids."""

    sender: str
    recipient: str
    sent_at: datetime
    reference: str
    application: str = ""


@lru_cache(maxsize=1024)
def header(envelope: Envelope) -> str:
    """`sent_at` is in UTC."""
    partners = [(market_id, issuer(market_id).envelope) for market_id in (envelope.sender, envelope.recipient)]
    minute = _minute(envelope.sent_at)
    return segment(
        "UNB", ("UNOC", 3), *partners, (minute[2:8], minute[8:]), envelope.reference, "", envelope.application
    )


def interchange(envelope: Envelope, identifier: tuple[str, ...], *bodies: Iterable[str]) -> bytes:
    """Messages of one type in their envelope, numbered from 1.

    UNA is optional with the usual signs. Several messages go without, since makotest then misses their envelope.
    """
    segments = [
        f"UNA{USUAL.component}{USUAL.element}.{USUAL.release} {USUAL.terminator}" if len(bodies) == 1 else "",
        header(envelope._replace(sent_at=envelope.sent_at.astimezone(UTC))),
    ]
    for number, body in enumerate(bodies, 1):
        message = [segment("UNH", number, identifier), *body]
        segments += [*message, segment("UNT", len(message) + 1, number)]
    segments.append(segment("UNZ", len(bodies), envelope.reference))
    return "".join(segments).encode("latin-1")
