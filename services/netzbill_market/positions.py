"""A ledger's line as a position of an INVOIC, which counts time in whole days or months.

Whatever is recast here must give the ledger's cents, or the document is refused.
"""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from netzbill import articles
from netzbill.background import Background
from netzbill.documents import Document
from netzbill.legal_time import days, month_end
from netzbill.lines import DEDUCTION, Line, Unit
from netzbill.money import ONE, amount_eur
from netzbill.phrases import Phrase
from netzbill.prices.sheet import MARKET_PRICE_DECIMALS
from netzbill.problems import Refusal
from netzbill_market import allowances, netting
from netzbill_market.position import OTHER_FORMAT, Adjustment, Position

_UNITS: dict[Unit, str] = {"kW": "KWT", "kWh": "KWH", "kvarh": "K3", "piece": "H87"}
_QUANTITY, _PRICE = Phrase("the quantity"), Phrase("the price")


def article_of(line: Line, document: Document, background: Background) -> str | None:
    return allowances.individual_article(line, background) or articles.find(line, document, background)


def _article(line: Line, document: Document, background: Background) -> str:
    if article := article_of(line, document, background):
        return article
    if line.kind in ("metering", "service", "energy", "base"):
        remedy = Phrase(
            "If the BDEW's list has one, enter it as article_id at {entry} for later invoices. {other_format}",
            entry=line.entry,
            other_format=OTHER_FORMAT,
        )
        raise Refusal(Phrase("No article id is known for {text!r}", text=line.text), remedy)
    if line.kind == "concession":
        cause = Phrase("A concession fee other than the legal maximum needs an article id with the municipality's key")
        raise Refusal(
            cause,
            Phrase(
                "Enter the contract's column municipality for later invoices. {other_format}", other_format=OTHER_FORMAT
            ),
        )
    raise Refusal(Phrase("No article id is known for {text!r}", text=line.text), OTHER_FORMAT)


def _by_days(position: Position, count: int) -> Position:
    """The exact day price has no end of decimals. Of its two neighbours the nearer is taken, unless it misses
    the cent, as the lower one does where the amount lies exactly on half a cent."""
    line = position.line
    exact = Fraction(line.price) * Fraction(line.time_share) / count * 10**MARKET_PRICE_DECIMALS
    for units in sorted((floor(exact), ceil(exact)), key=lambda units: abs(units - exact)):
        price_eur = Decimal(units).scaleb(-MARKET_PRICE_DECIMALS)
        if amount_eur(line.quantity, price_eur, count) == line.amount:
            return replace(position, price_eur=price_eur, time=(count, "DAY"), price_per="DAY")
    raise Refusal(
        Phrase(
            "No day price of {decimals} decimals gives the amount of {text!r}",
            decimals=MARKET_PRICE_DECIMALS,
            text=line.text,
        ),
        OTHER_FORMAT,
    )


def _check_day_price(line: Line) -> None:
    """With an article id, a day must cost the same on every invoice, as in the operator's electronic price sheet."""
    if line.time_basis == "twelfths":
        raise Refusal(
            Phrase(
                "{text!r} is priced in twelfths ({entry}), but since 2023 INVOIC takes only day prices",
                text=line.text,
                entry=line.entry,
            ),
            Phrase(
                '{other_format} Later ones can go as INVOIC with edifact = yes, or a sheet with time_share = "days".',
                other_format=OTHER_FORMAT,
            ),
        )
    if line.price_per == "month" and line.end > month_end(line.start):
        raise Refusal(
            Phrase(
                "{text!r} has a monthly price ({entry}), which gives months of unlike length no one day price",
                text=line.text,
                entry=line.entry,
            ),
            Phrase("{other_format} A fee with eur_per_year can be sent as INVOIC.", other_format=OTHER_FORMAT),
        )


def _timed(position: Position) -> Position:
    line, share = position.line, position.line.share
    if share.per == "day":
        return replace(position, time=(share.numerator, "DAY"), price_per="DAY")
    if articles.is_id(position.article):
        _check_day_price(line)
    elif share.per == "month" or share.basis == "twelfths":
        months = Fraction(line.time_share) * (12 if share.per == "year" else 1)
        if months.denominator == 1:
            return replace(position, time=(int(months), "MON"), price_per="ANN" if share.per == "year" else "MON")
    by_days = (share.per, share.basis) == ("year", "days")
    return _by_days(position, share.numerator if by_days else days(line.start, line.end))


def _imbalance(position: Position, background: Background) -> Position:
    """The volume stands without a sign. A surplus gets a factor of -1, and the price keeps its own sign."""
    order = background.order
    negative = order is not None and order.ct_per_kwh is not None and order.ct_per_kwh < 0
    price_eur = -position.price_eur if negative else position.price_eur
    return replace(position, quantity=abs(position.quantity), price_eur=price_eur)


def _check_decimals(what: str, value: Decimal, decimals: int, line: Line) -> None:
    if value != round(value, decimals):
        limit = Phrase("{decimals} decimals", decimals=decimals) if decimals else Phrase("whole numbers")
        raise Refusal(
            Phrase(
                "{text!r} has {what} {value:f}, but this kind of INVOIC takes only {limit}",
                text=line.text,
                what=what,
                value=value,
                limit=limit,
            ),
            OTHER_FORMAT,
        )


def _position(line: Line, document: Document, background: Background) -> Position:
    if document.subject == "instalment" or (line.kind, line.unit) == ("service", "EUR"):
        # Instalments and interest are one piece at their amount.
        return Position(line, _article(line, document, background), ONE, "H87", line.amount)
    if allowances.is_capped(line):
        flat = allowances.uncapped(line, background)
        cap = Adjustment("C", allowances.MODULE_1_CAP, line.amount - flat.amount)
        return replace(_position(flat, document, background), adjustment=cap)
    if line.kind == "metering" and line.charge.endswith(f".{DEDUCTION}"):
        remedy = Phrase("{other_format} An item with the net price can be sent as INVOIC.", other_format=OTHER_FORMAT)
        raise Refusal(
            Phrase("{text!r} is a deduction, and the market has no negative metering price", text=line.text), remedy
        )
    if (line.kind, line.charge) == ("capacity", "storage"):
        raise Refusal(Phrase("netzbill writes no INVOIC for a storage plant under §19(4) StromNEV"), OTHER_FORMAT)
    if (line.kind, line.charge) == ("energy", "reserve"):
        raise Refusal(Phrase("The market has no article for energy that the reserve price includes"), OTHER_FORMAT)
    position = Position(line, _article(line, document, background), line.quantity, _UNITS[line.unit], line.price)
    if line.price_per:
        position = _timed(position)
    if line.kind == "reduction":  # The market lists module 1 at a negative price.
        return replace(position, quantity=-position.quantity, price_eur=-position.price_eur)
    return _imbalance(position, background) if document.subject == "imbalance" else position


def of(document: Document, background: Background) -> list[Position]:
    lines = netting.lines_of(document)
    discounts, individual = list(filter(allowances.is_discount, lines)), list(filter(allowances.is_individual, lines))
    positions = [_position(line, document, background) for line in lines if line not in discounts + individual]
    for line in individual:
        positions = allowances.with_individual_charge(positions, line)
    if discounts:
        positions = allowances.with_discount(positions, discounts, background)
    for position in positions:
        _check_decimals(_QUANTITY, position.quantity, 3 if document.subject == "network" else 0, position.line)
        price_decimals = 6 if document.subject == "imbalance" else MARKET_PRICE_DECIMALS
        _check_decimals(_PRICE, position.price_eur, price_decimals, position.line)
    return positions
