"""The plain load-profile table, `location,obis,start,value`, at any size. A bad row refuses only itself."""

from collections.abc import Iterator
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np
import polars as pl

from netzbill import ids
from netzbill.legal_time import DAY, FIRST_DAY, INTERVAL_S, LAST_DAY, day_start_s
from netzbill.phrases import Phrase, of_error
from netzbill.problems import Problem
from netzbill_meter_files import amounts, limits, series, stamps
from netzbill_meter_files.delimited import unwrapped
from netzbill_meter_files.grid import Grid
from netzbill_meter_files.options import open_point, profile_channel
from netzbill_meter_files.plain.frames import (
    SURPLUS,
    Codes,
    Integers,
    Lexicon,
    each,
    from_grid,
    from_text,
    kwh_to_wh,
)
from netzbill_meter_files.plain.header import PlainHeader, notation_of
from netzbill_meter_files.plain.spool import Piece, Spool
from netzbill_meter_files.source import Channel, Finding, Note, Source, metered_id, quoted, tidy_id
from netzbill_meter_files.status import MISSING, status_of

# What a cell means when it means no id, moment or status.
_BAD, _BLANK, _SKIPPED_HOUR = -1, -2, -3
_TWOFOLD = 1 << 32
"""Added to a wall time that autumn repeats."""
_ROWS_PER_PIECE = 256
"""With shorter pieces, single rows are faster, and take no memory while they wait."""
_OBIS_CODES = ("", *ids.PROFILE_CHANNELS)
_FIRST_S, _END_S = day_start_s(FIRST_DAY + DAY), day_start_s(LAST_DAY)


def read_plain(source: Source, grid: Grid, header: PlainHeader) -> Iterator[Finding]:
    """`grid` is the head of a text file, or a whole sheet. No value leaves before the last row has been read."""
    delivery = source.undated_delivery
    rows = _Rows(source, grid, header)
    if grid.delimiter:
        chunks = from_text(source.stream, header, grid.delimiter, rows.prepare)
    else:
        chunks = iter([rows.prepare(from_grid(grid, header))])
    with SpooledTemporaryFile(4 * limits.MIB) as row_file, SpooledTemporaryFile(4 * limits.MIB) as piece_file:
        spool = Spool(row_file, piece_file)
        for chunk in filter(None, chunks):
            good, problems = rows.read(chunk)
            spool.add(good)
            yield from problems
        yield from rows.remarks()
        channels = list(rows.channels)
        for number, readings in spool.drain():
            if isinstance(readings, series.Unbroken):
                yield from series.blocks_by_month(channels[number], readings, delivery)
                continue
            settled, contradictions = series.settle(readings)
            yield from contradictions
            yield from series.blocks(_as_measured(channels[number], settled), settled, delivery)


def _marked_values(source: Source, head: Grid, header: PlainHeader) -> list[str]:
    """Values that show the decimal mark. A table may start with weeks of zeros."""
    values = header.column(head, "value")
    if not head.delimiter or any("," in text or "." in text for text in values):
        return values

    def marked(frame: pl.DataFrame) -> list[str]:
        return frame["value"].filter(frame["value"].str.contains("[.,]")).head(2000).str.strip_chars().to_list()

    return values + next(filter(None, from_text(source.stream, header, head.delimiter, marked)), [])


def _as_measured(channel: Channel, settled: series.Readings) -> Channel:
    """A day or more of nothing but full hours is an hourly profile, not one with three gaps in every hour."""
    starts_s = settled["start_s"]
    is_hourly = len(starts_s) >= 23 and not (starts_s[:23] % 3600).any() and not (starts_s % 3600).any()
    return channel._replace(interval_s=3600) if is_hourly else channel


def _pieces(
    channels: Integers, intervals_s: Codes, starts: Integers, status: Integers, values_wh: Integers, first_line: int
) -> list[Piece] | None:
    """The rows as a few unbroken series, if they are that and none has a flaw."""
    breaks = (np.diff(starts) != intervals_s[1:]) | (channels[1:] != channels[:-1])
    if len(status) > 1:
        breaks |= status[1:] != status[:-1]
    if np.count_nonzero(breaks) > len(starts) // _ROWS_PER_PIECE or values_wh.min() <= amounts.UNREADABLE:
        return None
    pieces = []
    for first, end in pairwise([0, *(breaks.nonzero()[0] + 1).tolist(), len(starts)]):
        channel, start_s, interval_s = channels.item(first), starts.item(first), intervals_s.item(first)
        letter = chr(status.item(first if len(status) > 1 else 0))
        if channel < 0 or not 0 <= start_s < _TWOFOLD or start_s % interval_s or letter in ("\0", MISSING):
            return None
        pieces.append(Piece(channel, first_line + first, start_s, interval_s, letter, values_wh[first:end]))
    return pieces


class _Chunk(NamedTuple):
    frame: pl.DataFrame
    locations: Codes
    obis: Codes
    starts: Codes
    status: Codes
    values: amounts.Amounts


