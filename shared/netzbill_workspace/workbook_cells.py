"""An XLSX file's sheets as the text that a clerk sees in them."""

import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from netzbill.problems import Problem, Refusal, Unusable
from netzbill_meter_files import amounts, unpack, workbook
from netzbill_meter_files.grid import Grid, cell, column_letter
from netzbill_meter_files.workbook import CellValue

_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*[^/>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_FORMULA, _RESULT = re.compile(rb"<(?:\w+:)?f[ >/]"), re.compile(rb"<(?:\w+:)?v>([^<]+)")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_BUILT_IN_PERCENT = ("9", "10")
_PERCENT, _NOT_CALCULATED = "%", "#FORMULA!"


def _format_codes(parts: zipfile.ZipFile) -> dict[bytes, str]:
    """The number format of each cell style that has a percentage or a format of the workbook's own."""
    if "xl/styles.xml" not in parts.namelist():
        return {}
    styles = ElementTree.fromstring(parts.read("xl/styles.xml"))
    codes = dict.fromkeys(_BUILT_IN_PERCENT, "0%")
    codes |= {own.get("numFmtId", ""): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = enumerate(style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index).encode(): codes[key] for index, key in used if key in codes}


def _percent(code: str) -> str:
    return _PERCENT if "%" in _LITERAL.sub("", code) else ""


def _unit(code: str) -> str:
    """What a format such as 0.00 "ct/kWh" shows beside a number. A bare € is often just the column's look."""
    shown = re.findall(rf"{_LITERAL.pattern}|(€)", code.split(";")[0])
    text = "".join(map("".join, shown)).strip()
    return text if re.search("[a-z]", text.lower()) else ""


def _sheet_xml(parts: zipfile.ZipFile, name: str) -> bytes:
    sheets = ElementTree.fromstring(parts.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    link = next(to for one in sheets if one.get("name") == name for key, to in one.items() if key.endswith("}id"))
    links = ElementTree.fromstring(parts.read("xl/_rels/workbook.xml.rels"))
    target = next(one.get("Target", "") for one in links if one.get("Id") == link)
    return parts.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _marks(parts: zipfile.ZipFile, name: str, mark_of: Callable[[str], str]) -> dict[str, str]:
    """What calamine hides, by cell: it gives an error or an uncalculated formula as empty, and no number format."""
    content = _sheet_xml(parts, name)
    styles = {style: mark for style, code in _format_codes(parts).items() if (mark := mark_of(code))}
    marks: dict[str, str] = {}
    if not (styles or _FORMULA.search(content) or re.search(rb"""t=["']e["']""", content)):
        return marks
    for found in _CELL.finditer(content):
        attributes, result = dict(_ATTRIBUTE.findall(found[1])), _RESULT.search(found[2])
        place = attributes.get(b"r", b"").decode()
        if attributes.get(b"t") == b"e":
            marks[place] = result[1].decode() if result else _NOT_CALCULATED
        elif not result and attributes.get(b"t") != b"str" and _FORMULA.search(found[2]):
            marks[place] = _NOT_CALCULATED
        elif attributes.get(b"s") in styles:
            marks[place] = styles[attributes[b"s"]]
    return marks


def _number(value: Decimal) -> str:
    """With a fourth decimal where three could be taken for thousands."""
    text = f"{value.normalize():f}"
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def _text(value: CellValue, mark: str | None) -> str:
    if mark and mark != _PERCENT:
        return mark
    match value:
        case bool():
            return "yes" if value else "no"
        case int() | float():
            shown = Decimal(f"{value:.15g}")  # A spreadsheet keeps 15 digits; the rest is noise.
            return f"{_number(shown * 100)} %" if mark else _number(shown)
        case datetime() if value.year < date.max.year:
            return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        case date():
            return f"{value:%Y-%m-%d} 00:00:00"
        case _:
            return unicodedata.normalize("NFC", str(value))


def sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """Each visible sheet's name and rows. Raises Unusable if the file cannot be read."""
    try:
        with path.open("rb") as stream, workbook.intact(), zipfile.ZipFile(path) as parts:
            found = [(name, rows, _marks(parts, name, _percent)) for name, rows in workbook.sheet_values(stream)]
    except Refusal as refusal:
        raise Unusable([Problem(refusal.problem.cause, refusal.problem.remedy, path.name)]) from None
    for name, rows, marks in found:
        letters = [column_letter(index) for index in range(max(map(len, rows), default=0))]
        texts = [
            [_text(value, marks.get(f"{letter}{line}")) for letter, value in zip(letters, row, strict=False)]
            for line, row in enumerate(rows, 1)
        ]
        yield name, texts


def price_grids(stream: IO[bytes]) -> list[Grid]:
    """The visible sheets, with errors in their cells and with the units that number formats show."""
    is_xlsx = unpack.head_of(stream, 2) == b"PK"
    grids = [grid for _, grid in workbook.sheets(stream)]
    if not is_xlsx:
        return grids
    with workbook.intact(), zipfile.ZipFile(stream) as parts:
        for grid in grids if "xl/workbook.xml" in parts.namelist() else ():
            rows = dict(zip(grid.lines, grid.rows, strict=True))
            columns = {column_letter(index): index for index in range(max(map(len, grid.rows)) + 1)}
            for place, mark in _marks(parts, grid.sheet, _unit).items():
                letters = place.rstrip("0123456789")
                row, column = rows.get(int(place[len(letters) :] or 0)), columns.get(letters)
                if row is None or column is None:
                    continue
                if mark.startswith("#"):
                    row += [""] * (column + 1 - len(row))
                    row[column] = mark
                elif amounts.is_number(cell(row, column)):
                    row[column] += f" {mark}"
    return grids
