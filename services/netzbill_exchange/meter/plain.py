"""The plain load-profile table, `location,obis,start,value`, at any size. A bad row refuses only itself."""

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
import polars as pl

from netzbill import ids
from netzbill.legal_time import DAY, FIRST_DAY, INTERVAL_S, LAST_DAY, day_start_s
from netzbill.problems import Problem, Refusal
from netzbill.readings import TRUE
from netzbill_exchange.meter import amounts, limits, series, stamps
from netzbill_exchange.meter.grid import Grid
from netzbill_exchange.meter.options import ask, profile_channel
from netzbill_exchange.meter.plain_frames import (
    SURPLUS,
    Integers,
    Lexicon,
    by_runs,
    each,
    grid_frame,
    kwh_to_wh,
    text_frames,
)
from netzbill_exchange.meter.plain_header import PlainHeader, plain_decimal_mark
from netzbill_exchange.meter.source import Channel, Finding, Note, Source, quoted
from netzbill_exchange.meter.spool import Spool
from netzbill_exchange.meter.status import MISSING, status_of

# What a cell means when it means no id, moment or status.
_BAD, _BLANK, _SKIPPED_HOUR = -1, -2, -3
_TWOFOLD = 1 << 32
"""Added to a wall time that autumn repeats."""
_OBIS_CODES = ("", *ids.PROFILE_CHANNELS)
_FIRST_S, _END_S = day_start_s(FIRST_DAY + DAY), day_start_s(LAST_DAY)


def read_plain(source: Source, grid: Grid, header: PlainHeader) -> Iterator[Finding]:
    """`grid` is the head of a text file, or a whole sheet. No value leaves before the last row has been read."""
    delivery = source.undated_delivery
    rows = _Rows(source, grid, header)
    frames = text_frames(source.stream, header, grid.delimiter) if grid.delimiter else [grid_frame(grid, header)]
    with SpooledTemporaryFile(4 * limits.MIB) as file:
        spool = Spool(file)
        for frame in frames:
            good, problems = rows.read(frame)
            spool.add(good)
            yield from problems
        yield from rows.remarks()
        channels = list(rows.channels)
        for number, readings in spool.drain():
            settled, contradictions = series.settle(readings)
            yield from contradictions
            yield from series.blocks(_as_measured(channels[number], settled), settled, delivery)


def _as_measured(channel: Channel, settled: series.Readings) -> Channel:
    """A day or more of nothing but full hours is an hourly profile, not one with three gaps in every hour."""
    starts_s = settled["start_s"]
    is_hourly = len(starts_s) >= 23 and not (starts_s[:23] % 3600).any() and not (starts_s % 3600).any()
    return channel._replace(interval_s=3600) if is_hourly else channel


