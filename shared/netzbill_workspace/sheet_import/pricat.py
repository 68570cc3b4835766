"""The prices of a PRICAT. It names no units: the code list fixes € for a kWh or a day."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from netzbill.legal_time import BERLIN
from netzbill.problems import Refusal
from netzbill_edifact import reading
from netzbill_edifact.syntax import Segment
from netzbill_workspace.sheet_import import units
from netzbill_workspace.sheet_import.code_list import Price, basis_of
from netzbill_workspace.sheet_import.price_list import Listing

_OPERATORS_PRICES = "27003"
_ASK = f"Ask for the network operator's PRICAT, which has the Prüfidentifikator {_OPERATORS_PRICES}."


def _day(stamp: str) -> date:
    try:
        if re.fullmatch(r"\d{12}[+-]\d\d", stamp):
            return datetime.strptime(f"{stamp}00", "%Y%m%d%H%M%z").astimezone(BERLIN).date()
        return date.fromisoformat(stamp[:8])
    except (ValueError, OverflowError):
        raise Refusal(f"DTM+157 has no valid date: {stamp[:40]!r}", _ASK) from None


def _priced(position: Price, segment: Segment, year: int) -> Price:
    amount = segment.get(0, 1).replace(",", ".")
    if not re.fullmatch(r"-?\d{1,15}(\.\d{1,15})?", amount):
        return position._replace(doubt=f"{amount[:40]!r} is no number")
    if segment.get(0, 4) not in ("", "1") or segment.get(0, 5):
        return position._replace(doubt="its price has a unit of its own, which the code list does not allow")
    basis = basis_of(position.article, year)
    return position._replace(value=Decimal(amount) * units.usual(basis)[0].factor(basis) or None)


def _check(segment: Segment) -> None:
    if segment.tag == "UNH" and segment.get(1) != "PRICAT":
        raise Refusal(f"this message is a {segment.get(1)[:10]}, not a PRICAT", _ASK)
    if (segment.tag, segment.get(0)) == ("RFF", "Z13") and segment.get(0, 1) != _OPERATORS_PRICES:
        raise Refusal(f"this PRICAT has the Prüfidentifikator {segment.get(0, 1)[:10]}", _ASK)
    if segment.tag == "CUX" and segment.get(0, 1) != "EUR":
        raise Refusal("the prices are not in EUR", _ASK)


def read(text: Iterable[str], year: int) -> list[Listing]:
    """A listing for each message."""
    listings: list[Listing] = []
    listing: Listing | None = None
    for segment in reading.tokens(text):
        if not isinstance(segment, Segment):
            continue
        _check(segment)
        if segment.tag == "UNH" and listing is None:
            listing = Listing()
        elif segment.tag == "UNH":
            break
        elif listing is None:
            continue
        elif (segment.tag, segment.get(0)) == ("DTM", "157"):
            listing.valid_from = _day(segment.get(0, 1))
        elif segment.tag == "LIN":
            place = f"message {len(listings) + 1}, position {segment.get(0)[:10]}"
            listing.prices.append(Price(segment.get(2)[:40], None, place))
        elif segment.tag == "PRI" and listing.prices:
            listing.prices[-1] = _priced(listing.prices[-1], segment, year)
        elif segment.tag == "UNT":
            listings.append(listing)
            listing = None
    if listing is not None:
        raise Refusal("a message ends before its UNT segment", "Copy it again, or ask for it again.")
    return listings
