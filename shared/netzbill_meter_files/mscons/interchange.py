"""The envelope of the messages, from UNB to UNZ, and the doubts that it casts on them."""

from collections import Counter
from collections.abc import Iterator
from typing import IO

from netzbill.phrases import Phrase
from netzbill.problems import Problem, Refusal
from netzbill_edifact.syntax import Segment
from netzbill_meter_files.options import ask_to_accept, whether_to_accept
from netzbill_meter_files.source import Source, quoted

ASK_FOR_THE_WHOLE = Phrase("Ask for it again. If nothing is missing, {accept}", accept=ask_to_accept("envelope"))
_TAIL_BYTES = 8192


class Interchange:
    def __init__(self, source: Source, header: Segment) -> None:
        """Refuses a file that is cut off, before its first value leaves: what is lost may have corrected it."""
        self.sender = header.get(1)
        self.is_test = header.get(10) == "1"
        self.counts: Counter[str] = Counter()
        """Of messages (UNH) and groups (UNG)."""
        self._is_trusted = "envelope" in source.options.accept
        if not self._is_trusted and not _ends_with_unz(source.stream):
            raise Refusal(
                Phrase("the file ends without UNZ, so it may be cut off; nothing is taken"),
                ASK_FOR_THE_WHOLE,
                asks=whether_to_accept("envelope"),
            )

    def closed_by(self, segment: Segment | None) -> Iterator[Problem]:
        """`segment` is its UNZ, the next UNB, or None at the end of the file."""
        if self._is_trusted:
            return
        count = self.counts["UNG"] or self.counts["UNH"]
        if segment is None or segment.tag != "UNZ":
            yield Problem(
                Phrase("an interchange ends without UNZ, so messages may be missing"),
                ASK_FOR_THE_WHOLE,
                asks=whether_to_accept("envelope"),
            )
        elif segment.get(0).lstrip("0") != str(count).lstrip("0"):
            yield Problem(
                Phrase(
                    "UNZ counts {stated} messages, but there are {count}", stated=quoted(segment.get(0)), count=count
                ),
                ASK_FOR_THE_WHOLE,
                asks=whether_to_accept("envelope"),
            )


def _ends_with_unz(stream: IO[bytes]) -> bool:
    position = stream.tell()
    stream.seek(max(stream.seek(0, 2) - _TAIL_BYTES, 0))
    tail = stream.read()
    stream.seek(position)
    # Without the zeros of UTF-16, padding and line breaks, a UNZ segment is far shorter than this.
    return b"UNZ" in tail.translate(None, b"\0\r\n\t \x1a")[-100:]
