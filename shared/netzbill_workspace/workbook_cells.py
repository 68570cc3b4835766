"""An XLSX file's sheets as the text that a clerk sees in them."""

import re
import unicodedata
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

from netzbill.problems import Problem, Refusal, Unusable
from netzbill_meter_files import workbook
from netzbill_meter_files.grid import column_letter
from netzbill_meter_files.workbook import CellValue

_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*[^/>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_FORMULA, _RESULT = re.compile(rb"<(?:\w+:)?f[ >/]"), re.compile(rb"<(?:\w+:)?v>([^<]+)")
_BUILT_IN_PERCENT = ("9", "10")
_PERCENT, _NOT_CALCULATED = "%", "#FORMULA!"


def _percent_styles(parts: zipfile.ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in parts.namelist():
        return set()
    styles = ElementTree.fromstring(parts.read("xl/styles.xml"))
    formats = {*_BUILT_IN_PERCENT}
    for own in styles.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in re.sub(r'"[^"]*"|\\.', "", own.get("formatCode", "")):
            formats.add(own.get("numFmtId", ""))
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index).encode() for index, style in used if style.get("numFmtId") in formats}


def _sheet_xml(parts: zipfile.ZipFile, name: str) -> bytes:
    sheets = ElementTree.fromstring(parts.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    link = next(to for one in sheets if one.get("name") == name for key, to in one.items() if key.endswith("}id"))
    links = ElementTree.fromstring(parts.read("xl/_rels/workbook.xml.rels"))
    target = next(one.get("Target", "") for one in links if one.get("Id") == link)
    return parts.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _marks(parts: zipfile.ZipFile, name: str) -> dict[str, str]:
    """What calamine hides, by cell: it gives an error or an uncalculated formula as empty, and 15 % as 0.15."""
    content, percent_styles = _sheet_xml(parts, name), _percent_styles(parts)
    marks: dict[str, str] = {}
    if not (percent_styles or _FORMULA.search(content) or re.search(rb"""t=["']e["']""", content)):
        return marks
    for cell in _CELL.finditer(content):
        attributes, result = dict(_ATTRIBUTE.findall(cell[1])), _RESULT.search(cell[2])
        place = attributes.get(b"r", b"").decode()
        if attributes.get(b"t") == b"e":
            marks[place] = result[1].decode() if result else _NOT_CALCULATED
        elif not result and attributes.get(b"t") != b"str" and _FORMULA.search(cell[2]):
            marks[place] = _NOT_CALCULATED
        elif attributes.get(b"s") in percent_styles:
            marks[place] = _PERCENT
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
            found = [(name, rows, _marks(parts, name)) for name, rows in workbook.sheet_values(stream)]
    except Refusal as refusal:
        raise Unusable([Problem(refusal.problem.cause, refusal.problem.remedy, path.name)]) from None
    for name, rows, marks in found:
        letters = [column_letter(index) for index in range(max(map(len, rows), default=0))]
        texts = [
            [_text(value, marks.get(f"{letter}{line}")) for letter, value in zip(letters, row, strict=False)]
            for line, row in enumerate(rows, 1)
        ]
        yield name, texts
