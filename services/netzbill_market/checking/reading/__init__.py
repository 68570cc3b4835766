"""A file's bytes to the messages that the check needs. Other messages are passed over."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from itertools import islice

from netzbill.phrases import of_error
from netzbill.problems import Refusal
from netzbill.text import encoding_of
from netzbill_edifact.reading import Run, tokens, written
from netzbill_edifact.syntax import Segment
from netzbill_market.checking.messages import Head, Message, Unreadable
from netzbill_market.checking.reading import answers, invoic, mscons, pricat, utilmd
from netzbill_market.checking.reading.fields import GERMANY, Group

__all__ = ["Message", "is_edifact", "read", "read_segments"]

_READERS: dict[str, Callable[[Head, Group], Iterable[Message]]] = {
    "INVOIC": invoic.read,
    "MSCONS": mscons.read,
    "PRICAT": pricat.read,
    "UTILMD": utilmd.read,
    "REMADV": answers.remadv,
    "IFTSTA": answers.iftsta,
    "COMDIS": answers.comdis,
    "CONTRL": answers.contrl,
    "APERAK": answers.aperak,
}
_START = re.compile(r"[\s\ufeff]*(?:UNA[^\w\s]{2}|UN[BH]\+)")
_AGAIN = "Copy it again, or ask for it again."
_LONG_AGO = datetime(2000, 1, 1, tzinfo=GERMANY)
_NO_ENVELOPE = Segment("UNB", [])


def _decoded(data: bytes) -> str:
    return data.decode(encoding_of(data), errors="replace")


def is_edifact(data: bytes) -> bool:
    return bool(_START.match(_decoded(data[:4096])))


def _check_trailer(trailer: Segment, count: int, counted: str, reference: str) -> None:
    if trailer.get(0).lstrip("0") != str(count).lstrip("0"):
        raise Refusal(f"{trailer.tag} counts {trailer.get(0)} {counted}, but there are {count}", _AGAIN)
    if trailer.get(1) != reference:
        raise Refusal(f"{trailer.tag} closes {trailer.get(1)!r}, but {reference!r} is open", _AGAIN)


def _enveloped(text: str) -> Iterator[tuple[Segment, list[Segment | Run]]]:
    """Each message from its UNH on, with the UNB of its interchange."""
    envelope, messages = _NO_ENVELOPE, 0
    message: list[Segment | Run] = []
    opening = None
    for token in tokens([text]):
        tag = "QTY" if isinstance(token, Run) else token.tag
        if opening and tag in ("UNB", "UNH", "UNZ"):
            raise Refusal(f"message {opening.get(0)} has no UNT", _AGAIN)
        message.append(token)
        if isinstance(token, Run):
            continue
        if tag == "UNB":
            if envelope.elements:
                raise Refusal("an interchange has no UNZ", _AGAIN)
            envelope, messages = token, 0
        elif tag == "UNH":
            opening, message = token, [token]
        elif tag == "UNT" and opening:
            count = sum(part.segments if isinstance(part, Run) else 1 for part in message)
            _check_trailer(token, count, "segments", opening.get(0))
            yield envelope, message
            opening, message, messages = None, [], messages + 1
        elif tag == "UNZ":
            _check_trailer(token, messages, "messages", envelope.get(4))
            envelope = _NO_ENVELOPE
        elif tag and not opening:
            raise Refusal(f"the segment {tag[:10]!r} stands outside any message", _AGAIN)
    if opening or envelope.elements:
        raise Refusal("the file ends before its interchange does", _AGAIN)


@lru_cache(maxsize=256)
def _stamped(stamp: str) -> datetime:
    try:
        return datetime.strptime(stamp, "%y%m%d%H%M").replace(tzinfo=UTC).astimezone(GERMANY)
    except ValueError:
        return _LONG_AGO


def _packed(envelope: Segment) -> datetime:
    return _stamped(envelope.get(3, 0)[-6:] + envelope.get(3, 1))


def _head(source: str, envelope: Segment, body: Group, dated: datetime) -> Head:
    return Head(
        source=source,
        interchange=envelope.get(4),
        reference=body.find("UNH").get(0),
        number=body.find("BGM").get(1),
        sender=body.find("NAD", "MS").get(1) or envelope.get(1),
        recipient=body.find("NAD", "MR").get(1) or envelope.get(2),
        use_case=body.text("RFF", "Z13"),
        dated=dated,
        packed=_packed(envelope),
    )


def _one_by_one(parts: Iterable[Segment | Run]) -> Iterator[Segment]:
    for part in parts:
        yield from part.one_by_one() if isinstance(part, Run) else (part,)


def _messages(source: str, envelope: Segment, segments: Iterator[Segment]) -> list[Message]:
    outline = Group(islice(segments, 2))
    type = outline.find("UNH").get(1)
    if type not in _READERS or (type == "MSCONS" and not mscons.is_needed(outline.find("BGM"))):
        return []
    body = Group((*outline, *segments))
    try:
        dated = _packed(envelope) if type == "CONTRL" else body.moment("137")
        return list(_READERS[type](_head(source, envelope, body, dated), body))
    except ValueError as error:
        return [Unreadable(_head(source, envelope, body, _packed(envelope)), type, of_error(error))]


def read_segments(segments: Iterable[str]) -> list[Message]:
    """What `read` finds in a file of one message that netzbill writes of them. They begin with UNB and UNH."""
    taken_apart = map(written, segments)
    return _messages("", next(taken_apart), taken_apart)


def read(data: bytes, source: str = "") -> list[Message]:
    """A file with a fault in its syntax is refused whole, as its recipient would refuse it."""
    if not is_edifact(data):
        raise Refusal("the file is no EDIFACT", _AGAIN, source)
    try:
        found = _enveloped(_decoded(data))
        return [one for envelope, parts in found for one in _messages(source, envelope, _one_by_one(parts))]
    except Refusal as refusal:
        raise Refusal(refusal.problem.cause, _AGAIN, source) from None
