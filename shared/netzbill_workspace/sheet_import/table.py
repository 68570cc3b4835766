"""The prices of a table. A row counts by its article id; headings only tell units, and which columns are no prices."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from netzbill.phrases import Phrase, of_error
from netzbill_meter_files.grid import Grid
from netzbill_workspace import cells
from netzbill_workspace.sheet_import import figures, titles, units
from netzbill_workspace.sheet_import.code_list import Basis, Price, basis_of
from netzbill_workspace.sheet_import.figures import Doubt, Figure, Reading, UnitCell
from netzbill_workspace.sheet_import.price_list import Listing
from netzbill_workspace.sheet_import.units import Unit

# Digits after a whole id are a footnote that has lost its raised position.
_ARTICLE = re.compile(r"(?<![\d-])(?:(1-08-\d-\d{8}(?:-\d\d(?:-\d)?)?)|([123]-\d\d-\d-\d{3})\d{0,2})(?![\d-])")
_AROUND_AN_ID = re.compile(r"(?:arti\w+[ -]?id|id)?[\W\d]*", re.IGNORECASE)
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"\u00a0": " ", "\u202f": " ", "\u200b": None, "\u00ad": None})
_FOOTNOTE = re.compile(r"[⁰¹²³⁴-⁹]+[⁾)]?|\*+\)?$|(?<=\d) \d\)$")
_NUMBER = re.compile(r"([-+(]?) ?(\d[\d.,' ’]*?|[.,]\d+)(?:[.,]-+)?(e-\d\d?)? ?([-)]?)")
_DATE = re.compile(r"\d\.\d\d?\.\d\d")
_NOT_OFFERED = re.compile(r"[-./x ]*|n\.? ?[/.]? ?[av]\.?|entfällt|nicht (angeboten|vorhanden|relevant)|not offered")
_PRICE = re.compile(r"preis|price|entgelt|betrag|netto|\bnet\b|€|\beur|\bct\b|cent")
_HEADING = re.compile(rf"{_PRICE.pattern}|brutto|gross|einheit|unit|\bwert|value|\bid\b|bezeichnung|^(19|20)\d\d$")
_GROSS = re.compile(r"brutto|gross|\bin[ck]l|^(mwst|ust|vat|umsatzsteuer|mehrwertsteuer)\b|vorjahr|previous|änderung")
_NO_PRICE = re.compile(r"\b(nr|no|pos|lfd|tage|days)\b|position|nummer|zeile|faktor|fußnote|version|gültig|anzahl|%")
_YEAR = re.compile(r"(?<!\d)20\d\d(?!\d)")
_MOST_CT_PER_KWH = 50
_MOST_EUR_PER_YEAR = 5000


@dataclass
class _Row:
    article: str
    line: int
    cells: dict[int, str]
    """By column, in small letters. The id's cell keeps only its other text."""
    headings: dict[int, str]
    has_id_alone: bool
    """Otherwise the id stands in a sentence, which may be a mere footnote."""
    numbers: dict[int, str] = field(init=False)

    def __post_init__(self) -> None:
        bare = {column: _bare(text) for column, text in self.cells.items()}
        self.numbers = {
            column: text for column, text in bare.items() if _NUMBER.fullmatch(text) and not _DATE.search(text)
        }


def _bare(text: str) -> str:
    bare = re.sub(r"(?<=\d)[ (]+netto\)?$", "", units.without_units(text).strip())
    return bare if bare.startswith("(") else bare.rstrip(") ]")


def _article_rows(texts: dict[int, str], line: int, headings: dict[int, str]) -> Iterator[_Row]:
    """Several ids side by side each own the cells up to the next."""
    found = {column: match for column, text in texts.items() if (match := _ARTICLE.search(text))}
    alone = [column for column in found if _AROUND_AN_ID.fullmatch(_ARTICLE.sub("", texts[column], 1))]
    columns = alone or list(found)[:1]
    for index, column in enumerate(columns):
        first = column if index else 0
        end = columns[index + 1] if index + 1 < len(columns) else max(texts) + 1
        own = {n: text for n, text in texts.items() if first <= n < end}
        own[column] = "" if alone else _ARTICLE.sub("#", texts[column])
        yield _Row(found[column][1] or found[column][2], line, own, headings, bool(alone))


