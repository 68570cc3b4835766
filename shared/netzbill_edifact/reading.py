"""Reading: a stream of text to segments. Runs of timed quantities, nearly all of a file, are taken in bulk."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_edifact.syntax import USUAL, Segment, Syntax

MAX_SEGMENT_CHARACTERS = 8192

_UNA = re.compile(r"[\s\ufeff\x1a]*UNA([^\w\s])([^\w\s])[.,](\W).(\W)")
_PADDING = " \t\0\x1a\ufeff"
_RUN_END = re.compile(r"'(?!QTY\+|DTM\+16[34]|STS\+)")
_STATUS = re.compile(r"'STS\+[^'?]*(?=')")
_QUANTITY = re.compile(r"(?:^|(?<='))QTY\+(\w+):([^:+'?]*):?(\w*)'", re.ASCII)
_RUN_CHARACTERS = 256 * 1024
_PLAIN_CHARACTERS = 1000


class Run(NamedTuple):
    """Groups of a QTY and two more segments, a list for each part. Those two, normally DTM, stand as written."""

    segments: int
    qualifiers: list[str]
    amounts: str
    """One on each line, since they are read as one text."""
    units: list[str]
    starts: list[str]
    ends: list[str]

    @property
    def tag(self) -> str:
        return "QTY"

    def one_by_one(self) -> Iterator[Segment]:
        """For a run whose times need a closer look."""
        for qualifier, amount, unit, start, end in zip(
            self.qualifiers, self.amounts.split("\n"), self.units, self.starts, self.ends, strict=True
        ):
            yield Segment("QTY", [[qualifier, amount, unit]])
            yield _segment(start, USUAL)
            yield _segment(end, USUAL)


def tokens(pieces: Iterable[str]) -> Iterator[Segment | Run]:
    unwrapped = map(_unwrapped, pieces)
    text, position, slow_until, is_last = "", 0, 0, False
    syntax, pattern = USUAL, _segment_pattern(USUAL)
    runs = _Runs()
    while True:
        while not is_last and len(text) - position < 2 * _RUN_CHARACTERS:
            piece = next(unwrapped, None)
            is_last = piece is None
            text, position, slow_until = text[position:] + (piece or ""), 0, slow_until - position
        start = text[position : position + 3]
        if start == "QTY" and position >= slow_until and syntax == USUAL:
            slow_until = _run_end(text, position)
            if run := runs.read(text[position:slow_until]):
                position = slow_until
                yield run
                continue
        if start != "QTY" and syntax == USUAL and (plain := _up_to_a_quantity(text, position)):
            position += len(plain) + 1
            yield from map(_usual_segment, plain.split("'"))
        elif (start == "UNA" or not start.isalpha()) and (advice := _UNA.match(text, position, position + 100)):
            syntax = Syntax(advice[1], advice[2], advice[3].strip(), advice[4])
            position, pattern = advice.end(), _segment_pattern(syntax)
        elif match := pattern.match(text, position, position + MAX_SEGMENT_CHARACTERS + 1):
            position = match.end()
            segment = _segment(match[1].strip(_PADDING), syntax)
            yield segment
            if segment.tag == "UNZ":
                syntax, pattern = USUAL, _segment_pattern(USUAL)
        elif len(rest := text[position:].strip(_PADDING)) > MAX_SEGMENT_CHARACTERS or not is_last:
            cause = Phrase("a segment exceeds the limit of {limit:,} characters", limit=MAX_SEGMENT_CHARACTERS)
            raise Refusal(cause, Phrase("Check that it is meter data, and split it."))
        elif rest.startswith("UNZ"):
            yield _segment(rest, syntax)
            return
        elif rest:
            raise Refusal(
                Phrase("the file ends in the middle of a segment"), Phrase("Copy it again, or ask for it again.")
            )
        else:
            return


def _unwrapped(piece: str) -> str:
    """Line breaks carry no meaning, and some senders wrap in the middle of a segment."""
    return piece.replace("\r", "").replace("\n", "") if "\n" in piece or "\r" in piece else piece


def _up_to_a_quantity(text: str, position: int) -> str:
    """Some whole segments, if every apostrophe among them ends one."""
    limit = position + _PLAIN_CHARACTERS
    if (end := text.find("'QTY+", position, limit)) < 0:
        end = text.rfind("'", position, limit)
    plain = text[position : max(end, position)]
    return "" if "?'" in plain or plain.endswith("?") or "UNA" in plain else plain


def _run_end(text: str, position: int) -> int:
    """The end of the last group that is surely complete. A search for fixed text is far faster than a pattern."""
    limit = position + _RUN_CHARACTERS
    for tag in ("'UNT+", "'LIN+"):
        # Faster still is the search for one letter, and no run has a U or an L.
        if (letter := text.find(tag[1], position, limit)) > 0 and (found := text.find(tag, letter - 1, limit)) >= 0:
            limit = found + 1
    last = max(text.rfind("'QTY+", position, limit) + 1, position)
    end = _RUN_END.search(text, last, last + 1000)
    is_whole = end and end.end() < last + 990 and not text.startswith("DTM", end.end())
    return end.end() if end and is_whole else last


class _Runs:
    """A day's messages differ only in their amounts, so the times of one run serve the next."""

    def __init__(self) -> None:
        self._text = ""
        self._last: Run | None = None
        self._tails: list[str] | None = None
        """What follows each amount of the last run, up to the next QTY."""

    def read(self, text: str) -> Run | None:
        if self._last and text.endswith(f"{self._last.ends[-1]}'") and (run := self._like(self._last, text)):
            return run
        self._text, self._last, self._tails = text, _run(text), None
        return self._last

    def _like(self, last: Run, text: str) -> Run | None:
        opening = f"'QTY+{last.qualifiers[0]}:"
        if self._tails is None:
            groups = f"'{self._text}".split(opening)[1:]
            self._tails = list(map(str.removeprefix, groups, last.amounts.split("\n")))
        before, *groups = f"'{text}".split(opening)
        if before or not len(groups) == len(self._tails) == len(last.qualifiers):
            return None
        amounts = "\n".join(map(str.removesuffix, groups, self._tails))
        has_every_tail = len(text) - len(amounts) == len(self._text) - len(last.amounts)
        if not has_every_tail or "'" in amounts or ":" in amounts or "?" in amounts or "+" in amounts:
            return None
        return Run(last.segments, last.qualifiers, amounts, last.units, last.starts, last.ends)


