"""One price for each article, from all the parts of a file. What is never taken from it has found no place."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from netzbill.phrases import Phrase, joined
from netzbill_workspace.sheet_import.code_list import Price, basis_of

CENT = Decimal("0.01")
_FINEST = Decimal("1e-11")
_LARGEST = 10**7


@dataclass
class Listing:
    """A table, or a message."""

    valid_from: date | None = None
    is_provisional: bool = False
    years: set[int] = field(default_factory=set)
    """Those in a worksheet's name."""
    title_years: set[int] = field(default_factory=set)
    """A mere hint: a title also names the years of laws."""
    valid_until: date | None = None
    prices: list[Price] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def is_of_another(self, year: int) -> bool:
        if self.valid_from:
            return self.valid_from.year != year
        return bool(self.years) and year not in self.years


def written(value: Decimal) -> str:
    """With at least two decimals, and at most the eleven that a sheet takes."""
    value = value.quantize(_FINEST)
    return f"{value:.2f}" if value == value.quantize(CENT) else f"{value.normalize():f}"


class PriceList:
    def __init__(self, listings: Sequence[Listing], year: int) -> None:
        self.year = year
        self.doubts: list[Price] = []
        self._prices: dict[str, Price] = {}
        self._taken: set[str] = set()
        by_article: dict[str, list[Price]] = defaultdict(list)
        for price in (price for listing in listings for price in listing.prices):
            if price.value and abs(price.value) >= _LARGEST:
                price = price._replace(value=None, doubt=Phrase("its number is too large for a price"))
            if price.doubt:
                self.doubts.append(price)
            if price.value:
                by_article[price.article].append(price)
        for article, found in by_article.items():
            values = [price.value for price in found if price.value]
            tolerance = CENT / 2 if basis_of(article, year).per else 0
            if max(values) - min(values) > tolerance:
                each = joined(
                    ", ",
                    (
                        Phrase("{price} in {place}", price=self.described(price), place=price.place)
                        for price in found[:5]
                    ),
                )
                self.doubts.append(
                    found[0]._replace(value=None, doubt=Phrase("it has several prices: {each}", each=each))
                )
            else:
                # A printed yearly price is shorter than a multiplied day price.
                self._prices[article] = min(found, key=lambda price: len(self.described(price)))

    @property
    def articles(self) -> list[str]:
        return sorted(self._prices)

    def described(self, price: Price) -> str:
        value = Decimal(written(price.value or Decimal(0)))
        return Phrase("{value:f} {unit}", value=value, unit=basis_of(price.article, self.year).unit)

    def look(self, article: str) -> Decimal | None:
        return self._prices[article].value if article in self._prices else None

    def take(self, article: str, any_sign: bool = False) -> Decimal | None:
        """None if it is not offered. A negative price stays behind, unless it may be one."""
        value = self.look(article)
        if value is None or (value < 0 and not any_sign):
            return None
        self._taken.add(article)
        return value

    def take_all(self, *articles: str) -> list[str]:
        """The prices as written, or none if one of them is lacking."""
        if any((self.look(article) or 0) <= 0 for article in articles):
            return []
        return [written(value) for article in articles if (value := self.take(article))]

    def left_over(self) -> Iterator[Price]:
        return (self._prices[article] for article in self.articles if article not in self._taken)