def _is_heading(texts: dict[int, str]) -> bool:
    if len(texts) == 1:
        return all(_bare(text) in ("", "netto", "brutto") for text in texts.values())
    return any(_HEADING.search(text) for text in texts.values()) and not any(
        re.search(r"\d-\d\d-\d", text) for text in texts.values()
    )


def _rows(grid: Grid) -> tuple[list[_Row], str, list[str]]:
    """The rows with an article id, the text above the first, and the other rows that are no headings."""
    rows: list[_Row] = []
    title, notes = [grid.sheet.lower()], []
    headings: dict[int, str] = {}
    fresh: dict[int, str] = {}
    for line, row in zip(grid.lines, grid.rows, strict=True):
        cleaned = (_FOOTNOTE.sub("", " ".join(text.translate(_DASHES).lower().split())).strip() for text in row)
        texts = {column: text for column, text in enumerate(cleaned) if text}
        if any(map(_ARTICLE.search, texts.values())):
            headings, fresh = headings | fresh, {}
            rows += _article_rows(texts, line, headings)
            continue
        if not rows:
            title += texts.values()
        if _is_heading(texts):
            fresh |= {column: f"{fresh.get(column, '')} {text}".strip() for column, text in texts.items()}
        else:
            notes.append(" ".join(texts.values()))
    return rows, " ".join(title), notes


def _decimal_mark(rows: list[_Row], grid: Grid) -> str | None:
    numbers = [text for row in rows for text in row.numbers.values()]
    plain = (re.fullmatch(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))", text) for text in numbers)
    marks = Counter(match[1] or match[2] for match in plain if match)
    return marks.most_common(1)[0][0] if marks else grid.decimal_mark


def _number(text: str, mark: str | None) -> Decimal:
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise Doubt(Phrase("{text!r} is no number", text=text[:40]))
    before, digits, exponent, after = match.groups()
    try:
        number = cells.number(digits if digits[0].isdigit() else f"0{digits}", mark)
    except ValueError as error:
        raise Doubt(of_error(error)) from None
    number = number.scaleb(int(exponent[1:])) if exponent else number
    return -number if before in ("-", "(") or after == "-" else number


class _Columns:
    """Which of the columns that hold numbers are this year's net prices."""

    def __init__(self, rows: list[_Row], year: int) -> None:
        self._year = str(year)
        self._numeric = {column for row in rows for column in row.numbers}
        self._with_decimals = {n for row in rows for n, text in row.numbers.items() if re.search(r"[.,]\d", text)}

    def of_prices(self, row: _Row) -> list[int]:
        found = []
        for column in sorted(self._numeric):
            heading = row.headings.get(column, "")
            is_gross = _GROSS.search(heading) and not re.search(r"netto|\bnet\b", heading)
            is_count = _NO_PRICE.search(heading) or (self._with_decimals and column not in self._with_decimals)
            if not is_gross and (_PRICE.search(heading) or not is_count):
                found.append(column)
        if any(self._year in row.headings.get(column, "") for column in found):
            years = {column: _YEAR.findall(row.headings.get(column, "")) for column in found}
            return [column for column in found if not years[column] or self._year in years[column]]
        return found


def _figure(row: _Row, column: int, number: Decimal, basis: Basis) -> Figure:
    own = next(iter(units.in_text(row.cells[column])), Unit())
    if not own.fits(basis):
        raise Doubt(Phrase("its unit does not fit a price in {unit}", unit=basis.unit))
    headed = [unit for unit in units.in_heading(row.headings.get(column, "")) if unit.fits(basis)]
    return Figure(number, column, own.filled_from(headed[0]) if len(set(headed)) == 1 else own)


def _unit_cells(row: _Row) -> list[UnitCell]:
    """A unit may be spread over neighbouring cells, as in EUR | kW | Jahr."""
    found: list[UnitCell] = []
    last_column = None
    for column, text in row.cells.items():
        for unit in units.in_text(text) if column not in row.numbers else ():
            if last_column == column - 1 and not any(all(pair) for pair in zip(unit, found[-1].unit, strict=True)):
                found[-1] = found[-1]._replace(unit=found[-1].unit.filled_from(unit))
            else:
                found.append(UnitCell(unit, column))
            last_column = column
    return found


