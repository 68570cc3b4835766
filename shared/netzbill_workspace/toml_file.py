"""A TOML file as a validated record, with the line of everything that is wrong in it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from netzbill.contracts import Level
from netzbill.library_wording import known
from netzbill.model import Model
from netzbill.phrases import Phrase
from netzbill.prices.sheet import Misfit
from netzbill.problems import Problem, Unusable
from netzbill_workspace import cells, wording
from netzbill_workspace.tables import read_text

MAX_TOML_BYTES = 2**20
Record = TypeVar("Record", bound=Model)
KeyPath = Sequence[str | int]

_QUOTED_OR_COMMENT = r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)"""
_GERMAN_DATE = re.compile(_QUOTED_OR_COMMENT + r"|\b(\d{1,2})\.(\d{1,2})\.(\d{4})\b")
# After an equals sign a comma between digits can only be a decimal comma; in a list it could be either.
_DECIMAL_COMMA = re.compile(_QUOTED_OR_COMMENT + r"|(=[ \t]*-?\d+),(\d+)(?=[ \t]*(?:[,}#]|$))", re.MULTILINE)
_QUOTED_NUMBER, _QUOTED_DATE = re.compile(r"-?\d+,\d+"), re.compile(r"(\d{2})\.(\d{2})\.(\d{4})")
_HEADER = re.compile(r"\s*(\[\[?)([^\]]+)\]\]?\s*(?:#.*)?$")
_KEY = re.compile(r"""\s*((?:"[^"]*"|[\w./-]+)(?:\s*\.\s*(?:"[^"]*"|[\w/-]+))*)\s*=""")
_OFTEN_THOUSANDS = re.compile(r"(?:up_to|first|\w+_above|\w+_floor)_kwh?|band_hours|b|eur|eur_per_(?:year|month)")
# TOML allows no umlaut in a key without quotes.
_BARE_UMLAUT_LEVEL = re.compile(_QUOTED_OR_COMMENT + r"|\b(hös(?:/hs)?)(?=[ \t]*[].=])", re.IGNORECASE)
_LOWER_CASE_VALUES = (
    "name",
    "kind",
    "commodity",
    "status",
    "time_share",
    "band_at_limit",
    "beyond",
    "model",
    "hours",
    "unit",
    "clock",
    "monthly_price_per",
)


def _key(word: str) -> str:
    word = word.strip().strip("\"'").lower()
    return cells.level(word) if cells.level(word) in get_args(Level) else word


def _normal(value: Any, key: str = "", in_sheet: bool = False) -> Any:
    if isinstance(value, dict):
        # The headings of a meter file's columns are the user's text.
        return value if key == "columns" else {_key(k): _normal(v, _key(k), in_sheet) for k, v in value.items()}
    if isinstance(value, list):
        return [_normal(item, key, in_sheet) for item in value]
    if not isinstance(value, str):
        return str(value) if key in ("postcode", "market_id", "gas_market_id") else value
    value = value.strip()
    if key == "levels":
        return cells.level(value)
    if day := _QUOTED_DATE.fullmatch(value):
        return f"{day[3]}-{day[2]}-{day[1]}"
    if _QUOTED_NUMBER.fullmatch(value):
        return value.replace(",", ".")
    return value.lower() if in_sheet and key in _LOWER_CASE_VALUES else value


def _thousands_or_decimals(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """TOML reads the 100.000 of a German sheet as one hundred."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _thousands_or_decimals(item, (*path, key))
    elif _OFTEN_THOUSANDS.fullmatch(str(path[-1])) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(value)):
        yield path, str(value)


class TomlFile:
    def __init__(self, path: Path, name: str, is_sheet: bool = False) -> None:
        self.name = name
        self.text = read_text(path, name, MAX_TOML_BYTES).replace("\r\n", "\n").replace("\r", "\n")
        text = self.text.replace("\u00a0", " ")  # As pasted from a PDF or a web page.
        text = _GERMAN_DATE.sub(lambda m: m[1] or f"{m[4]}-{int(m[3]):02}-{int(m[2]):02}", text)
        text = _DECIMAL_COMMA.sub(lambda m: m[1] or f"{m[2]}.{m[3]}", text)
        text = _BARE_UMLAUT_LEVEL.sub(lambda m: m[1] or f'"{m[2]}"', text)
        try:
            self.data: dict[str, Any] = _normal(tomllib.loads(text, parse_float=Decimal), in_sheet=is_sheet)
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
            line = re.search(r"line (\d+)", place)
            remedy = Phrase(
                'Write text in straight quotes ("MS/NS" too), numbers without thousands marks, each key once.'
            )
            row = int(line[1]) if line else self.text.count("\n") + 1
            raise Unusable(
                [Problem(Phrase("this is no valid TOML: {cause}", cause=known(cause)), remedy, name, row)]
            ) from None
        if doubts := [
            self.problem(
                at,
                Phrase("{key} could have thousands or decimals", key=at[-1]),
                Phrase("Write {whole} or {digits}0.", whole=n.replace(".", ""), digits=n),
            )
            for at, n in _thousands_or_decimals(self.data)
        ]:
            raise Unusable(doubts)

    def line_of(self, path: KeyPath) -> int:
        """The line of a key, or of the nearest table above it."""
        wanted = [str(word) for word in path]
        table: list[str] = []
        key: list[str] = []
        tables_seen: dict[str, int] = {}
        item = 0
        best = (0, 1)
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                here = table = [_key(word) for word in header[2].split(".")]
                if header[1] == "[[":
                    tables_seen[header[2]] = tables_seen.get(header[2], -1) + 1
                    table.append(str(tables_seen[header[2]]))
            elif assignment := _KEY.match(line):
                here = key = table + [_key(word) for word in assignment[1].split(".")]
                item = 0
            elif line.lstrip().startswith(("{", '"')):
                here, item = [*key, str(item)], item + 1
            else:
                continue
            shared = min(len(here), len(wanted))
            if here[:shared] == wanted[:shared] and shared > best[0]:
                best = (shared, number)
        return best[1]

    def problem(self, path: KeyPath, cause: str, remedy: str, warning: bool = False) -> Problem:
        return Problem(cause, remedy, self.name, self.line_of(path), warning)

    def validate(self, kind: type[Record], data: Any = None, at: KeyPath = ()) -> Record:
        try:
            return kind.model_validate(self.data if data is None else data)
        except ValidationError as invalid:
            problems = []
            errors = invalid.errors()
            for error in errors:
                path = [*at, *(word for word in error["loc"] if word != "[key]")]
                if any(other["loc"][: len(error["loc"])] == error["loc"] != other["loc"] for other in errors):
                    continue  # A list is "too short" only because its entries were refused.
                name = ".".join(str(word + 1 if isinstance(word, int) else word) for word in path)
                if isinstance(misfit := error.get("ctx", {}).get("error"), Misfit):
                    path += misfit.path
                problems.append(self.problem(path, wording.cause_of(error, name), Phrase("Correct the entry.")))
            raise Unusable(problems) from None
