"""XLSX and XLS as grids of text."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import IO

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from netzbill.phrases import Phrase
from netzbill.problems import Problem, Question, Refusal
from netzbill_meter_files import amounts, limits, unpack
from netzbill_meter_files.grid import Grid, NoTable, column_letter
from netzbill_meter_files.options import DecimalMark, ask, open_point
from netzbill_meter_files.source import Block, Finding, Note, Source, quoted

CellValue = int | float | str | bool | time | date | datetime | timedelta

_COLUMN_NAMES = re.compile(rb""" r=["']([A-Za-z]+)[0-9]""")
_ROW_NUMBERS = re.compile(rb""" r=["'][A-Za-z]*([0-9]{1,18})""")
_COLUMN_NUMBERS = {column_letter(index).encode(): index + 1 for index in range(limits.COLUMNS)}
_HALF_SECOND = timedelta(milliseconds=500)
_SHEET = Phrase("sheet{of_workbook}", of_workbook="")
"""The bare key means a price sheet, and a key has one translation."""


def read_workbook(source: Source, read_table: Callable[[Source, Grid], Iterator[Finding]]) -> Iterator[Finding]:
    """Every visible sheet that holds a meter table. One that is open to doubt refuses the workbook."""
    findings: dict[str, list[Finding]] = {}
    skipped: dict[str, NoTable] = {}
    for name, grid in sheets(source.stream, source.options.sheet):
        try:
            findings[name] = list(read_table(source, grid))
        except NoTable as refusal:
            skipped[name] = refusal
        except Refusal as refusal:
            problem = _on_sheet(refusal.problem, name)
            raise Refusal(problem.cause, problem.remedy, row=problem.row, asks=problem.asks) from None
    if not findings:
        raise next(iter(skipped.values()), Refusal(Phrase("the workbook is empty"), Phrase("Export it again.")))
    _check_agreement(findings)
    for name, found in findings.items():
        yield Note(_SHEET, name)
        for finding in found:
            yield _on_sheet(finding, name) if isinstance(finding, Problem) else finding
    for name, reason in skipped.items():
        yield Note(
            Phrase("left out"), Phrase("the sheet {name}: {cause}", name=quoted(name), cause=reason.problem.cause)
        )


def _on_sheet(problem: Problem, name: str) -> Problem:
    return replace(problem, cause=Phrase("sheet {name}: {cause}", name=quoted(name), cause=problem.cause))


def _check_agreement(findings: dict[str, list[Finding]]) -> None:
    """Sheets may hold different months or channels, or say the same twice, but none may overrule another."""
    if len(findings) < 2:
        return
    seen: dict[object, dict[int, tuple[int, str]]] = {}
    for name, found in findings.items():
        for block in (finding for finding in found if isinstance(finding, Block)):
            known = seen.setdefault(block.channel[:2], {})
            for index, value_wh in enumerate(block.values_wh.tolist()):
                other_wh, other = known.setdefault(block.start_s + index * block.channel.interval_s, (value_wh, name))
                if other_wh != value_wh:
                    cause = Phrase(
                        "the sheet is open: {other} and {name} differ on {obis}",
                        other=quoted(other),
                        name=quoted(name),
                        obis=block.channel.obis,
                    )
                    raise open_point(cause, "sheet", other, name)


def sheets(stream: IO[bytes], wanted: str | None = None) -> Iterator[tuple[str, Grid]]:
    """The visible sheets with their names, or the one that is wanted."""
    for name, rows in sheet_values(stream, wanted):
        with intact():
            grid = _grid(rows, name)
        if grid.rows:
            yield name, grid


