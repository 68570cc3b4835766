"""When the sheets in use and the national levies run out."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal

from sqlalchemy import Connection, select

from netzbill import sheet_ends
from netzbill.legal_time import DAY, LAST_DAY
from netzbill.model import Model
from netzbill.phrases import Phrase, Words
from netzbill.prices.catalog import Prices
from netzbill.prices.sheet import NATIONAL
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.schema import locations

NOTICE = timedelta(days=60)


class Expiry(Model):
    cause: Literal["sheet_runs_out", "levies_run_out"]
    sheet: str
    last_day: date
    message: Words
    remedy: Words


def last_priced_day(prices: Prices, sheet: str, today: date) -> date:
    """The end of the editions that follow on each other from today, or of the last one before today."""
    last = max(
        (edition.last_day for edition in prices.editions[sheet] if edition.first_day <= today), default=today - DAY
    )
    while last < LAST_DAY and (following := prices.in_force(sheet, last + DAY)):
        last = following.last_day
    return last


def last_levied_day(prices: Prices, today: date) -> date:
    year = max((year for year in prices.national.levies if year <= today.year), default=today.year - 1)
    while year + 1 in prices.national.levies:
        year += 1
    return date(year, 12, 31)


def _needed_until(connection: Connection, location: str | None) -> dict[str, date]:
    query = select(locations.c.sheet_ends).where(locations.c.sheet_ends.is_not(None)).distinct()
    return sheet_ends.latest(connection.scalars(query.where(locations.c.location == location) if location else query))


def _takes_national_levies(prices: Prices, sheet: str, day: date) -> bool:
    edition = prices.in_force(sheet, day) or prices.editions[sheet][0]
    return edition.commodity == "electricity" and edition.levies is None


def warnings(connection: Connection, today: date, location: str | None = None) -> Iterator[Expiry]:
    """For what ends within 60 days, or has ended, while a contract goes on."""
    if (catalog := CatalogReader().current(connection)) is None:
        return
    prices, needed_until = catalog.prices, _needed_until(connection, location)
    for name in prices.editions:
        last = last_priced_day(prices, name, today)
        if last <= today + NOTICE and needed_until.get(name, date.min) >= max(last + DAY, today):
            yield Expiry(
                cause="sheet_runs_out",
                sheet=name,
                last_day=last,
                message=Phrase("The sheet {name} ran out on {last}", name=name, last=last)
                if last < today
                else Phrase("The sheet {name} runs out on {last}", name=name, last=last),
                remedy=Phrase(
                    "Add the next edition to sheets/; `netzbill sheets show {name} --toml` prints the last.", name=name
                ),
            )
    last = last_levied_day(prices, today)
    day = max(last + DAY, today)
    levied = (name for name in prices.editions if _takes_national_levies(prices, name, day))
    if last <= today + NOTICE and any(needed_until.get(name, date.min) >= day for name in levied):
        yield Expiry(
            cause="levies_run_out",
            sheet=NATIONAL,
            last_day=last,
            message=Phrase("The national levies ran out on {last}", last=last)
            if last < today
            else Phrase("The national levies run out on {last}", last=last),
            remedy=Phrase(
                "Enter [levies.{year}] in sheets/national.toml; `netzbill sheets show national --toml` shows the form.",
                year=last.year + 1,
            ),
        )
