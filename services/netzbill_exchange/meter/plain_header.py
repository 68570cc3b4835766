"""Recognises netzbill's own two tables, however they were saved."""

import re
from dataclasses import dataclass

from netzbill.problems import Refusal
from netzbill_exchange.meter import amounts, stamps
from netzbill_exchange.meter.grid import Grid, cell
from netzbill_exchange.meter.options import DecimalMark, SourceOptions, ask
from netzbill_exchange.meter.source import quoted

_PROFILE = ("location", "obis", "start", "value", "status")
_REGISTER = ("location", "obis", "read_at", "value", "status", "meter", "until")
_OTHER_UNIT = re.compile(r"\b(?:k?W|MWh?|Wh|kvar)\b", re.IGNORECASE)
_TITLE_ROWS = 30


@dataclass(frozen=True, slots=True)
class PlainHeader:
    index: int
    """Among the rows of the grid."""
    line: int
    width: int
    positions: dict[str, int]
    ignored: list[str]

    @property
    def is_register(self) -> bool:
        return "read_at" in self.positions

    def column(self, grid: Grid, name: str) -> list[str]:
        position = self.positions.get(name)
        return ["" if position is None else cell(row, position) for row in grid.rows[self.index + 1 :]]


def plain_header(grid: Grid) -> PlainHeader | None:
    """None for any other table, and for one that looks plain but speaks of another unit than the plain kWh."""
    for index, row in enumerate(grid.rows[:_TITLE_ROWS]):
        names = [re.sub("[ -]", "_", heading.lower()) for heading in row]
        if "value" not in names or ("start" not in names and "read_at" not in names):
            continue
        known = _REGISTER if "read_at" in names else _PROFILE
        if twice := [name for name in known if names.count(name) > 1]:
            raise Refusal(f"the column {twice[0]} stands twice in the header", "Remove one.", row=grid.lines[index])
        positions = {name: names.index(name) for name in known if name in names}
        ignored = [name for name in names if name and name not in known]
        header = PlainHeader(index, grid.lines[index], len(row), positions, ignored)
        if header.is_register:
            return header
        titles = " ".join(" ".join(title) for title in grid.rows[:index])
        if _OTHER_UNIT.search(titles) or {"unit", "einheit", "end"} & set(names):
            return None
        if "obis" in names or (not ignored and ("location" in names or _has_offset(header.column(grid, "start")))):
            return header
    return None


def _has_offset(texts: list[str]) -> bool:
    return bool(texts and (stamp := stamps.parse(texts[0])) and stamp.offset_s is not None)


def plain_decimal_mark(grid: Grid, values: list[str], options: SourceOptions) -> DecimalMark:
    """The point, as the format says, unless the table was saved the German way."""
    if known := grid.decimal_mark or options.decimal_mark:
        return known
    proven = amounts.proven_marks(values)
    with_comma, with_point = (sum(sign in value for value in values) for sign in ",.")
    if len(proven) == 1 and (proven == {"."} or with_comma >= with_point or not with_point):
        return proven.pop()
    if len(proven) == 2 or grid.delimiter == ",":
        if not proven and not with_point and (doubtful := amounts.first_doubtful(values, ",")):
            raise open_decimal_mark(doubtful)
        return "," if with_comma > with_point else "."
    if proven == {","} and (doubtful := amounts.first_doubtful(values, ".")):
        raise open_decimal_mark(doubtful)
    # 987 beside 1.250 is how a German spreadsheet writes whole numbers.
    if any(len(value) == 3 and value.isdigit() for value in values) and (
        doubtful := amounts.first_doubtful(values, ".")
    ):
        raise open_decimal_mark(doubtful)
    return "." if with_point > with_comma else ","


def open_decimal_mark(text: str) -> Refusal:
    cause = f"the decimal mark is open: the sign in {quoted(text)} may mark decimals or thousands"
    return Refusal(cause, ask("decimal_mark", ",", "."))
