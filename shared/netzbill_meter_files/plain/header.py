"""Recognises netzbill's own two tables, however they were saved."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from netzbill.phrases import Phrase
from netzbill.problems import Refusal
from netzbill_meter_files import amounts, stamps
from netzbill_meter_files.grid import Grid, cell
from netzbill_meter_files.options import DecimalMark, SourceOptions
from netzbill_meter_files.plain import reading_list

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
    states: dict[int, reading_list.StateColumn] = field(default_factory=dict)
    """Only in a reading list: its columns of register states, by position."""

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
        if "value" not in names and (listed := reading_list.layout(row, grid.lines[index])):
            return PlainHeader(index, grid.lines[index], len(row), listed.positions, listed.ignored, listed.states)
        if "value" not in names or ("start" not in names and "read_at" not in names):
            if len(set(names) - {""}) == 3 and {"location", "obis"} < set(names):
                cause = Phrase(
                    "the column {column} is missing", column=Phrase("start or read_at") if "value" in names else "value"
                )
                raise Refusal(cause, Phrase("The header is location,obis,start,value."), row=grid.lines[index])
            continue
        known = _REGISTER if "read_at" in names else _PROFILE
        if twice := [name for name in known if names.count(name) > 1]:
            raise Refusal(
                Phrase("the column {heading} stands twice in the header", heading=twice[0]),
                Phrase("Remove one."),
                row=grid.lines[index],
            )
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


class Notation(NamedTuple):
    mark: DecimalMark
    groups_thousands: bool

    def doubts(self, text: str) -> bool:
        return not self.groups_thousands and amounts.is_doubtful(text, self.mark)


def notation_of(grid: Grid, values: list[str], options: SourceOptions) -> Notation:
    """The decimal point, as the format says, unless the table was saved the German way."""
    if known := grid.decimal_mark or options.decimal_mark:
        return Notation(known, groups_thousands=True)
    numbers = list(filter(amounts.is_number, values))
    with_comma, with_point = (sum(sign in number for number in numbers) for sign in ",.")
    proven = amounts.proven_marks(numbers)
    if amounts.groups_thousands(numbers) and len(proven) == 1:
        return Notation(proven.pop(), groups_thousands=True)
    mark: DecimalMark = "," if with_comma > with_point else "."
    doubtful = amounts.first_doubtful(numbers, mark)
    # 987 beside 1.250 is how a spreadsheet writes whole numbers, and it is where the sign goes against the delimiter.
    is_unusual = (mark == ",") == (grid.delimiter == ",")
    looks_whole = mark == "," or any(len(number) == 3 and number.isdigit() for number in numbers)
    if doubtful and mark not in proven and (proven or (is_unusual and looks_whole)):
        raise amounts.open_decimal_mark(doubtful)
    return Notation(mark, groups_thousands=False)