def sheet_values(stream: IO[bytes], wanted: str | None = None) -> Iterator[tuple[str, list[list[CellValue]]]]:
    """As `sheets`, with the cells as the workbook holds them."""
    _check_size(stream)
    with intact():
        workbook = CalamineWorkbook.from_filelike(stream)
    listed = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
    if wanted:
        names = [sheet.name for sheet in listed if sheet.name.lower() == wanted.lower()] or [
            sheet.name for number, sheet in enumerate(listed, 1) if str(number) == wanted
        ]
        if not names:
            known = tuple(sheet.name for sheet in listed)
            raise Refusal(
                Phrase("there is no sheet {wanted}", wanted=quoted(wanted)),
                ask("sheet", *known[:8]),
                asks=(Question("sheet", known),),
            )
    cells = 0
    for name in names:
        with intact():
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            if cells > limits.WHOLE_TABLE_CELLS:
                raise limits.exceeded(Phrase("the workbook"), limits.WHOLE_TABLE_CELLS, "cells")
            rows = sheet.to_python(skip_empty_area=False)
        yield name, rows


@contextmanager
def intact() -> Iterator[None]:
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is no Exception.
        raise Refusal(
            Phrase("the workbook cannot be opened ({reason})", reason=str(error)[:100]),
            Phrase("Open it in a spreadsheet program and save it again, without a password."),
        ) from None


def _check_size(stream: IO[bytes]) -> None:
    """calamine fills the whole rectangle up to a sheet's farthest cell, so that cell is looked for first."""
    if unpack.size_of(stream) > limits.WHOLE_TABLE_BYTES:
        raise limits.exceeded(Phrase("the workbook"), limits.WHOLE_TABLE_BYTES, "bytes")
    if unpack.head_of(stream, 2) != b"PK":
        return
    with unpack.intact_archive(), zipfile.ZipFile(stream) as parts:
        if sum(part.file_size for part in parts.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise limits.exceeded(Phrase("the unpacked workbook"), limits.WORKBOOK_UNPACKED_BYTES, "bytes")
        for part in parts.infolist():
            rows = columns = 0
            with parts.open(part) as content:
                tail = b""
                while piece := content.read(limits.MIB):
                    if "sheet" in part.filename.lower():
                        names = set(_COLUMN_NAMES.findall(tail + piece))
                        columns = max([columns, *(_COLUMN_NUMBERS.get(name.upper(), 16384) for name in names)])
                        rows = max([rows, *map(int, set(_ROW_NUMBERS.findall(tail + piece)))])
                        tail = piece[-40:]
            # Empty cells with a format count here too, hence the wide margin.
            if rows * columns > 4 * limits.WHOLE_TABLE_CELLS:
                raise limits.exceeded(Phrase("the workbook"), limits.WHOLE_TABLE_CELLS, "cells")
    stream.seek(0)


def _grid(rows: list[list[CellValue]], name: str) -> Grid:
    """Numbers are written with the mark that the numbers held as text use, so that one reading fits both."""
    texts = {value.strip() for row in rows for value in row if isinstance(value, str) and len(value) < 30}
    marked = {text for text in texts if ("," in text or "." in text) and amounts.is_number(text)}
    mark: DecimalMark = "," if any(text.rfind(",") > text.rfind(".") for text in marked) else "."
    grid = Grid.of(([_text(value, mark) for value in row] for row in rows), decimal_mark=None if marked else mark)
    return replace(grid, sheet=name)


def _text(value: CellValue, mark: DecimalMark) -> str:
    match value:
        case str():
            return value.strip()
        case float():
            # The shortest text that gives this float is what the person typed.
            return repr(value).removesuffix(".0").replace(".", mark)
        case datetime() if value.year > 1904:
            # A column filled by adding 1/96 drifts by fractions of a second.
            return (value + _HALF_SECOND).isoformat(" ", "seconds")
        case date() if value.year <= 1904:
            return "24:00"  # A time of 1.0 is the first day of the spreadsheet's calendar.
        case time():
            return _text(timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour), mark)
        case timedelta():
            seconds = (value + _HALF_SECOND) // timedelta(seconds=1)
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        case _:
            return str(value)
