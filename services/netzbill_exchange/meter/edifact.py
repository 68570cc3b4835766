"""EDIFACT syntax: a stream of text to segments. Runs of timed quantities, nearly all of a file, are taken in bulk."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from netzbill.problems import Refusal
from netzbill_exchange.meter import limits

_UNA = re.compile(r"[\s\ufeff\x1a]*(?:ï»¿)?UNA([^\w\s]{2}[.,].{2}[^\w])")
_PADDING = " \t\0\x1a\ufeff"
_RUN_END = re.compile(r"'(?!QTY\+|DTM\+16[34]|STS\+)")
_TIMED_QUANTITY = re.compile(
    r"QTY\+(\w++):([^:+'?]*+):?+(\w*+)'DTM\+163:(\d{8})([^']*+)'DTM\+164:(\d{8})([^']*+)'(?:STS\+[^']*+')*+", re.ASCII
)
_RUN_CHARACTERS = 256 * 1024


class Syntax(NamedTuple):
    """The signs that UNA declares. They hold until the interchange ends.

    Its decimal mark is not needed: EDIFACT groups no thousands, so that a comma or a point can only be that mark.
    """

    component: str = ":"
    element: str = "+"
    release: str = "?"
    terminator: str = "'"


_USUAL = Syntax()


class Segment(NamedTuple):
    tag: str
    elements: list[list[str]]

    def get(self, element: int, component: int = 0) -> str:
        try:
            return self.elements[element][component]
        except IndexError:
            return ""


class Run(NamedTuple):
    """Groups of QTY, DTM+163 and DTM+164, a list for each part. A time stands as written: `2215?+00:303`."""

    segments: int
    qualifiers: list[str]
    amounts: list[str]
    units: list[str]
    start_days: list[str]
    start_times: list[str]
    end_days: list[str]
    end_times: list[str]

    def one_by_one(self) -> Iterator[Segment]:
        """For a run whose times need a closer look."""
        for qualifier, amount, unit, start_day, start_time, end_day, end_time in zip(*self[1:], strict=True):
            yield Segment("QTY", [[qualifier, amount, unit]])
            yield _segment(f"DTM+163:{start_day}{start_time}", _USUAL)
            yield _segment(f"DTM+164:{end_day}{end_time}", _USUAL)


def tokens(pieces: Iterable[str]) -> Iterator[Segment | Run]:
    # Line breaks carry no meaning, and some senders wrap in the middle of a segment.
    unwrapped = (piece.replace("\r", "").replace("\n", "") for piece in pieces)
    text, position, slow_until, syntax, is_last = "", 0, 0, _USUAL, False
    while True:
        while not is_last and len(text) - position < 2 * _RUN_CHARACTERS:
            piece = next(unwrapped, None)
            is_last = piece is None
            text, position, slow_until = text[position:] + (piece or ""), 0, slow_until - position
        if position >= slow_until and text.startswith("QTY+", position) and syntax == _USUAL:
            slow_until = _run_end(text, position)
            if run := _run(text[position:slow_until]):
                position = slow_until
                yield run
                continue
        if advice := _UNA.match(text, position, position + 100):
            component, element, _, release, _, terminator = advice[1]
            syntax = Syntax(component, element, release.strip(), terminator)
            position = advice.end()
        elif match := _segment_pattern(syntax).match(text, position, position + limits.SEGMENT_BYTES + 1):
            position = match.end()
            segment = _segment(match[1].strip(_PADDING), syntax)
            yield segment
            if segment.tag == "UNZ":
                syntax = _USUAL
        elif len(rest := text[position:].strip(_PADDING)) > limits.SEGMENT_BYTES or not is_last:
            raise limits.exceeded("a segment", limits.SEGMENT_BYTES, "characters")
        elif rest.startswith("UNZ"):
            yield _segment(rest, syntax)
            return
        elif rest:
            raise Refusal("the file ends in the middle of a segment", "Copy it again, or ask for it again.")
        else:
            return


def _run_end(text: str, position: int) -> int:
    """The end of the last group that is surely complete."""
    limit = position + _RUN_CHARACTERS
    end = _RUN_END.search(text, position, limit)
    if end and end.end() + len("DTM+163") <= limit and not text.startswith("DTM", end.end()):
        return end.end()
    return text.rfind("'QTY+", position, end.end() if end else limit) + 1


def _run(text: str) -> Run | None:
    parts = _TIMED_QUANTITY.split(text)
    if not text or any(parts[::8]) or "?'" in text:
        return None
    return Run(text.count("'"), *(parts[group::8] for group in range(1, 8)))


@lru_cache(maxsize=16)
def _segment_pattern(syntax: Syntax) -> re.Pattern[str]:
    release, terminator = re.escape(syntax.release), re.escape(syntax.terminator)
    released = f"|{release}." if release else ""
    return re.compile(f"((?:[^{release}{terminator}]++{released})*+){terminator}", re.DOTALL)


def _segment(text: str, syntax: Syntax) -> Segment:
    if not syntax.release or syntax.release not in text:
        tag, *elements = text.split(syntax.element)
        return Segment(tag, [element.split(syntax.component) for element in elements])
    # Line breaks and returns are gone from the text, so they can stand for the separators that count.
    separators = {syntax.element: "\n", syntax.component: "\r"}
    marked = _sign_pattern(syntax).sub(lambda sign: sign[1] or separators[sign[0]], text)
    tag, *elements = marked.split("\n")
    return Segment(tag, [element.split("\r") for element in elements])


@lru_cache(maxsize=16)
def _sign_pattern(syntax: Syntax) -> re.Pattern[str]:
    return re.compile(f"{re.escape(syntax.release)}(.)|[{re.escape(syntax.element + syntax.component)}]", re.DOTALL)
