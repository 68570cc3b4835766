"""A clerk's table as rows of named cells: CSV however it was saved, or XLSX."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from netzbill import library_wording, text
from netzbill.model import Model
from netzbill.phrases import Phrase, joined, of_error
from netzbill.problems import Problem, Unusable
from netzbill_workspace import file_names, german, wording
from netzbill_workspace.headings import HOUSE_NUMBER, Headings, plain

MAX_TABLE_BYTES = 512 * 2**20
_HEADER_WITHIN_LINES = 30
_DECIMAL_MARKS = {";": ",", ",": "."}
# Excel opens UTF-8 without a byte-order mark as cp1252, and saves what it has seen.
_MISREAD = {letter.encode().decode("cp1252"): letter for letter in "äöüÄÖÜßáâçèéêëîóô€§–"}
_MISREAD_UTF8 = re.compile("|".join(_MISREAD))
_MISREAD_BY_CONSOLE = re.compile("[├┬]|[ÔΓ][Çé]")
_OTHER_CODE_PAGE = re.compile("[A-Za-z][„”ŸŠ§][a-z]|traáe")
_ERROR_CELL = re.compile(r"#(?:[A-ZÄÖÜ/0]+[!?]|NV|N/A|#+)")
Record = TypeVar("Record", bound=Model)
Built = TypeVar("Built")


@dataclass
class Row:
    file: str
    line: int
    cells: dict[str, str]
    """Only those that are filled."""
    decimal_mark: str | None
    damage: str | None = None

    def problem(self, cause: str, remedy: str = Phrase("Correct the row; it is left out until then.")) -> Problem:
        return Problem(cause, remedy, self.file, self.line)

    def build(
        self, make: Callable[[dict[str, Any]], Built], readers: Mapping[str, Callable[[str], Any]]
    ) -> Built | list[Problem]:
        if self.damage:
            return [self.problem(self.damage)]
        values: dict[str, Any] = {}
        problems = []
        for name, cell in self.cells.items():
            try:
                if _ERROR_CELL.fullmatch(cell):
                    raise ValueError(Phrase("{cell} is the spreadsheet's sign of an error", cell=cell))
                values[name] = readers[name](cell) if name in readers else cell
            except ValueError as error:
                problems.append(self.problem(Phrase("{name}: {error}", name=name, error=of_error(error))))
        try:
            return problems or make(values)
        except ValidationError as invalid:
            names = [(error, str(error["loc"][0]) if error["loc"] else "") for error in invalid.errors()]
            return [
                self.problem(wording.cause_of(error, name.replace("market_id", "supplier"))) for error, name in names
            ]
        except ValueError as error:
            return [self.problem(of_error(error))]


def _before_powershell(content: str) -> str:
    """With `>`, PowerShell reads a program's UTF-8 in the console's code page, and saves ä as ├ñ."""
    if _MISREAD_BY_CONSOLE.search(content):
        for code_page in ("cp850", "cp437"):
            with suppress(UnicodeError):
                return content.encode(code_page).decode()
    return content


def read_text(path: Path, name: str, max_bytes: int) -> str:
    try:
        if path.stat().st_size > max_bytes:
            raise Unusable(
                [Problem(Phrase("the file is larger than {size} MB", size=max_bytes >> 20), Phrase("Split it."), name)]
            )
        content = text.decode(path.read_bytes())
    except OSError as error:
        remedy = Phrase("Check its path. `netzbill init example` writes a workspace with every file that one needs.")
        raise Unusable(
            [
                Problem(
                    Phrase("the file cannot be read: {reason}", reason=library_wording.known(error.strerror)),
                    remedy,
                    name,
                )
            ]
        ) from None
    except UnicodeDecodeError:
        content = "\0"
    if "\0" in content:
        raise Unusable(
            [Problem(Phrase("this is no text file"), Phrase("Save it as CSV or plain text, best in UTF-8."), name)]
        )
    content = _MISREAD_UTF8.sub(lambda match: _MISREAD[match[0]], _before_powershell(content))
    if garbled := _OTHER_CODE_PAGE.search(content):
        cause, line = (
            Phrase("the umlauts are garbled, as by CSV (MS-DOS) or CSV (Macintosh)"),
            content.count("\n", 0, garbled.start()) + 1,
        )
        raise Unusable([Problem(cause, Phrase("Save it as CSV UTF-8."), name, line)])
    return unicodedata.normalize("NFC", content).rstrip("\x1a")


class _Record(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class _Table:
    header: _Record
    records: Iterable[_Record]
    delimiter: str = ""
    """Empty in a workbook."""


class _Candidate(NamedTuple):
    """A row that may be the header."""

    lacking: list[str]
    """Of the required columns."""
    position: int
    delimiter: str = ""


def _candidates(
    rows: Iterable[list[str]], required: Collection[str], headings: Headings, delimiter: str = ""
) -> Iterator[_Candidate]:
    for index, row in enumerate(islice(rows, _HEADER_WITHIN_LINES)):
        columns = headings.columns(row)
        yield _Candidate([column for column in required if column not in columns], index, delimiter)


def _best(candidates: Iterable[_Candidate], required: Collection[str]) -> _Candidate:
    return min(candidates, key=lambda one: (len(one.lacking), one.position), default=_Candidate(list(required), 0))


def _no_header(best: _Candidate, headings: Headings, name: str) -> Unusable:
    german_names = ", ".join(map(headings.in_german, best.lacking))
    remedy = Phrase("Add the column; in German it is {german_names}.", german_names=german_names)
    return Unusable(
        [
            Problem(
                Phrase("the header lacks {lacking}", lacking=joined(", ", best.lacking)),
                remedy,
                name,
                best.position + 1,
            )
        ]
    )


def _swallows_a_row(record: list[str], columns: int, delimiter: str) -> bool:
    """Whether a cell of several lines is no wrapped text but the work of a stray quotation mark."""
    delimiters = max(cell.count(delimiter) for cell in record if "\n" in cell or "\r" in cell)
    return len(record) != columns or delimiters >= columns - 1


def _csv_records(lines: list[str], header: _Candidate, name: str) -> Iterator[_Record]:
    """From the header on."""
    reader = csv.reader(lines[header.position :], delimiter=header.delimiter, skipinitialspace=True, strict=False)
    line, columns = header.position + 1, 0
    try:
        for cells in reader:
            next_line = header.position + reader.line_num + 1
            if columns and next_line - line > 1 and _swallows_a_row(cells, columns, header.delimiter):
                raise csv.Error(Phrase("a quotation mark is not closed"))
            yield _Record(line, cells)
            line, columns = next_line, columns or len(cells)
    except csv.Error as error:
        raise Unusable(
            [
                Problem(
                    Phrase("the table is damaged: {error}", error=of_error(error)),
                    Phrase("Mend it and save it as CSV."),
                    name,
                    line,
                )
            ]
        ) from None


def _csv_table(path: Path, required: Collection[str], headings: Headings) -> _Table:
    lines = list(io.StringIO(read_text(path, path.name, MAX_TABLE_BYTES), newline=""))
    candidates: list[_Candidate] = []
    for delimiter in "|;,\t":
        rows = [line.rstrip("\r\n").split(delimiter) for line in lines[:_HEADER_WITHIN_LINES]]
        candidates += _candidates(rows, required, headings, delimiter)
    if (header := _best(candidates, required)).lacking:
        raise _no_header(header, headings, path.name)
    records = _csv_records(lines, header, path.name)
    return _Table(next(records), records, header.delimiter)


def _workbook_table(path: Path, required: Collection[str], headings: Headings) -> _Table:
    """The one visible sheet that has the required columns."""
    from netzbill_workspace import workbook_cells  # Most workspaces need no reader of workbooks.

    sheets = dict(workbook_cells.sheets(path))
    headers = {name: _best(_candidates(rows, required, headings), required) for name, rows in sheets.items()}
    fitting = [name for name, header in headers.items() if not header.lacking]
    if not fitting:
        raise _no_header(_best(headers.values(), required), headings, path.name)
    if len(fitting) > 1:
        cause = Phrase("the sheets {listed} each hold such a table", listed=joined(Phrase(" and "), map(repr, fitting)))
        raise Unusable([Problem(cause, Phrase("Put all rows on one sheet, and remove or hide the others."), path.name)])
    records = [_Record(line, row) for line, row in enumerate(sheets[fitting[0]], 1)]
    header, *below = records[headers[fitting[0]].position :]
    return _Table(header, below)


def _is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".xlsx" and file.read(2) in (b"PK", b"\xd0\xcf")
    except OSError:
        return False  # Reading it as text will say why.


def _named(cells: list[str], columns: list[str], own_names: Collection[str]) -> dict[str, str]:
    filled = ((column, cell) for column, cell in zip(columns, cells, strict=False) if column and cell)
    named = {column: meant for column, cell in filled if (meant := german.translated(column, cell, own_names))}
    if house_number := named.pop(HOUSE_NUMBER, ""):
        named |= {column: f"{cell} {house_number}" for column, cell in named.items() if column.endswith("street")}
    return named


def read_file(
    path: Path, required: Collection[str], headings: Headings, problems: list[Problem], own_names: Collection[str] = ()
) -> Iterator[Row]:
    """The rows of exactly this file. Raises Unusable if the table as a whole cannot be understood."""
    table = (_workbook_table if _is_workbook(path) else _csv_table)(path, required, headings)
    problems += headings.check(table.header.cells, path.name, table.header.line)
    columns, header = headings.columns(table.header.cells), [plain(cell) for cell in table.header.cells]
    too_wide = Phrase(
        "the row has more cells than the header; put text with a {delimiter!r} in quotes", delimiter=table.delimiter
    )
    for record in table.records:
        cells = [" ".join(cell.replace("\u200b", "").split()) for cell in record.cells]
        if not any(cells) or cells[0].partition(" ")[0] == "#":
            continue
        if plain(cells[0]) == header[0] and [plain(cell) for cell in cells] == header:
            continue
        damage = too_wide if any(cells[len(columns) :]) else None
        named = _named(cells, columns, own_names)
        yield Row(path.name, record.line, named, _DECIMAL_MARKS.get(table.delimiter), damage)


def exists(path: Path) -> bool:
    """Whether `read` finds a file for this name."""
    return bool(file_names.spellings(path))


def read(
    path: Path,
    required: Collection[str],
    known: Collection[str],
    problems: list[Problem],
    own_names: Collection[str] = (),
) -> Iterator[Row]:
    """The rows of a workspace's table, such as orders.csv, in whichever spelling and format it lies there.

    Cells come under netzbill's names and with its keywords. `own_names` are those that the sheets define.
    """
    return read_file(file_names.find(path), required, Headings(known, german.HEADINGS), problems, own_names)