def _run(text: str) -> Run | None:
    """None unless the text is nothing but such groups, and status segments, which billing does not need."""
    text, statuses = _STATUS.subn("", text) if "S" in text else (text, 0)
    parts = text.split("'")
    count, rest = divmod(len(parts) - 1, 3)
    quantities = "'".join(parts[:-1:3]) + "'"
    if rest or not (first := _QUANTITY.match(quantities)):
        return None
    qualifier, _, unit = first.groups()
    opening, closing = f"QTY+{qualifier}:", f":{unit}'" if unit else "'"
    lines = (closing + quantities + opening).replace(closing + opening, "\n")
    amounts = lines[1:-1]
    if "'" not in lines and ":" not in lines:
        qualifiers, units = [qualifier] * count, [unit] * count
    elif len(found := _QUANTITY.findall(quantities)) == count:
        qualifiers, texts, units = map(list, zip(*found, strict=True))
        amounts = "\n".join(texts)
    else:
        return None
    return Run(3 * count + statuses, qualifiers, amounts, units, parts[1::3], parts[2::3])


@lru_cache(maxsize=16)
def _segment_pattern(syntax: Syntax) -> re.Pattern[str]:
    release, terminator = re.escape(syntax.release), re.escape(syntax.terminator)
    released = f"|{release}." if release else ""
    return re.compile(f"((?:[^{release}{terminator}]++{released})*+){terminator}", re.DOTALL)


@lru_cache(maxsize=2048)
def _usual_segment(text: str) -> Segment:
    """Most segments of a message's head are those of the message before."""
    return _taken_apart(text.strip(_PADDING), USUAL)


@lru_cache(maxsize=8192)
def written(text: str) -> Segment:
    """One segment as `writing.segment` gives it."""
    return _taken_apart(text[:-1], USUAL)


def _taken_apart(text: str, syntax: Syntax) -> Segment:
    if not syntax.release or syntax.release not in text:
        tag, *elements = text.split(syntax.element)
        return Segment(tag, [element.split(syntax.component) for element in elements])
    # Line breaks and returns are gone from the text, so they can stand for the separators that count.
    separators = {syntax.element: "\n", syntax.component: "\r"}
    marked = _sign_pattern(syntax).sub(lambda sign: sign[1] or separators[sign[0]], text)
    tag, *elements = marked.split("\n")
    return Segment(tag, [element.split("\r") for element in elements])


_segment = lru_cache(maxsize=2048)(_taken_apart)


@lru_cache(maxsize=16)
def _sign_pattern(syntax: Syntax) -> re.Pattern[str]:
    return re.compile(f"{re.escape(syntax.release)}(.)|[{re.escape(syntax.element + syntax.component)}]", re.DOTALL)