class _Rows:
    """Turns frames of text into readings, and remembers what the texts so far meant."""

    def __init__(self, source: Source, head: Grid, header: PlainHeader) -> None:
        self.channels: dict[Channel, int] = {}
        self._source, self._header = source, header
        self._notation = notation_of(head, _marked_values(source, head, header), source.options)
        self._order = source.options.date_order or stamps.date_order(header.column(head, "start"))
        self._locations: dict[str | None, int] = {}
        self._location_of = Lexicon(each(self._location_number))
        self._obis_of = Lexicon(each(self._obis_number))
        self._start_of = Lexicon(self._starts)
        self._status_of = Lexicon(each(lambda text: ord(status_of(text) or "\0")))
        self._required = [name for name in ("location", "obis") if any(header.column(head, name))]
        self._next_line = header.line + 1
        self._named_ids: set[str] = set()
        self._rounded = self._empty = 0
        self._has_wall_times = False

    def prepare(self, frame: pl.DataFrame) -> _Chunk | None:
        """The heavy part. It changes nothing, so that it can run on several chunks at once."""

        def codes(lexicon: Lexicon, name: str) -> Codes:
            if name in frame:
                return lexicon.codes_by_runs(frame[name])
            return np.broadcast_to(lexicon.codes(pl.Series([""])), frame.height)

        if frame.is_empty():
            return None
        locations, obis = codes(self._location_of, "location"), codes(self._obis_of, "obis")
        starts, status = self._start_of.codes_by_repetition(frame["start"]), codes(self._status_of, "status")
        return _Chunk(frame, locations, obis, starts, status, kwh_to_wh(frame["value"], self._notation))

    def read(self, chunk: _Chunk) -> tuple[series.Readings | list[Piece], list[Problem]]:
        frame, (values_wh, rounded) = chunk.frame, chunk.values
        count, first_line = frame.height, self._next_line
        self._next_line += count
        channels, intervals_s = self._channels(chunk)
        starts = self._start_of.meanings(chunk.starts)
        status = self._status_of.meanings(chunk.status if "status" in frame else chunk.status[:1])
        self._rounded += rounded
        has_surplus = frame[SURPLUS].null_count() < count
        if not has_surplus and (pieces := _pieces(channels, intervals_s, starts, status, values_wh, first_line)):
            return pieces, []

        starts_s = starts.astype(np.uint32)
        readings = series.readings(
            count,
            value_wh=values_wh,
            start_s=starts_s,
            row=np.arange(first_line, first_line + count, dtype=np.uint32),
            channel=channels,
            status=status,
            twofold=starts >= _TWOFOLD,
        )
        bad = (channels < 0) | (starts < 0) | (starts_s % intervals_s != 0) | (values_wh == amounts.UNREADABLE)
        bad |= status == 0
        if has_surplus:
            bad |= (frame[SURPLUS].str.strip_chars().fill_null("") != "").to_numpy()
        empty = (values_wh == amounts.EMPTY) | (status == ord(MISSING))
        if not (bad.any() or empty.any()):
            return readings, []
        blank = empty & (starts == _BLANK)
        filler = (starts == _SKIPPED_HOUR) & (empty | (values_wh == 0))
        self._empty += int(np.count_nonzero(empty & ~bad))
        refused = np.flatnonzero(bad & ~blank & ~filler)
        return readings[~(bad | empty)], self._problems(frame, refused, channels, first_line)

    def remarks(self) -> Iterator[Finding]:
        yield Note(Phrase("form"), Phrase("the plain load-profile table"))
        yield Note(Phrase("column"), "value")
        yield Note(
            Phrase("unit"),
            Phrase("kWh or kvarh in each interval, with the decimal mark {mark!r}", mark=self._notation.mark),
        )
        yield Note(Phrase("stamps"), Phrase("start of the interval"))
        yield Note(
            Phrase("time zone"), str(self._source.zone) if self._has_wall_times else Phrase("the offset of each stamp")
        )
        for name in self._header.ignored:
            yield Note(Phrase("left out"), Phrase("the column {name}", name=quoted(name)))
        if self._empty:
            yield Note(Phrase("left out"), Phrase("{count:,} rows without a value", count=self._empty))
        if self._rounded:
            yield amounts.rounding_warning(self._rounded)

    def _channels(self, chunk: _Chunk) -> tuple[Integers, Codes]:
        """The number and the interval length of each row's channel."""
        changes = (chunk.locations[1:] != chunk.locations[:-1]) | (chunk.obis[1:] != chunk.obis[:-1])
        firsts = np.append(0, changes.nonzero()[0] + 1)
        locations = self._location_of.meanings(chunk.locations[firsts])
        codes = self._obis_of.meanings(chunk.obis[firsts])
        pairs = np.where((locations | codes) < 0, _BAD, locations << 4 | codes)
        distinct, which = np.unique(pairs, return_inverse=True)
        names = list(self._locations)
        numbers, intervals_s = np.full(len(distinct), _BAD), np.full(len(distinct), 900, np.uint32)
        for index, pair in enumerate(distinct.tolist()):
            if pair != _BAD:
                location = names[pair >> 4]
                obis = _OBIS_CODES[pair & 15] or self._source.main_channel(location)
                channel = Channel(location, obis, INTERVAL_S[ids.PROFILE_CHANNELS[obis]])
                numbers[index] = self.channels.setdefault(channel, len(self.channels))
                intervals_s[index] = channel.interval_s
        if len(self.channels) > limits.CHANNELS:
            raise limits.exceeded(Phrase("the table"), limits.CHANNELS, "channels")
        lengths = np.diff(firsts, append=chunk.frame.height)
        return np.repeat(numbers[which], lengths), np.repeat(intervals_s[which], lengths)

    def _location_number(self, text: str) -> int:
        try:
            return self._locations.setdefault(self._location(text), len(self._locations))
        except ValueError:
            return _BAD

    def _obis_number(self, text: str) -> int:
        try:
            return _OBIS_CODES.index(self._obis(text))
        except ValueError:
            return _BAD

    # A column that other rows fill has no default: an empty cell in it is an error.

    def _location(self, text: str) -> str | None:
        is_named = text or "location" in self._required
        return self._source.location(metered_id(tidy_id(text)) if is_named else "")

    def _obis(self, text: str) -> str:
        return profile_channel(text) if text or "obis" in self._required else ""

    def _starts(self, texts: pl.Series) -> Integers:
        moments = texts.str.to_datetime("%Y-%m-%dT%H:%M:%S%:z", time_unit="ms", strict=False, cache=False)
        starts = moments.dt.epoch("s").fill_null(_BAD).to_numpy(writable=True)
        others = (starts < _FIRST_S) | (starts >= _END_S)
        starts[others] = each(self._start)(texts.filter(others))
        return starts

    def _start(self, text: str) -> int:
        stamp = stamps.parse(text, self._order)
        if stamp is None or stamp.day_s is None:
            return _BAD if text else _BLANK
        wall_s = stamp.day_s + (stamp.clock_s or 0)
        if stamp.offset_s is not None:
            return wall_s - stamp.offset_s
        self._has_wall_times = True
        before_s, after_s = stamps.offsets_s(wall_s, self._source.zone)
        return _SKIPPED_HOUR if before_s < after_s else wall_s - before_s + _TWOFOLD * (before_s > after_s)

    def _problems(self, frame: pl.DataFrame, refused: Integers, channels: Integers, first_line: int) -> list[Problem]:
        if "location" in frame and len(of_ids := refused[channels[refused] < 0]):
            # A wrong id is named once, so that its thousands of rows hide no other problem.
            repeats = ~frame.select(pl.struct("^location|obis$"))[of_ids].to_series().is_first_distinct().to_numpy()
            refused = np.setdiff1d(refused, of_ids[repeats], assume_unique=True)
        shown = refused[: limits.PROBLEMS + 1].tolist()
        problems = (self._problem(frame.row(index, named=True), first_line + index) for index in shown)
        return [problem for problem in problems if problem]

    def _problem(self, cells: dict[str, str | None], line: int) -> Problem | None:
        row = {name: unwrapped(text or "") for name, text in cells.items()}
        if row[SURPLUS]:
            remedy = Phrase("Remove the surplus cell; a decimal comma needs quotes, or semicolons between the cells.")
            return Problem(Phrase("the row has more cells than the header"), remedy, row=line)
        if all(text.lower() == name for name, text in row.items() if name != SURPLUS):
            return None  # The header again, where files were joined.
        try:
            self._location(row.get("location", ""))
            self._obis(row.get("obis", ""))
        except ValueError as error:
            if str(error) in self._named_ids or len(self._named_ids) > limits.PROBLEMS:
                return None
            self._named_ids.add(str(error))
            return Problem(of_error(error), Phrase("Correct it; every row with it is left out."), row=line)
        start = self._start(row["start"])
        if start == _SKIPPED_HOUR:
            cause = Phrase(
                "the time zone is open: {start} has a value, but {zone} skips that hour",
                start=row["start"],
                zone=self._source.zone,
            )
            raise open_point(cause, "time_zone", "+01:00", "UTC", row=line)
        if start < 0:
            return stamps.unreadable(row["start"], line)
        if kwh_to_wh(pl.Series([row["value"]]), self._notation).values_wh[0] == amounts.UNREADABLE:
            return amounts.unreadable(row["value"], self._notation.mark, line)
        if status_of(row.get("status", "")) is None:
            remedy = Phrase("Write T (true), S (substitute) or P (provisional).")
            return Problem(Phrase("{status} is no status", status=quoted(row["status"])), remedy, row=line)
        remedy = Phrase("Electricity comes in quarter hours, gas in hours.")
        return Problem(Phrase("{start} is not the start of an interval", start=quoted(row["start"])), remedy, row=line)