class _Rows:
    """Turns frames of text into readings, and remembers what the texts so far meant."""

    def __init__(self, source: Source, head: Grid, header: PlainHeader) -> None:
        self.channels: dict[Channel, int] = {}
        self._source, self._header = source, header
        self._mark = plain_decimal_mark(head, header.column(head, "value"), source.options)
        self._order = source.options.date_order or stamps.date_order(header.column(head, "start"))
        self._locations: dict[str | None, int] = {}
        self._location_of = Lexicon(each(self._location_number))
        self._obis_of = Lexicon(each(_obis_number))
        self._start_of = Lexicon(self._starts)
        self._status_of = Lexicon(each(lambda text: ord(status_of(text) or "\0")))
        self._next_line = header.line + 1
        self._named_ids: set[str] = set()
        self._rounded = self._empty = 0
        self._has_wall_times = False

    def read(self, frame: pl.DataFrame) -> tuple[series.Readings, list[Problem]]:
        count, first_line = frame.height, self._next_line
        self._next_line += count
        if not count:
            return series.readings(0), []
        channels, intervals_s = self._channels(frame)
        starts = self._start_of(frame["start"])
        values_wh, rounded = kwh_to_wh(frame["value"], self._mark)
        status = self._status_of(frame["status"]) if "status" in frame else np.full(count, ord(TRUE), np.uint8)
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
        self._rounded += rounded

        bad = (channels < 0) | (starts < 0) | (starts_s % intervals_s != 0) | (values_wh == amounts.UNREADABLE)
        bad |= status == 0
        if frame[SURPLUS].null_count() < count:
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
        yield Note("form", "the plain load-profile table")
        yield Note("column", "value")
        yield Note("unit", f"kWh or kvarh in each interval, with the decimal mark {self._mark!r}")
        yield Note("stamps", "start of the interval")
        yield Note("time zone", str(self._source.zone) if self._has_wall_times else "the offset of each stamp")
        for name in self._header.ignored:
            yield Note("left out", f"the column {quoted(name)}")
        if self._empty:
            yield Note("left out", f"{self._empty:,} rows without a value")
        if self._rounded:
            yield amounts.rounding_warning(self._rounded)

    def _channels(self, frame: pl.DataFrame) -> tuple[Integers, np.ndarray]:
        """The number and the interval length of each row's channel."""
        nothing = pl.Series([""])
        locations = by_runs(self._location_of, frame.get_column("location", default=nothing))
        codes = by_runs(self._obis_of, frame.get_column("obis", default=nothing))
        pairs = np.broadcast_to(np.where((locations | codes) < 0, _BAD, locations << 4 | codes), frame.height)
        firsts = np.flatnonzero(np.diff(pairs, prepend=_BLANK))
        distinct, which = np.unique(pairs[firsts], return_inverse=True)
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
            raise limits.exceeded("the table", limits.CHANNELS, "channels")
        lengths = np.diff(firsts, append=frame.height)
        return np.repeat(numbers[which], lengths), np.repeat(intervals_s[which], lengths)

    def _location_number(self, text: str) -> int:
        try:
            return self._locations.setdefault(self._location(text), len(self._locations))
        except ValueError:
            return _BAD

    def _location(self, text: str) -> str | None:
        # In this table the column is there to hold an id, so that anything else in it is an error.
        return self._source.location(text and ids.location_or_metering_point(text))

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
        problems = (
            self._problem({name: (text or "").strip() for name, text in frame.row(index, named=True).items()}, line)
            for index in refused[: limits.PROBLEMS + 1].tolist()
            for line in [first_line + index]
        )
        return [problem for problem in problems if problem]

    def _problem(self, row: dict[str, str], line: int) -> Problem | None:
        if row[SURPLUS]:
            remedy = "Remove the surplus cell; a decimal comma needs quotes, or semicolons between the cells."
            return Problem("the row has more cells than the header", remedy, row=line)
        if all(text.lower() == name for name, text in row.items() if name != SURPLUS):
            return None  # The header again, where files were joined.
        try:
            self._location(row.get("location", ""))
            if row.get("obis"):
                profile_channel(row["obis"])
        except ValueError as error:
            if str(error) in self._named_ids or len(self._named_ids) > limits.PROBLEMS:
                return None
            self._named_ids.add(str(error))
            return Problem(str(error), "Correct it; every row with it is left out.", row=line)
        start = self._start(row["start"])
        if start == _SKIPPED_HOUR:
            cause = f"the time zone is open: {row['start']} has a value, but {self._source.zone} skips that hour"
            raise Refusal(cause, ask("time_zone", "+01:00", "UTC"), row=line)
        if start < 0:
            return stamps.unreadable(row["start"], line)
        if amounts.to_wh([row["value"]], self._mark, amounts.KWH).values_wh[0] == amounts.UNREADABLE:
            return amounts.unreadable(row["value"], self._mark, line)
        if status_of(row.get("status", "")) is None:
            remedy = "Write T (true), S (substitute) or P (provisional)."
            return Problem(f"{quoted(row['status'])} is no status", remedy, row=line)
        remedy = "Electricity comes in quarter hours, gas in hours."
        return Problem(f"{quoted(row['start'])} is not the start of an interval", remedy, row=line)


def _obis_number(text: str) -> int:
    try:
        return _OBIS_CODES.index(text and profile_channel(text))
    except ValueError:
        return _BAD
