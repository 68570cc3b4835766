"""A clerk's CSV table as rows of named cells, however it was saved."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from netzbill import text
from netzbill.model import Model
from netzbill.problems import Problem, Unusable
from netzbill_workspace import wording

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


@dataclass
class Row:
    file: str
    line: int
    cells: dict[str, str]
    """Only those that are filled."""
    decimal_mark: str | None
    damage: str | None = None

    def problem(self, cause: str, remedy: str = "Correct the row; it is left out until then.") -> Problem:
        return Problem(cause, remedy, self.file, self.line)

    def build(
        self, make: Callable[[dict[str, Any]], Record], readers: Mapping[str, Callable[[str], Any]]
    ) -> Record | list[Problem]:
        if self.damage:
            return [self.problem(self.damage)]
        values: dict[str, Any] = {}
        problems = []
        for name, cell in self.cells.items():
            try:
                if _ERROR_CELL.fullmatch(cell):
                    raise ValueError(f"{cell} is the spreadsheet's sign of an error")
                values[name] = readers[name](cell) if name in readers else cell
            except ValueError as error:
                problems.append(self.problem(f"{name}: {error}"))
        try:
            return problems or make(values)
        except ValidationError as invalid:
            names = [(error, str(error["loc"][0]) if error["loc"] else "") for error in invalid.errors()]
            return [
                self.problem(wording.cause_of(error, name.replace("market_id", "supplier"))) for error, name in names
            ]
        except ValueError as error:
            return [self.problem(str(error))]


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
            raise Unusable([Problem(f"the file is larger than {max_bytes >> 20} MB", "Split it.", name)])
        content = text.decode(path.read_bytes())
    except OSError as error:
        remedy = "Check its path. `netzbill init example` writes a workspace with every file that one needs."
        raise Unusable([Problem(f"the file cannot be read: {error.strerror}", remedy, name)]) from None
    except UnicodeDecodeError:
        content = "\0"
    if "\0" in content:
        raise Unusable([Problem("this is no text file", "Save it as CSV or plain text, best in UTF-8.", name)])
    content = _MISREAD_UTF8.sub(lambda match: _MISREAD[match[0]], _before_powershell(content))
    if garbled := _OTHER_CODE_PAGE.search(content):
        cause, line = (
            "the umlauts are garbled, as by CSV (MS-DOS) or CSV (Macintosh)",
            content.count("\n", 0, garbled.start()) + 1,
        )
        raise Unusable([Problem(cause, "Save it as CSV UTF-8.", name, line)])
    return unicodedata.normalize("NFC", content).rstrip("\x1a")


def _column(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip(' \t\u00a0\u200b\ufeff"').lower())


def _layout(lines: list[str], required: Collection[str], name: str) -> tuple[int, str]:
    """The header's index, and the delimiter."""
    candidates = [
        (len({_column(cell) for cell in line.rstrip("\r\n").split(delimiter)} & set(required)), -index, delimiter)
        for index, line in enumerate(lines[:_HEADER_WITHIN_LINES])
        for delimiter in ",;\t|"
    ]
    found, index, delimiter = max(candidates, default=(0, 0, ","))
    if found < len(required):
        present = {_column(cell) for cell in lines[-index].rstrip("\r\n").split(delimiter)} if found else set()
        lacking = ", ".join(column for column in required if column not in present)
        raise Unusable([Problem(f"the header lacks {lacking}", "Add the column.", name, 1 - index)])
    return -index, delimiter


def _check_header(header: list[str], known: Collection[str], name: str, line: int) -> list[Problem]:
    warnings = []
    for column in filter(None, header):
        if header.count(column) > 1:
            raise Unusable([Problem(f"the column {column} stands twice", "Remove one.", name, line)])
        if column in known:
            continue
        # A misspelt column would bill as if it were empty.
        if meant := wording.resembling(column, [other for other in known if other not in header]):
            raise Unusable([Problem(f"the column {column} is not known", f"Is it {meant}?", name, line)])
        warnings.append(Problem(f"the column {column} is not known and is ignored", "", name, line, warning=True))
    return warnings


def _swallows_a_row(record: list[str], columns: int, delimiter: str) -> bool:
    """Whether a cell of several lines is no wrapped text but the work of a stray quotation mark."""
    delimiters = max(cell.count(delimiter) for cell in record if "\n" in cell or "\r" in cell)
    return len(record) != columns or delimiters >= columns - 1


def read(path: Path, required: Collection[str], known: Collection[str], problems: list[Problem]) -> Iterator[Row]:
    """Raises Unusable if the table as a whole cannot be understood."""
    name = path.name
    lines = list(io.StringIO(read_text(path, name, MAX_TABLE_BYTES), newline=""))
    header_index, delimiter = _layout(lines, required, name)
    reader = csv.reader(lines[header_index:], delimiter=delimiter, skipinitialspace=True, strict=False)
    line = header_index + 1
    try:
        header = [_column(cell) for cell in next(reader)]
        problems += _check_header(header, known, name, line)
        read_lines = reader.line_num
        for record in reader:
            line, spanned, read_lines = header_index + read_lines + 1, reader.line_num - read_lines, reader.line_num
            cells = [" ".join(cell.replace("\u200b", "").split()) for cell in record]
            if spanned > 1 and _swallows_a_row(record, len(header), delimiter):
                raise csv.Error("a quotation mark is not closed")
            if not any(cells) or cells[0].partition(" ")[0] == "#" or [_column(cell) for cell in cells] == header:
                continue
            named = {column: cell for column, cell in zip(header, cells, strict=False) if cell and column in known}
            damage = f"the row has more cells than the header; put text with a {delimiter!r} in quotes"
            yield Row(name, line, named, _DECIMAL_MARKS.get(delimiter), damage if any(cells[len(header) :]) else None)
    except csv.Error as error:
        raise Unusable([Problem(f"the table is damaged: {error}", "Mend it and save it as CSV.", name, line)]) from None
