"""Another system's invoices from an INVOIC file."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

from netzbill import ids
from netzbill.legal_time import BERLIN, DAY
from netzbill.money import ZERO_EUR
from netzbill.problems import Problem, Refusal
from netzbill_edifact.reading import Run, tokens
from netzbill_edifact.syntax import Segment
from netzbill_meter_files.delimited import decoded
from netzbill_operations.comparing import kinds
from netzbill_operations.comparing.billed import OTHER, TOTAL, Billed, summed

_EDIFACT = re.compile(r"[\s\ufeff]*(?:UNA[^\w\s]{2}|UN[BH]\+)")
_PIECE_BYTES = 2**16
_CANCELLATIONS = ("457", "Z25")
_LINE_NET, _TAXABLE = "203", "125"
# The DTM qualifiers of an invoice's period, an instalment's, and the day of a service or else of the document.
_PERIODS = (("155", "156"), ("Z42", "Z43"))
_DAYS = ("203", "137")
_GAS_DAY_STARTS = time(6)


def is_edifact(path: Path) -> bool:
    with path.open("rb") as stream:
        return bool(_EDIFACT.match(next(decoded(stream, 4096))))


def _messages(path: Path) -> Iterator[list[Segment]]:
    """Each from its UNH to its UNT."""
    message: list[Segment] = []
    with path.open("rb") as stream:
        for token in tokens(decoded(stream, _PIECE_BYTES)):
            for segment in token.one_by_one() if isinstance(token, Run) else (token,):
                if segment.tag == "UNH" and message:
                    raise Refusal("a message has no UNT", "Ask for the file again.")
                if message or segment.tag == "UNH":
                    message.append(segment)
                if segment.tag == "UNT" and message:
                    yield message
                    message = []
    if message:
        raise Refusal("the file ends in the middle of a message", "Copy it again, or ask for it again.")


def _find(segments: list[Segment], tag: str, qualifier: str | None = None) -> Segment | None:
    return next((one for one in segments if one.tag == tag and qualifier in (None, one.get(0))), None)


def _day(segment: Segment, is_end: bool = False) -> date:
    """A plain date includes its day. An instant ends a period where the next day, or gas day, starts."""
    match = re.fullmatch(r"(\d{8})(?:(\d{4})(?:\d\d)?([+-]\d\d)?)?", segment.get(0, 1))
    if not match:
        raise ValueError(f"DTM+{segment.get(0)} has no date")
    moment = datetime.fromisoformat(f"{match[1]}T{match[2] or '0000'}{match[3] or ''}")
    if moment.tzinfo:
        moment = moment.astimezone(BERLIN)
    starts_a_day = match[2] is not None and moment.time() <= _GAS_DAY_STARTS
    return moment.date() - DAY if is_end and starts_a_day else moment.date()


def _period(head: list[Segment]) -> tuple[date, date]:
    for first, last in _PERIODS:
        if (start := _find(head, "DTM", first)) and (end := _find(head, "DTM", last)):
            return _day(start), _day(end, is_end=True)
    for qualifier in _DAYS:
        if day := _find(head, "DTM", qualifier):
            return _day(day), _day(day)
    raise ValueError("it names no period")


def _amount(segment: Segment) -> Decimal:
    if not re.fullmatch(r"-?\d{1,15}(?:[.,]\d{1,10})?", text := segment.get(0, 1)):
        raise ValueError(f"MOA+{segment.get(0)} has no amount")
    return Decimal(text.replace(",", "."))


def _net_by_kind(positions: list[Segment], summary: list[Segment]) -> dict[str, Decimal]:
    """What the taxable sums have beyond the positions, such as an allowance, is of no known kind."""
    amounts, kind = [], OTHER
    for segment in positions:
        if segment.tag == "LIN":
            kind = kinds.of_article(segment.get(2)) or OTHER
        elif segment.tag == "MOA" and segment.get(0) == _LINE_NET:
            amounts.append((kind, _amount(segment)))
    taxable = [_amount(segment) for segment in summary if segment.tag == "MOA" and segment.get(0) == _TAXABLE]
    if not taxable and not amounts:
        raise ValueError("it has no net amount")
    if taxable and (rest_eur := sum(taxable, ZERO_EUR) - sum(amount for _, amount in amounts)):
        amounts.append((OTHER if amounts else TOTAL, rest_eur))
    return summed(amounts)


def _invoice(message: list[Segment]) -> Billed:
    tags = [segment.tag for segment in message]
    summary_at = tags.index("UNS") if "UNS" in tags else len(tags)
    positions_at = tags.index("LIN") if "LIN" in tags else summary_at
    head = message[:positions_at]
    title, location = _find(head, "BGM"), _find(head, "LOC", "172")
    if title is None or location is None:
        raise ValueError("it names no number or no location")
    recipient, original = _find(head, "NAD", "MR"), _find(head, "RFF", "OI")
    is_cancellation = title.get(0) in _CANCELLATIONS or title.get(2) == "1"
    start, end = _period(head)
    return Billed(
        number=title.get(1),
        location=ids.location_or_metering_point(location.get(1)),
        start=start,
        end=end,
        net_by_kind=_net_by_kind(message[positions_at:summary_at], message[summary_at:]),
        supplier=recipient.get(1) if recipient else "",
        role="cancellation" if is_cancellation else "invoice",
        cancels=original.get(0, 1) if original and is_cancellation else "",
    )


def read(path: Path, problems: list[Problem]) -> list[Billed]:
    """Other messages, such as delivery notes, are passed over."""
    invoices = []
    for message in (message for message in _messages(path) if message[0].get(1) == "INVOIC"):
        try:
            invoices.append(_invoice(message))
        except ValueError as error:
            cause = f"message {message[0].get(0)} is left out: {error}"
            problems.append(Problem(cause, "Export it again.", path.name))
    return invoices