class _Table:
    def __init__(self, rows: list[_Row], grid: Grid, year: int) -> None:
        self._year, self._mark, self._columns = year, _decimal_mark(rows, grid), _Columns(rows, year)
        self._pairs: Counter[tuple[int, int | None]] = Counter()
        for row in rows:
            with suppress(Doubt):
                if len(readings := self.readings(row)) > 1 and figures.agree(readings):
                    self._pairs.update((reading.figure.column, reading.unit_column) for reading in readings)

    def readings(self, row: _Row) -> list[Reading]:
        """Empty where the article is not offered."""
        basis, columns = basis_of(row.article, self._year), self._columns.of_prices(row)
        numbers = {column: _number(row.numbers[column], self._mark) for column in columns if column in row.numbers}
        if not numbers and row.has_id_alone:
            for text in (row.cells.get(column, "") for column in columns):
                if not _NOT_OFFERED.fullmatch(_bare(text)):
                    raise Doubt(Phrase("{text!r} is no number", text=text[:40]))
            if any(_GROSS.search(row.headings.get(column, "")) for column in row.numbers) and not columns:
                raise Doubt(Phrase("it has no net price of this year"))
        found = [_figure(row, column, number, basis) for column, number in numbers.items() if number]
        return list(figures.likeliest(found, _unit_cells(row), basis, self._pairs)) if found else []


def _days_in_columns(rows: list[_Row], heading: str) -> set[date]:
    texts = {text for row in rows for n, text in row.cells.items() if re.search(heading, row.headings.get(n, ""))}
    return {day for text in texts if (day := titles.day(text))}


def _listing(grid: Grid, rows: list[_Row], title: str, notes: list[str]) -> Listing:
    """What the table says of all its prices."""
    first, last = titles.validity(title)
    starts, ends = _days_in_columns(rows, titles.FROM), _days_in_columns(rows, titles.UNTIL)
    listing = Listing(first or max(starts, default=None), titles.is_provisional(title))
    listing.valid_until = last or min(ends, default=None)
    listing.years = {int(text) for text in _YEAR.findall(grid.sheet)}
    listing.title_years = titles.years(title)
    if len(starts) > 1 or len(ends) > 1:
        listing.remarks.append(
            Phrase("The prices hold for different days, but a sheet file has one first and one last day")
        )
    has_gross_column = any(_GROSS.search(heading) for row in rows for heading in row.headings.values())
    if any(map(titles.says_gross, notes)) and not has_gross_column:
        listing.remarks.append(Phrase("The file says that its prices include VAT, but they were entered as net prices"))
    return listing


def _is_absurd(reading: Reading) -> bool:
    return abs(reading.value) > (_MOST_CT_PER_KWH if reading.basis.is_energy else _MOST_EUR_PER_YEAR)


def read(grid: Grid, year: int) -> Listing:
    rows, title, notes = _rows(grid)
    table = _Table(rows, grid, year)
    listing = _listing(grid, rows, title, notes)
    unitless: list[tuple[Price, Reading]] = []
    for row in rows:
        place = (
            Phrase("sheet {sheet}, line {line}", sheet=grid.sheet, line=row.line)
            if grid.sheet
            else Phrase("line {line}", line=row.line)
        )
        try:
            if not (readings := table.readings(row)):
                listing.prices.append(Price(row.article, None, place))
                continue
            reading, warning = figures.chosen(readings)
        except Doubt as doubt:
            listing.prices.append(Price(row.article, None, place, of_error(doubt)))
            continue
        price = Price(row.article, reading.value, place, warning)
        if reading.is_assumed and (len(readings) == 1 or len({one.unit for one in readings}) == 1):
            unitless.append((price, reading))
        else:
            listing.prices.append(price)
    if any(_is_absurd(reading) for _, reading in unitless):
        cause = Phrase(
            "has no unit, and the table's prices are too high for € per day and per kWh; add a column of units"
        )
        listing.prices += [
            p._replace(value=None, doubt=Phrase("{number:f} {cause}", number=r.figure.number, cause=cause))
            for p, r in unitless
        ]
    elif unitless:
        listing.prices += [price for price, _ in unitless]
        listing.remarks.append(
            Phrase("Prices without a unit were read as € per day or per kWh, as the code list has them")
        )
    return listing
