"""`netzbill inspect`: how a meter file is read."""

import json
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

_ANSWERS = "Answers to what the file leaves open"


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


def _answer(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=_ANSWERS, show_default=False)


def inspect(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="MSCONS, CSV, XLSX, XLS, gzip or zip.")],
    output_format: Annotated[Format, typer.Option("--format", help="For people or for programs.")] = Format.TABLE,
    location: Annotated[str | None, _answer("ID", "The market location.")] = None,
    obis: Annotated[str | None, _answer("CODE", "The channel: 1.29.0 import, 2.29.0 export, 99.33.17 gas.")] = None,
    unit: Annotated[str | None, _answer("UNIT", "kWh, kW, Wh, W, MWh, MW, kvarh or kvar.")] = None,
    stamps: Annotated[str | None, _answer("start|end", "Which end of its interval a stamp marks.")] = None,
    time_zone: Annotated[str | None, _answer("ZONE", "Europe/Berlin, UTC, or an offset such as +01:00.")] = None,
    decimal_mark: Annotated[str | None, _answer(",|.", "The sign before the decimals.")] = None,
    date_order: Annotated[str | None, _answer("dmy|mdy", "How to read 01/02/2025.")] = None,
    column: Annotated[str | None, _answer("NAME", "The one column to read: heading, letter or number.")] = None,
    columns: Annotated[
        list[str] | None, _answer("NAME=MEANING", "A column with its location or OBIS code, or both. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, _answer("NAME", "The one sheet of a workbook to read.")] = None,
    accept: Annotated[
        list[str] | None, _answer("DOUBT", "A doubt that you have checked, as its message names it.")
    ] = None,
) -> None:
    """Say how a meter file is read. Stores nothing."""
    from pydantic import ValidationError

    from netzbill.legal_time import now
    from netzbill_meter_files.options import SourceOptions
    from netzbill_meter_files.reader import read_findings
    from netzbill_meter_files.summary import summarise

    if not all("=" in pair for pair in columns or []):
        raise typer.BadParameter('write it like "Werk 1=51000000011"', param_hint="--columns")
    answers = {
        "location": location,
        "obis": obis,
        "unit": unit,
        "stamps": stamps,
        "time_zone": time_zone,
        "decimal_mark": decimal_mark,
        "date_order": date_order,
        "column": column,
        "columns": dict(pair.rsplit("=", 1) for pair in columns or []),
        "sheet": sheet,
        "accept": accept or [],
    }
    try:
        options = SourceOptions.model_validate(answers)
    except ValidationError as error:
        first = error.errors()[0]
        flag = f"--{first['loc'][0]}".replace("_", "-")
        raise typer.BadParameter(first["msg"].removeprefix("Value error, "), param_hint=flag) from None

    summary = summarise(read_findings(file, name=str(file), seen_at=now(), options=options, is_gas=lambda _: False))
    report = asdict(summary)
    for listed in report["problems"]:
        del listed["asks"]  # The remedy names the flag.
    typer.echo(json.dumps(report, indent=2) if output_format is Format.JSON else _for_people(report))
    for problem in summary.problems:
        typer.echo(f"{'warning' if problem.warning else 'refused'}: {problem}", err=True)
    if not all(problem.warning for problem in summary.problems):
        raise typer.Exit(1)


def _for_people(report: dict[str, Any]) -> str:
    several = len({note["file"] for note in report["notes"]}) > 1
    notes = [[*[note["file"]] * several, f"{note['topic']}:", note["text"]] for note in report["notes"]]
    cancels = [["cancels:", reference] for reference in report["cancels"]]
    channels = [
        {
            **{name: channel[name] for name in ("location", "obis", "start", "end", "intervals")},
            "total": f"{channel['total']} {channel['unit']}",
            "peak": f"{channel['peak']} {channel['unit'].removesuffix('h')}",
            "remarks": ", ".join(
                f"{channel[name]} {name}"
                for name in ("missing", "substitute", "provisional", "irregular", "superseded")
                if channel[name]
            ),
        }
        for channel in report["channels"]
    ]
    tables = [
        [list(records[0]), *([str(value or "-") for value in record.values()] for record in records)]
        for records in (channels, report["registers"])
        if records
    ]
    return "\n\n".join(_aligned(rows) for rows in (notes, *tables, cancels) if rows)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
