"""The prices of a PRICAT. It names no units: the code list fixes € for a kWh or a day."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from netzbill.legal_time import BERLIN
from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_edifact import reading
from netzbill_edifact.syntax import Segment
from netzbill_workspace.sheet_import import units
from netzbill_workspace.sheet_import.code_list import Price, basis_of
from netzbill_workspace.sheet_import.price_list import Listing

_OPERATORS_PRICES = "27003"
_ASK = Phrase(
    "Ask for the network operator's PRICAT, which has the Prüfidentifikator {check_id}.", check_id=_OPERATORS_PRICES
)


def _day(stamp: str) -> date:
    try:
        if re.fullmatch(r"\d{12}[+-]\d\d", stamp):
            return datetime.strptime(f"{stamp}00", "%Y%m%d%H%M%z").astimezone(BERLIN).date()
        return date.fromisoformat(stamp[:8])
    except (ValueError, OverflowError):
        raise Refusal(Phrase("DTM+157 has no valid date: {stamp!r}", stamp=stamp[:40]), _ASK) from None


def _priced(position: Price, segment: Segment, year: int) -> Price:
    amount = segment.get(0, 1).replace(",", ".")
    if not re.fullmatch(r"-?\d{1,15}(\.\d{1,15})?", amount):
        return position._replace(doubt=Phrase("{text!r} is no number", text=amount[:40]))
    if segment.get(0, 4) not in ("", "1") or segment.get(0, 5):
        return position._replace(doubt=Phrase("its price has a unit of its own, which the code list does not allow"))
    basis = basis_of(position.article, year)
    return position._replace(value=Decimal(amount) * units.usual(basis)[0].factor(basis) or None)


def _check(segment: Segment) -> None:
    if segment.tag == "UNH" and segment.get(1) != "PRICAT":
        raise Refusal(Phrase("this message is a {kind}, not a PRICAT", kind=segment.get(1)[:10]), _ASK)
    if (segment.tag, segment.get(0)) == ("RFF", "Z13") and segment.get(0, 1) != _OPERATORS_PRICES:
        raise Refusal(Phrase("this PRICAT has the Prüfidentifikator {check_id}", check_id=segment.get(0, 1)[:10]), _ASK)
    if segment.tag == "CUX" and segment.get(0, 1) != "EUR":
        raise Refusal(Phrase("the prices are not in EUR"), _ASK)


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
            place = Phrase(
                "message {message}, position {position}", message=len(listings) + 1, position=segment.get(0)[:10]
            )
            listing.prices.append(Price(segment.get(2)[:40], None, place))
        elif segment.tag == "PRI" and listing.prices:
            listing.prices[-1] = _priced(listing.prices[-1], segment, year)
        elif segment.tag == "UNT":
            listings.append(listing)
            listing = None
    if listing is not None:
        raise Refusal(Phrase("a message ends before its UNT segment"), Phrase("Copy it again, or ask for it again."))
    return listings
