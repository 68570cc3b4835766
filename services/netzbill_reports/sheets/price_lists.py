"""The price sheets and national rates that billing uses, as tables whose rows are the entries that lines cite."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection, func, select

from netzbill.legal_time import Commodity
from netzbill.model import Model
from netzbill.phrases import Phrase, Words
from netzbill.prices.national import YearRates
from netzbill.prices.sheet import Sheet
from netzbill.problems import Refusal
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import library, locations
from netzbill_reports.vocabulary import field_value, spelled

_SHEET_OR_RATES: TypeAdapter[Sheet | YearRates] = TypeAdapter(Sheet | YearRates, config={"defer_build": True})


class Edition(Model):
    fingerprint: str
    name: str
    title: str
    source: str
    commodity: Commodity
    status: str
    valid_from: date | None
    valid_until: date | None

    @classmethod
    def of(cls, sheet: Sheet) -> "Edition":
        return cls(**{name: getattr(sheet, name) for name in cls.model_fields})


class PriceLists(Model):
    editions: tuple[Edition, ...]
    locations: dict[str, int]
    """By sheet name: how many locations have had a contract or an order that names it."""
    national: dict[int, str]
    """The fingerprint of each year that has levy rates."""


class PriceList(Model):
    title: Words
    edition: Edition | None
    """None for the national rates."""
    tables: dict[str, dict[str, dict[str, Words]]]
    """By section of the file, each entry's path with its fields."""

    def paths_of(self, entry: str) -> list[str]:
        """The rows that a line's entry means: those at and below its path, else the one that has it as a field."""
        # The national rates are shown for one year, so their paths name none.
        cited = re.sub(r"^levies\.\d{4}", "levies", entry.partition(": ")[2]) + "."
        paths = [path for rows in self.tables.values() for path in rows]
        below = [path for path in paths if f"{path}.".startswith(cited)]
        return below or [path for path in paths if cited.startswith(f"{path}.")][-1:]


def in_force(connection: Connection) -> PriceLists:
    catalog = CatalogReader().current(connection)
    if catalog is None:
        return PriceLists(editions=(), locations={}, national={})
    prices = catalog.prices
    named = connection.execute(select(locations.c.sheets, func.count()).group_by(locations.c.sheets)).all()
    return PriceLists(
        editions=tuple(Edition.of(sheet) for sheet in sorted(prices.sheets, key=lambda s: (s.name, s.first_day))),
        locations={name: sum(n for names, n in named if name in (names or "").split()) for name in prices.editions},
        national={year: prices.rates[year].fingerprint for year in sorted(prices.national.levies)},
    )


def _is_nested(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, tuple) and any(isinstance(item, dict) for item in value))


def _as_text(value: object) -> str:
    if isinstance(value, tuple):
        return "; ".join(map(_as_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def _entries(path: str, node: Any) -> Iterator[tuple[str, dict[str, str]]]:
    if isinstance(node, tuple):
        for position, item in enumerate(node, 1):
            yield from _entries(f"{path}.{position}" if len(node) > 1 or "." not in path else path, item)
        return
    if fields := {str(name): value for name, value in node.items() if not _is_nested(value) and value != ()}:
        yield path, {name: spelled(_as_text(value), field_value(value, name)) for name, value in fields.items()}
    for name, value in node.items():
        if _is_nested(value):
            yield from _entries(f"{path}.{name}", value)


def one(connection: Connection, fingerprint: str) -> PriceList:
    """An edition or a year's rates, even if since replaced: the library keeps what any invoice was priced with."""
    body = connection.scalar(select(library.c.body).where(library.c.fingerprint == fingerprint))
    try:
        prices = _SHEET_OR_RATES.validate_json(body or "")
    except ValidationError:
        raise Refusal(
            Phrase("There is no such price sheet"), Phrase("Choose one from the list of price sheets.")
        ) from None
    sections = prices.model_dump(exclude_none=True)
    tables = {name: dict(_entries(name, node)) for name, node in sections.items() if _is_nested(node)}
    return PriceList(
        title=prices.title if isinstance(prices, Sheet) else Phrase("National rates {year}", year=prices.year),
        edition=Edition.of(prices) if isinstance(prices, Sheet) else None,
        tables={name: rows for name, rows in tables.items() if rows},
    )
