"""The rows of a plain table as polars frames, and the tools that turn their columns into arrays."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from netzbill_exchange.meter import amounts, limits
from netzbill_exchange.meter.delimited import cells_of, line_chunks, lines_of, unwrapped
from netzbill_exchange.meter.grid import Grid, cell
from netzbill_exchange.meter.options import DecimalMark
from netzbill_exchange.meter.plain_header import PlainHeader

CHUNK_BYTES = 4 * limits.MIB
SURPLUS = "surplus"
"""The cell after the header's last. An unquoted decimal comma spills into it."""

Integers = NDArray[np.int64]


def text_frames(stream: IO[bytes], header: PlainHeader, delimiter: str) -> Iterator[pl.DataFrame]:
    """A row for each line below the header, blank lines included. The next chunk is parsed while one is in use."""
    frames = (_frame(chunk, header, delimiter) for chunk in _below(line_chunks(stream, CHUNK_BYTES), header.line))
    with ThreadPoolExecutor(1) as ahead:
        upcoming = ahead.submit(next, frames, None)
        while (frame := upcoming.result()) is not None:
            upcoming = ahead.submit(next, frames, None)
            yield frame


def grid_frame(grid: Grid, header: PlainHeader) -> pl.DataFrame:
    by_line = dict(zip(grid.lines, grid.rows, strict=True))
    return _frame_of_rows([by_line.get(line, []) for line in range(header.line + 1, grid.lines[-1] + 1)], header)


def _below(chunks: Iterable[bytes], lines: int) -> Iterator[bytes]:
    for chunk in chunks:
        position = 0
        while lines and position < len(chunk):
            position, lines = chunk.index(b"\n", position) + 1, lines - 1
        if position < len(chunk):
            yield chunk[position:]


def _frame(chunk: bytes, header: PlainHeader, delimiter: str) -> pl.DataFrame:
    names = {position: name for name, position in header.positions.items()} | {header.width: SURPLUS}
    has_quotes = b'"' in chunk
    try:
        frame = pl.read_csv(
            # A first line of full width fixes the columns, and keeps polars from taking the chunk for an archive.
            f"-{delimiter * header.width}\n".encode() + chunk,
            has_header=False,
            separator=delimiter,
            quote_char='"' if has_quotes else None,
            schema={names.get(position, f"_{position}"): pl.String for position in range(header.width + 1)},
            truncate_ragged_lines=True,
        )[1:]
        if not has_quotes or frame.height == chunk.count(b"\n"):
            return frame.select(*names.values())
    except pl.exceptions.PolarsError:
        pass
    # A stray quote or byte: line by line, it spoils only its own row.
    return _frame_of_rows([cells_of(line, delimiter) for line in lines_of(chunk)], header)


def _frame_of_rows(rows: list[list[str]], header: PlainHeader) -> pl.DataFrame:
    positions = header.positions | {SURPLUS: header.width}
    cells = {name: [cell(row, position) or None for row in rows] for name, position in positions.items()}
    return pl.DataFrame(cells, schema=dict.fromkeys(positions, pl.String))


class Lexicon:
    """Gives each cell of a column its meaning as an integer, working it out once for each distinct text."""

    _MOST_TEXTS = 500_000

    def __init__(self, meanings_of: Callable[[pl.Series], Integers]) -> None:
        self._meanings_of = meanings_of
        self._forget()

    def _forget(self) -> None:
        # polars keeps the codes of the categories for as long as a series of them lives.
        self._keeper = pl.Series(dtype=pl.Categorical(pl.Categories.random()))
        self._meanings = np.empty(0, np.int64)

    def __call__(self, texts: pl.Series) -> Integers:
        if len(self._meanings) > self._MOST_TEXTS:
            self._forget()
        texts = texts.fill_null("")
        codes = texts.cast(self._keeper.dtype).to_physical().to_numpy()
        known = len(self._meanings)
        if len(fresh := np.flatnonzero(codes >= known)):
            new_codes, firsts = np.unique(codes[fresh], return_index=True)
            in_file_order = np.argsort(firsts)
            self._meanings = np.concatenate([self._meanings, np.zeros(int(new_codes[-1]) + 1 - known, np.int64)])
            self._meanings[new_codes[in_file_order]] = self._meanings_of(texts.gather(fresh[firsts[in_file_order]]))
        return self._meanings.take(codes)


def each(meaning_of: Callable[[str], int]) -> Callable[[pl.Series], Integers]:
    return lambda texts: np.fromiter((meaning_of(unwrapped(text)) for text in texts.to_list()), np.int64, len(texts))


def by_runs(lexicon: Lexicon, texts: pl.Series) -> Integers:
    """For a column that seldom changes from one row to the next."""
    runs = texts.rle().struct
    return np.repeat(lexicon(runs.field("value")), runs.field("len").to_numpy())


def kwh_to_wh(texts: pl.Series, mark: DecimalMark) -> amounts.Amounts:
    """As `amounts.to_wh`, which is left with only the cells that polars' decimal parser cannot vouch for."""
    pointed = texts
    if mark == ",":
        pointed = texts.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    parsed = pointed.cast(pl.Decimal(18, 9), strict=False).to_physical().cast(pl.Int64)
    micro_wh = parsed.fill_null(0).to_numpy()
    values_wh = micro_wh // 10**6
    doubtful = parsed.is_null().to_numpy()
    rounded = 0
    if (inexact := values_wh * 10**6 != micro_wh).any():
        values_wh = np.sign(micro_wh) * ((np.abs(micro_wh) + 500_000) // 10**6)
        # The parser has already rounded to nine decimals, which may have made the half.
        doubtful = doubtful | (micro_wh % 10**6 == 500_000)
        rounded = int(np.count_nonzero(inexact & ~doubtful))
    if doubtful.any():
        rest = amounts.to_wh([unwrapped(text or "") for text in texts.filter(doubtful).to_list()], mark, amounts.KWH)
        values_wh[doubtful] = rest.values_wh
        rounded += rest.rounded
    return amounts.Amounts(values_wh, rounded)
