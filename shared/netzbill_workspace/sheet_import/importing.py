"""From the file to the sheet's text and its warnings."""

import json
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from netzbill.phrases import Phrase, joined
from netzbill.prices.national import National
from netzbill.problems import Problem, Refusal
from netzbill_meter_files import delimited, limits, unpack
from netzbill_meter_files.grid import Grid
from netzbill_meter_files.source import printable
from netzbill_workspace import workbook_cells
from netzbill_workspace.sheet_import import pricat, sections, table, titles
from netzbill_workspace.sheet_import.price_list import Listing, PriceList
from netzbill_workspace.sheet_import.sections import Open, Section

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_EDIFACT = re.compile(r"[\s\ufeff]*(?:UNA[^\w\s]{2}|UN[BH]\+)")
_KINDS = Phrase("Give an electronic price sheet (CSV, XLSX or XLS) or a PRICAT, with article ids such as 1-02-0-002.")
_MOST_LINES_OF_A_CELL = 10


class Imported(NamedTuple):
    text: str
    warnings: list[Problem]


def _text_grid(text: str) -> Grid:
    """A quoted cell may span lines, as the code list's long names do. Its row keeps the first line's number."""
    lines = re.split(r"\r\n|\r|\n", text.replace("\ufeff", ""))
    for index in range(len(lines)):
        if lines[index].count('"') % 2 and re.search(r'(?:^|[;,\t|])"[^"]*(?:""[^"]*)*$', lines[index]):
            following = range(index + 1, min(index + _MOST_LINES_OF_A_CELL, len(lines)))
            if last := next((n for n in following if lines[n].count('"') % 2), None):
                lines[index : last + 1] = [" ".join(lines[index : last + 1]), *[""] * (last - index)]
    # Titles and notes have commas of their own, so the rows with an article id decide.
    delimiter = delimited.delimiter_of([line for line in lines if re.search(r"\d\W\d\d\W\d\W\d{3}", line)] or lines)
    return Grid.of((delimited.cells_of(line, delimiter) for line in lines), delimiter=delimiter)


def _listings(path: Path, year: int) -> Iterator[Listing]:
    with path.open("rb") as file:
        for _, stream in unpack.members(file, path.name):
            if unpack.head_of(stream, 4) in _WORKBOOKS:
                yield from (table.read(grid, year) for grid in workbook_cells.price_grids(stream))
                continue
            if unpack.size_of(stream) > limits.WHOLE_TABLE_BYTES:
                raise limits.exceeded(Phrase("the file"), limits.WHOLE_TABLE_BYTES, "bytes")
            text = "".join(delimited.decoded(stream, limits.MIB))
            if _EDIFACT.match(text):
                yield from pricat.read([text], year)
            elif not text.startswith("%PDF"):
                yield table.read(_text_grid(text), year)


def _head(path: Path, name: str, year: int, listings: list[Listing]) -> Section:
    starts = sorted({one.valid_from for one in listings if one.valid_from})
    first_day = max([date(year, 1, 1), *(start for start in starts if start.year == year)])
    ends = [one.valid_until for one in listings if one.valid_until and one.valid_until >= first_day]
    last_day = min([date(year, 12, 31), *ends])
    is_provisional = any(one.is_provisional for one in listings) or titles.is_provisional(path.name.lower())
    yield f'name = "{name}"'
    yield f'title = "Netzentgelte Strom {year}"'
    yield f"source = {json.dumps(printable(path.name), ensure_ascii=False)}"
    yield 'commodity = "electricity"'
    yield f'status = "{"provisional" if is_provisional else "final"}"'
    yield from (f"valid_from = {first_day}", f"valid_until = {last_day}")
    for listing in listings:
        if listing.is_of_another(year):
            said = (
                Phrase("valid from {valid_from}", valid_from=listing.valid_from)
                if listing.valid_from
                else Phrase("of {year}", year=min(listing.years))
            )
            yield Open(
                Phrase("The file's prices are {said}, but were entered for {year}", said=said, year=year),
                Phrase("Check --year."),
            )
        yield from (Open(remark, Phrase("Compare them with the printed sheet.")) for remark in listing.remarks)
    named = titles.years(path.name.lower()).union(*(one.title_years for one in listings))
    if named and year not in named and not any(one.valid_from or one.years for one in listings):
        yield Open(
            Phrase(
                "The file's title or name says {named}, but its prices were entered for {year}",
                named=max(named),
                year=year,
            ),
            Phrase("Check --year."),
        )


def _of_other_years(parts: list[Listing], listings: list[Listing]) -> Section:
    """A list of metering fees may date from an earlier year and still hold."""
    listed = {price.article for one in listings for price in one.prices}
    if lacking := sorted({price.article for one in parts for price in one.prices if price.value} - listed):
        cause = Phrase(
            "{articles}{more}: only priced in a part for another year",
            articles=joined(", ", lacking[:10]),
            more=Phrase(" and more") if len(lacking) > 10 else "",
        )
        yield Open(cause, Phrase("Enter by hand what still holds."))


def _lines(prices: PriceList, national: National) -> Section:
    for section in (
        sections.rules,
        sections.annual,
        sections.storage,
        sections.monthly,
        sections.reserve,
        sections.slp,
        sections.module_1,
        sections.module_3,
        sections.reactive,
        sections.meters,
        sections.services,
    ):
        yield from section(prices)
    rest = [*sections.municipal_rates(prices), *sections.national_rates(prices, national), *sections.remaining(prices)]
    yield from ["", *rest] if rest else ()


def sheet_from(path: Path, name: str, year: int, national: National) -> Imported:
    """Raises Refusal for a file that holds no price. Of a file with several years, only this year's parts count."""
    try:
        parts = [listing for listing in _listings(path, year) if listing.prices]
        listings = [listing for listing in parts if not listing.is_of_another(year)] or parts
        prices = PriceList(listings, year)
        if not listings:
            raise Refusal(Phrase("the file lists no article"), _KINDS)
        if not prices.articles and prices.doubts:
            first = prices.doubts[0]
            raise Refusal(
                Phrase(
                    "no price can be read; {article} ({place}): {doubt}",
                    article=first.article,
                    place=first.place,
                    doubt=first.doubt,
                ),
                Phrase("Correct the file."),
            )
        if not prices.articles:
            raise Refusal(Phrase("no article in the file has a price"), Phrase("Give each price a cell of its own."))
    except Refusal as refusal:
        raise Refusal(refusal.problem.cause, refusal.problem.remedy, str(path), refusal.problem.row) from None
    lines: list[str] = []
    warnings: list[Problem] = []
    for line in (*_head(path, name, year, listings), *_of_other_years(parts, listings), *_lines(prices, national)):
        if not isinstance(line, Open):
            lines.append(line)
        elif (warning := Problem(line.cause, line.remedy, warning=True)) not in warnings:
            warnings.append(warning)
            lines.append(f"# {printable(str(warning))}")
    return Imported("\n".join(lines) + "\n", warnings)
