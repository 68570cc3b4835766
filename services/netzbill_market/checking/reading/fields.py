"""Groups of segments, and the numbers and dates in them. What is missing or malformed raises ValueError."""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from netzbill.phrases import Phrase
from netzbill_edifact.syntax import Segment
from netzbill_market.checking.spans import DAY, Span

GERMANY = ZoneInfo("Europe/Berlin")
NO_END = date(2200, 1, 1)

_NUMBER = re.compile(r"-?(?:\d{1,15}(?:[.,]\d{0,15})?|[.,]\d{1,15})", re.ASCII)
_MOMENT = re.compile(r"([2-9]\d{7})(?:(\d{4}(?:\d\d)?)([+-]\d\d)?)?", re.ASCII)
_NOTHING = Segment("", [])


class Group(tuple[Segment, ...]):
    """Most are a few segments long, so that searching them costs less than an index would."""

    __slots__ = ()

    def find(self, tag: str, qualifier: str | None = None) -> Segment:
        """The first such segment, or an empty one."""
        for segment in self:
            if segment.tag == tag and (qualifier is None or segment.get(0) == qualifier):
                return segment
        return _NOTHING

    def all(self, tag: str) -> list[Segment]:
        return [segment for segment in self if segment.tag == tag]

    def split(self, *tags: str) -> tuple["Group", list["Group"]]:
        """What precedes the first of these tags, and a group from each of them to the next."""
        edges = [place for place, segment in enumerate(self) if segment.tag in tags]
        edges.append(len(self))
        return Group(self[: edges[0]]), [Group(self[start:end]) for start, end in pairwise(edges)]

    def text(self, tag: str, qualifier: str) -> str:
        """The value that follows the qualifier, as in RFF, DTM, MOA and QTY."""
        return self.find(tag, qualifier).get(0, 1)

    def number(self, tag: str, qualifier: str) -> Decimal:
        return number(self.text(tag, qualifier), f"{tag}+{qualifier}")

    def optional(self, tag: str, qualifier: str) -> Decimal | None:
        found = self.find(tag, qualifier)
        return number(found.get(0, 1), f"{tag}+{qualifier}") if found.tag else None

    def moment(self, qualifier: str) -> datetime:
        return _moment(self.text("DTM", qualifier), qualifier)

    def day(self, qualifier: str) -> date:
        return self.moment(qualifier).date()

    def has_date(self, qualifier: str) -> bool:
        return bool(self.text("DTM", qualifier))

    def end(self, qualifier: str) -> date:
        """The first day after a span. A plain date, or one late in its day, includes that day."""
        moment = self.moment(qualifier)
        includes_day = len(self.text("DTM", qualifier)) == len("CCYYMMDD") or moment.hour >= 12
        return moment.date() + DAY if includes_day else moment.date()

    def span(self, first: str, last: str) -> Span:
        span = Span(self.day(first), self.end(last))
        if span.days < 1:
            raise ValueError(Phrase("DTM+{last} does not lie after DTM+{first}", last=last, first=first))
        return span


def number(text: str, name: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise ValueError(
            Phrase("{name} has {text!r}, which is no number", name=name, text=text)
            if text
            else Phrase("{name} is missing", name=name)
        )
    return Decimal(text.replace(",", "."))


@lru_cache(maxsize=4096)
def _moment(text: str, qualifier: str) -> datetime:
    """In German legal time, which a time without a zone is taken to be."""
    try:
        if not (match := _MOMENT.fullmatch(text)):
            raise ValueError(text)
        day = min(match[1], f"{NO_END:%Y%m%d}")
        moment = datetime.fromisoformat(f"{day}T{match[2] or '0000'}{match[3] or ''}")
    except ValueError:
        fault = Phrase("has {text!r}, which is no date", text=text) if text else Phrase("is missing")
        raise ValueError(Phrase("DTM+{qualifier} {fault}", qualifier=qualifier, fault=fault)) from None
    return moment.astimezone(GERMANY) if moment.tzinfo else moment.replace(tzinfo=GERMANY)
