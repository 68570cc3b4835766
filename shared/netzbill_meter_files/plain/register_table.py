"""The plain table of register states (Zählerstände), quantities and gas factors."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from netzbill import ids
from netzbill.legal_time import utc
from netzbill.phrases import Phrase, of_error
from netzbill.problems import Problem, Refusal
from netzbill.readings import RegisterRead
from netzbill_meter_files import amounts, stamps
from netzbill_meter_files.grid import Grid, cell
from netzbill_meter_files.options import WHICH_LOCATION, DateOrder, ask
from netzbill_meter_files.plain import reading_list
from netzbill_meter_files.plain.header import Notation, PlainHeader, notation_of
from netzbill_meter_files.registers import commodity_of, day_bound_s, register_read
from netzbill_meter_files.source import Finding, Note, Source, metered_id, quoted, tidy_id
from netzbill_meter_files.status import MISSING, status_of

_EVENTS_KEPT = 20_000
"""No value leaves before the last row is read. An event takes ten times its row's memory, so others are made again."""


class _Place(NamedTuple):
    """Where a value stands."""

    line: int
    position: int


def read_registers(source: Source, grid: Grid, header: PlainHeader) -> Iterator[Finding]:
    """`location,obis,read_at,value`, with `meter`, `until` and `status` where needed; or a German reading list."""
    if "obis" not in header.positions and not header.states:
        remedy = Phrase("Add it, with a code such as 1-1:1.8.0.")
        raise Refusal(Phrase("the register table has no column obis"), remedy, row=header.line)
    if "location" not in header.positions and not source.default_location:
        raise Refusal(
            Phrase("the table names no location, nor does the file's name"),
            ask("location", "51000000011"),
            asks=WHICH_LOCATION,
        )
    rows = dict(zip(grid.lines[header.index + 1 :], grid.rows[header.index + 1 :], strict=True))
    positions = list(header.states) or [header.positions["value"]]
    values = [cell(row, position) for row in rows.values() for position in positions]
    notation = notation_of(grid, values, source.options)
    if header.states and notation == Notation(".", groups_thousands=False):
        reading_list.check_points(values)
    dates = header.column(grid, "read_at") + header.column(grid, "until")
    order = source.options.date_order or stamps.date_order(dates, adjacent=False)
    yield Note(Phrase("form"), Phrase("a reading list") if header.states else Phrase("the plain register table"))
    if header.states:
        yield from reading_list.unused_factors(header.ignored, header.line)

    places: dict[tuple[object, ...], _Place] = {}
    kept: dict[_Place, RegisterRead | None] = {}
    contradicted: set[_Place] = set()

    def read(place: _Place) -> RegisterRead | None:
        event = kept.get(place) or _read(source, header, rows[place.line], place.position, notation, order)
        if len(kept) < _EVENTS_KEPT:
            kept[place] = event
        return event

    for line in rows:
        try:
            events = {place: event for at in positions if (event := read(place := _Place(line, at)))}
        except reading_list.NoContract as error:
            yield Problem(of_error(error), Phrase("Enter or mend its contract; the file is then read again."), row=line)
            continue
        except ValueError as error:
            yield Problem(of_error(error), Phrase("Correct the row."), row=line)
            continue
        except Refusal as refusal:
            yield replace(refusal.problem, remedy=Phrase("Correct the row."), row=line)
            continue
        if not events:
            yield Problem(Phrase("the row has no value and is left out"), "", row=line, warning=True)
        for place, event in events.items():
            first = places.setdefault((event.location, event.obis, event.read_at, event.until, event.meter), place)
            if first != place and (earlier := read(first)) and earlier.value != event.value:
                contradicted.add(first)
                cause = Phrase(
                    "line {line} gives {earlier} for the same register and moment",
                    line=first.line,
                    earlier=earlier.value,
                )
                remedy = Phrase("Remove the wrong one; at a meter change, name both in a column meter.")
                yield Problem(Phrase("{cause}; neither value is taken", cause=cause), remedy, row=line)
    yield from (event for place in places.values() if place not in contradicted and (event := read(place)))


def _read(
    source: Source, header: PlainHeader, row: list[str], at: int, notation: Notation, order: DateOrder
) -> RegisterRead | None:
    """The value at this position of the row."""
    if len(row) > header.width:
        raise ValueError(Phrase("the row has more cells than the header; a decimal comma needs quotes"))
    cells = {name: row[position] for name, position in header.positions.items() if position < len(row)}
    named, obis, text = tidy_id(cells.get("location", "")), cells.get("obis", ""), cell(row, at)
    if header.states and "location" in header.positions and not named:
        raise ValueError(Phrase("the row names no location"))
    if (location := source.location(metered_id(named) if "location" in cells else "")) is None:
        raise ValueError(Phrase("the row names no location"))
    if header.states:
        if amounts.is_empty(text):
            return None
        obis = reading_list.obis(header.states[at], cells, location, source.is_gas(location))
        cells["status"] = reading_list.status(cells)
    if ids.channel(obis) in ids.PROFILE_CHANNELS:
        raise ValueError(
            Phrase("{obis} is a load profile, whose table has the column start in place of read_at", obis=obis)
        )
    if (status := status_of(cells.get("status", ""))) is None:
        raise ValueError(Phrase("{status} is no status such as T, S or P", status=quoted(cells["status"])))
    if amounts.is_empty(text) or status == MISSING:
        return None
    if notation.doubts(text) or (value := amounts.decimal(text, notation.mark)) is None:
        problem = amounts.unreadable(text, notation.mark)
        raise Refusal(problem.cause, problem.remedy, asks=problem.asks)
    commodity = "gas" if source.is_gas(location) else commodity_of(obis)

    def moment(name: str) -> datetime:
        stamp = stamps.parse(cells.get(name, ""), order)
        if stamp is None or stamp.day_s is None:
            raise ValueError(Phrase("{name} {cause}", name=name, cause=stamps.unreadable(cells.get(name, ""), 0).cause))
        if stamp.clock_s is None:
            return utc(day_bound_s(stamp.day_s, commodity, is_end=name == "until"))
        wall_s = stamp.day_s + stamp.clock_s
        return utc(wall_s - (stamps.offsets_s(wall_s, source.zone)[0] if stamp.offset_s is None else stamp.offset_s))

    return register_read(
        value,
        location=location,
        obis=obis,
        read_at=moment("read_at"),
        until=moment("until") if cells.get("until") else None,
        meter=ids.undamaged(cells.get("meter", "")),
        status=status,
        delivery=source.undated_delivery,
    )
